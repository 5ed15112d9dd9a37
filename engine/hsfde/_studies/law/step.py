"""The step's bias in a law's moments, from some of its paths run again at half the step.

Single paths are the wrong judge of it: over a long run they may part at any step, and yet agree in law; or
stay close, while their variance is off by more than its interval. They serve only where there is no law.
"""

from dataclasses import replace

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._equation.expressions.tree import Expression, constant
from hsfde._equation.memory import MeasurePart
from hsfde._errors import ModelError
from hsfde._limits import check_limit, limit
from hsfde._remarks import note
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import is_multiple, steps_covering
from hsfde._studies.fates import Fates, paths_needed
from hsfde._studies.law.estimate import Estimate
from hsfde._studies.law.moments import AVERAGE, VARIANCE, Moments, critical, standard_error
from hsfde._studies.law.record import BLOCKS, record_run, survivors
from hsfde._studies.step_bias import LOWEST_ORDER, Bias, StepPair, halvings_for
from hsfde._studies.study import Study

_MOST_FINER = 16  # in one refinement
_MOST_WORK = 2**28  # path-steps that a refined run may take: counted, so that all machines choose alike
_USUAL_STEPS = 64  # a unit of time, which it may take however long it is
_GROSS = 0.5  # Beyond this, a bias is no longer in proportion to the step.
_LARGE = 0.05  # of the standard deviation for an average, and of itself for a variance


