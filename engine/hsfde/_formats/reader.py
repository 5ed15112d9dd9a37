"""From the tables of a model file to a checked model."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from hsfde._errors import ModelError, under
from hsfde._formats.checks import check_values, smallest_fading_rate
from hsfde._limits import check_limit
from hsfde._model import fields
from hsfde._model.equation import AnyEquation, ByRegime, MeasurePart, MemoryTerm, Parameter, Setting, State
from hsfde._model.expressions.scope import Scope
from hsfde._model.expressions.tree import FADING, PAST, TIME, Expression
from hsfde._model.fields import Table
from hsfde._model.measures.kinds import KINDS
from hsfde._model.switching import read_generator
from hsfde._solver.settings import READERS

Item = TypeVar("Item")
FORMAT = 1
_SECTIONS = ["format", "title", "about", "r", "parameters", "switching", "state", "memory", "run", "theory"]
_HYPOTHESES = {"lipschitz": [], "khasminskii": ["p"], "monotone": ["beta", "q"], "local": []}


def check_format(version: object, newest: int, what: str) -> None:
    if fields.whole(version, "format", least=1) > newest:
        raise ModelError(
            f"this {what} has format {version}, and this hsfde reads up to format {newest}. Upgrade hsfde.",
            "format",
        )


def read_model(document: Table, kind: type[AnyEquation]) -> AnyEquation:
    # The version comes first: a newer file may hold keys that are unknown here.
    for key, value in document.items():
        if key.casefold() == "format":
            check_format(value, FORMAT, "model")
    top = fields.table(document, _SECTIONS)
    with under("switching"):
        switching = fields.table(top.get("switching", {}), ["generator", "start"])
        with under("generator"):
            generator = read_generator(switching.get("generator", [[0]]))
        start = fields.whole(switching.get("start", 1), "start", least=1, most=len(generator))
    reader = _Reader(top, len(generator))
    with under("run"):
        run = fields.table(top.get("run", {}), READERS)
        defaults = tuple((key, read(run[key], key)) for key, read in READERS.items() if key in run)
    with under("theory"):
        theory = _theory(top.get("theory", {}))
    model = kind(
        title=fields.text(top.get("title", ""), "title"),
        about=fields.text(top.get("about", ""), "about"),
        r=fields.positive(top.get("r", 0.1), "r"),
        generator=generator,
        start=start,
        declared=reader.parameters,
        states=reader.each("state", reader.state),
        memory=reader.each("memory", reader.memory_term),
        run=defaults,
        theory=theory,
    )
    check_limit("noises", len(model.noises), "state")
    if "r" not in top:
        model = replace(model, r=smallest_fading_rate(model))
    check_values(model)
    return model


def _theory(value: object) -> tuple[tuple[str, Setting], ...]:
    given = fields.table(value, ["assumes", "p", "beta", "q"])
    if not given:
        return ()
    assumes = fields.choice(given.pop("assumes", ""), _HYPOTHESES, "hypothesis", "assumes")
    needed = _HYPOTHESES[assumes]
    given = fields.table(({"q": 2} if "q" in needed else {}) | given, needed or ["assumes"])
    return (("assumes", assumes), *((key, fields.positive(_needed(given, key), key)) for key in needed))


def _needed(given: Table, key: str) -> object:
    if key not in given:
        raise ModelError(f"this key is missing. Add {key} = ….", key)
    return given[key]


class _Reader:
    """Reads the sections in which the user names things, and knows where each name may be used."""

    def __init__(self, top: Table, regimes: int) -> None:
        self.regimes = regimes
        self.operations = self.measures = 0
        self.sections: dict[str, Table] = {}
        taken = {"t": "time"}
        for section, limit in [("parameters", "parameters"), ("state", "states"), ("memory", "measures")]:
            with under(section):
                self.sections[section] = fields.named_table(top.get(section, {}))
                check_limit(limit, len(self.sections[section]))
                for name in self.sections[section]:
                    if name in taken:
                        raise ModelError(f"the name '{name}' is taken by {taken[name]}. Rename it.", name)
                    taken[name] = f"{section}.{name}"
        if not self.sections["state"]:
            raise ModelError(
                'a model needs a state. Add [state.x] with drift = "-x" and history = 1.', "state"
            )
        self.parameters: tuple[Parameter, ...] = self.each("parameters", self.parameter)
        every = [p.name for p in self.parameters]
        steady = [p.name for p in self.parameters if len(set(p.values)) == 1]
        states, terms = list(self.sections["state"]), list(self.sections["memory"])
        switching = frozenset(every) - frozenset(steady)
        fixed = "parameters that are the same in all regimes"

        def scope(names: list[str], allowed: str, **variable: str) -> Scope:
            barred = {name: f"use only {allowed}" for name in taken if name not in names}
            fading = {name: FADING for name in ("r", "fading_rate") if name not in taken}
            known = fading | {name: name for name in names} | variable
            return Scope(known, frozenset(states + terms), barred, frozenset(terms), switching)

        self.in_equation = scope(every + states + terms, "", t=TIME)
        self.in_history = replace(
            scope(every, "u (the past time, u ≤ 0) and parameters", u=PAST), moving=frozenset()
        )
        self.in_initial = scope(every, "parameters")
        self.in_h = scope(steady + states, f"states and {fixed}")
        self.in_measure = scope(steady, fixed)
        self.in_density = replace(scope(steady, f"u and {fixed}", u=PAST), moving=frozenset())

    def each(self, section: str, read: Callable[[str, object], Item]) -> tuple[Item, ...]:
        items = []
        for name, value in self.sections[section].items():
            with under(f"{section}.{name}"):
                items.append(read(name, value))
        return tuple(items)

    def expression(self, value: object, scope: Scope, key: str = "") -> Expression:
        expression = fields.expression(value, scope, key)
        self.operations += sum(1 for _ in expression.tree.walk())
        check_limit("operations", self.operations, key)
        return expression

    def one_a_regime(self, value: object) -> list[object]:
        items = fields.listed(value)
        if fields.is_list(value) and len(items) != self.regimes:
            raise ModelError(
                f"the list has length {len(items)}, but the number of regimes is {self.regimes}. "
                "Give one value for each regime, or a single value without brackets. "
                "The regimes are the rows of the generator under [switching]."
            )
        return items

    def by_regime(self, value: object, key: str) -> ByRegime:
        with under(key):
            return tuple(self.expression(item, self.in_equation) for item in self.one_a_regime(value))

    def parameter(self, name: str, value: object) -> Parameter:
        given = fields.table(value, ["value", "min", "max"]) if isinstance(value, dict) else {"value": value}
        values = tuple(fields.number(item) for item in self.one_a_regime(_needed(given, "value")))
        low, high = (fields.number(given[key], key) if key in given else None for key in ("min", "max"))
        if low is not None and high is not None and low >= high:
            raise ModelError(f"give more than min = {low:g}.", "max")
        return Parameter(name, values, low, high)

    def state(self, name: str, value: object) -> State:
        keys = ["drift", "diffusion", "history", "initial"]
        if not isinstance(value, dict) and name.casefold() in keys:
            raise ModelError("the state has no name. Head its table [state.x], not [state].")
        given = fields.table(value, keys)
        diffusion = given.get("diffusion", {})
        if isinstance(diffusion, dict):
            with under("diffusion"):
                motions = tuple((m, self.by_regime(g, m)) for m, g in fields.named_table(diffusion).items())
        else:
            motions = ((name, self.by_regime(diffusion, "diffusion")),)
        initial = (
            self.expression(given["initial"], self.in_initial, "initial") if "initial" in given else None
        )
        history = self.expression(given.get("history", given.get("initial", 0)), self.in_history, "history")
        return State(name, self.by_regime(given.get("drift", 0), "drift"), motions, history, initial)

    def memory_term(self, name: str, value: object) -> MemoryTerm:
        given = fields.table(value, ["of", "measure", "normalize"])
        h = self.expression(_needed(given, "of"), self.in_h, "of")
        tables, parts = fields.listed(_needed(given, "measure")), []
        self.measures += len(tables)
        check_limit("measures", self.measures, "measure")
        for index, part in enumerate(tables, start=1):
            with under(f"measure.{index}" if len(tables) > 1 else "measure"):
                parts.append(self.measure_part(part, mixed=len(tables) > 1))
        return MemoryTerm(name, h, tuple(parts), fields.flag(given.get("normalize", False), "normalize"))

    def measure_part(self, value: object, mixed: bool) -> MeasurePart:
        common = ["kind", "weight", "normalize"]
        any_kind = fields.table(
            value, dict.fromkeys(common + [key for law in KINDS.values() for key in law.example])
        )
        kind = fields.choice(_needed(any_kind, "kind"), KINDS, "kind", "kind")
        given = fields.table(value, [*KINDS[kind].example, *common])
        arguments = tuple(
            (
                key,
                self.expression(
                    _needed(given, key), self.in_density if key == "pdf" else self.in_measure, key
                ),
            )
            for key in KINDS[kind].example
        )
        weighted = mixed or "weight" in given
        weight = self.expression(_needed(given, "weight"), self.in_measure, "weight") if weighted else None
        return MeasurePart(kind, arguments, weight, fields.flag(given.get("normalize", False), "normalize"))
