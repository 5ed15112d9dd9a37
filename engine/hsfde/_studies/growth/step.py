"""The step's bias in the exponent, and how small a default step must make it.

The usual step check compares single paths, which part on any long run of an equation that grows.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from hsfde._equation.equation import Equation
from hsfde._equation.measures.kinds import Dirac
from hsfde._errors import ModelError
from hsfde._solver.far.ends import Ends
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import Settings, steps_covering
from hsfde._studies.fates import paths_needed
from hsfde._studies.growth.sizes import sizes, sound_length
from hsfde._studies.growth.slopes import Fit, Rate, path_rate
from hsfde._studies.step_bias import LOWEST_ORDER, Bias, StepPair, halvings_for, refine
from hsfde._studies.study import Study

GROSS, _FINE = 0.1, 0.002  # shares of the exponent: one that spoils it, and one that is not worth removing
_UNSEEN = 0.025  # a change of log‖x‖ over the whole fit that is not worth removing
_MOST_STEPS, _MOST_STEPS_FOR_SMALL_BIAS = 2**20, 2**17


class Pilot(NamedTuple):
    bias: Bias = Bias()  # inf if paths stay finite, or away from the point, at only one of the steps
    rate: Rate = Rate()  # at the finer step


def pilot(study: Study, ends: Ends, settings: Settings, local: bool) -> Pilot:
    """The first of the run's paths, at its step and at a finer one."""
    pair, is_random = _pair(ends.model, sound_length(study, ends, settings, local)), ends.model.is_random
    try:
        runs = [
            sizes(study, ends, each, grid_steps=pair.coarse.steps, local=local).until_faded()
            for each in (pair.coarse, pair.fine)
        ]
    except ModelError:  # The finer run can pass a limit that the run itself keeps.
        return Pilot()
    coarse, fine = (run.until(min(len(run.time) for run in runs)) for run in runs)
    rates = [path_rate(run, is_random) for run in (coarse, fine)]
    if not all(math.isfinite(rate.value) for rate in rates):
        both_reach_the_point = all((run.last_seen < len(run.time)).any() for run in (coarse, fine))
        return Pilot() if both_reach_the_point else Pilot(Bias(math.inf, 0))
    shift = Fit(coarse.time).mean_rate(coarse.filled - fine.filled, is_random)
    return Pilot(pair.bias(shift.value, shift.error), rates[1])


def _pair(model: Equation, settings: Settings) -> StepPair:
    """A cut or a lag is rounded up to whole steps, so the finer step is one that rounds it much less."""
    interpolates, dt = SCHEMES[settings.scheme].looks_ahead, settings.dt
    rounded = [settings.k for measure in model.measures if measure.reach > settings.k]
    if not interpolates:
        rounded += [measure.lag for measure in model.measures if type(measure) is Dirac]

    def excess(length: float, step: float) -> float:
        return steps_covering(length, step) * step - length

    def is_enough(ratio: int) -> bool:
        return all(excess(each, dt / ratio) <= excess(each, dt) / 2 + 1e-6 * dt for each in rounded)

    few = replace(settings, paths=paths_needed(model, max(48, settings.paths // 10)))
    order = 2 if interpolates and not model.has_noise else LOWEST_ORDER
    return StepPair(few, order, next(filter(is_enough, (2, 4)), 8))


def pilot_work(model: Equation, settings: Settings) -> int:
    pair = _pair(model, settings)
    return (1 + pair.ratio) * pair.coarse.paths * settings.steps


def checked_step(study: Study, ends: Ends, kinds: list[bool]) -> tuple[Settings, list[Bias]]:
    """The bias in each kind of run, local or not. A default step is halved until that is small or dear."""

    def measure(tried: Settings) -> list[Pilot]:
        study.runner.expect(4 * pilot_work(ends.model, tried) + 8 * tried.paths * tried.steps)
        return [pilot(study, ends, tried, local) for local in kinds]

    def needed(tried: Settings, found: Pilot) -> int:
        (bias, rate), pair = found, _pair(ends.model, tried)
        error = rate.error * math.sqrt(pair.coarse.paths / paths_needed(ends.model, tried.paths))
        wanted = max(_FINE * abs(rate.value), error / 2, _UNSEEN / rate.span)
        # One path is cheap, so there even a bias that is merely in doubt is worth removing.
        feared = bias.clear if ends.model.is_random else abs(bias.value) + bias.error
        if not study.chooses_step or not (feared > wanted or feared == math.inf):
            return 0
        is_small = bias.clear <= GROSS * abs(rate.value)
        most = _MOST_STEPS_FOR_SMALL_BIAS if is_small else _MOST_STEPS
        excess = max(feared, abs(bias.value)) / wanted if math.isfinite(feared) else math.inf
        return halvings_for(excess, pair.order, 8, most / tried.steps)

    settings, pilots = refine(
        study.settings, measure, lambda tried, each: max(needed(tried, p) for p in each)
    )
    return settings, [found.bias for found in pilots]
