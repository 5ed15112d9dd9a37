"""What a cut adds to ψ, at any size: the input of the linearised equation.

With S(m) the mass of lags above m steps and g(i) = h(ξ(−iΔ)), a cut at K ≥ T/Δ adds at step j the sum of
S(m)·(g(m − j) − g(m + 1 − j)) over m ≥ K. In this form nothing cancels, and every factor is kept as a
logarithm. A shorter cut also freezes the path, so its defect is a memory term of its own.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import fft

from hsfde._equation.equation import Equation
from hsfde._equation.expressions import logarithmic
from hsfde._equation.expressions.derivative import derivative
from hsfde._equation.expressions.logarithmic import Logarithmic
from hsfde._equation.expressions.tree import PAST, TIME, symbol
from hsfde._equation.measures.measure import Measure
from hsfde._equation.memory import MemoryTerm, Mixture
from hsfde._solver.memory.shifts import interpolated
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import Settings, steps_covering

_NEGLIGIBLE = 20  # e-folds below the largest term, at which the rest of a sum is dropped
_MOST_LAGS = 2**22
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


class Defect(NamedTuple):
    """For each memory term, in a unit of exp(log_unit). The unit is NaN where the sum failed."""

    log_unit: float
    cut: float
    known: list[np.ndarray]  # by step, for a cut at k ≥ T
    frozen: list[Mixture]  # for a shorter cut: the parts of the measure beyond it


@dataclass(frozen=True)
class Beyond(Measure):
    """The measure of a lag, given that it is above `start`."""

    measure: Measure
    start: float
    log_mass: float

    def tail(self, lag: np.ndarray | float) -> np.ndarray:
        return np.exp(self.measure.log_tail(np.maximum(lag, self.start)) - self.log_mass)

    def density(self, lag: np.ndarray) -> np.ndarray:
        return (lag > self.start) * np.exp(
            self.measure.log_density(np.maximum(lag, self.start)) - self.log_mass
        )

    def moment(self, b: float) -> float:
        return math.nan

    @property
    def reach(self) -> float:
        return self.measure.reach


def defect_of(model: Equation, reference: Settings, cut: float, checkpoint: Callable[[], None]) -> Defect:
    dt, times = reference.dt, reference.steps
    mixtures = [model.mixture(term) for term in model.memory]
    if SCHEMES[reference.scheme].looks_ahead:  # It also needs ψ at the last step's end.
        mixtures = [mix if term.moves else interpolated(mix, dt) for term, mix in zip(model.memory, mixtures)]
        times += 1
    mixtures = [[part for part in mix if steps_covering(part[1].reach, dt) > cut] for mix in mixtures]
    is_short, carried = cut < reference.steps, [state.carried for state in model.states if state.carried]
    for term, mixture in zip(model.memory, mixtures):
        if not is_short and (term.since_start or model.has_random_past(term)):
            mixture.clear()
        elif mixture and (term.since_start or term.moves or any(term.name in tree.names for tree in carried)):
            return Defect(math.nan, cut, [], [[] for _ in mixtures])
    if is_short:
        tails = [
            [Beyond(measure, cut * dt, float(measure.log_tail(cut * dt))) for _, measure in mix]
            for mix in mixtures
        ]
        unit = max((tail.log_mass for row in tails for tail in row), default=math.nan)
        frozen: list[Mixture] = [
            [(weight * math.exp(tail.log_mass - unit), tail) for (weight, _), tail in zip(mixture, row)]
            for mixture, row in zip(mixtures, tails)
        ]
        return Defect(unit, cut, [], frozen)
    sums = [
        reduce(
            Logarithmic.plus,
            (
                _lag_sums(model, term, measure, reference, times, cut, checkpoint).times(weight)
                for weight, measure in mixture
            ),
            Logarithmic.of(np.zeros(times)),
        )
        for term, mixture in zip(model.memory, mixtures)
    ]
    unit = float(np.max([total.log for total in sums], initial=-np.inf))
    return Defect(unit, cut, [np.r_[total.scaled(unit)[::-1], 0.0] for total in sums], [])


def _lag_sums(
    model: Equation,
    term: MemoryTerm,
    measure: Measure,
    reference: Settings,
    steps: int,
    cut: float,
    checkpoint: Callable[[], None],
) -> Logarithmic:
    """One measure's defect, from the last step back to the first."""
    dt = reference.dt
    most = min(reference.cut, steps_covering(measure.reach, dt)) - cut
    lags = int(min(most, max(steps, 1024)))
    while True:
        checkpoint()
        tails = measure.log_tail(dt * (cut + np.arange(lags)))
        past = falls(model, term, -dt * (cut + np.arange(1 - steps, lags + 1)))
        if lags == most or all(_has_faded(tails + end) for end in (past.log[:lags], past.log[-lags:])):
            return _correlate(tails, past, checkpoint)
        if lags >= _MOST_LAGS or np.isnan(past.log).any():
            return Logarithmic.of(np.full(steps, np.nan))
        lags = int(min(most, 2 * lags))


