"""Shares, averages and variances after the burn-in, with errors from independent stretches of the run."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from hsfde._studies.law.record import Record
from hsfde._studies.step_bias import Bias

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
        return cls.of_sums(
            batched(np.moveaxis(record.powers(record.centre)[:, burn_in:], 1, 0)), record.centre
        )

    @classmethod
    def of_sums(cls, by_regime: np.ndarray, centre: np.ndarray) -> "Moments":
        """From the sums of (x − centre)^n, as (n, regime, state, batch)."""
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
        return cls(np.array([share, offset + centre[:, None], variance])[..., 0], np.array(influence))

    @property
    def error(self) -> np.ndarray:
        return standard_error(self.influence)

    @property
    def effective_samples(self) -> np.ndarray:
        """How many independent draws would give each state's average as well."""
        return self.value[VARIANCE, 0] / self.error[AVERAGE, 0] ** 2

    def interval(self, reach: np.ndarray, bias: Bias) -> tuple[np.ndarray, np.ndarray]:
        """It holds that of the scheme's value, and the wider one about the value without its bias."""
        low, high = self._ends(reach)
        lower, higher = self._ends(np.hypot(reach, bias.reach * bias.error))
        low, high = np.minimum(low, lower - bias.value), np.maximum(high, higher - bias.value)
        low[[SHARE, VARIANCE]] = np.maximum(low[[SHARE, VARIANCE]], 0)
        high[SHARE] = np.minimum(high[SHARE], 1)
        return low, high

    def _ends(self, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        low, high = self.value - reach, self.value + reach
        # A variance's error grows with it, so its interval is even in logarithms.
        factor = np.exp(reach[VARIANCE] / (self.value[VARIANCE] + 1e-300))
        low[VARIANCE], high[VARIANCE] = self.value[VARIANCE] / factor, self.value[VARIANCE] * factor
        return low, high


def part_period(record: Record, burn_in: int) -> np.ndarray:
    """How far the moments of a law that cycles can be off because the run ends within a period.

    All paths share that error, so batches miss it. It is at most the swing of the running sum over time.
    """
    x = np.concatenate(record.x[burn_in:]) - record.centre[:, None]
    inside = np.concatenate(record.regime[burn_in:])[:, None]
    sums = [[np.sum(x**n, axis=2, where=inside == i).T for i in range(record.regimes)] for n in range(3)]
    by_time = Moments.of_sums(np.array(sums), record.centre).influence
    return np.ptp(np.cumsum(by_time, axis=-1), axis=-1) / len(x)
