"""A memory term, and its measure with the numbers filled in."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hsfde._equation.expressions import logarithmic
from hsfde._equation.expressions.printing import typed
from hsfde._equation.expressions.tree import PAST, ZERO, Expression, Node, apply, constant, symbol
from hsfde._equation.fields import number
from hsfde._equation.measures.density import Density, signs
from hsfde._equation.measures.kinds import KINDS, Dirac, Uniform
from hsfde._equation.measures.measure import Measure
from hsfde._equation.wording import worded
from hsfde._errors import ModelError, under

Mixture = list[tuple[float, Measure]]

# Integrating a density takes milliseconds, and a page asks for the same ones after every move of a slider.
_density = lru_cache(maxsize=32)(Density)
_MOST_GROWTH = 1e8  # Masses are differences of the tail, so a kernel that grows more loses their digits.


class MeasurePart(NamedTuple):
    kind: str
    arguments: tuple[tuple[str, Expression], ...]
    weight: Expression | None
    normalize: bool


@dataclass(frozen=True)
class MemoryTerm:
    name: str
    of: Expression
    measure: tuple[MeasurePart, ...]
    normalize: bool = False
    since_start: bool = False  # Its lags end at the start of the run, and it reads no history.
    moves: bool = False  # Its one lag depends on the regime, time or states.
    signed: bool = field(default=False, compare=False)  # Its measure may have any mass and either sign.
    origin: str = field(default="", compare=False)  # the key of the expression that it was typed in, if any

    @property
    def lag(self) -> Node | None:
        return self.measure[0].arguments[0][1].tree if self.moves else None

    @property
    def trees(self) -> list[Node]:
        return [self.of.tree, *filter(None, [self.lag])]

    @property
    def is_average(self) -> bool:
        """Whether its measure is divided by its mass."""
        return self.normalize or any(part.normalize for part in self.measure)

    @property
    def key(self) -> str:
        return self.origin or f"memory.{self.name}"

    def part_key(self, index: int) -> str:
        return f"{self.key}.measure" + (f".{index + 1}" if len(self.measure) > 1 else "")


def mixture(term: MemoryTerm, values: dict[str, float], duration: float) -> Mixture:
    """The term's probability measures, with weights that are positive and sum to 1 unless it is signed."""
    parts: Mixture = []
    for index, part in enumerate(term.measure):
        with under(term.part_key(index)):
            weight = number(part.weight.tree.evaluate(values), "weight") if part.weight else 1.0
            if weight < 0 and not term.signed:
                raise ModelError(
                    f"give a weight of 0 or more, not {weight:g}. To subtract this part, add signed = true "
                    f"to [memory.{term.name}].",
                    "weight",
                )
            measures = _measures(term, part, values, duration)
            scale = weight / (sum(mass for mass, _ in measures) or math.nan) if part.normalize else weight
            parts += [(scale * mass, measure) for mass, measure in measures]
    mass, key = sum(weight for weight, _ in parts), f"{term.key}.measure"
    if term.signed and not term.is_average:
        return [(weight, measure) for weight, measure in parts if weight] or [(0.0, Dirac(0.0))]
    if not 0 < mass < math.inf:
        raise ModelError(f"its total mass is {mass:g}. Give weights whose sum is finite and above 0.", key)
    if abs(mass - 1) > 1e-8 and not term.is_average:
        fix = worded(
            f"To keep the equation as written, add signed = true to [memory.{term.name}]. Or normalize = "
            "true makes the term an average, which divides it by that mass.",
            "Give weights that sum to 1.",
        )
        raise ModelError(f"its total mass is {mass:.10g}, not 1. {fix}", key)
    return [(weight / mass, measure) for weight, measure in parts if weight]


def _measures(term: MemoryTerm, part: MeasurePart, values: dict[str, float], duration: float) -> Mixture:
    """One part as measures with their masses."""
    if KINDS[part.kind] is not Density:
        numbers = {key: number(argument.tree.evaluate(values), key) for key, argument in part.arguments}
        return [(1.0, KINDS[part.kind](**numbers))]
    pdf, horizon = part.arguments[0][1].tree, 2 * duration
    if not term.since_start:
        return _densities(pdf, values, term.signed)
    # The mass of a kernel since the start need not be finite, so it is ended where no run reads it.
    if PAST not in pdf.names:
        return [(horizon * number(pdf.evaluate(values), "pdf"), Uniform(0, horizon))]
    ended = apply("if", apply(">=", symbol(PAST), constant(-horizon)), pdf, ZERO)
    measures = _densities(ended, values, term.signed)
    for _, measure in measures:
        early, late = measure.density(horizon * np.array([0.01, 0.99]))
        if late > _MOST_GROWTH * early > 0:
            raise ModelError(
                "this kernel grows too fast over the run to be summed. Make the integral a state."
            )
    return measures


def _densities(pdf: Node, values: dict[str, float], signed: bool) -> Mixture:
    """A kernel as a density, or as one for its positive part and one for its negative part."""
    used = tuple((name, values[name]) for name in sorted(pdf.names - {PAST}))
    pieces = {1: pdf}
    if signed and (found := signs(_Formula(pdf, used))) != [1]:
        pieces = {sign: apply("max", ZERO, apply("*", constant(sign), pdf)) for sign in found}
    measures = {sign: _density(_Formula(piece, used)) for sign, piece in pieces.items()}
    return [(sign * measure.mass, measure) for sign, measure in measures.items()]


class _Formula(NamedTuple):
    tree: Node
    values: tuple[tuple[str, float], ...]

    def at(self, u: np.ndarray) -> np.ndarray:
        return self.tree.evaluate({**dict(self.values), PAST: u})

    def log_at(self, u: np.ndarray) -> np.ndarray:
        return logarithmic.evaluate(self.tree, {**dict(self.values), PAST: u}).log

    def size(self) -> int:
        return self.tree.size

    def __str__(self) -> str:
        return typed(self.tree)
