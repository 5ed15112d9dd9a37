"""Whether a run's step resolves its equation; if not, why, and which step does."""

import math
from dataclasses import replace
from typing import NamedTuple

from hsfde._equation.equation import Equation
from hsfde._errors import ModelError
from hsfde._solver.running.runner import Runner
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import Settings
from hsfde._studies.step_check.causes import STIFF, cause
from hsfde._studies.step_check.pilot import TOLERANCE, Trial, trial

# Budgets count steps, not seconds, so that a chosen step is the same on any machine.
_CHECK_BUDGET = 2**16
_SEARCH_BUDGETS = 6
_STEPS_A_PILOT_STEP = 6000  # path-steps of the run that pay for one more step of the pilot
_MOST_CHOSEN_STEPS = 2**22
_GOOD, _CHEAP_STEPS = 0.01, 2048  # A step is refined to this gap while it is cheap, beyond being adequate.


class StepCheck(NamedTuple):
    dt: float  # the step to run with
    note: str = ""
    warning: str = ""
    better: float = math.nan  # a step that is adequate, where the given one is not


def check_step(model: Equation, settings: Settings, runner: Runner, choose: bool) -> StepCheck:
    """With `choose`, the step was only a default, and an adequate one takes its place."""
    try:
        return _check(model, settings, Runner(runner.threads, False, None, runner.cancel), choose)
    except ModelError as error:  # The finer run can pass a limit that the run itself keeps.
        return StepCheck(settings.dt, f"The step could not be checked: {error}")


def _check(model: Equation, settings: Settings, runner: Runner, choose: bool) -> StepCheck:
    cost = len(model.moving) + len(model.noises) + 2 * len(model.measures)
    budget = max(256, _CHECK_BUDGET / cost)
    search_budget = budget * _SEARCH_BUDGETS
    paid = min(settings.paths * settings.steps / _STEPS_A_PILOT_STEP, 2 * budget)
    first = failed = trial(model, settings, budget if choose else max(budget, paid), runner)
    steps, euler = first.settings.steps, replace(settings, scheme="euler")
    # A radius can change the equation alike at both steps.
    if first.adequate and first.fine.touched.mean() > 0.5:
        failed = trial(model, settings, steps, runner, against="euler")
    alters = not failed.adequate and settings != euler and trial(model, euler, steps, runner).adequate
    if first.adequate and not alters:
        return StepCheck(settings.dt, _unchecked(first, settings))
    finest = failed if first.adequate else _search(model, settings, failed, search_budget, runner)
    works = finest.adequate
    if alters and not SCHEMES[settings.scheme].implicit:
        reason = f"the {settings.scheme} scheme alters the equation"
    else:
        reason = cause(model, failed, finest)
    name, dt, better = model.states[failed.state].name, _typed(settings.dt), finest.settings.dt
    if choose and works and settings.T / better <= _MOST_CHOSEN_STEPS:
        note = f"The default step {dt} is too long, since {reason}. So dt = {_typed(better)} was used."
        return StepCheck(better, f"{note} {_unchecked(finest, settings)}".strip(), better=better)
    unstable = reason.startswith(STIFF) or math.isinf(failed.gap)
    schemes = ["euler"] if alters else ["backward"] * (unstable and _backward_works(model, failed, runner))
    if not works and not schemes and math.isinf(finest.gap) and finest.time > failed.time / 4:
        reason = f"{name} leaves the numbers near t = {model.t0 + finest.time:.4g} at every step tried"
        return StepCheck(settings.dt, warning=f"The solution itself may blow up, or not exist: {reason}.")
    effect = "blows up" if math.isinf(failed.gap) else f"is off by over {TOLERANCE:.0%} of its range"
    effect = "has no implicit step" if failed.unsolved else effect
    fixes = [f"dt = {_typed(better)}"] * works + [f"the {scheme} scheme at this step" for scheme in schemes]
    fix = f"Use {', or '.join(fixes)}." if fixes else f"No step down to {_typed(better)} was adequate."
    time = model.t0 + failed.time
    warning = f"The step {dt} is too long: {name} {effect} by t = {time:.4g}, since {reason}. {fix}"
    return StepCheck(settings.dt, warning=warning, better=better if works else math.nan)


def _backward_works(model: Equation, failed: Trial, runner: Runner) -> bool:
    settings = replace(failed.settings, scheme="backward")
    try:
        return settings != failed.settings and trial(model, settings, settings.steps, runner).adequate
    except ModelError:  # too large for an implicit scheme
        return False


def _search(model: Equation, settings: Settings, last: Trial, budget: float, runner: Runner) -> Trial:
    """Halve the step until it is adequate. Returns the last trial."""
    needed = 0.0
    for _ in range(40):
        finer = replace(settings, dt=last.settings.dt / 2)
        # A trial that stops short of where the last one failed would pass for no good reason.
        needed = needed if last.adequate else min(2 * last.time, settings.T)
        if budget * finer.dt < needed:
            break
        last = trial(model, finer, budget, runner)
        if last.gap <= (_GOOD if finer.steps < _CHEAP_STEPS else TOLERANCE / 3):
            break
    return last


def _unchecked(pilot: Trial, settings: Settings) -> str:
    short = settings.T - settings.dt / 2 > pilot.settings.T
    return f"The step was checked only up to t = {pilot.settings.end:.4g}." if short else ""


def _typed(dt: float) -> str:
    """A step as it can be typed back, exactly enough to divide T."""
    if math.frexp(dt)[0] == 0.5 and dt < 1:
        return f"1/{1 / dt:.0f}" if dt >= 2**-10 else f"2^{math.frexp(dt)[1] - 1}"
    return f"{dt:.13g}"
