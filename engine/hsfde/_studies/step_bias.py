"""The bias of a step in any quantity, and the loop that refines a default step.

A quantity is worked out at the step and at a finer one. Runs with one seed share their noise at all steps, so
the difference is mostly bias, and the scheme's order says what share of the bias it is.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hsfde._solver.settings import Settings

# No scheme's weak order is lower. Taking it overstates the bias of a better scheme, which is safe.
LOWEST_ORDER = 1

Found = TypeVar("Found")


class Bias(NamedTuple):
    """The scheme's value less the equation's, as a number or an array. NaN if it was not measured."""

    value: Any = math.nan
    error: Any = math.nan  # the standard error
    reach: float = 2  # The interval is value ± reach·error.

    @property
    def clear(self) -> Any:
        """How far the interval is from 0: the part of the bias that chance does not explain."""
        return np.fmax(abs(self.value) - self.reach * self.error, 0)


class StepPair(NamedTuple):
    """Settings that differ only in their step, for a quantity whose bias goes like Δ^order."""

    coarse: Settings
    order: float
    ratio: int = 2

    @property
    def fine(self) -> Settings:
        return replace(self.coarse, dt=self.coarse.dt / self.ratio)

    def bias(self, difference: Any, error: Any = math.nan, reach: float = 2) -> Bias:
        """Of the coarse step, from the coarse value less the fine one, and the standard error of that."""
        gain = self.ratio**self.order  # The fine run still has one part in so many of the bias.
        return Bias(difference * gain / (gain - 1), error * gain / (gain - 1), reach)


def halvings_for(excess: float, order: float, most_finer: float, affordable: float) -> int:
    """To make a bias `excess` times smaller, if a run may have `affordable` times its steps."""
    needed = math.ceil(math.log2(min(excess ** (1 / order), most_finer)))
    return max(0, min(needed, math.floor(math.log2(affordable))))


def refine(
    settings: Settings, measure: Callable[[Settings], Found], halvings: Callable[[Settings, Found], int]
) -> tuple[Settings, Found]:
    """Measure, and halve the step, until `halvings` asks for no more. Returns what was tried last."""
    while count := halvings(settings, found := measure(settings)):
        del found  # It may hold a whole run.
        settings = replace(settings, dt=settings.dt / 2**count)
    return settings, found
