"""The step's bias in a law's moments, from some of its paths run again at half the step.

A check of single paths would be the wrong one: over a long run they may part at any step, and yet agree
in law; or stay close, while their variance is off by more than its interval.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsfde._limits import limit
from hsfde._remarks import note
from hsfde._solver.settings import Settings
from hsfde._studies.law.moments import AVERAGE, VARIANCE, Moments, critical, standard_error
from hsfde._studies.law.record import Record, record_run, survivors
from hsfde._studies.study import Study

_MOST_FINER = 16
_MOST_WORK = 2**28  # path-steps that a refined run may take: counted, so that all machines choose alike
_GROSS = 0.5  # Beyond this, a bias is no longer in proportion to the step.
_LARGE = 0.05  # of the standard deviation for an average, and of itself for a variance


def paths_again(paths: int) -> int:
    return min(paths, max(32, paths // 4))


class Bias(NamedTuple):
    """Laid out as `Moments.value`."""

    value: np.ndarray  # 0 where it is within chance of that
    error: np.ndarray

    @classmethod
    def of(cls, study: Study, settings: Settings, record: Record, burn_in: int) -> "Bias | None":
        """None if paths do not stay finite at half the step."""
        half = replace(settings, dt=settings.dt / 2, paths=paths_again(settings.paths))
        finer, outcome = record_run(study.model, half, study.runner, samples=0)
        if survivors(finer, outcome) is not finer:
            return None
        ours, theirs = Moments.of(record.of_paths(slice(half.paths)), burn_in), Moments.of(finer, burn_in)
        # Every scheme has weak order 1, so halving the step halves the bias.
        value, error = 2 * (ours.value - theirs.value), 2 * standard_error(ours.influence - theirs.influence)
        clear = np.abs(value) > critical(ours.influence.shape[-1] - 1, 0.01) * error
        return cls(np.where(clear, value, 0.0), error)

    def finer_step(self, settings: Settings, moments: Moments, live: np.ndarray) -> float:
        """A step at which the bias is within one standard error, or as near to it as is cheap."""
        excess = np.nanmax((np.abs(self.value) / moments.error)[AVERAGE:, 0, live], initial=1)
        work = min(_MOST_WORK, limit("work") / 4) / max(settings.paths, 64)
        affordable = min(work, limit("steps") / 2) / settings.steps
        halvings = min(math.ceil(math.log2(min(excess, _MOST_FINER))), math.floor(math.log2(affordable)))
        return settings.dt / 2 ** max(0, halvings)

    def say(self, study: Study, moments: Moments, live: np.ndarray) -> None:
        variance, dt = moments.value[VARIANCE, 0], study.settings.dt
        sizes = np.array([np.sqrt(variance), variance])
        shares, doubts = (np.nan_to_num(values[AVERAGE:, 0] / sizes) * live for values in self)
        which, state = np.unravel_index(np.argmax(np.abs(shares)), shares.shape)
        share = shares[which, state]
        effect = note(
            "law-moved",
            "The step {dt:.6g} makes the {moment} of {state} too {way}",
            dt=dt,
            moment=("average", "variance")[which],
            state=study.model.states[state].name,
            way="high" if share > 0 else "low",
        )
        if abs(share) > _GROSS:
            study.warn(
                "step-ruins-law",
                "{effect}, by too much to measure, so even the widened intervals may miss "
                "the equation's law. Lower dt.",
                effect=effect,
            )
        elif share:
            say = study.warn if abs(share) > _LARGE else study.note
            say(
                "step-biases-law",
                "{effect} by about {percent:.2g}%{of}. The intervals are widened for that, the density and "
                "quantiles are not corrected. A smaller dt lowers it in proportion.",
                effect=effect,
                percent=100 * abs(share),
                of="" if which else " of its standard deviation",
            )
        if (unseen := doubts * (shares == 0) * (self.error > moments.error)[AVERAGE:, 0]).any():
            study.note(
                "bias-unseen",
                "Paths at half the step part from these, so a bias of the step below about "
                "{percent:.2g}% of the spread would go unseen, and is not in the intervals.",
                percent=300 * unseen.max(),
            )
