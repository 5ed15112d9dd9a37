"""Growth rates: slopes of logarithms against time, over the last three quarters of a run."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from hsfde._studies.fitting import slope_weights
from hsfde._studies.growth.sizes import Sizes
from hsfde._studies.step_bias import Bias

SKIPPED = 0.25
_BLOCKS = 6
_SAFETY = 1.5  # A bias follows its order only roughly, so an interval takes in so many times the estimate.


class Rate(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    error: float = math.nan  # the standard error
    change: float = 0.0  # from the first half of the fit to the second, if it is beyond chance
    span: float = math.nan  # of the fit

    @classmethod
    def exact(cls, value: float, margin: float = 0) -> "Rate":
        margin += 1e-12 * abs(value) if math.isfinite(value) else 0
        return cls(value, value - margin, value + margin, error=0, span=math.inf)

    def widened(self, bias: Bias) -> "Rate":
        """To hold the equation's value as well as the scheme's. An unknown bias leaves no interval."""
        if math.isinf(self.value):
            return self
        chance = bias.reach * (math.hypot(self.error, bias.error) - self.error)
        margin = _SAFETY * abs(bias.value) + chance if math.isfinite(bias.value) else math.nan
        return self._replace(low=self.low - margin, high=self.high + margin)

    @property
    def sign(self) -> int:
        """0 unless the interval excludes 0, and the size changes by a factor of e in the run."""
        if math.isinf(self.value):
            return int(np.sign(self.value))
        clear = (self.low > 0 or self.high < 0) and abs(self.value) * self.span > 1
        return int(np.sign(self.value)) if clear else 0


class Fit:
    def __init__(self, time: np.ndarray) -> None:
        self.first = int(np.searchsorted(time, SKIPPED * time[-1]))
        self.time, self.span = time[self.first :], time[-1] - time[self.first]

    def slopes(self, curves: np.ndarray) -> np.ndarray:
        """Of each column of (time, curve): over the whole fit, its first half and its second."""
        curves, middle = curves[self.first :], len(self.time) // 2
        parts = slice(None), slice(middle + 1), slice(middle, None)
        with np.errstate(invalid="ignore"):
            # einsum, since BLAS would start threads of its own beside the kernel's.
            return np.array(
                [np.einsum("t,tc->c", slope_weights(self.time[p]), curves[p] - curves[0]) for p in parts]
            )

    def rate(self, curve: np.ndarray, error: float = 0, chance: float = 0, freedom: int = 1) -> Rate:
        """The slope of a mean curve. Other paths would move it by `error`, and its change by `chance`.

        A swing that all paths share shows only in how the curve wobbles about its line. A clear change
        widens the interval by twice itself, which covers a power of t.
        """
        (value,), (early,), (late,) = self.slopes(curve[:, None])
        off = curve[self.first :] - value * self.time
        blocks = off[len(off) % _BLOCKS :].reshape(_BLOCKS, -1).mean(axis=1) if len(off) >= _BLOCKS else off
        quick, slow = (
            each.std() * math.sqrt(12 / max(len(each) - 2, 1)) / self.span for each in (off, blocks)
        )
        change = late - early if abs(late - early) > 3 * max(chance, 4 * quick) else 0.0
        wobble = max(quick, slow, 1e-12 * abs(value))
        margin = max(float(special.stdtrit(freedom, 0.975)) * error, 2.5 * wobble) + 2 * abs(change)
        return Rate(value, value - margin, value + margin, max(error, wobble), change, self.span)

    def mean_rate(self, curves: np.ndarray, is_random: bool) -> Rate:
        """Of independent paths, as (time, path)."""
        (whole, early, late), count = self.slopes(curves), curves.shape[1]
        if count == 1 and is_random:
            return Rate(whole[0], span=self.span)
        error, chance = np.std([whole, late - early], axis=1) / math.sqrt(max(count - 1, 1))
        return self.rate(curves.mean(axis=1), error, chance, max(count - 1, 1))


def path_slopes(sizes: Sizes) -> np.ndarray:
    """As `Fit.slopes`. A path that has dropped onto the point for good has −inf."""
    return np.where(sizes.last_seen < len(sizes.time), -np.inf, Fit(sizes.time).slopes(sizes.filled))


def path_rate(sizes: Sizes, is_random: bool) -> Rate:
    if (dropped := sizes.last_seen < len(sizes.time)).any() or np.isnan(sizes.log).any():
        return Rate(*[-math.inf] * 3) if dropped.all() else Rate()
    return Fit(sizes.time).mean_rate(sizes.filled, is_random)


def rates_differ(slopes: np.ndarray, span: float) -> bool:
    """Whether paths keep rates of their own: a path's early slope then tells its late one."""
    whole, early, late = slopes
    if not np.isfinite(whole).all():
        return bool((whole == -np.inf).any() and np.isfinite(whole).any())
    if min(early.std(), late.std()) * span < 1:
        return False
    by_chance = math.tanh(4.5 / math.sqrt(max(len(whole) - 3, 0.1)))  # Fisher's bound on a correlation
    return bool(np.corrcoef(early, late)[0, 1] > max(0.5, by_chance))
