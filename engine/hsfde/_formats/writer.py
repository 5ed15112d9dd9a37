"""From a model back to the tables and the text of its file."""

import re
from collections.abc import Sequence

import tomli_w

from hsfde._equation.equation import ByRegime, Equation, Parameter, State
from hsfde._equation.expressions.tree import TIME, TYPED_ONLY
from hsfde._equation.fields import Table
from hsfde._equation.memory import MeasurePart, MemoryTerm
from hsfde._solver.settings import format_of_run

_SINCE_FORMAT_2 = (*TYPED_ONLY, "points", "if", "floor", "ceil", "mod", "heaviside", "gamma")


def format_of(model: Equation) -> int:
    """The oldest format that can hold it, so that earlier releases open what they can."""
    beyond_1 = (
        any([model.rates, model.jumps, model.stratonovich, model.correlations, model.definitions])
        or "t0" in dict(model.run)
        or any(state.neutral for state in model.states)
        or any(term.signed or term.since_start or term.moves for term in model.memory)
        or any(TIME in term.of.tree.names for term in model.memory)
        or any(expression.shown.has(*_SINCE_FORMAT_2) for expression in model.expressions)
    )
    return max(2 if beyond_1 else 1, format_of_run(dict(model.run)))


def to_document(model: Equation) -> Table:
    generator = [[entry.source for entry in row] for row in model.typed_generator]
    pairs = [[a, b, value.source] for a, b, value in model.correlations]
    noise = {"stratonovich": list(model.stratonovich), "correlation": pairs}
    return {
        "format": format_of(model),
        "title": model.title,
        "about": model.about,
        "r": model.r,
        "parameters": {parameter.name: _parameter(parameter) for parameter in model.declared},
        "define": {key: body.source for key, body in model.definitions},
        "switching": {"generator": generator, "start": model.start},
        "noise": {key: value for key, value in noise.items() if value},
        "jumps": {process: rate.source for process, rate in model.jumps},
        "state": {state.name: _state(state) for state in model.states},
        "memory": {term.name: _memory_term(term) for term in model.memory if not term.origin},
        "run": dict(model.run),
        "theory": dict(model.theory),
    }


def _one_or_list(items: Sequence[object]) -> object:
    return items[0] if len(items) == 1 else items


def _sources(expressions: ByRegime) -> object:
    return _one_or_list([expression.source for expression in expressions])


def _parameter(parameter: Parameter) -> object:
    value = _one_or_list(list(parameter.values))
    bounds = {key: end for key, end in [("min", parameter.min), ("max", parameter.max)] if end is not None}
    return {"value": value} | bounds if bounds else value


def _state(state: State) -> Table:
    table = {"drift": _sources(state.drift)}
    if motions := {motion: _sources(expressions) for motion, expressions in state.diffusion}:
        table["diffusion"] = motions[state.name] if list(motions) == [state.name] else motions
    if state.jumps:
        table["jumps"] = {process: _sources(size) for process, size in state.jumps}
    if state.neutral:
        table["neutral"] = state.neutral.source
    if points := state.history.tree.points:
        table["history"] = dict(zip(["times", "values"], map(list, points)))
    elif state.has_start and state.history is not state.initial:
        table["history"] = state.history.source
    return table | ({"initial": state.initial.source} if state.initial else {})


def _memory_term(term: MemoryTerm) -> Table:
    table = {"of": term.of.source, "measure": _one_or_list([_measure_part(part) for part in term.measure])}
    return table | {key: True for key in ("normalize", "signed", "since_start") if getattr(term, key)}


def _measure_part(part: MeasurePart) -> Table:
    table: Table = {"kind": part.kind} | {key: value.source for key, value in part.arguments}
    if part.weight:
        table["weight"] = part.weight.source
    return table | ({"normalize": True} if part.normalize else {})


def to_toml(model: Equation) -> str:
    blocks = [""]
    for key, value in to_document(model).items():
        if key in ("state", "memory"):
            blocks += [f"[{key}.{_key(name)}]\n{_lines(table)}" for name, table in value.items()]
        elif isinstance(value, dict):
            blocks += [f"[{key}]\n{_lines(value)}"] if value else []
        elif value != "":
            blocks[0] += _lines({key: value})
    return "\n".join(blocks)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_]+", name) else f'"{name}"'


def _lines(table: Table) -> str:
    return "".join(f"{_key(key)} = {_inline(value)}\n" for key, value in table.items())


def _inline(value: object) -> str:
    """A value on one line, as people write it; tomli-w alone gives each entry of a matrix a line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
