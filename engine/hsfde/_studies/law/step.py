"""The step's bias in a law's moments, from some of its paths run again at half the step.

A check of single paths would be the wrong one: over a long run they may part at any step, and yet agree
in law; or stay close, while their variance is off by more than its interval.
"""

from dataclasses import replace

import numpy as np

from hsfde._errors import ModelError
from hsfde._limits import limit
from hsfde._remarks import note
from hsfde._solver.settings import Settings
from hsfde._studies.fates import paths_needed
from hsfde._studies.law.estimate import Estimate
from hsfde._studies.law.moments import AVERAGE, VARIANCE, Moments, critical, standard_error
from hsfde._studies.law.record import record_run, survivors
from hsfde._studies.step_bias import WEAK_ORDER, Bias, StepPair, halvings_for, refine
from hsfde._studies.study import Study

_MOST_FINER = 16
_MOST_WORK = 2**28  # path-steps that a refined run may take: counted, so that all machines choose alike
_GROSS = 0.5  # Beyond this, a bias is no longer in proportion to the step.
_LARGE = 0.05  # of the standard deviation for an average, and of itself for a variance


def _paths_again(paths: int) -> int:
    return min(paths, max(32, paths // 4))


def law_and_bias(study: Study, later_paths: int) -> tuple[Estimate, Bias | None]:
    """The law, at a default step that is refined at most once, and the bias of its moments.

    A run of `later_paths` more paths is still to come, which the progress must leave room for.
    """
    first, paths = study.settings, paths_needed(study.model, study.settings.paths)
    in_all = paths + later_paths + (2 * _paths_again(paths) if study.checks_step else 0)

    def may_refine(settings: Settings) -> bool:
        return study.chooses_step and settings == first

    def measure(settings: Settings) -> tuple[Estimate, Bias | None]:
        if settings != first:
            wording = "The step {dt:.6g} biased the law, so dt = {better:.6g} was used."
            study.note("step-refined-for-law", wording, dt=first.dt, better=settings.dt)
            study.settings, study.fates.touched[:] = settings, False
        with study.runner.working(in_all * settings.steps):
            study.runner.expect((4 if may_refine(settings) else 1) * in_all * settings.steps)
            law = Estimate.of(study, settings, windows=True)
            can_check = study.checks_step and not law.settling.trouble and law.live.any()
            return law, _bias(study, law) if can_check else None

    def halvings(settings: Settings, found: tuple[Estimate, Bias | None]) -> int:
        """To bring the bias within one standard error, or as near to it as is cheap."""
        law, bias = found
        if bias is None or not may_refine(settings):
            return 0
        excess = np.nanmax((np.abs(bias.value) / law.moments.error)[AVERAGE:, 0, law.live], initial=1)
        most_steps = min(min(_MOST_WORK, limit("work") / 4) / max(paths, 64), limit("steps") / 2)
        return halvings_for(excess, WEAK_ORDER, _MOST_FINER, most_steps / settings.steps)

    return refine(first, measure, halvings)[1]


def _bias(study: Study, law: Estimate) -> Bias | None:
    """Laid out as `Moments.value`, and 0 where it is within chance of that."""
    paths, burn_in = _paths_again(law.settings.paths), law.settling.burn_in
    pair = StepPair(replace(law.settings, paths=paths), WEAK_ORDER)
    try:
        finer, outcome = record_run(study.model, pair.fine, study.runner, samples=0)
    except ModelError as error:  # The finer run can pass a limit that the run itself keeps.
        study.note("bias-unmeasured", "The step's bias could not be measured: {why}", why=error)
        return None
    if survivors(finer, outcome) is not finer:
        wording = "The step's bias is unknown, since paths at half the step did not stay finite."
        study.warn("bias-unknown", wording)
        return None
    coarse, fine = Moments.of(law.record.of_paths(slice(paths)), burn_in), Moments.of(finer, burn_in)
    reach = critical(coarse.influence.shape[-1] - 1, 0.01)
    bias = pair.bias(coarse.value - fine.value, standard_error(coarse.influence - fine.influence), reach)
    return bias._replace(value=np.where(bias.clear > 0, bias.value, 0.0))


def say_bias(study: Study, law: Estimate, bias: Bias) -> None:
    """Of the average or variance that the step moves most."""
    variance, counted = law.moments.value[VARIANCE, 0], law.live & law.has_variance
    sizes = np.array([np.sqrt(variance), variance])
    shares, doubts = (
        np.where(counted, np.nan_to_num(values[AVERAGE:, 0] / sizes), 0)
        for values in (bias.value, bias.error)
    )
    which, state = np.unravel_index(np.argmax(np.abs(shares)), shares.shape)
    share = shares[which, state]
    effect = note(
        "law-moved",
        "The step {dt:.6g} makes the {moment} of {state} too {way}",
        dt=study.settings.dt,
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
    unseen = doubts[(shares == 0) & (bias.error > law.moments.error)[AVERAGE:, 0]]
    if unseen.any():
        study.note(
            "bias-unseen",
            "Paths at half the step part from these, so a bias of the step below about "
            "{percent:.2g}% of the spread would go unseen, and is not in the intervals.",
            percent=300 * unseen.max(),
        )
