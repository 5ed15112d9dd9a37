"""Shares, averages and variances after the burn-in, with errors from independent stretches of the run."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from hsfde._studies.law.record import Record

FEWEST_BATCHES = 16
SHARE, AVERAGE, VARIANCE = range(3)


def batched(sums: np.ndarray) -> np.ndarray:
    """Sums (block, …, path) as (…, batch). A batch is a whole path, or a piece of one if they are few."""
    pieces = min(len(sums), math.ceil(FEWEST_BATCHES / sums.shape[-1]))
    starts = np.arange(pieces) * len(sums) // pieces
    return np.concatenate(np.add.reduceat(sums, starts), axis=-1)


def batch_means(by_block: np.ndarray) -> np.ndarray:
    return batched(by_block) / batched(np.ones_like(by_block))


def standard_error(influence: np.ndarray) -> np.ndarray:
    count = influence.shape[-1]
    unit = np.abs(influence).max(axis=-1, keepdims=True) + 1e-300  # Squares of variances would overflow.
    return unit[..., 0] * np.sqrt(np.sum((influence / unit) ** 2, axis=-1) / (count * (count - 1)))


def critical(freedom: float, chance: float) -> float:
    """The value that Student's |t| passes with this chance."""
    return float(-special.stdtrit(freedom, chance / 2))


class Moments(NamedTuple):
    """Indexed by (quantity, part, state). Part 0 is the whole law, and part i the law in regime i."""

    value: np.ndarray
    influence: np.ndarray  # Its mean over the last axis, the batches, is the error to first order.

    @classmethod
    def of(cls, record: Record, burn_in: int) -> "Moments":
        by_regime = batched(np.moveaxis(record.powers(record.centre)[:, burn_in:], 1, 0))
        count, total, squares = np.concatenate([by_regime.sum(axis=1, keepdims=True), by_regime], axis=1)
        size = count.mean(axis=-1, keepdims=True)
        share, offset = size / size[0], total.mean(axis=-1, keepdims=True) / size
        squares = squares - offset * (2 * total - offset * count)
        variance = np.maximum(squares.mean(axis=-1, keepdims=True) / size, 0)
        influence = [
            (count - share * count[0]) / size[0],
            (total - offset * count) / size,
            (squares - variance * count) / size,
        ]
        return cls(np.array([share, offset + record.centre[:, None], variance])[..., 0], np.array(influence))

    @property
    def error(self) -> np.ndarray:
        return standard_error(self.influence)

    @property
    def effective_samples(self) -> np.ndarray:
        """How many independent draws would give each state's average as well."""
        return self.value[VARIANCE, 0] / self.error[AVERAGE, 0] ** 2

    def interval(self, bias: np.ndarray | float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """At 95%, stretched to hold the same interval about the value without its `bias`."""
        reach = critical(self.influence.shape[-1] - 1, 0.05) * self.error
        low, high = self.value - reach, self.value + reach
        # A variance's error grows with it, so its interval is even in logarithms.
        factor = np.exp(reach[VARIANCE] / (self.value[VARIANCE] + 1e-300))
        low[VARIANCE], high[VARIANCE] = self.value[VARIANCE] / factor, self.value[VARIANCE] * factor
        low, high = low - np.maximum(bias, 0), high - np.minimum(bias, 0)
        low[[SHARE, VARIANCE]] = np.maximum(low[[SHARE, VARIANCE]], 0)
        high[SHARE] = np.minimum(high[SHARE], 1)
        return low, high
