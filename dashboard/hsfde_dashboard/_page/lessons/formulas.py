"""A lesson's {placeholders} and conditions. Names become numbers, and the models' parser does the rest."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._page.lessons.lesson import Values
from hsfde_dashboard._plots.axes import number, step_label
from hsfde_dashboard._tabs.readouts import Readout

_SHOWN = "shown."
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}]*)\}|[{}]")
_WORD = re.compile(r"\d+\.?\d*(?:[eE][-+]?\d+)?|(?P<name>[^\W\d][\w.]*+)(?P<called>\s*\()?")
_NOT_FINITE = {"nan": "0/0", "inf": "1/0", "-inf": "-1/0"}


class Awaited(Exception):
    """A readout is not on the screen, or is from earlier settings."""


class Numbers(NamedTuple):
    names: Mapping[str, str]
    values: Values
    readouts: Mapping[str, Readout | None]  # the tab's, by code; None while one is awaited

    def filled(self, text: str, awaited: str | None = None) -> str:
        """`awaited` stands in for a number that is not there yet; without it, that raises Awaited."""

        def written(found: re.Match[str]) -> str:
            if found[1] is None:  # a doubled brace
                return found[0][0]
            try:
                return self._written(found[1].strip())
            except Awaited:
                if awaited is None:
                    raise
                return awaited

        return _PLACEHOLDER.sub(written, text)

    def holds(self, condition: str) -> bool:
        return bool(hosting.fields.number(f"({self._substituted(condition)}) > 0"))

    def check(self, formula: str) -> None:
        """Raise for a mistake in a formula. One that is not finite now may be so at other settings."""
        if self._is_name(formula):
            return
        substituted = self._substituted(formula)
        with suppress(ModelError):
            if formula.count("(") == formula.count(")"):
                hosting.fields.number(f"({substituted}) > 0")
                return
        raise ModelError(f"cannot read {formula[:60]!r}. Write it as in a model: 2*(k - 1), exp(-k), k >= 3.")

    def _is_name(self, word: str) -> bool:
        return word in self.names or (word.startswith(_SHOWN) and word[len(_SHOWN) :] in self.readouts)

    def _written(self, formula: str) -> str:
        if formula in self.names:
            value = self.values[key := self.names[formula]]
            if isinstance(value, float):
                return step_label(value) if key == "dt" else number(value, 6)
            return "none" if value is None else str(value)
        if self._is_name(formula):
            return self._readout(formula).text
        try:
            return number(hosting.fields.number(self._substituted(formula), infinite=True) + 0.0)
        except ModelError:
            return "undefined"

    def _readout(self, name: str) -> Readout:
        if (readout := self.readouts[name.removeprefix(_SHOWN)]) is None:
            raise Awaited
        return readout

    def _substituted(self, formula: str) -> str:
        def value(word: re.Match[str]) -> str:
            name, called = word["name"], word["called"] or ""
            if not name or (not self._is_name(name) and (called or name in ("e", "pi", "π"))):
                return word[0]
            if not self._is_name(name):
                known = [*(_SHOWN + readout for readout in self.readouts), *self.names]
                raise hosting.unknown("name", name, known)
            found = self.values[self.names[name]] if name in self.names else self._readout(name).rounded
            written = repr(float(found)) if isinstance(found, int | float) else "nan"
            return f"({_NOT_FINITE.get(written, written)}){called}"

        return _WORD.sub(value, formula)


def names_in(formula: str) -> list[str]:
    return [word["name"] for word in _WORD.finditer(formula) if word["name"]]


def placeholders(text: str) -> Iterator[str]:
    for found in _PLACEHOLDER.finditer(text):
        if len(found[0]) == 1:
            raise ModelError(f"a {found[0]} has no partner. For the sign itself, write it twice.")
        if found[1] is not None:
            yield found[1].strip()
