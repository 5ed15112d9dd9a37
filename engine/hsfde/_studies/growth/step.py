"""How far the step moves the exponent, and a default step that does not.

The usual step check compares single paths, which part on any long run of an equation that grows.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsfde._errors import ModelError
from hsfde._solver.far.ends import Ends
from hsfde._solver.settings import Settings
from hsfde._studies.growth.sizes import sizes
from hsfde._studies.growth.slopes import Fit, path_slopes
from hsfde._studies.study import Study

GROSS = 0.1  # of the exponent
_FINE = 0.002
_PILOT_PATHS = 48
_MOST_STEPS, _MOST_STEPS_IF_DEAR = 2**20, 2**17


class Bias(NamedTuple):
    value: float = math.nan  # the scheme's exponent less the equation's; inf if only the finer step is finite
    chance: float = math.nan
    exponent: float = math.nan
    spread: float = math.nan  # of one path's exponent

    @property
    def clear(self) -> float:
        return float(np.fmax(abs(self.value) - 2 * self.chance, 0))


def step_bias(study: Study, ends: Ends, settings: Settings) -> Bias:
    """From the same paths at Δ and at Δ/2, since the bias is of the first order in Δ."""
    pilot = replace(settings, paths=_PILOT_PATHS if ends.model.is_random else 1, seed=0)
    try:
        runs = [sizes(study, ends, replace(pilot, dt=dt), of=pilot.steps) for dt in (pilot.dt, pilot.dt / 2)]
    except ModelError:  # The finer run can pass a limit that the run itself keeps.
        return Bias()
    coarse, fine = (path_slopes(run)[0] for run in runs)
    if not np.isfinite([coarse, fine]).all():
        alike = (coarse == -np.inf).any() and (fine == -np.inf).any()
        return Bias() if alike else Bias(math.inf, 0, 0, 0)
    shifts, unseen = 2 * (coarse - fine), 0.05 / Fit(runs[0].time).span
    return Bias(shifts.mean(), shifts.std() / math.sqrt(pilot.paths) + unseen, fine.mean(), fine.std())


def pilot_work(ends: Ends, settings: Settings) -> int:
    return 3 * (_PILOT_PATHS if ends.model.is_random else 1) * settings.steps


def refined(study: Study, ends: Ends, settings: Settings) -> tuple[Settings, Bias]:
    """Halve the step until its bias is well within the interval, as far as that is affordable."""
    while True:
        study.runner.expect(4 * pilot_work(ends, settings) + 8 * settings.paths * settings.steps)
        bias = step_bias(study, ends, settings)
        wanted = max(_FINE * abs(bias.exponent), 0.5 * bias.spread / math.sqrt(settings.paths))
        dear = ends.model.is_random and not bias.clear > GROSS * abs(bias.exponent)
        most = _MOST_STEPS_IF_DEAR if dear else _MOST_STEPS
        if not bias.clear > wanted or 2 * settings.steps > most:
            return settings, bias
        needed = abs(bias.value) / wanted if wanted else math.inf
        halvings = min(math.ceil(math.log2(min(needed, 8))), int(math.log2(most / settings.steps)))
        settings = replace(settings, dt=settings.dt / 2**halvings)
