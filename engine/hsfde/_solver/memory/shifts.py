"""Measures whose lags are shortened, so that the plain sum over whole steps gives other sums.

A lag that is one step shorter gives the next step's ψ. A lag that is shorter by a random share of a step
interpolates: rounded up, it lands on each of its two neighbours on the grid as often as a line weighs them.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from hsfde._equation.measures.kinds import Dirac, Exponential, Gamma, Uniform
from hsfde._equation.measures.measure import Measure
from hsfde._equation.memory import Mixture
from hsfde._solver.settings import is_multiple, steps_covering

LONGEST_CHAIN = 24  # Beyond this gamma shape, a convolution is faster.
_GAUSS = 0.5 + np.array([-1, 1]) / 12**0.5  # the two points of Gauss's rule on a step


def is_chain(measure: Measure) -> bool:
    """Whether it is a chain of exponential filters."""
    is_whole = isinstance(measure, Gamma) and measure.shape.is_integer() and measure.shape <= LONGEST_CHAIN
    return is_whole or isinstance(measure, Exponential | GammaMix)


def interpolated(mixture: Mixture, dt: float) -> Mixture:
    """The measure whose sum reads the past along straight lines between the grid's times."""
    return [
        (weight * share, part) for weight, whole in mixture for share, part in _smeared(whole, dt) if share
    ]


def _smeared(measure: Measure, dt: float) -> Mixture:
    if isinstance(measure, Dirac):
        if is_multiple(measure.lag, dt) or steps_covering(measure.lag, dt) == math.inf:
            return [(1.0, measure)]
        steps, part = divmod(measure.lag / dt, 1)
        return [(1 - part, Dirac(steps * dt)), (part, Dirac((steps + 1) * dt))]
    if isinstance(measure, Uniform):  # Its tail is straight, so the middle of a step gives the mean.
        return _shortened(measure, dt / 2)
    if is_chain(measure):
        chain = GammaMix.of(measure)
        stages = np.arange(len(chain.shares))
        return chain.after(special.gammainc(stages + 1, chain.rate * dt) / (chain.rate * dt))
    return _Shortened.parts(measure, tuple(_GAUSS * dt))


def one_step_ahead(mixture: Mixture, dt: float) -> Mixture:
    """The measure that gives the next step's ψ from the values up to this one."""
    ahead: Mixture = []
    for weight, measure in mixture:
        if isinstance(measure, Dirac) or steps_covering(measure.reach, dt) <= 1:
            ahead.append((weight, Dirac(max(steps_covering(measure.reach, dt) - 1, 0) * dt)))
        else:
            ahead += [(weight * share, part) for share, part in _shortened(measure, dt) if share]
    return ahead


def _shortened(measure: Measure, by: float) -> Mixture:
    """The measure of max(lag − by, 0)."""
    later = float(measure.tail(by))
    if later and isinstance(measure, Uniform):
        return [(1 - later, Dirac(0.0)), (later, Uniform(max(measure.min - by, 0), measure.max - by))]
    if isinstance(measure, Exponential):
        return [(1 - later, Dirac(0.0)), (later, measure)]
    if isinstance(measure, GammaMix):
        return measure.after(stages_passed(len(measure.shares), measure.rate * by))
    return _Shortened.parts(measure, (by,))


def stages_passed(count: int, mean: float) -> np.ndarray:
    """Poisson's probabilities of 0, 1, … events."""
    events = np.arange(count)
    return np.exp(special.xlogy(events, mean) - mean - special.gammaln(events + 1))


@dataclass(frozen=True)
class GammaMix(Measure):
    """Gamma measures of one rate and of the whole shapes n, …, 1, which one chain of filters gives."""

    rate: float
    shares: tuple[float, ...]

    @classmethod
    def of(cls, measure: Measure) -> "GammaMix":
        if isinstance(measure, GammaMix):
            return measure
        assert isinstance(measure, Gamma | Exponential)
        shape = int(measure.shape) if isinstance(measure, Gamma) else 1
        return cls(measure.rate, (1.0, *[0.0] * (shape - 1)))

    @property
    def parts(self) -> Mixture:
        shapes = range(len(self.shares), 0, -1)
        measures = [
            Gamma(float(shape), self.rate) if shape > 1 else Exponential(self.rate) for shape in shapes
        ]
        return list(zip(self.shares, measures))

    def after(self, passed: np.ndarray) -> Mixture:
        """What is left of the lag, given the chances that 0, 1, … of its exponential stages have passed."""
        shares = np.convolve(self.shares, passed)[: len(self.shares)]
        later = float(shares.sum())
        return [(1 - later, Dirac(0.0)), (later, GammaMix(self.rate, tuple(shares / (later or 1))))]

    def tail(self, lag: np.ndarray | float) -> np.ndarray:
        return np.sum([share * part.tail(lag) for share, part in self.parts], axis=0)

    def density(self, lag: np.ndarray) -> np.ndarray:
        return np.exp(self.log_density(lag))

    def log_density(self, lag: np.ndarray) -> np.ndarray:
        return np.logaddexp.reduce([math.log(s) + part.log_density(lag) for s, part in self.parts if s])

    def moment(self, b: float) -> float:
        return math.nan


@dataclass(frozen=True)
class _Shortened(Measure):
    """The lag less one of `shifts`, given that this is above 0, which has the chance `share`."""

    measure: Measure
    shifts: tuple[float, ...]
    share: float

    @classmethod
    def parts(cls, measure: Measure, shifts: tuple[float, ...]) -> Mixture:
        later = float(cls(measure, shifts, 1.0).tail(0.0))
        return [(1 - later, Dirac(0.0)), (later, cls(measure, shifts, later))]

    def tail(self, lag: np.ndarray | float) -> np.ndarray:
        return np.mean([self.measure.tail(lag + shift) for shift in self.shifts], axis=0) / self.share

    def density(self, lag: np.ndarray) -> np.ndarray:
        return np.mean([self.measure.density(lag + shift) for shift in self.shifts], axis=0) / self.share

    def log_density(self, lag: np.ndarray) -> np.ndarray:
        total = np.logaddexp.reduce([self.measure.log_density(lag + shift) for shift in self.shifts])
        return total - math.log(self.share * len(self.shifts))

    def moment(self, b: float) -> float:
        return math.nan

    @property
    def reach(self) -> float:
        return self.measure.reach - min(self.shifts)
