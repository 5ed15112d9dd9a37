"""The equation: an immutable value that holds everything its file says."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from hsfde._equation.expressions.algebra import minus
from hsfde._equation.expressions.tree import (
    CHANCE,
    FADING,
    PAST,
    REGIME,
    TIME,
    ZERO,
    Expression,
    Node,
    constant,
    symbol,
)
from hsfde._equation.measures.kinds import Moving
from hsfde._equation.measures.measure import Measure
from hsfde._equation.memory import MemoryTerm, Mixture, mixture

ByRegime = tuple[Expression, ...]  # one expression for all regimes, or one for each
Correlation = tuple[str, str, Expression]  # two Brownian motions, and their correlation
Setting = float | str
NO_HISTORY = Expression(ZERO, "not given", ZERO)
_Item = TypeVar("_Item")


def in_regime(items: Sequence[_Item], regime: int) -> _Item:
    """Of one item for all regimes or one for each, that of this regime (from 0)."""
    return items[regime % len(items)]


class Parameter(NamedTuple):
    name: str
    values: tuple[float, ...]  # one for all regimes, or one for each
    min: float | None = None
    max: float | None = None


class State(NamedTuple):
    name: str
    drift: ByRegime
    diffusion: tuple[tuple[str, ByRegime], ...]  # by Brownian motion; a state's own bears its name
    jumps: tuple[tuple[str, ByRegime], ...]  # by counting process
    history: Expression
    initial: Expression | None
    neutral: Expression | None  # what stands in d[…]
    correction: tuple[Node, ...] = ()  # by regime: what Stratonovich noise adds to Itô's drift

    @property
    def start(self) -> Node:
        return (self.initial or self.history).tree

    @property
    def has_start(self) -> bool:
        return self.history.source != NO_HISTORY.source

    @property
    def coefficients(self) -> list[ByRegime]:
        return [self.drift, *(g for _, g in (*self.diffusion, *self.jumps))]

    @property
    def expressions(self) -> Iterator[Expression]:
        for coefficient in self.coefficients:
            yield from coefficient
        yield from filter(None, [self.history, self.initial, self.neutral])

    @property
    def carried(self) -> Node | None:
        """The D of d[x − D]."""
        return minus(symbol(self.name), self.neutral.tree) if self.neutral else None

    @property
    def trees(self) -> list[Node]:
        """All that the compiled step evaluates."""
        trees = [expression.tree for coefficient in self.coefficients for expression in coefficient]
        random_start = self.start if CHANCE in self.start.names else None
        return [*trees, *self.correction, *filter(None, [self.carried, random_start])]


def motions_of(states: Sequence[State]) -> list[str]:
    return list(dict.fromkeys(motion for state in states for motion, _ in state.diffusion))


def expressions_of(term: MemoryTerm) -> Iterator[Expression]:
    yield term.of
    for part in term.measure:
        yield from filter(None, [part.weight, *dict(part.arguments).values()])


class Structure(NamedTuple):
    """What the compiled step depends on."""

    states: tuple[State, ...]
    memory: tuple[MemoryTerm, ...]
    noises: tuple[str, ...]
    jumps: tuple[tuple[str, Expression], ...]
    rates: tuple[tuple[Expression, ...], ...]  # the generator, if it moves
    correlations: tuple[Correlation, ...]

    @property
    def trees(self) -> list[Node]:
        moving: list[State | MemoryTerm] = [*self.states, *self.memory]
        others = [rate for _, rate in self.jumps]
        others += [entry for row in self.rates for entry in row]
        others += [value for _, _, value in self.correlations]
        return [tree for item in moving for tree in item.trees] + [other.tree for other in others]


@dataclass(frozen=True, repr=False, eq=False)
class Equation:
    """The values of a model. The public `Model` adds to them what needs a file's keys."""

    title: str
    about: str
    r: float
    generator: tuple[tuple[float, ...], ...]  # at the start, if it moves
    start: int
    declared: tuple[Parameter, ...]
    states: tuple[State, ...]
    memory: tuple[MemoryTerm, ...]
    run: tuple[tuple[str, Setting], ...]
    theory: tuple[tuple[str, Setting], ...]
    rates: tuple[tuple[Expression, ...], ...] = ()  # the generator as typed, unless it is all numbers
    jumps: tuple[tuple[str, Expression], ...] = ()  # each counting process, with its rate
    stratonovich: tuple[str, ...] = ()  # motions
    correlations: tuple[Correlation, ...] = ()
    # The trees have these written out, so they serve only the file and the display.
    definitions: tuple[tuple[str, Expression], ...] = ()
    duration: float = 10.0  # of the run: a moving lag and an integral from the start need it

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        """What makes two equations the same. A Brownian motion counts by its number, not by its name."""
        number = self.noises.index
        states = tuple(
            state._replace(diffusion=tuple((str(number(motion)), g) for motion, g in state.diffusion))
            for state in self.states
        )
        pairs = tuple((number(a), number(b), value) for a, b, value in self.correlations)
        noise = frozenset(map(number, self.stratonovich)), pairs, self.jumps
        chain = self.generator, self.rates, self.start
        settings = self.title, self.about, self.r, self.run, self.theory
        return settings, self.declared, states, self.memory, noise, chain

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Equation) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def parameters(self) -> dict[str, float | list[float]]:
        """Each parameter's value, or its list of one value a regime."""
        return {p.name: list(p.values) if len(p.values) > 1 else p.values[0] for p in self.declared}

    @property
    def regimes(self) -> int:
        return len(self.generator)

    @property
    def t0(self) -> float:
        return float(dict(self.run).get("t0", 0))

    @property
    def moving(self) -> list[State | MemoryTerm]:
        return [*self.states, *self.memory]

    @property
    def noises(self) -> list[str]:
        return motions_of(self.states)

    @property
    def moving_names(self) -> set[str]:
        return {TIME, *(item.name for item in self.moving)}

    @property
    def rates_move(self) -> bool:
        moving = self.moving_names
        return any(entry.tree.names & moving for row in self.rates for entry in row)

    @property
    def typed_generator(self) -> Sequence[Sequence[Expression]]:
        """Its entries as they are shown and saved, whether formulas or numbers."""
        return self.rates or [
            [Expression(constant(x), x, constant(x)) for x in row] for row in self.generator
        ]

    @property
    def starts_at_random(self) -> bool:
        return any(CHANCE in state.start.names for state in self.states)

    @property
    def has_noise(self) -> bool:
        """Whether anything but the start is random."""
        return bool(self.noises or self.regimes > 1 or self.jumps)

    @property
    def is_random(self) -> bool:
        return self.has_noise or self.starts_at_random

    @property
    def structure(self) -> Structure:
        rates = self.rates if self.rates_move else ()
        return Structure(self.states, self.memory, tuple(self.noises), self.jumps, rates, self.correlations)

    @property
    def expressions(self) -> Iterator[Expression]:
        for state in self.states:
            yield from state.expressions
        for term in self.memory:
            yield from expressions_of(term)
        yield from (entry for row in self.rates for entry in row)
        yield from (item[-1] for item in self.correlations)
        yield from dict(self.jumps + self.definitions).values()

    @property
    def nodes(self) -> Iterator[Node]:
        return (node for tree in self.structure.trees for node in tree.walk())

    @property
    def takes_roots(self) -> bool:
        """Whether a root, a log or a fractional power could turn a negative value into NaN."""

        def partial(node: Node) -> bool:
            if node.op == "^":
                return bool(node.args[1].names) or not float(node.args[1].evaluate({})).is_integer()
            return node.op.startswith(("sqrt", "log"))

        return any(map(partial, self.nodes))

    def lasting(self: "AnyEquation", duration: float) -> "AnyEquation":
        return self if duration == self.duration else replace(self, duration=duration)

    def values(self, regime: int | None = None) -> dict[str, float]:
        """What names stand for in a regime (from 0); by default in the starting one."""
        regime = self.start - 1 if regime is None else regime
        values = {p.name: in_regime(p.values, regime) for p in self.declared}
        return values | {FADING: self.r, REGIME: regime}

    def values_at_start(self, regime: int | None = None) -> dict[str, float]:
        """The same with time and the states, and with each memory term as if the history were constant."""
        values = self.values(regime) | {TIME: self.t0} | {s.name: self.initial(s) for s in self.states}
        return values | {term.name: float(term.of.tree.evaluate(values)) for term in self.memory}

    def history(self, state: State, u: np.ndarray | float) -> np.ndarray:
        """ξ at the time t0 + u."""
        return np.broadcast_to(state.history.tree.evaluate(self.values() | {PAST: self.t0 + u}), np.shape(u))

    def initial(self, state: State) -> float:
        """x at the start; a typical value, if that is random."""
        return float(state.start.evaluate(self.values() | {PAST: self.t0}))

    def remembered(self, term: MemoryTerm, u: np.ndarray | float) -> np.ndarray:
        """h(ξ(u)): what a memory term reads in the history."""
        if term.since_start:
            return np.zeros(np.shape(u))
        past = {state.name: self.history(state, u) for state in self.states_in(term.of.tree)}
        h = np.broadcast_to(term.of.tree.evaluate(self.values() | past | {TIME: self.t0 + u}), np.shape(u))
        if np.isfinite(h).all() or self.by_state(term) or not np.min(u) < -(reach := self.reach(term)):
            return h
        # A lag off the grid reads the step before, which may be beyond where the history begins.
        return np.where(np.isfinite(h), h, self.remembered(term, np.maximum(u, -reach)))

    def states_in(self, tree: Node) -> list[State]:
        names = tree.names
        return [state for state in self.states if state.name in names]

    def terms_in(self, tree: Node) -> list[MemoryTerm]:
        names = tree.names
        return [term for term in self.memory if term.name in names]

    def has_random_past(self, term: MemoryTerm) -> bool:
        read = self.states_in(term.of.tree)
        return not term.since_start and any(CHANCE in state.history.tree.names for state in read)

    def by_state(self, term: MemoryTerm) -> bool:
        """Whether its lag depends on a state, so that no bound on it is known."""
        return term.lag is not None and bool(self.states_in(term.lag))

    def lags(self, term: MemoryTerm, t: np.ndarray) -> np.ndarray:
        """A moving lag as (regime, time since the start), with the states as they start."""
        assert term.lag is not None
        values = [self.values_at_start(regime) | {TIME: self.t0 + t} for regime in range(self.regimes)]
        return np.array([term.lag.evaluate(each) + 0 * t for each in values])

    def lag_times(self, term: MemoryTerm) -> np.ndarray:
        """When a moving lag can be known before the run: only at the start, if a state moves it."""
        return np.zeros(1) if self.by_state(term) else np.linspace(0, self.duration, 4097)

    def reach(self, term: MemoryTerm) -> float:
        """How far into the history a term reads."""
        if term.lag is None:
            return 0.0 if term.since_start else max(measure.reach for _, measure in self.mixture(term))
        t = self.lag_times(term)
        return float(np.nanmax(self.lags(term, t) - t, initial=0))

    def mixture(self, term: MemoryTerm) -> Mixture:
        if term.lag is None:
            return mixture(term, self.values(), self.duration)
        lags = self.lags(term, np.linspace(0, self.duration, 4097))
        # Between the times tried, it may be a little longer.
        longest = float(np.nanmax(lags, initial=0)) * (1.01 if TIME in term.lag.names else 1)
        return [(1.0, Moving(longest, math.inf if self.by_state(term) else longest))]

    @property
    def measures(self) -> list[Measure]:
        return [measure for term in self.memory for _, measure in self.mixture(term)]

    def correlation(self) -> np.ndarray:
        """The matrix of correlations between the Brownian motions."""
        noises, matrix = self.noises, np.eye(len(self.noises))
        for a, b, value in self.correlations:
            i, j = noises.index(a), noises.index(b)
            matrix[i, j] = matrix[j, i] = value.tree.evaluate(self.values())
        return matrix


AnyEquation = TypeVar("AnyEquation", bound=Equation)  # for what gives back the class that it was given
