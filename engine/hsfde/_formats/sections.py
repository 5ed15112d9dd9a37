"""The tables of a model file in which the user names things."""

import re
from collections.abc import Callable

from hsfde._equation import fields
from hsfde._equation.equation import Parameter
from hsfde._equation.expressions.spelling import NAME, plain
from hsfde._equation.fields import Item, Table
from hsfde._equation.wording import worded
from hsfde._errors import ModelError, quoted, under
from hsfde._limits import check_limit

# Each section, with the limit that counts its names.
NAMED = {
    "parameters": "parameters",
    "state": "states",
    "memory": "measures",
    "jumps": "noises",
    "define": "parameters",
}
_HEAD = re.compile(rf"\s*({NAME})\s*(?:\((\s*{NAME}\s*(?:,\s*{NAME}\s*)*)\))?\s*")


def head_of(key: str) -> tuple[str, tuple[str, ...]]:
    """The name and the variables of a definition's key, such as f(y)."""
    if not (found := _HEAD.fullmatch(plain(key)[:200])) or len(found[1]) > 40:
        raise ModelError(f"{quoted(key)} is not a name, nor a function such as f(y).", key[:60])
    variables = tuple(re.findall(NAME, found[2] or ""))
    if len(set(variables)) < len(variables):
        raise ModelError(f"{quoted(key)} has one variable twice. Give each a name of its own.", key)
    return found[1], variables


class Sections(dict[str, Table]):
    """Each section by its name. `taken` has every name in them, and `parameters` is already read."""

    def __init__(self, top: Table, regimes: int) -> None:
        self.regimes = regimes
        self.taken = {"t": "taken by time"}
        for section in NAMED:
            with under(section):
                self._take_in(section, top.get(section, {}))
        if not self["state"]:
            raise ModelError(
                'a model needs a state. Add [state.x] with drift = "-x" and history = 1.', "state"
            )
        self._part_numbers_from_formulas()
        self.parameters = self.each("parameters", self._parameter)

    def each(self, section: str, read: Callable[[str, object], Item]) -> tuple[Item, ...]:
        items = []
        for name, value in self[section].items():
            with under(f"{section}.{name}"):
                items.append(read(name, value))
        return tuple(items)

    def by_regime(self, value: object) -> list[object]:
        """One value, or one for each regime."""
        return self.one_a_regime(list(value)) if fields.is_list(value) else [value]

    def one_a_regime(self, items: list[Item]) -> list[Item]:
        if len(items) != self.regimes:
            where = worded("the generator under [switching]", "a generator such as Q = [[-1, 1], [2, -2]]")
            raise ModelError(
                f"the list has length {len(items)}, but the number of regimes is {self.regimes}. Give one "
                "value for each regime, or a single value without brackets. The regimes are the rows of "
                f"{where}."
            )
        return items

    def _take_in(self, section: str, value: object) -> None:
        self[section] = dict(fields.mapping(value) if section == "define" else fields.named_table(value))
        check_limit(NAMED[section], len(self[section]))
        for key in self[section]:
            if (name := head_of(key)[0]) in self.taken:
                raise ModelError(f"the name '{name}' is {self.taken[name]}. Rename it.", key)
            self.taken[name] = worded(f"taken by {section}.{name}", "given twice")

    def _part_numbers_from_formulas(self) -> None:
        """A parameter that follows others is a definition, and a definition of numbers is a parameter."""
        parameters, definitions = self["parameters"], self["define"]
        for name, value in list(parameters.items()):
            if fields.mentions(value, self.taken):
                definitions[name] = parameters.pop(name)
        for key, value in list(definitions.items()):
            name, variables = head_of(key)
            if not fields.listed(value):
                raise ModelError(
                    "the list is empty. Give one value, or one for each regime.", f"define.{key}"
                )
            if isinstance(value, str) and (inside := re.fullmatch(r"\s*\[(.*)\]\s*", value)):
                value = inside[1].split(",")
            if not variables and not fields.mentions(value, self.taken) and fields.are_numbers(value):
                parameters[name] = value
                del definitions[key]

    def _parameter(self, name: str, value: object) -> Parameter:
        given = fields.table(value, ["value", "min", "max"]) if isinstance(value, dict) else {"value": value}
        values = tuple(map(fields.number, self.by_regime(fields.needed(given, "value"))))
        low, high = (fields.number(given[key], key) if key in given else None for key in ("min", "max"))
        if low is not None and high is not None and low >= high:
            raise ModelError(f"give more than min = {low:g}.", "max")
        return Parameter(name, values, low, high)
