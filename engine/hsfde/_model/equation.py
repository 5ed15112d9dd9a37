"""The model: an immutable value that holds an equation and everything its file says."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from hsfde._errors import ModelError, under
from hsfde._model.expressions.tree import FADING, PAST, Expression, Node
from hsfde._model.fields import number
from hsfde._model.measures.density import Density
from hsfde._model.measures.kinds import KINDS
from hsfde._model.measures.law import Law

ByRegime = tuple[Expression, ...]  # one expression for all regimes, or one for each
Setting = float | str
Mixture = list[tuple[float, Law]]

_density = lru_cache(maxsize=16)(Density)  # Integrating one takes milliseconds.


class Parameter(NamedTuple):
    name: str
    values: tuple[float, ...]  # one for all regimes, or one for each
    min: float | None = None
    max: float | None = None


class State(NamedTuple):
    name: str
    drift: ByRegime
    diffusion: tuple[tuple[str, ByRegime], ...]  # by Brownian motion; a state's own bears its name
    history: Expression
    initial: Expression | None

    @property
    def trees(self) -> list[Node]:
        """All that is evaluated at each step."""
        return [e.tree for expressions in (self.drift, *(g for _, g in self.diffusion)) for e in expressions]


class MeasurePart(NamedTuple):
    kind: str
    arguments: tuple[tuple[str, Expression], ...]
    weight: Expression | None
    normalize: bool


class MemoryTerm(NamedTuple):
    name: str
    of: Expression
    measure: tuple[MeasurePart, ...]
    normalize: bool

    @property
    def trees(self) -> list[Node]:
        return [self.of.tree]

    def part_key(self, index: int) -> str:
        return f"memory.{self.name}.measure" + (f".{index + 1}" if len(self.measure) > 1 else "")


@dataclass(frozen=True, repr=False)
class Equation:
    """The values of a model. The public `Model` adds to them what needs a file's keys."""

    title: str
    about: str
    r: float
    generator: tuple[tuple[float, ...], ...]
    start: int
    declared: tuple[Parameter, ...]
    states: tuple[State, ...]
    memory: tuple[MemoryTerm, ...]
    run: tuple[tuple[str, Setting], ...]
    theory: tuple[tuple[str, Setting], ...]

    @property
    def parameters(self) -> dict[str, float | list[float]]:
        """Each parameter's value, or its list of one value a regime."""
        return {p.name: list(p.values) if len(p.values) > 1 else p.values[0] for p in self.declared}

    @property
    def regimes(self) -> int:
        return len(self.generator)

    @property
    def moving(self) -> list[State | MemoryTerm]:
        return [*self.states, *self.memory]

    @property
    def noises(self) -> list[str]:
        return list(dict.fromkeys(motion for state in self.states for motion, _ in state.diffusion))

    @property
    def takes_roots(self) -> bool:
        """Whether a root, a log or a fractional power could turn a negative value into NaN."""

        def partial(node: Node) -> bool:
            if node.op == "^":
                return bool(node.args[1].names) or not float(node.args[1].evaluate({})).is_integer()
            return node.op.startswith(("sqrt", "log"))

        return any(partial(node) for item in self.moving for tree in item.trees for node in tree.walk())

    def values(self, regime: int | None = None) -> dict[str, float]:
        """What names stand for in a regime (from 0); by default in the starting one."""
        regime = self.start - 1 if regime is None else regime
        return {p.name: p.values[regime % len(p.values)] for p in self.declared} | {FADING: self.r}

    def history(self, state: State, u: np.ndarray | float) -> np.ndarray:
        return np.broadcast_to(state.history.tree.evaluate(self.values() | {PAST: u}), np.shape(u))

    def initial(self, state: State) -> float:
        return float(
            state.initial.tree.evaluate(self.values()) if state.initial else self.history(state, 0.0)
        )

    def remembered(self, term: MemoryTerm, u: np.ndarray | float) -> np.ndarray:
        """h(ξ(u)): what a memory term reads in the history."""
        used = term.of.tree.names
        past = {state.name: self.history(state, u) for state in self.states if state.name in used}
        return np.broadcast_to(term.of.tree.evaluate(self.values() | past), np.shape(u))

    def mixture(self, term: MemoryTerm) -> Mixture:
        """The term's measure as laws with positive weights that sum to 1."""
        values, parts = self.values(), []
        for index, part in enumerate(term.measure):
            with under(term.part_key(index)):
                weight = number(part.weight.tree.evaluate(values), "weight") if part.weight else 1.0
                if weight < 0:
                    raise ModelError(
                        f"give a weight of 0 or more, not {weight:g}. To subtract this part, move it to a "
                        "memory term of its own with the opposite weight, and subtract that term.",
                        "weight",
                    )
                law = _law(part, values)
                parts.append((weight if part.normalize else weight * law.mass, law))
        mass = sum(weight for weight, _ in parts)
        normalize = term.normalize or any(part.normalize for part in term.measure)
        key = f"memory.{term.name}.measure"
        if not 0 < mass < np.inf:
            raise ModelError(
                f"its total mass is {mass:g}. Give weights whose sum is finite and above 0.", key
            )
        if abs(mass - 1) > 1e-8 and not normalize:
            scaled = f"{mass:.12g}*{term.of.tree.typed(1)}"
            formula = " (or the mass as a formula in the parameters)" if _has_parameters(term) else ""
            raise ModelError(
                f"its total mass is {mass:.10g}, not 1. To keep the equation as written, add "
                f'normalize = true to [memory.{term.name}] and write of = "{scaled}"{formula}. '
                "Alone, normalize = true makes the term an average, which divides it by that mass.",
                key,
            )
        return [(weight / mass, law) for weight, law in parts if weight > 0]

    @property
    def laws(self) -> list[Law]:
        return [law for term in self.memory for _, law in self.mixture(term)]


AnyEquation = TypeVar("AnyEquation", bound=Equation)  # for what gives back the class that it was given


def _has_parameters(term: MemoryTerm) -> bool:
    expressions = [e for part in term.measure for e in (part.weight, *dict(part.arguments).values())]
    return any(e.tree.names - {PAST} for e in expressions if e)


def _law(part: MeasurePart, values: dict[str, float]) -> Law:
    if KINDS[part.kind] is Density:
        pdf = part.arguments[0][1].tree
        return _density(pdf, tuple((name, values[name]) for name in sorted(pdf.names - {PAST})))
    return KINDS[part.kind](**{key: number(e.tree.evaluate(values), key) for key, e in part.arguments})
