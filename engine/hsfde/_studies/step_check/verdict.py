"""Whether a run's step resolves its equation; if not, why, and which step does."""

import math
from dataclasses import replace
from typing import NamedTuple

from hsfde._equation.equation import Equation
from hsfde._errors import ModelError
from hsfde._remarks import Remark, note, warning
from hsfde._solver.running.runner import Runner
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import Settings
from hsfde._studies.step_bias import refine
from hsfde._studies.step_check.causes import cause
from hsfde._studies.step_check.pilot import TOLERANCE, Trial, trial

# Budgets count steps, not seconds, so that a chosen step is the same on any machine.
_CHECK_BUDGET = 2**16
_SEARCH_BUDGETS = 6
_STEPS_A_PILOT_STEP = 6000  # The pilot of a large run may take one step for so many of its path-steps.
_MOST_CHOSEN_STEPS = 2**22
# While a path has fewer steps than this, the search goes on past an adequate step, down to this gap.
_CHEAP_STEPS, _GOOD = 2048, 0.01


class StepCheck(NamedTuple):
    dt: float  # the step to run with
    remark: Remark | None


class _Step(float):
    """A step that is shown as it can be typed back, exactly enough to divide T."""

    def __format__(self, spec: str) -> str:
        mantissa, exponent = math.frexp(self)
        if mantissa == 0.5 and self < 1:
            return f"1/{1 / self:.0f}" if self >= 2**-10 else f"2^{exponent - 1}"
        return f"{float(self):.13g}"


def check_step(model: Equation, settings: Settings, runner: Runner, choose: bool) -> StepCheck:
    """With `choose`, the step was only a default, and an adequate one takes its place."""
    try:
        return _check(model, settings, Runner(runner.threads, False, None, runner.cancel), choose)
    except ModelError as error:  # The finer run can pass a limit that the run itself keeps.
        return StepCheck(
            settings.dt, note("step-unchecked", "The step could not be checked: {why}", why=error)
        )


def _check(model: Equation, settings: Settings, runner: Runner, choose: bool) -> StepCheck:
    cost = len(model.moving) + len(model.noises) + 2 * len(model.measures)
    budget = max(256, _CHECK_BUDGET / cost)
    search_budget = budget * _SEARCH_BUDGETS
    paid = min(settings.paths * settings.steps / _STEPS_A_PILOT_STEP, 2 * budget)
    first = failed = trial(model, settings, budget if choose else max(budget, paid), runner)
    steps, euler = first.settings.steps, replace(settings, scheme="euler")
    # A scheme's radius can change the paths alike at both steps, so only another scheme shows it.
    if first.adequate and first.fine.touched.mean() > 0.5:
        failed = trial(model, settings, steps, runner, against="euler")
    alters = not failed.adequate and settings != euler and trial(model, euler, steps, runner).adequate
    if first.adequate and not alters:
        return StepCheck(settings.dt, _checked_in_part(first, settings))
    finest = failed if first.adequate else _search(model, settings, failed, search_budget, runner)
    if alters and not SCHEMES[settings.scheme].implicit:
        reason = note("scheme-alters", "the {scheme} scheme alters the equation", scheme=settings.scheme)
    else:
        reason = cause(model, failed, finest)
    if choose and finest.adequate and settings.T / finest.settings.dt <= _MOST_CHOSEN_STEPS:
        return StepCheck(finest.settings.dt, _refined(settings, finest, reason))
    other_scheme = ""
    if alters:
        other_scheme = "euler"
    elif (reason.code == "stiff" or math.isinf(failed.gap)) and _backward_works(model, failed, runner):
        other_scheme = "backward"
    return StepCheck(settings.dt, _too_long(model, failed, finest, reason, other_scheme))


def _backward_works(model: Equation, failed: Trial, runner: Runner) -> bool:
    settings = replace(failed.settings, scheme="backward")
    try:
        return settings != failed.settings and trial(model, settings, settings.steps, runner).adequate
    except ModelError:  # too large for an implicit scheme
        return False


def _search(model: Equation, settings: Settings, failed: Trial, budget: float, runner: Runner) -> Trial:
    """Halve the step until it is adequate. Returns the last trial."""
    needed = 0.0  # A trial that stops short of where the last one failed would pass for no good reason.

    def measure(tried: Settings) -> Trial:
        return failed if tried == settings else trial(model, tried, budget, runner)

    def halvings(tried: Settings, last: Trial) -> int:
        nonlocal needed
        if not last.adequate:
            needed = min(2 * last.time, settings.T)
        is_good = last.gap <= (_GOOD if tried.steps < _CHEAP_STEPS else TOLERANCE / 3)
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
        dt=_Step(settings.dt),
        cause=reason,
        better=_Step(finest.settings.dt),
        space=" " if rest else "",
        rest=rest or "",
    )


def _too_long(model: Equation, failed: Trial, finest: Trial, reason: Remark, other_scheme: str) -> Remark:
    """`other_scheme` is one that is adequate at the same step, if there is any."""
    state, better = model.states[failed.state].name, _Step(finest.settings.dt)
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
        dt=_Step(failed.settings.dt),
        state=state,
        effect="has no implicit step" if failed.unsolved else effect,
        time=model.t0 + failed.time,
        cause=reason,
        fix=fix,
    )
