"""The numbers of a model that get a slider, found from the model itself."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from hsfde._equation import fields
from hsfde._equation.equation import AnyEquation, Equation
from hsfde._equation.expressions.spelling import GREEK
from hsfde._equation.measures.kinds import KINDS
from hsfde._equation.switching import with_diagonal
from hsfde._formats.changes import with_values

_LETTERS = {name: letter for letter, name in GREEK.items()}


class Slider(NamedTuple):
    key: str  # its place in the model file, which is its name in links
    name: str  # its name in Python, as on `Experiment.knobs`
    label: str
    help: str
    group: str  # "measure", "switching" or "parameters"
    value: float
    low: float
    high: float

    @property
    def step(self) -> float:
        return round_up((self.high - self.low) / 120)


def round_up(value: float) -> float:
    """The next of 1, 2, 5, 10, 20, …"""
    value = min(max(value, 1e-300), 1e300)
    power = 10.0 ** math.floor(math.log10(value))
    return next(float(f"{m * power:.1g}") for m in (1, 2, 5, 10) if m * power >= value * (1 - 1e-9))


def _span(values: tuple[float, ...], positive: bool = False) -> tuple[float, float]:
    high = round_up(2 * max(map(abs, values)) or 1)
    if min(values) < 0:
        return -high, high
    return min(high / 20, *values) if positive else 0, high


def sliders(model: Equation) -> list[Slider]:
    """A parameter's slider bears its name. A name that we make up gives way to all of the model's."""
    found, reserved = [], {"name", "param", "self"}  # param.Parameterized uses these itself.
    taken = {*reserved, *model.parameters, *dict(model.definitions)}
    for slider in [*_parameters(model), *_measure_numbers(model), *_rates(model)]:
        name = slider.name.lstrip("_") or "knob"
        if slider.key != f"parameters.{name}" or name in reserved:
            while name in taken:
                name += "_"
        taken.add(name)
        low, high = min(slider.low, slider.value), max(slider.high, slider.value)
        found.append(slider._replace(name=name, low=low, high=high if high > low else low + max(1, abs(low))))
    return found


def _parameters(model: Equation) -> Iterator[Slider]:
    parts = [part for term in model.memory for part in term.measure]
    shaping = {name for part in parts for _, value in part.arguments for name in value.tree.names}
    switching = {name for row in model.rates for entry in row for name in entry.tree.names}
    for parameter in model.declared:
        name, in_measure = parameter.name, parameter.name in shaping
        low, high = _span(parameter.values, positive=in_measure)
        low = low if parameter.min is None else parameter.min
        high = high if parameter.max is None else parameter.max
        key, subject = f"parameters.{name}", f"The parameter {name}"
        label = name if _LETTERS.get(name) in model.parameters else _LETTERS.get(name, name)
        if in_measure:
            group, sentence = "measure", f"{subject}, which sets how the measure weighs the past."
        else:
            group, sentence = "parameters", f"{subject} of the equation."
        if len(parameter.values) == 1:
            group = "switching" if name in switching and not in_measure else group
            yield Slider(key, name, label, sentence, group, parameter.values[0], low, high)
            continue
        for regime, value in enumerate(parameter.values, start=1):
            words = f"{name}_{regime}", f"{label} in regime {regime}", f"{subject} in regime {regime}."
            yield Slider(f"{key}.{regime}", *words, group, value, low, high)


def _measure_numbers(model: Equation) -> Iterator[Slider]:
    """Numbers typed straight into a measure. Those given by parameters move with the parameters."""
    named = [term for term in model.memory if not term.origin]
    for term, index, part in [(t, i, part) for t in named for i, part in enumerate(t.measure)]:
        owner = f"{term.name}_{index + 1}" if len(term.measure) > 1 else term.name
        for argument, expression in part.arguments:
            if not expression.tree.names and part.kind != "density":
                value = float(expression.tree.evaluate({}))
                ends = _span((value,), positive=argument not in KINDS[part.kind].lags)
                names = f"{term.part_key(index)}.{argument}", f"{owner}_{argument}", f"{argument} of {owner}"
                words = f"The {argument} of the {part.kind} measure with which {term.name} weighs the past."
                yield Slider(*names, words, "measure", value, *ends)


def _rates(model: Equation) -> Iterator[Slider]:
    if model.rates:  # They are formulas, which move with their parameters.
        return
    for i, row in enumerate(model.generator, start=1):
        for j, rate in enumerate(row, start=1):
            if i != j:
                sentence = f"How often regime {i} jumps to regime {j}, per unit of time."
                words = f"jump_{i}_{j}", f"Rate {i} → {j}", f"{sentence} The diagonal of Γ follows."
                high = max(5, _span((rate,))[1])
                yield Slider(f"switching.generator.{i}.{j}", *words, "switching", rate, 0, high)


def with_sliders(model: AnyEquation, r: float, values: Mapping[str, float]) -> AnyEquation:
    """The model with this r, and these values by slider key."""
    return with_values(model, {"r": r, **slider_changes(model, values)})


def slider_changes(model: Equation, values: Mapping[str, float]) -> dict[str, object]:
    """Values by slider key, as values by place. The generator's diagonal follows."""
    changes: dict[str, object] = {}
    parameters = {parameter.name: list(parameter.values) for parameter in model.declared}
    rates = [list(row) for row in model.generator]
    for key, value in values.items():
        match key.split("."):
            case ["switching", _, i, j]:
                rates[int(i) - 1][int(j) - 1] = fields.number(value, key)
                changes["switching.generator"] = with_diagonal(rates)
            case ["parameters", name, regime]:
                parameters[name][int(regime) - 1] = value
                changes[f"parameters.{name}"] = parameters[name]
            case _:
                changes[key] = value
    return changes