def _has_faded(log_terms: np.ndarray) -> bool:
    return bool(log_terms[-len(log_terms) // 4 :].max() <= log_terms.max() - _NEGLIGIBLE)


def falls(model: Equation, term: MemoryTerm, u: np.ndarray) -> Logarithmic:
    """By how much h(ξ) falls from each past time to the next, along the last axis.

    Where floats lose the difference, as in 1 + exp(u) far back, it is the integral of the slope.
    """
    with np.errstate(all="ignore"):
        g = model.remembered(term, u)
        fall = -np.diff(g)
        lost = ~((np.abs(fall) > 1e-7 * np.abs(g[..., 1:]) + 1e-280) & np.isfinite(fall))
        result = Logarithmic.of(fall)
        if lost.any():
            past = {s.name: s.history.tree for s in model.states} | {TIME: symbol(PAST)}
            slope = derivative(term.of.tree.substituted(past), PAST)
            start, width = u[..., 1:][lost], -np.diff(u)[lost]
            parts = [
                logarithmic.evaluate(
                    slope, model.values() | {PAST: model.t0 + start + width * (node + 1) / 2}
                )
                for node in _NODES
            ]
            total = reduce(Logarithmic.plus, map(Logarithmic.times, parts, _WEIGHTS / 2))
            result.sign[lost], result.log[lost] = total.sign, total.log + np.log(width)
    return result


def _correlate(log_weights: np.ndarray, values: Logarithmic, checkpoint: Callable[[], None]) -> Logarithmic:
    """Σ weights[m]·values[m + shift] for each shift, each precise relative to its own largest term.

    An FFT rounds relative to its largest inputs. So the exponential trend is taken out first, and the
    shifts are halved until what is left is level.
    """
    checkpoint()
    lags, count = len(log_weights), len(values.log) - len(log_weights) + 1
    if not values.sign.any():
        return Logarithmic.of(np.zeros(count))
    first, middle, last = ((log_weights + values.log[s : s + lags]).max() for s in (0, count // 2, count - 1))
    if count == 1:
        total = Logarithmic.of(values.scaled(first - log_weights).sum(keepdims=True))
        return Logarithmic(total.sign, total.log + first)
    if math.isfinite(first + middle + last):
        trend = (last - first) / (count - 1) * np.arange(len(values.log))
        weights, level = log_weights + trend[:lags], values.log - trend
        unit = weights.max() + level.max()
        if min(first, middle - trend[count // 2]) > unit - 12:
            length = fft.next_fast_len(len(level), real=True)
            spectrum = fft.rfft(values.scaled(trend + level.max()), length)
            spectrum *= fft.rfft(np.exp(weights - weights.max()), length).conj()
            total = Logarithmic.of(fft.irfft(spectrum, length)[:count])
            return Logarithmic(total.sign, total.log + unit + trend[:count])
    halves = [
        _correlate(log_weights, Logarithmic(values.sign[part], values.log[part]), checkpoint)
        for part in (slice(count // 2 + lags - 1), slice(count // 2, None))
    ]
    return Logarithmic(*np.concatenate(halves, axis=1))
