"""How far a step is from resolving an equation, from a few paths run again at a quarter of it.

The gap between the two runs is measured in each state's own range, so no unit of time or of x matters.
A drift in timing of a few percent is forgiven. Chaos parts any two runs, so a chaotic equation is judged
by its first stretch and by the ranges that its states cover.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hsfde._equation.equation import Equation
from hsfde._solver.faults import UNSOLVED
from hsfde._solver.plan import Outcome, Plan
from hsfde._solver.running.runner import Runner
from hsfde._solver.settings import Settings
from hsfde._studies.fates import paths_needed
from hsfde._studies.step_bias import LOWEST_ORDER, StepPair

TOLERANCE = 0.2  # of a state's range
_PATHS = 15
_FINER = 4
_SPANS_AN_E_FOLD = 100  # Time is cut into spans of 1% of the time so far.
_SLACK = 3  # spans to either side
_NUDGE = 1e-8  # of the start
_CHAOTIC = 30  # A nudge that ends so many times larger marks chaos.


class Trial(NamedTuple):
    """What pilot paths showed of one step."""

    settings: Settings  # T is as far as they ran
    gap: float  # on the median path, in the worst state's range; inf if it blew up
    state: int
    time: float  # when the gap first passed the tolerance
    fine: Outcome  # at each time of the step's own grid
    unsolved: bool  # Most paths met an implicit step that could not be solved.

    @property
    def adequate(self) -> bool:
        return self.gap <= TOLERANCE


def trial(model: Equation, settings: Settings, most_steps: float, runner: Runner, against: str = "") -> Trial:
    """Its seed and paths are its own, so that a step chosen by it depends on neither of the user's.

    `against` names another scheme for the finer run.
    """
    steps = int(min(settings.steps, most_steps))
    paths = range(paths_needed(model, _PATHS))
    settings = replace(settings, T=steps * settings.dt, seed=0, paths=len(paths))
    kept, middle = np.arange(steps + 1), len(paths) // 2
    pair = StepPair(settings, LOWEST_ORDER, _FINER)
    finer = replace(pair.fine, scheme=against or settings.scheme)
    coarse, fine = runner.run(
        model, [Plan(settings, kept), Plan(finer, kept * _FINER, everything=True)], paths
    )
    starts = np.r_[0, np.geomspace(1, steps, 1 + math.ceil(_SPANS_AN_E_FOLD * math.log(steps))).round()]
    starts = starts.astype(int)
    with np.errstate(all="ignore"):
        ours, theirs = _Spans.of(coarse.x, starts), _Spans.of(fine.x, starts)
        size = range_of(*theirs)
        gaps, mismatch = pair.bias(ours.outside(theirs)).value / size, np.abs(np.log(range_of(*ours) / size))
        # Some paths fail at any step, as where noise takes a state under a root below 0. They say nothing
        # of the step, and the run itself warns of them.
        stopped = model.takes_roots & fine.negative & (fine.finite_steps <= finer.steps)
        stopped |= (fine.fault > 0) & (fine.fault != UNSOLVED)
        mismatch[:, stopped] = 0
        gaps[~np.isfinite(ours.high - ours.low) & ~stopped] = np.inf
        if np.median(np.nanmax(gaps, axis=(0, 1), initial=0)) > TOLERANCE / 4 and np.median(mismatch) < 1:
            growth = nudge_growth(model, Plan(finer, kept * _FINER), fine.x, size, runner)
            if growth[-len(growth) // 5 :].max() > _CHAOTIC:
                gaps[(starts > np.argmax(growth > _CHAOTIC) / 10)[:, None, None] & np.isfinite(gaps)] = 0
                mismatch /= 3
    gaps[-1] = np.fmax(gaps[-1], mismatch)
    so_far = np.maximum.accumulate(np.nan_to_num(gaps, posinf=np.inf))
    typical = np.sort(so_far.max(axis=1), axis=1)[:, middle]
    when = int(np.argmax(typical >= min(TOLERANCE, typical[-1])))
    state = int(np.argmax(np.sort(so_far[when], axis=1)[:, middle]))
    unsolved = bool(np.mean(coarse.fault == UNSOLVED) > 0.5)
    return Trial(settings, float(typical[-1]), state, float(starts[when] * settings.dt), fine, unsolved)


class _Spans(NamedTuple):
    """The extremes of each state on each path in each span of time."""

    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, starts: np.ndarray) -> "_Spans":
        return cls(np.minimum.reduceat(x, starts), np.maximum.reduceat(x, starts))

    def outside(self, fine: "_Spans") -> np.ndarray:
        """How far the values lie outside those that the fine path takes at about that time."""
        low = ndimage.minimum_filter1d(fine.low, 2 * _SLACK + 1, axis=0, mode="nearest")
        high = ndimage.maximum_filter1d(fine.high, 2 * _SLACK + 1, axis=0, mode="nearest")
        return np.maximum(0, np.maximum(low - self.low, self.high - high))


def range_of(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Over time, while the path is finite; never so small that rounding would count."""
    low, high = (np.where(np.isfinite(values), values, values[0]) for values in (low, high))
    return high.max(axis=0) - low.min(axis=0) + 1e-9 * np.abs(high).max(axis=0) + 1e-300


def nudge_growth(model: Equation, plan: Plan, x: np.ndarray, size: np.ndarray, runner: Runner) -> np.ndarray:
    """The factor by which a nudge of the start has grown at each time, on the median path."""
    start = np.abs(x[0, :, 0])
    scale = np.fmin(np.where(start > 0, start, np.abs(x[1, :, 0])), np.median(size, axis=1))
    (nudged,) = runner.run(model, [replace(plan, nudge=tuple(_NUDGE * scale))], range(size.shape[1]))
    return np.median(np.nan_to_num(np.abs(nudged.x - x) / size).max(axis=1), axis=1) / _NUDGE
