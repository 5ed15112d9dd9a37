"""What the sample says of a law: its bins, density, tails and autocorrelation."""

import math

import numpy as np
from scipy import fft

from hsfde._studies.law.moments import FEWEST_BATCHES
from hsfde._studies.law.record import Record

_MOST_LAGS = 256
_FADED = 0.05


def ordered(record: Record, burn_in: int, regime: int | None = None) -> np.ndarray:
    """The sample as (state, rank), or the part of it in one regime (from 0)."""
    x = np.moveaxis(record.x[burn_in:], 2, 0).reshape(record.states, -1)
    return np.sort(x if regime is None else x[:, record.regime[burn_in:].ravel() == regime])


def quantiles(sample: np.ndarray, probabilities: np.ndarray | list[float]) -> np.ndarray:
    return sample[:, (np.asarray(probabilities) * sample.shape[1]).astype(int)]


def bin_edges(samples: list[np.ndarray], bins: int) -> np.ndarray:
    """Even bins (state, edge) over nearly all of these ordered samples, but not far into a heavy tail."""
    first, low, high, last = np.array([quantiles(s, [2e-4, 0.02, 0.98, 1 - 2e-4]) for s in samples]).T
    reach = np.where(high > low, 0.6 * (high - low), np.inf)
    left = np.fmin.reduce(np.maximum(first, low - reach), axis=1)
    right = np.fmax.reduce(np.minimum(last, high + reach), axis=1)
    room = np.where(right - left > 1e-12 * np.abs(right) + 1e-290, 0, np.maximum(np.abs(right), 1) / 2)
    return np.linspace(left - room, right + room, bins + 1, axis=1)


def densities(sample: np.ndarray, edges: np.ndarray, live: np.ndarray) -> np.ndarray:
    """As (state, bin). What lies beyond the bins is missing from their integral. A point has no density."""
    below = [
        np.r_[np.searchsorted(x, e[:-1]), np.searchsorted(x, e[-1], "right")] for x, e in zip(sample, edges)
    ]
    return np.where(live[:, None], np.diff(below) / sample.shape[1] / np.diff(edges), np.nan)


def tail_index(sample: np.ndarray, effective: float) -> float:
    """The α of a tail like |x|^−α, by Hill's estimator on the √n largest of n independent samples.

    It is inf where the sample shows no such tail below α = 4, from which a variance has an error.
    """
    count = math.sqrt(np.clip(np.nan_to_num(effective), 1, len(sample)))
    top = min(int(len(sample) / count), len(sample) // 10)
    if top < 32:
        return math.inf
    distances = np.abs(np.r_[sample[: top + 1], sample[-top - 1 :]] - sample[len(sample) // 2])
    logs = np.log(np.sort(distances)[::-1])
    near, far = (logs[:n] - logs[n] for n in (top, top // 8))
    # A tail that falls exponentially can pass for a power over a stretch, but its excesses scatter less. This
    # is 0 for a power, with an error of 1/√count (Dekkers, Einmahl and de Haan, 1989).
    lighter = 1 - 0.5 / (1 - near.mean() ** 2 / np.mean(near**2))
    index = 1 / (near.mean() + (lighter if lighter * math.sqrt(count) < -2 else 0))
    # A rare second hump looks like a heavy tail, until one looks beyond it.
    index = 1 / far.mean() if index > 0 and 2.5 * far.mean() < 1 / index else index
    return float(index) if 0 < index * (1 + 3 / math.sqrt(count)) < 4 else math.inf


def autocorrelation(record: Record, live: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lags in steps, and (state, lag), from the finest window in which that of the `live` states fades."""
    for stride, window in record.windows.items():
        length = len(window)
        lags = length * 3 // 4 if record.paths >= FEWEST_BATCHES else length // 4
        curves = np.array([_correlation(window[:, state], lags) for state in range(record.states)])
        noise = 2 * np.sqrt(2 * np.cumsum(curves**2, axis=1) / (length * record.paths))  # Bartlett's
        clear = np.flatnonzero((np.abs(curves) > _FADED + np.minimum(noise, 0.1))[live].any(axis=0))
        # It has faded once it stays low for as long again, unlike an oscillation that passes 0.
        gaps = np.flatnonzero(np.diff(clear, append=3 * lags) > clear + 1)
        needed = max(8, 3 * int(clear[gaps[0]]) // 2 if len(gaps) else 0)
        if needed <= lags or stride == max(record.windows):
            break
    kept = slice(0, needed, math.ceil(min(needed, lags) / _MOST_LAGS))
    return stride * np.arange(lags)[kept], curves[:, kept]


def _correlation(x: np.ndarray, lags: int) -> np.ndarray:
    x = x - x.mean()
    size = fft.next_fast_len(len(x) + lags, real=True)
    power = np.sum(np.abs(fft.rfft(x / np.abs(x).max(), size, axis=0)) ** 2, axis=1)
    covariance = fft.irfft(power, size)[:lags] / (len(x) - np.arange(lags))
    return covariance / covariance[0]
