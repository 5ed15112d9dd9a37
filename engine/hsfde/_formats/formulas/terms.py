"""The memory terms of a model, each read from the table that a file holds for it.

A delay or an integral in a formula is first put as such a table too, so it is checked and saved alike.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

from hsfde._equation import fields
from hsfde._equation.expressions.tree import REGIME, TIME, Expression, Node, symbol
from hsfde._equation.measures.kinds import KINDS
from hsfde._equation.memory import MeasurePart, MemoryTerm
from hsfde._errors import ModelError, under
from hsfde._formats.formulas.names import Names, Place
from hsfde._limits import check_limit

_FLAGS = ("normalize", "signed", "since_start")
_OF_ANY_PART = ("kind", "weight", "normalize")


class Terms(dict[str, MemoryTerm]):
    """Each term by its name."""

    def __init__(self, names: Names, expression: Callable[[object, Place, str], Expression]) -> None:
        self.origin = ""  # the key of the formula that is being read
        self._names, self._expression = names, expression
        self._first_names: dict[MemoryTerm, str] = {}  # by the term without its name
        self._measures = 0
        by_regime = {parameter.name for parameter in names.sections.parameters if len(parameter.values) > 1}
        self._moving = {TIME, REGIME, *names.states, *by_regime}

    def read(self, name: str, value: object) -> MemoryTerm:
        given = fields.table(value, ["of", "measure", *_FLAGS])
        h = self._needed(given, "of", self._names.in_h)
        tables, parts = fields.listed(fields.needed(given, "measure")), []
        check_limit("measures", self._measures + len(tables), "measure")
        for index, table in enumerate(tables, start=1):
            with under(f"measure.{index}" if len(tables) > 1 else "measure"):
                parts.append(self._part(table, is_mixed=len(tables) > 1))
        normalize, signed, since_start = (fields.flag(given.get(key, False), key) for key in _FLAGS)
        if len(parts) == 1 and parts[0].normalize:
            normalize, parts = True, [parts[0]._replace(normalize=False)]
        is_delay = [part.kind for part in parts] == ["dirac"]
        moves = is_delay and not self._moving.isdisjoint(parts[0].arguments[0][1].tree.names)
        if moves and (since_start or parts[0].weight):
            raise ModelError("a lag that moves takes no weight, nor since_start. Multiply the term instead.")
        term = MemoryTerm(name, h, tuple(parts), normalize, since_start, moves, signed)
        if replace(term, name="") not in self._first_names:
            self._measures += len(parts)
        return term

    def add(self, term: MemoryTerm) -> Node:
        self[term.name] = term
        self._first_names.setdefault(replace(term, name=""), term.name)
        return symbol(term.name)

    def named(self, name: str, table: object) -> Node:
        return self.add(self.read(name, table))

    def unnamed(self, table: object, stem: str) -> Node:
        """An equal term if there is one, or else a new one under a made-up name."""
        term = self.read("", table)
        if term in self._first_names:
            return symbol(self._first_names[term])
        names = (stem[:30] + (str(number) if number > 1 else "") for number in count(1))
        free = next(name for name in names if name not in self and name not in self._names.sections.taken)
        return self.add(replace(term, name=free, origin=self.origin))

    def _part(self, value: object, is_mixed: bool) -> MeasurePart:
        of_any_kind = [*_OF_ANY_PART, *(key for each in KINDS.values() for key in each.example)]
        given = fields.table(value, dict.fromkeys(of_any_kind))
        kind = fields.choice(fields.needed(given, "kind"), KINDS, "kind", "kind")
        given = fields.table(value, [*KINDS[kind].example, *_OF_ANY_PART])
        place = self._names.in_measure
        if kind == "density":
            place = self._names.in_density
        elif kind == "dirac" and not is_mixed:
            place = self._names.in_lag
        arguments = tuple((key, self._needed(given, key, place)) for key in KINDS[kind].example)
        is_weighted = is_mixed or "weight" in given
        weight = self._needed(given, "weight", self._names.in_measure) if is_weighted else None
        return MeasurePart(kind, arguments, weight, fields.flag(given.get("normalize", False), "normalize"))

    def _needed(self, given: fields.Table, key: str, place: Place) -> Expression:
        return self._expression(fields.needed(given, key), place, key)
