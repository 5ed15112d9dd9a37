"""Changed copies of a model. Each is checked as a file is.

A *key* is a word that a user typed, and may be one of the model's own names. A *place* is a dotted path in
the model's file, which no name can hide. `place_of` alone turns one into the other; all else uses places.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import cast

from hsfde._equation import fields
from hsfde._equation.equation import AnyEquation, Equation, expressions_of
from hsfde._equation.expressions.spelling import find_name
from hsfde._equation.expressions.tree import Expression
from hsfde._equation.fields import Table
from hsfde._equation.measures.kinds import KINDS
from hsfde._equation.switching import generator_rows, with_diagonal, with_generator
from hsfde._errors import ModelError, quoted, unknown
from hsfde._formats.checks import check_values
from hsfde._formats.reader import read_model
from hsfde._formats.writer import to_document
from hsfde._limits import on_page
from hsfde._solver.settings import duration_of

SHORT_KEYS = {
    "r": "r",
    "fading_rate": "r",
    "run.r": "r",
    "generator": "switching.generator",
    "start": "switching.start",
    "t0": "run.t0",
    "title": "title",
    "about": "about",
}


def changed(model: AnyEquation, changes: Mapping[str, object]) -> AnyEquation:
    """The copy with these values by key."""
    keys: dict[str, str] = {}
    for key in changes:
        if (other := keys.setdefault(place_of(model, key), key)) != key:
            raise ModelError(f"{quoted(other)} sets this too. Give only one of them.", key)
    return with_values(model, {place: changes[key] for place, key in keys.items()})


def place_of(model: Equation, key: str) -> str:
    """What a key stands for. The model's own names come first."""
    if place := own_place(model, key):
        return place
    if key not in SHORT_KEYS and "." not in key:
        raise unknown("parameter", key, [*model.parameters, *SHORT_KEYS], key)
    return SHORT_KEYS.get(key, key)


def own_place(model: Equation, key: str) -> str | None:
    """The place of the parameter or definition that a key names, if it names one."""
    places = {name: f"parameters.{name}" for name in model.parameters}
    places |= {name: f"define.{name}" for name, _ in model.definitions}
    return places.get(find_name(key, places) or "")


def check_place(model: Equation, place: str) -> None:
    _put(to_document(model), place, None)


def with_values(model: AnyEquation, changes: Mapping[str, object]) -> AnyEquation:
    """The copy with these values by place."""
    with suppress(ModelError):  # Reading it again gives the same error, with its key.
        if copy := _with_numbers(model, changes):
            return copy
    return _read_again(model, changes)


def _with_numbers(model: AnyEquation, changes: Mapping[str, object]) -> AnyEquation | None:
    """The copy without parsing again, if only numbers change and no expression's form rests on them."""
    if model.rates or model.stratonovich or any(e.tree != e.shown for e in model.expressions):
        return None
    declared, r = {f"parameters.{p.name}": p for p in model.declared}, model.r
    rows: list[list[object]] = [list(row) for row in model.generator]
    for place, value in changes.items():
        if old := declared.get(place):
            values = tuple(map(fields.number, value if isinstance(value, list) else [value]))
            if (len(values), len(set(values)) == 1) != (len(old.values), len(set(old.values)) == 1):
                return None  # Measures may use only what is the same in all regimes.
            declared[place] = old._replace(values=values)
        elif place == "switching.generator" and isinstance(value, list) and len(value) == model.regimes:
            rows = generator_rows(value)
        elif place == "r":
            r = fields.positive(value)
        else:
            return None
    copy = replace(model, r=r, declared=tuple(declared.values()), duration=duration_of(dict(model.run)))
    check_values(copy := with_generator(copy, rows))
    return copy


def _read_again(model: AnyEquation, changes: Mapping[str, object]) -> AnyEquation:
    document = to_document(model)
    ranged = {f"parameters.{name}" for name, old in document["parameters"].items() if isinstance(old, dict)}
    for place, value in changes.items():
        _check_not_written_out(model, place)
        keeps_range = place in ranged and not isinstance(value, dict)
        _put(document, f"{place}.value" if keeps_range else place, value)
    return read_model(document, type(model), folder=None if on_page() else Path())


def _check_not_written_out(model: Equation, place: str) -> None:
    """A named integral holds its definitions written out, so it would keep the old one."""
    if not place.startswith("define."):
        return
    name, terms = place.removeprefix("define.").partition("(")[0], {term.name for term in model.memory}
    for use in (node for expression in model.expressions for node in expression.shown.walk()):
        is_integral = use.op == "as" and use.name in terms and use.args[0].op != "at"
        if is_integral and any(node.op == "as" and node.name == name for node in use.args[0].walk()):
            raise ModelError(f"the integral {use.name} holds it too. Change it in the model's text.", place)


