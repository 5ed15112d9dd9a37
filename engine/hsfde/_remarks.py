"""What a result says of itself. Programs go by a remark's code and values, and only people by its words."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr


class Remark(NamedTuple):
    code: str  # Each code has one wording. A result of an older release has no codes.
    words: str
    warns: bool
    values: dict[str, Any]  # the numbers and the text that were put into the wording

    def __str__(self) -> str:
        return self.words

    @property
    def kind(self) -> tuple[str, ...]:
        """Equal for remarks that differ only in their numbers."""
        return self.code or self.words, *(value for value in self.values.values() if isinstance(value, str))


class Listed(list[float]):
    """Numbers that a wording shows between commas."""

    def __format__(self, spec: str) -> str:
        return ", ".join(format(number, spec) for number in self)


def note(code: str, wording: str, /, **values: object) -> Remark:
    """`wording` is a template for `str.format`. A value may be another note, which is then a clause of it.

    The remark keeps a clause's code under the value's name, and the clause's values under `name.own_name`.
    Any other object, such as an error, is only shown.
    """
    kept: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, Remark):
            kept[name] = value.code
            kept |= {f"{name}.{inner}": part for inner, part in value.values.items()}
        elif isinstance(value, str | int | float | np.number | list | dict):
            kept[name] = value.item() if isinstance(value, np.number) else value
    return Remark(code, wording.format(**values), False, kept)


def warning(code: str, wording: str, /, **values: object) -> Remark:
    return note(code, wording, **values)._replace(warns=True)


def lines(remarks: Iterable[Remark], warns: bool) -> str:
    return "\n".join(remark.words for remark in remarks if remark.warns == warns)


def attributes(remarks: Sequence[Remark]) -> dict[str, str]:
    """The remarks as a result holds them: in words alone, and whole in JSON."""
    records = [remark._asdict() for remark in sorted(remarks, key=lambda remark: remark.warns)]
    return {
        "notes": lines(remarks, warns=False),
        "warnings": lines(remarks, warns=True),
        "remarks": json.dumps(records),
    }


def remarks_of(result: xr.Dataset) -> list[Remark]:
    """Its notes, and then its warnings."""
    if "remarks" in result.attrs:
        return [Remark(**record) for record in json.loads(result.attrs["remarks"])]
    return [
        Remark("", line, warns, {})
        for name, warns in [("notes", False), ("warnings", True)]
        for line in result.attrs.get(name, "").splitlines()
    ]
