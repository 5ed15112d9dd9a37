"""The step's bias in the exponent, and how small a default step must make it.

The usual step check compares single paths, which part on any long run of an equation that grows.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsfde._errors import ModelError
from hsfde._solver.far.ends import Ends
from hsfde._solver.settings import Settings
from hsfde._studies.fates import paths_needed
from hsfde._studies.growth.sizes import sizes
from hsfde._studies.growth.slopes import Fit, path_slopes
from hsfde._studies.step_bias import WEAK_ORDER, Bias, StepPair, halvings_for, refine
from hsfde._studies.study import Study

GROSS, _FINE = 0.1, 0.002  # shares of the exponent: one that spoils it, and one that is not worth removing
_PILOT_PATHS = 48
_MOST_STEPS, _MOST_STEPS_FOR_SMALL_BIAS = 2**20, 2**17


class Pilot(NamedTuple):
    bias: Bias = Bias()  # inf if paths stay finite, or away from the point, at only one of the steps
    exponent: float = 0
    spread: float = 0  # the standard deviation of one path's exponent


def pilot(study: Study, ends: Ends, settings: Settings) -> Pilot:
    few = replace(settings, paths=paths_needed(ends.model, _PILOT_PATHS), seed=0)
    pair = StepPair(few, WEAK_ORDER)
    try:
        runs = [sizes(study, ends, each, grid_steps=few.steps) for each in (pair.coarse, pair.fine)]
    except ModelError:  # The finer run can pass a limit that the run itself keeps.
        return Pilot()
    coarse, fine = (path_slopes(run)[0] for run in runs)
    if not np.isfinite([coarse, fine]).all():
        both_reach_the_point = (coarse == -np.inf).any() and (fine == -np.inf).any()
        return Pilot() if both_reach_the_point else Pilot(Bias(math.inf, 0))
    shifts = coarse - fine
    # A shift that changes a path's size by only a few percent over the whole fit counts as chance.
    error = shifts.std() / math.sqrt(few.paths) + 0.025 / Fit(runs[0].time).span
    return Pilot(pair.bias(shifts.mean(), error), fine.mean(), fine.std())


def pilot_work(ends: Ends, settings: Settings) -> int:
    return 3 * paths_needed(ends.model, _PILOT_PATHS) * settings.steps


def refined(study: Study, ends: Ends, settings: Settings) -> tuple[Settings, Pilot]:
    """Halve the step until its bias is well within the interval, as far as that is affordable."""

    def measure(tried: Settings) -> Pilot:
        study.runner.expect(4 * pilot_work(ends, tried) + 8 * tried.paths * tried.steps)
        return pilot(study, ends, tried)

    def halvings(tried: Settings, found: Pilot) -> int:
        bias, size = found.bias, abs(found.exponent)
        wanted = max(_FINE * size, 0.5 * found.spread / math.sqrt(tried.paths))
        if not bias.clear > wanted:
            return 0
        is_small = ends.model.is_random and not bias.clear > GROSS * size
        most = _MOST_STEPS_FOR_SMALL_BIAS if is_small else _MOST_STEPS
        return halvings_for(
            abs(bias.value) / wanted if wanted else math.inf, WEAK_ORDER, 8, most / tried.steps
        )

    return refine(settings, measure, halvings)
