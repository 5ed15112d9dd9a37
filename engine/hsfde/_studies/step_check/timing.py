"""The step at which a path without noise is right, timing included; or why there is none."""

from hsfde._limits import limit
from hsfde._remarks import Remark, note, warning
from hsfde._solver.settings import Settings
from hsfde._studies.step_check.causes import ShownStep
from hsfde._studies.step_check.reference import Gap, Reference

GOOD = 0.01  # of a state's range
MOST_CHOSEN_STEPS = 2**22
# Up to so many steps the search goes on to this gap, so that a value that has faded is right too.
_CHEAP_STEPS, _BETTER = 2**16, 0.001
_FINEST_STUDIED = 128  # The page gives its step to step_error, whose reference is so many times finer.


def timed_search(reference: Reference, run: Settings, tolerance: float) -> tuple[Gap, float, Remark | None]:
    """The run's gap, and the step to use. If none is found, that is the run's own, with a warning."""
    gap = reference.gap(run.scheme, run.dt, tolerance)
    if gap.size > tolerance:
        if reference.is_sensitive():
            return gap, run.dt, _chaotic(run, gap, tolerance)
        reference.sharpen(_BETTER / 4)
        gap = reference.gap(run.scheme, run.dt, tolerance)
    if gap.size <= tolerance:
        return gap, run.dt, None
    most = min(MOST_CHOSEN_STEPS, limit("steps") / _FINEST_STUDIED)
    shortest = max(run.T / most, reference.grid.T / reference.most_steps)
    tried, size = [run.dt], gap.size
    while (dt := tried[-1] / 2) >= shortest and size > (_BETTER if run.T / dt <= _CHEAP_STEPS else GOOD):
        tried.append(dt)
        size = reference.gap(run.scheme, dt, GOOD).size
    if size <= GOOD:
        return gap, tried[-1], None
    return gap, run.dt, _unaffordable(reference, gap, tolerance, tried)


def _chaotic(run: Settings, gap: Gap, tolerance: float) -> Remark:
    return warning(
        "path-chaotic",
        "A small change of the start grows over ten thousandfold, as in chaos. So with dt = {dt} the path "
        "follows the solution only up to t = {time:.4g}, to within {tolerance:.0%} of its range. After that "
        "it shows at best how solutions behave.",
        tolerance=tolerance,
        dt=ShownStep(run.dt),
        time=run.t0 + gap.time,
    )


def _unaffordable(reference: Reference, gap: Gap, tolerance: float, tried: list[float]) -> Remark:
    if better := next((dt for dt in tried if reference.admits("heun", dt, GOOD)), None):
        fix = note("use-heun", "Use the heun scheme with dt = {better}.", better=ShownStep(better))
    else:
        fix = note("shorten-run", "Try a shorter T, or measure a finer step's error with step_error.")
    return warning(
        "step-unaffordable",
        "With dt = {dt}, {state} may be off by over {tolerance:.0%} of its range by t = {time:.4g}. No step "
        "down to {finest} was shown to be right to {good:.0%}, and a finer one costs too much to try. {fix}",
        dt=ShownStep(tried[0]),
        state=reference.model.states[gap.state].name,
        tolerance=tolerance,
        time=reference.grid.t0 + gap.time,
        finest=ShownStep(tried[-1]),
        good=GOOD,
        fix=fix,
    )
