"""Sample paths."""

from typing import Unpack

import numpy as np
import xarray as xr

from hsfde._equation import fields
from hsfde._equation.equation import Equation
from hsfde._errors import ModelError
from hsfde._files.models import ModelSource
from hsfde._limits import LIMITS, check_limit
from hsfde._ram import allocating
from hsfde._solver.plan import Plan
from hsfde._solver.settings import is_multiple
from hsfde._studies.study import Number, Options, Study, public_call

_MOST_UNASKED = 5e7  # numbers that a step of our own choosing may make a result hold


@public_call
def simulate(
    model: ModelSource,
    *,
    k: Number | None = None,
    dt: Number | None = None,
    times: object = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Sample paths up to time `T`, with step `dt` and the memory cut at `k` (which may be `math.inf`).

    Settings left out come from the model's [run] table. `times` picks the grid times to keep and never
    changes a path. `check_step` tries whether the step resolves the equation, and refines a default one that
    does not. The result holds `x` (path, time, state), `regime` (path, time), `memory`
    (path, time, term) and `brownian` (path, time, noise).
    """
    study = Study(model, options, k, dt)
    asked, runner = study.settings, study.runner
    rows = numbers_a_time(study.model)
    with study.checking_step() as settings:
        if times is None and settings != asked and settings.paths * rows * settings.steps > _MOST_UNASKED:
            times = asked.t0 + np.arange(asked.steps + 1) * asked.T / asked.steps
            study.note(
                "times-thinned", "Only the times of the default step are kept. Give times, or dt, for more."
            )
        chosen = None if times is None else _steps_at(times, study)
        count = settings.steps + 1 if chosen is None else len(chosen)
        check_limit("output", settings.paths * rows * count, "times")
        # Each time kept has floats and a 2-byte regime for each path, and its step and its label.
        size = count * (settings.paths * (8 * (rows - 1) + 2) + 32)
        with allocating(size, LIMITS["output"].fix, "times"), runner.working(settings.paths * settings.steps):
            kept = np.arange(count) if chosen is None else np.array(sorted(chosen))
            (outcome,) = runner.run(
                study.model, [Plan(settings, kept, everything=True)], range(settings.paths)
            )
    regime = outcome.regime[:, 0]
    regime += 1
    study.fates.add(settings, outcome)
    variables = {
        "x": (("path", "time", "state"), outcome.x.transpose(2, 0, 1)),
        "regime": (("path", "time"), regime.T),
        "memory": (("path", "time", "term"), outcome.memory.transpose(2, 0, 1)),
        "brownian": (("path", "time", "noise"), outcome.brownian.transpose(2, 0, 1)),
    }
    coords = {
        "path": np.arange(settings.paths),
        # Not step·dt, which would label the third step of 0.1 as 0.30000000000000004.
        "time": settings.t0 + kept * settings.T / settings.steps
        if chosen is None
        else [chosen[step] for step in sorted(chosen)],
        "state": [state.name for state in study.model.states],
        "term": np.array([term.name for term in study.model.memory], str),
        "noise": np.array(study.model.noises, str),
    }
    return study.dataset("simulate", variables, coords, k=settings.k, dt=settings.dt)


def numbers_a_time(model: Equation) -> int:
    """What `simulate` keeps of each path at each time."""
    return 1 + len(model.moving) + len(model.noises)


def _steps_at(times: object, study: Study) -> dict[int, float]:
    """The step nearest to each time, with its label."""
    steps, moved, settings = {}, 0.0, study.settings
    for time in fields.numbers_in(times, "times", fields.number):
        step = round((time - settings.t0) / settings.dt) if abs(time - settings.t0) < 2 * settings.T else -1
        if not 0 <= step <= settings.steps:
            raise ModelError(
                f"give times from {settings.t0:g} to T = {settings.end:g}, not {time:.12g}.", "times"
            )
        on_grid = time == settings.t0 or is_multiple(time - settings.t0, settings.dt)
        steps[step] = time if on_grid else settings.t0 + step * settings.T / settings.steps
        moved = max(moved, abs(time - steps[step]))
    if moved:
        wording = "Each of the times was moved to the nearest step, by at most {moved:.3g}."
        study.note("times-moved", wording, moved=moved)
    return steps
