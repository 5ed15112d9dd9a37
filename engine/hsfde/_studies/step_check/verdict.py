"""Whether a run's step resolves its equation; if not, why, and which step does."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._errors import ModelError
from hsfde._remarks import Remark, note, warning
from hsfde._solver.memory.history import rough_sums
from hsfde._solver.memory.recurrences import needs_convolution
from hsfde._solver.running.runner import Runner
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import Settings
from hsfde._studies.step_bias import refine
from hsfde._studies.step_check.causes import ShownStep, cause
from hsfde._studies.step_check.pilot import TOLERANCE, Trial, trial
from hsfde._studies.step_check.reference import Reference
from hsfde._studies.step_check.timing import GOOD, MOST_CHOSEN_STEPS, timed_search

# Budgets count steps, not seconds, so that a chosen step is the same on any machine.
_CHECK_BUDGET = 2**16
_SEARCH_BUDGETS = 6
_TIMED_BUDGETS = 128  # for one path, of which few times are kept
_STEPS_A_PILOT_STEP = 6000  # The pilot of a large run may take one step for so many of its path-steps.
_CHEAP_STEPS = 2048  # While a path has fewer, the search goes on past an adequate step to a good one.


class StepCheck(NamedTuple):
    dt: float  # the step to run with
    remark: Remark | None


def check_step(
    model: Equation, settings: Settings, runner: Runner, choose: bool, timed: bool = False
) -> StepCheck:
    """With `choose`, the step was only a default, and an adequate one takes its place.

    With `timed`, the path itself is wanted: where nothing is random, no drift in its timing is forgiven.
    """
    quiet = Runner(runner.threads, False, None, runner.cancel)
    try:
        with rough_sums(), np.errstate(all="ignore"):
            return _check(model, settings, quiet, choose, timed and not model.is_random)
    except ModelError as error:  # The finer run can pass a limit that the run itself keeps.
        return StepCheck(
            settings.dt, note("step-uncheckable", "The step could not be checked: {why}", why=error)
        )


def _check(model: Equation, settings: Settings, runner: Runner, choose: bool, timed: bool) -> StepCheck:
    budget = max(256, _CHECK_BUDGET / (len(model.moving) + len(model.noises) + 2 * len(model.measures)))
    dear_budget = budget / 4 if any(map(needs_convolution, model.measures)) else budget
    paid = min(settings.paths * settings.steps / _STEPS_A_PILOT_STEP, 2 * budget)
    first = failed = trial(model, settings, budget if choose else max(dear_budget, paid), runner)
    steps, euler = first.settings.steps, replace(settings, scheme="euler")
    # A scheme's radius can change the paths alike at both steps, so only another scheme shows it.
    if first.adequate and first.fine.touched.mean() > 0.5:
        failed = trial(model, settings, steps, runner, against="euler")
    alters = not failed.adequate and settings != euler and trial(model, euler, steps, runner).adequate
    if first.adequate:
        finest = failed if alters else first
    else:
        finest = _search(model, settings, failed, budget * _SEARCH_BUDGETS, runner)
    resolved, reference = finest, None
    if timed and finest.adequate and np.isfinite(finest.fine.x).all():  # Else the run itself warns.
        only_checks, run = first.adequate and not choose, replace(settings, dt=finest.settings.dt)
        length = steps if only_checks else min(run.steps, int(dear_budget * _SEARCH_BUDGETS))
        reference = Reference(model, replace(run, T=length * run.dt), dear_budget * _TIMED_BUDGETS, runner)
        gap, dt, doubt = timed_search(reference, run, TOLERANCE if only_checks else GOOD)
        if doubt and (choose or first.adequate):
            return StepCheck(run.dt, doubt)
        if first.adequate:
            failed = first._replace(gap=gap.size, state=gap.state, time=gap.time)
        finest = finest._replace(settings=replace(reference.grid, dt=dt))
    if finest.adequate and finest.settings.dt == settings.dt:
        return StepCheck(settings.dt, _checked_in_part(finest, settings))
    if alters and not SCHEMES[settings.scheme].implicit:
        reason = note("scheme-alters", "the {scheme} scheme alters the equation", scheme=settings.scheme)
    else:
        reason = cause(model, failed, resolved)
    if choose and finest.adequate and settings.T / finest.settings.dt <= MOST_CHOSEN_STEPS:
        return StepCheck(finest.settings.dt, _refined(settings, finest, reason))
    other_scheme = "euler" if alters else _other_scheme(model, failed, reason, reference, runner)
    return StepCheck(settings.dt, _too_long(model, failed, finest, reason, other_scheme))


def _other_scheme(
    model: Equation, failed: Trial, reason: Remark, reference: Reference | None, runner: Runner
) -> str:
    """One that would do at the step that failed, if there is any."""
    dt, backward = failed.settings.dt, replace(failed.settings, scheme="backward")
    if reference and reference.admits("heun", dt, TOLERANCE / 3):
        return "heun"
    if backward == failed.settings or not (reason.code == "stiff" or math.isinf(failed.gap)):
        return ""
    try:
        works = trial(model, backward, backward.steps, runner).adequate
    except ModelError:  # too large for an implicit scheme
        return ""
    return "backward" if works and (not reference or reference.admits("backward", dt, TOLERANCE)) else ""


def _search(model: Equation, settings: Settings, failed: Trial, budget: float, runner: Runner) -> Trial:
    """Halve the step until it is adequate. Returns the last trial."""
    needed = 0.0  # A trial that stops short of where the last one failed would pass for no good reason.

    def measure(tried: Settings) -> Trial:
        return failed if tried == settings else trial(model, tried, budget, runner)

    def halvings(tried: Settings, last: Trial) -> int:
        nonlocal needed
        if not last.adequate:
            needed = min(2 * last.time, settings.T)
        is_good = last.gap <= (GOOD if tried.steps < _CHEAP_STEPS else TOLERANCE / 3)
        return 0 if is_good or budget * tried.dt / 2 < needed or tried.dt <= settings.dt / 2**40 else 1

    return refine(settings, measure, halvings)[1]


def _checked_in_part(pilot: Trial, settings: Settings) -> Remark | None:
    if settings.T - settings.dt / 2 <= pilot.settings.T:
        return None
    return note("step-checked-in-part", "The step was checked only up to t = {t:.4g}.", t=pilot.settings.end)


def _refined(settings: Settings, finest: Trial, reason: Remark) -> Remark:
    rest = _checked_in_part(finest, settings)
    return note(
        "step-refined",
        "The default step {dt} is too long, since {cause}. So dt = {better} was used.{space}{rest}",
        dt=ShownStep(settings.dt),
        cause=reason,
        better=ShownStep(finest.settings.dt),
        space=" " if rest else "",
        rest=rest or "",
    )


def _too_long(model: Equation, failed: Trial, finest: Trial, reason: Remark, other_scheme: str) -> Remark:
    """`other_scheme` is one that is adequate at the same step, if there is any."""
    state, better = model.states[failed.state].name, ShownStep(finest.settings.dt)
    if finest.adequate:
        also = f", or the {other_scheme} scheme at this step" if other_scheme else ""
        fix = note("use-step", "Use dt = {better}{also}.", better=better, also=also)
    elif other_scheme:
        fix = note("use-scheme", "Use the {scheme} scheme at this step.", scheme=other_scheme)
    elif math.isinf(finest.gap) and finest.time > failed.time / 4:
        return warning(
            "solution-blows-up",
            "The solution itself may blow up, or not exist: {state} leaves the numbers near t = {time:.4g} "
            "at every step tried.",
            state=state,
            time=model.t0 + finest.time,
        )
    else:
        fix = note("no-adequate-step", "No step down to {finest} was adequate.", finest=better)
    effect = "blows up" if math.isinf(failed.gap) else f"is off by over {TOLERANCE:.0%} of its range"
    return warning(
        "step-too-long",
        "The step {dt} is too long: {state} {effect} by t = {time:.4g}, since {cause}. {fix}",
        dt=ShownStep(failed.settings.dt),
        state=state,
        effect="has no implicit step" if failed.unsolved else effect,
        time=model.t0 + failed.time,
        cause=reason,
        fix=fix,
    )