def _paths_again(paths: int) -> int:
    return min(paths, max(32, paths // 4))


def checked_law(study: Study, cuts: int, other_paths: int) -> Estimate:
    """The law with its bias. A default step is refined while that bias is wider than the sampling error.

    The progress leaves room for as many more laws as `cuts`, and for a run of `other_paths`.
    """
    first, paths = study.settings.dt, paths_needed(study.model, study.settings.paths)
    each = paths + (2 * _paths_again(paths) if study.checks_step else 0)
    later = cuts * each + other_paths

    def run() -> Estimate:
        study.fates, work = Fates(study.settings.paths), (each + later) * study.settings.steps
        with study.runner.working(work):
            study.runner.expect((4 if study.chooses_step else 1) * work)
            return with_bias(study, Estimate.of(study, study.settings, windows=True))

    law = run()
    if study.checks_step and not (law.has_intervals and law.live.all()):
        _check_short_paths(study)  # The step itself may be why it blew up, grew or stood still.
        if study.settings != law.settings:
            law, first = run(), study.settings.dt
    blown = np.inf
    while study.chooses_step and (count := _halvings(study, law, blown)):
        del law  # It holds a whole run.
        blown = study.fates.blown.mean()
        study.settings = replace(study.settings, dt=study.settings.dt / 2**count)
        law = run()
    if study.settings.dt != first:
        wording = "To lessen its effect on the law, the step was refined from {dt:.6g} to dt = {better:.6g}."
        study.note("step-refined-for-law", wording, dt=first, better=study.settings.dt)
    study.runner.expect(later * study.settings.steps)
    return law


def _check_short_paths(study: Study) -> None:
    settings = study.settings
    steps = min(settings.steps, max(BLOCKS, round(study.own_length / settings.dt)))
    study.check_paths(replace(settings, T=steps * settings.dt))
    check_limit("steps", study.settings.steps, "T")


def _seen(bias: Bias) -> np.ndarray:
    """Its size, where chance does not explain it."""
    return np.where(bias.clear > 0, np.abs(bias.value), 0)


def _halvings(study: Study, law: Estimate, blown_before: float) -> int:
    """To bring the bias within half the sampling interval's reach, or as near to that as is cheap."""
    settings = law.settings
    excess = np.nanmax((_seen(law.bias) / law.reach)[AVERAGE:, 0, law.live], initial=0)
    # One rare, large step of the noise can throw a path out, so refining goes on while it saves paths.
    if 0 < study.fates.blown.mean() < blown_before / 2:
        excess = np.inf
    if excess <= 1:
        return 0
    paths = max(paths_needed(study.model, settings.paths), 64)
    wanted = max(_MOST_WORK / paths, _USUAL_STEPS * settings.T)
    most_steps = min(wanted, limit("work") / 4 / paths, limit("steps") / 2)
    hoped_order = 2 if SCHEMES[settings.scheme].looks_ahead else 1
    return halvings_for(2 * excess, hoped_order, _MOST_FINER, most_steps / settings.steps)


def with_bias(study: Study, law: Estimate) -> Estimate:
    if not (study.checks_step and law.has_intervals):
        return law
    paths, burn_in, dt = _paths_again(law.settings.paths), law.settling.burn_in, law.settings.dt
    pair = StepPair(replace(law.settings, paths=paths), LOWEST_ORDER)
    model = study.model if SCHEMES[pair.fine.scheme].looks_ahead else _with_lags_apart(study.model, dt)
    settings = replace(pair.fine, k=_apart(pair.fine.k, dt))
    try:
        finer, outcome = record_run(model, settings, study.runner, samples=0)
    except ModelError as refusal:  # The finer run can pass a limit that the run itself keeps.
        return replace(law, bias=Bias(), unmeasured=str(refusal))
    if survivors(finer, outcome) is not finer:
        return replace(law, bias=Bias(), unmeasured="some paths did not stay finite.")
    coarse, fine = Moments.of(law.record.of_paths(slice(paths)), burn_in), Moments.of(finer, burn_in)
    reach = critical(coarse.influence.shape[-1] - 1, 0.05)
    error = standard_error(coarse.influence - fine.influence)
    return replace(law, bias=pair.bias(coarse.value - fine.value, error, reach))


def _apart(length: float, dt: float) -> float:
    """A length for the finer run. If both steps rounded it up alike, its rounding would go unseen."""
    steps = steps_covering(length, dt)
    return length if steps in (0, np.inf) or is_multiple(length, dt) else min(length, (steps - 0.5) * dt)


def _with_lags_apart(model: Equation, dt: float) -> Equation:
    def moved(part: MeasurePart) -> MeasurePart:
        if part.kind != "dirac":
            return part
        ((key, lag),) = part.arguments
        value = _apart(float(lag.tree.evaluate(model.values())), dt)
        return part._replace(arguments=((key, Expression(constant(value), value, constant(value))),))

    terms = (
        term if term.moves else replace(term, measure=tuple(map(moved, term.measure)))
        for term in model.memory
    )
    return replace(model, memory=tuple(terms))


def say_bias(study: Study, law: Estimate) -> None:
    """Of the average or variance that the step moves most."""
    if not law.has_intervals:
        return
    if not study.checks_step:
        study.note("step-left-out", "The step was not checked, so the intervals leave out its bias.")
        return
    if law.unmeasured:
        wording = "The step's bias is unknown, so there are no intervals. At half the step: {why}"
        study.warn("bias-unknown", wording, why=law.unmeasured)
        return
    variance, counted = law.moments.value[VARIANCE, 0], law.live & law.has_variance
    shares, clear, doubts, reach = (
        np.where(counted, np.nan_to_num(values[AVERAGE:, 0] / [np.sqrt(variance), variance]), 0)
        for values in (law.bias.value, law.bias.clear, law.bias.reach * law.bias.error, law.reach)
    )
    worst = which, state = np.unravel_index(np.argmax(clear), clear.shape)
    effect = note(
        "law-moved",
        "The step {dt:.6g} makes the {moment} of {state} too {way}",
        dt=study.settings.dt,
        moment=("average", "variance")[which],
        state=study.model.states[state].name,
        way="high" if shares[worst] > 0 else "low",
    )
    if clear[worst] > _GROSS:
        study.warn(
            "step-ruins-law",
            "{effect}, by too much to measure, so even the widened intervals may miss "
            "the equation's law. Lower dt.",
            effect=effect,
        )
    elif clear[worst] > 0 and abs(shares[worst]) > min(_LARGE, reach[worst] / 2):
        say = study.warn if clear[worst] > _LARGE else study.note
        say(
            "step-biases-law",
            "{effect} by as much as {percent:.2g}%{of}. The intervals are widened for that, the density and "
            "quantiles are not corrected. A smaller dt lowers it.",
            effect=effect,
            percent=100 * abs(shares[worst]),
            of="" if which else " of its standard deviation",
        )
    bound = np.abs(shares) + doubts
    if (wider := (clear == 0) & (bound > np.maximum(2 * reach, _LARGE))).any():
        study.note(
            "bias-unresolved",
            "Paths at half the step part from these, so the step's bias is only known to be below "
            "{percent:.2g}% of the spread. The intervals are widened for that.",
            percent=100 * bound[wider].max(),
        )
