"""Growth rates: slopes of logarithms against time, over the last three quarters of a run."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from hsfde._studies.fitting import slope_weights
from hsfde._studies.growth.sizes import Sizes

SKIPPED = 0.25


class Rate(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    error: float = math.nan  # the standard error
    change: float = 0.0  # from the first half of the fit to the second, if it is beyond chance
    span: float = math.nan  # of the fit

    @classmethod
    def of(
        cls, value: float, error: float, freedom: int, change: float, chance: float, span: float
    ) -> "Rate":
        """A clear `change` widens the interval by twice itself, which covers a power of t."""
        change = change if abs(change) > 3 * chance else 0.0
        margin = float(special.stdtrit(freedom, 0.975)) * error + 2 * abs(change)
        return cls(value, value - margin, value + margin, error, change, span)

    def widened(self, margin: float) -> "Rate":
        return self._replace(low=self.low - margin, high=self.high + margin)

    @property
    def sign(self) -> int:
        """0 unless the interval excludes 0, and the size changes by a factor of e in the run."""
        if math.isinf(self.value):
            return int(np.sign(self.value))
        clear = self.low * self.high > 0 and abs(self.value) * self.span > 1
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


def path_slopes(sizes: Sizes) -> np.ndarray:
    """As `Fit.slopes`. A path that has dropped onto the point for good has −inf."""
    log = sizes.log
    if (zero := log == -np.inf).any():  # A path may pass through the point on its way.
        log = np.where(zero, np.min(log, axis=0, where=~zero, initial=0), log)
    return np.where(sizes.last_seen < len(log), -np.inf, Fit(sizes.time).slopes(log))


def mean_rate(slopes: np.ndarray, span: float, is_random: bool) -> Rate:
    """Of independent paths' slopes."""
    whole, early, late = slopes
    if not np.isfinite(whole).all():
        return Rate(*[-math.inf] * 3) if (whole == -np.inf).all() else Rate()
    count = len(whole)
    if count == 1 and is_random:
        return Rate(whole[0], span=span)
    error, chance = np.std([whole, late - early], axis=1) / math.sqrt(max(count - 1, 1))
    return Rate.of(whole.mean(), error, max(count - 1, 1), (late - early).mean(), chance, span)


def rates_differ(slopes: np.ndarray, span: float) -> bool:
    """Whether paths keep rates of their own: a path's early slope then tells its late one."""
    whole, early, late = slopes
    if not np.isfinite(whole).all():
        return bool((whole == -np.inf).any() and np.isfinite(whole).any())
    if min(early.std(), late.std()) * span < 1:
        return False
    by_chance = math.tanh(4.5 / math.sqrt(max(len(whole) - 3, 0.1)))  # Fisher's bound on a correlation
    return bool(np.corrcoef(early, late)[0, 1] > max(0.5, by_chance))
