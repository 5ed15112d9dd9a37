"""Single values, as they arrive from a file, a link, the command line or Python."""

import math
import numbers
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeGuard, TypeVar

import numpy as np

from hsfde._equation.expressions.parser import parse
from hsfde._equation.expressions.scope import Scope
from hsfde._equation.expressions.spelling import NAME, find_name, plain, words_in
from hsfde._equation.expressions.tree import TYPED_ONLY, constant
from hsfde._equation.wording import worded
from hsfde._errors import ModelError, quoted, under, unknown

Item = TypeVar("Item")
Table = dict[str, Any]  # as tomllib gives it: the shape is known only once it is read


def number(value: object, key: str = "", *, infinite: bool = False) -> float:
    """A number, or text such as "1/64" and "2^-6"."""
    with under(key):
        if isinstance(value, str):
            endless = value.strip().lower() in ("inf", "infinity", "∞")
            tree = constant(math.inf) if endless else parse(value, Scope())
            value = value if tree.has(*TYPED_ONLY) else tree.evaluate({})
        elif getattr(value, "ndim", None) == 0:
            value = np.asarray(value).item()
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise ModelError(f"give a number, not {quoted(value)}.")
        try:
            result = float(value)
        except OverflowError:
            result = math.inf
        if not (math.isfinite(result) or (infinite and result > 0)):
            raise ModelError(f"this comes to {result}. Give a finite number.")
        return result


def positive(value: object, key: str = "", *, infinite: bool = False) -> float:
    result = number(value, key, infinite=infinite)
    if result <= 0:
        raise ModelError(f"give a number above 0, not {result:g}.", key)
    return result


def whole(value: object, key: str = "", *, least: int, most: int = 2**63 - 1) -> int:
    if isinstance(value, str) and re.fullmatch(r"\s*[0-9]{1,19}\s*", value):
        value = int(value)  # Through a float, a large seed would lose digits.
    result = number(value, key)
    exact = int(value if isinstance(value, numbers.Integral) else result)
    if not result.is_integer() or not least <= exact <= most:
        span = f"from {least} to {most}" if most < 2**62 else f"of at least {least} (and below 2^63)"
        raise ModelError(f"give a whole number {span}, not {quoted(value)}.", key)
    return exact


def flag(value: object, key: str) -> bool:
    return value if isinstance(value, bool) else choice(value, ("true", "false"), "value", key) == "true"


def text(value: object, key: str) -> str:
    if not isinstance(value, str) or re.search("[\ud800-\udfff]", value):
        raise ModelError(f"give text in quotes, not {quoted(value)}.", key)
    return value


def choice(value: object, options: Collection[str], what: str, key: str = "") -> str:
    """One of `options`, in any letter case."""
    for option in options:
        if isinstance(value, str) and plain(value).strip().casefold() == option.casefold():
            return option
    raise unknown(what, value, options, key)


def is_list(value: object) -> TypeGuard[Iterable[object]]:
    is_sequence = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    return is_sequence and getattr(value, "ndim", 1) > 0


def listed(value: object) -> list[object]:
    """The items of a list, or a single value as a list of one."""
    return list(value) if is_list(value) else [value]


def table(value: object, keys: Collection[str]) -> dict[str, object]:
    """A table whose keys, in any letter case, are all among `keys`."""
    result = {}
    for typed, entry in mapping(value).items():
        key = choice(typed, keys, "key", str(typed)[:60])
        if key in result:
            raise ModelError(f"'{key}' is given twice. Remove one.", typed)
        result[key] = entry
    return result


def needed(given: Table, key: str) -> object:
    if key not in given:
        raise ModelError(f"this key is missing. Add {key} = …{worded('', ' to that line')}.", key)
    return given[key]


def named_table(value: object) -> dict[str, object]:
    """A table whose keys are names that the user chose."""
    result = {}
    for typed, entry in mapping(value).items():
        name = plain(str(typed)).strip()
        if not re.fullmatch(NAME, name) or len(name) > 40:
            raise ModelError(
                f"{quoted(typed)} is not a name. Use up to 40 letters, digits and _, starting with a letter.",
                str(typed)[:60],
            )
        if name in result:
            raise ModelError(f"'{name}' is given twice. Remove one.", typed)
        result[name] = entry
    return result


def mapping(value: object) -> Mapping[str, object]:
    if not isinstance(value, Mapping):
        raise ModelError(f"give a table of key = value pairs, not {quoted(value)}.")
    return value


def are_numbers(value: object) -> bool:
    try:
        return all(math.isfinite(number(item)) for item in listed(value))
    except ModelError:
        return False


def mentions(value: object, names: Collection[str]) -> bool:
    """Whether it holds one of the user's names. With a parameter e, "2*e" is no number."""
    text = " ".join(item[:10_000] for item in listed(value) if isinstance(item, str))
    return any(find_name(word, names) for word in words_in(plain(text)))


def known(name: object, names: Collection[str], what: str) -> str:
    """One of the user's own names."""
    if found := find_name(str(name), names):
        return found
    raise unknown(what, name, names)


def numbers_in(value: object, key: str, read: Callable[[object, str], float] = positive) -> list[float]:
    """One or more numbers, in the order given and without repeats."""
    if not (items := listed(value)):
        raise ModelError("the list is empty. Give at least one value.", key)
    return list(dict.fromkeys(read(item, key) for item in items))
