"""The values of --set, --vary and --slider."""

import numpy as np

from hsfde import ModelError
from hsfde._terminal import check_limit, fields, read_toml


def assignment(typed: str, flag: str) -> tuple[str, str]:
    name, equals, value = (part.strip() for part in typed.partition("="))
    if not equals:
        raise ModelError(f"write NAME=VALUE, not {typed!r}.", flag)
    return name, value


def _value(text: str) -> object:
    return read_toml(f"value = {text}")["value"] if text.startswith(("[", "{")) else text


def change(typed: str) -> tuple[str, object]:
    name, text = assignment(typed, "--set")
    return name, _value(text)


def variation(typed: str, flag: str = "--vary") -> tuple[str, list[object]]:
    name, text = assignment(typed, flag)
    if ":" in text:
        return name, _spaced(text, f"{flag} {name}")
    return name, [_value(item.strip()) for item in _items(text) if item.strip()]


def _items(text: str) -> list[str]:
    """Split at the commas that no bracket holds."""
    items, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth:
            items.append("")
        else:
            items[-1] += character
    return items


def _spaced(text: str, key: str) -> list[object]:
    match [part.strip() for part in text.split(":")]:
        case [first, last, count]:
            ends, space = [fields.number(end, key) for end in (first, last)], np.linspace
        case [first, last, count, "log"]:
            ends, space = [fields.positive(end, key) for end in (first, last)], np.geomspace  # type: ignore[assignment]
        case _:
            raise ModelError("write FIRST:LAST:COUNT, as in 0.5:4:8, and add :log for equal ratios.", key)
    check_limit("cells", size := fields.whole(count, key, least=2), key)
    return [float(f"{value:.14g}") for value in space(ends[0], ends[1], size)]
