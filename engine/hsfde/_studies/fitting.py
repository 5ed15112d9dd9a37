"""Means of errors and slopes through them, with intervals from resampling whole paths."""

import math
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from scipy import special

from hsfde._remarks import Remark, warning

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


def _resampled_means(values: np.ndarray) -> np.ndarray:
    """Of (point, path), as (resample, point)."""
    paths = values.shape[1]
    starts = np.linspace(0, paths, min(paths, _MOST_GROUPS), endpoint=False).astype(int)
    counts = _counts(len(starts)) if paths > 1 else np.full((1, 1), np.nan)
    # einsum, since BLAS would start threads of its own beside the kernel's.
    sums = np.einsum("rg,pg->rp", counts, np.add.reduceat(values, starts, axis=1))
    return sums / np.einsum("rg,g->r", counts, np.diff([*starts, paths]))[:, None]


def slope_weights(x: np.ndarray) -> np.ndarray:
    """The least-squares slope of y against x is the sum of y times these."""
    return (x - x.mean()) / np.sum((x - x.mean()) ** 2)


def powers(differences: np.ndarray, q: float) -> np.ndarray:
    """|·|^q over the state axis of (point, state, path)."""
    with np.errstate(all="ignore"):
        # State by state, since np.sum adds in another order when there is only one path.
        return reduce(np.add, (differences**2).swapaxes(0, 1)) ** (q / 2)


class Means:
    """E|·|^q for each point of (point, state, path). A path that is not finite makes its point NaN.

    Each point is kept in a unit of its own, so that none underflows. `log_unit` is that of the input.
    """

    _remedy = "Use more paths, or a smaller q."

    def __init__(self, differences: np.ndarray, q: float, log_unit: np.ndarray | float = 0.0) -> None:
        self.paths = differences.shape[2]
        with np.errstate(all="ignore"):
            # The unit is a power of two, since dividing by that changes no digit.
            largest = np.abs(differences).max(axis=(1, 2), where=np.isfinite(differences), initial=0)
            _, twos = np.frexp(largest)
            errors = powers(np.ldexp(differences, -twos[:, None, None]), q)
            unit = np.exp2(q * (twos + log_unit / math.log(2)))
            self.by_path = errors * unit[:, None]
            errors[~np.isfinite(errors)] = np.nan
            resampled = _resampled_means(errors)
            self.mean = errors.mean(axis=1) * unit
            self.low, self.high = np.quantile(resampled, [0.025, 0.975], axis=0) * unit
            shift = q * (twos * math.log(2) + log_unit)
            self.log_mean, self.log_resampled = np.log(errors.mean(axis=1)) + shift, np.log(resampled) + shift
            shares = errors / errors.sum(axis=1, keepdims=True)
            self.worst_share = shares.max(axis=1)
            self.effective_paths = 1 / np.sum(shares**2, axis=1)

    def line(self, x: np.ndarray, used: np.ndarray) -> Line:
        """The line through log(mean) against x at the points `used`, with a 95% interval for its slope."""
        if len(set(x[used])) < 2:
            return Line()
        x, y, weights = x[used], self.log_mean[used], slope_weights(x[used])
        slope = np.sum(weights * y)
        intercept = y.mean() - slope * x.mean()
        with np.errstate(all="ignore"):
            low, high = np.quantile(np.sum(weights * self.log_resampled[:, used], axis=1), [0.025, 0.975])
        misfit = np.sqrt(np.mean((y - intercept - slope * x) ** 2))
        return Line(slope, np.minimum(low, slope), np.maximum(high, slope), intercept, misfit)

    def bend(self, x: np.ndarray, used: np.ndarray, share: float) -> tuple[float, float] | None:
        """The extreme slopes between neighbours, if one is off the line's by `share` of it beyond chance."""
        x, first = np.unique(x[used], return_index=True)
        if len(x) < 3:
            return None
        y = np.vstack([self.log_mean, self.log_resampled])[:, np.flatnonzero(used)[first]]
        with np.errstate(all="ignore"):
            slopes = np.diff(y) / np.diff(x)
            whole = np.sum(slope_weights(x) * y, axis=1)
            off = slopes - whole[:, None]
            chance = 3 * np.nan_to_num(off[1:].std(axis=0))
        is_bent = (abs(off[0]) - chance > share * abs(whole[0])).any()
        return (slopes[0].min(), slopes[0].max()) if is_bent else None

    def doubt(self, used: np.ndarray) -> Remark | None:
        """Why the intervals at the points `used` cannot be trusted, if they cannot."""
        if not used.any() or self.effective_paths[used].min() >= _FEWEST_EFFECTIVE:
            return None
        if self.paths < _FEWEST_EFFECTIVE:
            wording = "Too few paths ({paths}) to give 95% intervals. Use several hundred."
            return warning("few-paths", wording, paths=self.paths)
        return warning(
            "heavy-tails",
            "Heavy tails: a few paths rule the error (the worst holds {share:.0%} of it), "
            "so the 95% intervals may be too narrow. {remedy}",
            share=self.worst_share[used].max(),
            remedy=self._remedy,
        )


class WeakErrors(Means):
    """|E ·| for each point of (point, 1, path), with its sign in `signed`."""

    _remedy = "Use more paths."

    def __init__(self, differences: np.ndarray) -> None:
        super().__init__(differences, 1)  # It finds each path's share, which `doubt` needs.
        with np.errstate(all="ignore"):
            unit = np.where(self.mean == 0, 1, self.mean)  # So far, `mean` is E|·|.
            values = differences[:, 0] / unit[:, None]
            self.signed = values.mean(axis=1) * unit
            self.standard_error = values.std(axis=1) / np.sqrt(self.paths - 1) * unit
            self.mean = np.abs(self.signed)
            half = special.stdtrit(self.paths - 1, 0.975) * self.standard_error
            self.low, self.high = np.maximum(self.mean - half, 0), self.mean + half
            self.log_mean = np.log(self.mean)
            self.log_resampled = np.log(np.abs(_resampled_means(values)) * unit)
