"""Changed copies of a model. Each is checked as a file is."""

from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import cast

from hsfde._errors import ModelError, unknown
from hsfde._formats.checks import check_values
from hsfde._formats.reader import read_model
from hsfde._formats.writer import to_document
from hsfde._limits import on_page
from hsfde._model import fields
from hsfde._model.equation import AnyEquation, Equation
from hsfde._model.expressions.spelling import find_name
from hsfde._model.expressions.tree import FADING
from hsfde._model.fields import Table
from hsfde._model.switching import generator_rows, with_diagonal, with_generator
from hsfde._solver.settings import duration_of

SHORT_KEYS = {
    "r": "r",
    "fading_rate": "r",
    "generator": "switching.generator",
    "start": "switching.start",
    "t0": "run.t0",
    "title": "title",
    "about": "about",
}


def changed(model: AnyEquation, changes: Mapping[str, object]) -> AnyEquation:
    with suppress(ModelError):  # The reader words the error.
        if copy := _with_numbers(model, changes):
            return copy
    return _read_again(model, changes)


def _with_numbers(model: AnyEquation, changes: Mapping[str, object]) -> AnyEquation | None:
    """The copy without parsing again, if only numbers change and no expression's form rests on them."""
    if model.rates or model.stratonovich or any(e.tree != e.shown for e in model.expressions):
        return None
    declared, r = {p.name: p for p in model.declared}, model.r
    rows: list[list[object]] = [list(row) for row in model.generator]
    for key, value in changes.items():
        if old := declared.get(key):
            values = tuple(map(fields.number, value if isinstance(value, list) else [value]))
            if (len(values), len(set(values)) == 1) != (len(old.values), len(set(old.values)) == 1):
                return None  # Measures may use only what is the same in all regimes.
            declared[key] = old._replace(values=values)
        elif key == "switching.generator" and isinstance(value, list) and len(value) == model.regimes:
            rows = generator_rows(value)
        elif key == FADING:
            r = fields.positive(value)
        else:
            return None
    copy = replace(model, r=r, declared=tuple(declared.values()), duration=duration_of(dict(model.run)))
    check_values(copy := with_generator(copy, rows))
    return copy


def _read_again(model: AnyEquation, changes: Mapping[str, object]) -> AnyEquation:
    document = to_document(model)
    for key, value in changes.items():
        _put(document, _full_key(model, document, key, value), value, key)
    return read_model(document, type(model), folder=None if on_page() else Path())


def place_of(model: Equation, key: str) -> str:
    """The dotted key of the file that `key` would change."""
    document = to_document(model)
    _put(document, place := _full_key(model, document, key, None), None, key)
    return place


def _put(table: Table, place: str, value: object, key: str) -> None:
    *path, last = place.split(".")
    try:
        for part in path:
            table = table[_index(table, part)]
        table[_index(table, last)] = deepcopy(value) if isinstance(value, dict | list) else value
    except (LookupError, TypeError, ValueError):
        raise ModelError("the model has no such key. hsfde.dumps(model) shows its keys.", key) from None


def _index(table: object, part: str) -> str:
    """Entries of a list count from 1, as regimes do."""
    return cast(str, range(1, len(table) + 1).index(int(part))) if isinstance(table, list) else part


def _full_key(model: Equation, document: Table, key: str, value: object) -> str:
    if name := find_name(key, model.parameters):
        ranged = isinstance(document["parameters"][name], dict) and not isinstance(value, dict)
        return f"parameters.{name}.value" if ranged else f"parameters.{name}"
    if name := find_name(key, dict(model.definitions)):
        return f"define.{name}"
    if key == FADING:  # the one spelling that no parameter can hide
        return "r"
    if "." in key:
        return key
    if key not in SHORT_KEYS:
        raise unknown("parameter", key, [*model.parameters, *SHORT_KEYS], key)
    return SHORT_KEYS[key]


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
        if isinstance(value, dict) and "times" not in value:
            return {key: reindexed(item) for key, item in value.items()}
        return [value[i] for i in sources] if isinstance(value, list) else value

    if model.rates or any(expression.shown.has("list") for expression in model.expressions):
        raise ModelError(
            "this model has formulas by regime, so add or remove a regime in its text.", "switching"
        )
    document = to_document(model)
    document |= {section: reindexed(document[section]) for section in ("parameters", "state")}
    return read_model(
        document | {"switching": {"generator": with_diagonal(rates), "start": start}}, type(model)
    )


def with_measure(model: AnyEquation, term: str, measure: Table) -> AnyEquation:
    """Another measure for one term. Parameters that only the old one used go with it."""
    result = changed(model, {f"memory.{term}.measure": measure})
    document = to_document(result)
    for name in _names_in_use(model) - _names_in_use(result):
        document["parameters"].pop(name, None)
    return read_model(document, type(model))


def _names_in_use(model: Equation) -> set[str]:
    return {name for expression in model.expressions for name in expression.shown.names}