def _put(table: Table, place: str, value: object) -> None:
    *path, last = place.split(".")
    try:
        for part in path:
            table = table[_index(table, part)]
        table[_index(table, last)] = deepcopy(value) if isinstance(value, dict | list) else value
    except (LookupError, TypeError, ValueError):
        raise ModelError("the model has no such key. hsfde.dumps(model) shows its keys.", place) from None


def _index(table: object, part: str) -> str:
    """Entries of a list count from 1, as regimes do."""
    return cast(str, range(1, len(table) + 1).index(int(part))) if isinstance(table, list) else part


def with_regime_added(model: AnyEquation) -> AnyEquation:
    """One more regime: a copy of the last, reached from and left for each of the others at rate 1."""
    rates = [[*row, 1.0] for row in model.generator] + [[1.0] * (model.regimes + 1)]
    return _with_regimes(model, [*range(model.regimes), model.regimes - 1], rates, model.start)


def without_regime(model: AnyEquation, regime: int) -> AnyEquation:
    kept = [i for i in range(model.regimes) if i != regime - 1]
    if not kept:
        raise ModelError("a model needs one regime. Add another before you remove this one.", "switching")
    start = kept.index(model.start - 1) + 1 if model.start != regime else 1
    return _with_regimes(model, kept, [[model.generator[i][j] for j in kept] for i in kept], start)


def _with_regimes(
    model: AnyEquation, sources: list[int], rates: list[list[float]], start: int
) -> AnyEquation:
    def reindexed(value: object) -> object:
        if isinstance(value, dict):
            return {key: reindexed(item) for key, item in value.items()}
        return [value[i] for i in sources] if isinstance(value, list) else value

    if model.rates or any(expression.shown.has("list") for expression in model.expressions):
        raise ModelError(
            "this model has formulas by regime, so add or remove a regime in its text.", "switching"
        )
    document = to_document(model)
    parameters = document["parameters"]
    if model.regimes == 1:
        for name in _could_switch(model):
            entry = parameters[name]
            parameters[name] = entry | {"value": [entry["value"]]} if isinstance(entry, dict) else [entry]
    document["parameters"] = reindexed(parameters)
    for state in document["state"].values():
        state |= {key: reindexed(state[key]) for key in ("drift", "diffusion", "jumps") if key in state}
    document["switching"] = {"generator": with_diagonal(rates), "start": start}
    return read_model(document, type(model))


def _could_switch(model: Equation) -> set[str]:
    """The parameters of the coefficients, apart from those that must be the same in all regimes."""
    moving = [e for state in model.states for expressions in state.coefficients for e in expressions]
    moving += [rate for _, rate in model.jumps]
    steady = [e for term in model.memory for e in expressions_of(term)]
    steady += [value for _, _, value in model.correlations]
    return (_names_in(moving) - _names_in(steady)) & model.parameters.keys()


def with_measure_kind(
    model: AnyEquation, term: str, kind: str, earlier: Iterable[Equation] = ()
) -> AnyEquation:
    """With the measure that the term had in an `earlier` model, if one was of this kind; else an example."""
    for other in earlier:
        document = to_document(other)
        measure = document["memory"].get(term, {}).get("measure")
        if isinstance(measure, dict) and measure["kind"] == kind:
            with suppress(ModelError):  # It may rest on a definition that has gone.
                return _with_measure(model, term, measure, document["parameters"])
    return _with_measure(model, term, {"kind": kind} | KINDS[kind].example, {})


def _with_measure(model: AnyEquation, term: str, measure: Table, spare: Table) -> AnyEquation:
    """The `spare` parameters that the measure uses are added, and those of the old one alone removed."""
    own = to_document(model)["parameters"]
    spare = {name: value for name, value in spare.items() if name not in own}
    needed = {name: value for name, value in spare.items() if fields.mentions([*measure.values()], [name])}
    result = with_values(model, {"parameters": own | needed, f"memory.{term}.measure": measure})
    document = to_document(result)
    for name in _names_in(model.expressions) - _names_in(result.expressions):
        document["parameters"].pop(name, None)
    return read_model(document, type(model))


def _names_in(expressions: Iterable[Expression]) -> set[str]:
    return {name for expression in expressions for name in expression.shown.names}
