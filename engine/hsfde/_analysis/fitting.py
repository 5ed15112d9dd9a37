"""Means of errors and slopes through them, with intervals from resampling whole paths."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

_RESAMPLES = 600
_MOST_GROUPS = 1000  # More paths than this are resampled in groups.
_FEWEST_EFFECTIVE = 50  # With fewer, the intervals were seen to cover less often than they claim.


class Line(NamedTuple):
    slope: float = math.nan
    low: float = math.nan
    high: float = math.nan
    intercept: float = math.nan
    misfit: float = math.nan  # the root mean square distance of the points from the line


@lru_cache(maxsize=4)
def _counts(groups: int) -> np.ndarray:
    return np.random.default_rng(0).multinomial(groups, np.full(groups, 1 / groups), _RESAMPLES).astype(float)


def slope_weights(x: np.ndarray) -> np.ndarray:
    """The least-squares slope of y against x is the sum of y times these."""
    return (x - x.mean()) / np.sum((x - x.mean()) ** 2)


class Means:
    """The mean of each row of (point, path). A path that is not finite makes its row NaN."""

    def __init__(self, errors: np.ndarray) -> None:
        self.paths = errors.shape[1]
        errors = np.where(np.isfinite(errors), errors, np.nan)
        starts = np.linspace(0, self.paths, min(self.paths, _MOST_GROUPS), endpoint=False).astype(int)
        counts = _counts(len(starts)) if self.paths > 1 else np.full((1, 1), np.nan)
        with np.errstate(all="ignore"):
            self.mean = errors.mean(axis=1)
            # einsum, since BLAS would start threads of its own beside the kernel's.
            sums = np.einsum("rg,pg->rp", counts, np.add.reduceat(errors, starts, axis=1))
            self.resampled = sums / np.einsum("rg,g->r", counts, np.diff([*starts, self.paths]))[:, None]
            self.low, self.high = np.quantile(self.resampled, [0.025, 0.975], axis=0)
            shares = errors / errors.sum(axis=1, keepdims=True)
            self.worst_share = shares.max(axis=1)
            self.effective_paths = 1 / np.sum(shares**2, axis=1)

    def line(self, x: np.ndarray, used: np.ndarray) -> Line:
        """The line through log(mean) against x at the points `used`, with a 95% interval for its slope."""
        if len(set(x[used])) < 2:
            return Line()
        x, y, weights = x[used], np.log(self.mean[used]), slope_weights(x[used])
        slope = np.sum(weights * y)
        intercept = y.mean() - slope * x.mean()
        with np.errstate(all="ignore"):
            low, high = np.quantile(np.sum(weights * np.log(self.resampled[:, used]), axis=1), [0.025, 0.975])
        misfit = np.sqrt(np.mean((y - intercept - slope * x) ** 2))
        return Line(slope, np.minimum(low, slope), np.maximum(high, slope), intercept, misfit)

    def doubt(self, used: np.ndarray) -> str | None:
        """Why the intervals at the points `used` cannot be trusted, if they cannot."""
        if not used.any() or self.effective_paths[used].min() >= _FEWEST_EFFECTIVE:
            return None
        if self.paths < _FEWEST_EFFECTIVE:
            return f"Too few paths ({self.paths}) to give 95% intervals. Use several hundred."
        return (
            "Heavy tails: a few paths rule the error "
            f"(the worst holds {self.worst_share[used].max():.0%} of it), "
            "so the 95% intervals may be too narrow. Use more paths, or a smaller q."
        )
