"""Where an equation scales: very near a point, and very far from it.

There, multiplying a path's distance from the point (and each memory by the matching power) gives another
path. That is tried on the expressions themselves, at both edges of the window that paths will be kept in.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hsfde._equation.equation import Equation, Parameter
from hsfde._equation.expressions.tree import TIME, Node, apply, constant, symbol
from hsfde._equation.fields import Table

_TOLERANCE = 1e-3
_PROBES = 12
# Beside a number of size 1, as in x − 1 or exp(x) − 1, this is as near as rounding allows.
_NARROW = (2.0**-25, 2.0**-17)
_WIDE, _FAR = (2.0**-164, 2.0**-100), (2.0**100, 2.0**164)


class End(NamedTuple):
    low: float
    high: float
    degrees: tuple[float, ...]  # by memory term: it scales as this power of the distance

    @property
    def factor(self) -> float:
        """From an edge of the window to its middle."""
        return math.sqrt(self.high / self.low)


class Ends(NamedTuple):
    model: Equation  # whose memory terms remember h − h(centre), if that is needed
    centre: np.ndarray
    resting: np.ndarray  # by term: what must be added back to ψ
    near: End | None
    far: End | None
    # By term: ψ of this size stands for a distance of 1. It is 0 for a term that says nothing of size.
    gains: np.ndarray
    at_rest: bool  # whether the centre is an equilibrium


def ends_of(model: Equation, centre: np.ndarray) -> Ends:
    probe = _Probe(model, centre)
    start = np.array([model.initial(state) for state in model.states])
    size = 2.0 ** math.frexp(np.abs(centre).max() or np.abs(start).max() or 1.0)[1]
    low, high = size * np.array(_NARROW)
    near = None
    if not any(term.since_start and h for term, h in zip(model.memory, probe.h)):
        near = probe.end(low, high)
        # Rounding can make a slope vanish in the wide window, so the narrow one must agree if it can.
        if not centre.any() and (not near or probe.end(_WIDE[0], high)):
            near = probe.end(*_WIDE) or near
    if near and probe.h.any():
        model, resting = _centred(model, probe.h), probe.resting
    else:
        resting, probe.h, probe.resting = np.zeros((3, len(model.memory)))
    gains = probe.gains(size, near)
    return Ends(model, centre, resting, near, probe.end(*_FAR), gains, probe.at_rest)


def _centred(model: Equation, at_centre: np.ndarray) -> Equation:
    """The constants are parameters, so that another centre compiles nothing."""
    added = [Parameter(f"$rest{i}", (float(h),)) for i, h in enumerate(at_centre)]
    terms = [
        replace(term, of=replace(term.of, tree=apply("-", term.of.tree, symbol(parameter.name))))
        for term, parameter in zip(model.memory, added)
    ]
    return replace(model, memory=tuple(terms), declared=(*model.declared, *added))


def _untypical(node: Node) -> Node | None:
    """A draw stands for its typical value, which must not pass for no push at all where that is 0."""
    if node.op == "draw" and node.name in ("normal", "uniform"):
        return apply("+", node, apply("*", constant(0.37), node.args[-1]))
    return apply("*", constant(1.37), node) if node.op == "draw" else None


class _Probe:
    def __init__(self, model: Equation, centre: np.ndarray) -> None:
        self.model, self.centre = model, centre
        directions = np.random.default_rng(0).uniform(-1, 1, (len(model.moving), _PROBES))
        directions[:, : _PROBES // 3] = np.abs(directions[:, : _PROBES // 3])  # for roots
        self.directions = directions
        self.by_regime = [model.values(regime) for regime in range(model.regimes)]
        self.times = model.t0 + model.duration * np.linspace(0.03, 1, _PROBES)
        mixtures = [model.mixture(term) for term in model.memory]
        self.masses = np.array([sum(abs(weight) for weight, _ in parts) for parts in mixtures])
        values = model.values() | {TIME: model.t0} | {s.name: c for s, c in zip(model.states, centre)}
        self.h = np.nan_to_num([float(term.of.tree.evaluate(values)) for term in model.memory])
        self.resting = self.h * [sum(weight for weight, _ in parts) for parts in mixtures]
        self.coefficients = [
            tree.replaced(_untypical)
            for state in model.states
            for tree in state._replace(neutral=None, initial=state.drift[0]).trees
        ]
        self.carried = [state.carried for state in model.states if state.carried]
        rates = [e.tree for _, e in model.jumps] + [e.tree for row in model.rates for e in row]
        self.clocks = rates + [term.lag for term in model.memory if term.lag]
        pushes = self._at(self.coefficients, np.zeros((1, 1)), np.ones(len(model.memory)), 0 * self.masses)
        self.at_rest = not (np.abs(pushes) * model.duration > 1e-9 * np.abs(centre).max()).any()

    def _states(self, scales: np.ndarray) -> dict[str, np.ndarray]:
        pairs = zip(self.model.states, self.centre, self.directions)
        return {state.name: c + scales * v for state, c, v in pairs} | {TIME: self.times}

    def _remembered(self, scales: np.ndarray) -> np.ndarray:
        """h − h(centre), as (term, scale, probe)."""
        values: Table = self.model.values() | self._states(scales)
        return _stacked([t.of.tree.evaluate(values) - h for t, h in zip(self.model.memory, self.h)], scales)

    def _at(
        self, trees: list[Node], scales: np.ndarray, degrees: np.ndarray, gains: np.ndarray
    ) -> np.ndarray:
        """As (regime and tree, scale, probe)."""
        if not trees:
            return _stacked([], scales)
        model, values = self.model, self._states(scales)
        terms = zip(model.memory, self.resting, degrees, gains, self.directions[len(model.states) :])
        values |= {term.name: rest + gain * scales**degree * v for term, rest, degree, gain, v in terms}
        by_regime: list[Table] = [parameters | values for parameters in self.by_regime]
        return _stacked([tree.evaluate(each) for each in by_regime for tree in trees], scales)

    def gains(self, size: float, near: End | None) -> np.ndarray:
        if not near:
            return 0 * self.masses
        with np.errstate(all="ignore"):
            return (
                self.masses
                * _largest(self._remembered(np.array([[size]])))[:, 0]
                / size ** np.array(near.degrees)
            )

    def end(self, low: float, high: float) -> End | None:
        scales, unseen = np.array([[low], [high]]), _TOLERANCE / self.model.duration
        with np.errstate(all="ignore"):
            remembered = self._remembered(scales)
            sizes = _largest(remembered)
            degrees = np.round(np.log(sizes[:, 1] / sizes[:, 0]) / math.log(high / low), 2)
            degrees[(sizes == 0).all(axis=1)] = 1
            if not (np.abs(degrees) <= 5).all():
                return None
            gains = self.masses * sizes[:, 1] / high**degrees
            carried = self._at(self.carried, scales, degrees, gains)
            carried = carried - self._at(self.carried, 0 * scales, degrees, 0 * gains)
            scale_free = (
                _alike(remembered / scales ** degrees[:, None, None], 0)
                and _alike(self._at(self.coefficients, scales, degrees, gains) / scales, unseen)
                and _alike(carried / scales, _TOLERANCE)
                and _alike(self._at(self.clocks, scales, degrees, gains), unseen)
            )
        return End(low, high, tuple(degrees)) if scale_free else None


def _stacked(rows: Sequence[ArrayLike], scales: np.ndarray) -> np.ndarray:
    stack = np.empty((len(rows), len(scales), _PROBES))
    for index, row in enumerate(rows):
        stack[index] = row
    return stack


def _largest(values: np.ndarray) -> np.ndarray:
    return np.fmax.reduce(np.abs(values), axis=-1, initial=0)


def _alike(values: np.ndarray, unseen: float) -> bool:
    """Whether each row of (row, scale, probe) is the same at both scales."""
    if not len(values):
        return True
    first, second = values[:, 0], values[:, 1]
    margin = unseen + _TOLERANCE * _largest(values).min(axis=1, keepdims=True)
    undefined = np.isnan(first) & np.isnan(second)
    return bool(((np.abs(first - second) <= margin) | undefined).all() and not undefined.all(axis=1).any())
