"""Sample paths."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr
from scipy import special

from hsfde._catalogue import Declaration, Flag
from hsfde._equation import fields
from hsfde._equation.equation import Equation
from hsfde._errors import ModelError
from hsfde._files.models import ModelSource
from hsfde._limits import LIMITS, check_limit
from hsfde._ram import allocating
from hsfde._remarks import Remark, note
from hsfde._solver.plan import Plan
from hsfde._solver.settings import Settings, is_multiple, settings_for
from hsfde._studies.calls import Number, Options, Parts, public_call
from hsfde._studies.fates import paths_needed
from hsfde._studies.headlines import Measured
from hsfde._studies.order import order_notes
from hsfde._studies.rare import rare_event
from hsfde._studies.step_check.verdict import check_step
from hsfde._studies.study import Study

_MOST_UNASKED = 5e7  # numbers that a step of our own choosing may make a result hold
_MOST_UNASKED_COPIES = 1e7  # the same, where all paths are equal
_SAMPLE = 100  # So many paths are taken for their statistics, and not only to be looked at.
_TIMES_FOR_RATES = 32


def _at_the_end(run: xr.Dataset, name: str) -> Measured:
    """The mean or the sd at the last time.

    A sweep's cells may differ in their times and paths. Those that a cell has are those with a regime.
    """
    kept = run.regime.notnull()
    x = run.x
    if time := next((dim for dim in ("time", "time_index") if dim in run.dims), None):
        last = {time: kept.any("path").cumsum(time).argmax(time)}
        x, kept = x.isel(last, drop=True), kept.isel(last, drop=True)
    x, count = x.reset_coords(drop=True), kept.reset_coords(drop=True).sum("path")

    def average(values: xr.DataArray) -> xr.DataArray:
        return values.where(kept.variable, 0).sum("path", skipna=False) / count

    with np.errstate(all="ignore"):
        mean = average(x)
        variance, reach = average((x - mean) ** 2), special.stdtrit(count - 1, 0.975) / np.sqrt(count - 1)
        if name == "mean":
            return Measured(mean, mean - reach * variance**0.5, mean + reach * variance**0.5)
        spread = reach * average(((x - mean) ** 2 - variance) ** 2) ** 0.5
        return Measured(variance**0.5, (variance - spread).clip(0) ** 0.5, (variance + spread) ** 0.5)


def _summary(run: xr.Dataset) -> Iterator[str]:
    end = run.x.isel(time=-1)
    yield f"{end.sizes['path']} paths at t = {float(end.time):g}"
    for name, values in zip(end.state.values, end.values.T):
        with np.errstate(all="ignore"):
            mean, sd = values.mean(), values.std()
        yield f"{name}: mean {mean:.6g}, sd {sd:.6g}"


def _keep_the_end(model: Equation, settings: Mapping[str, Any], swept: set[str]) -> dict[str, object]:
    """The summary needs no other time. A sweep may give each cell an end of its own, though."""
    grid: dict[str, Any] = {key: settings.get(key) for key in ("t0", "T", "dt")}
    return {} if swept & grid.keys() else {"times": [settings_for(model, **grid).end]}


_STUDY = Declaration(
    headlines=["mean", "sd"],
    derive=_at_the_end,
    format=1,
    rows=["path", "time"],
    columns=["state", "term", "noise"],
    flags={"times": Flag("the times to keep; by default all", many=True)},
    summary=_summary,
    if_only_printed=_keep_the_end,
)


@public_call(_STUDY)
def simulate(
    model: ModelSource,
    *,
    k: Number | None = None,
    dt: Number | None = None,
    times: object = None,
    **options: Unpack[Options],
) -> Parts:
    """Sample paths up to time `T`, with step `dt` and the memory cut at `k` (which may be `math.inf`).

    Settings left out come from the model's [run] table. `times` picks the grid times to keep and never
    changes a path. `check_step` tries whether the step resolves the equation, and refines a default one that
    does not. The result holds `x` (path, time, state), `regime` (path, time), `memory`
    (path, time, term) and `brownian` (path, time, noise).
    """
    study = Study(model, options, k, dt)
    study.judge_step = partial(check_step, timed=True)
    asked, runner = study.settings, study.runner
    rows = numbers_a_time(study.model)
    most = _MOST_UNASKED if study.model.is_random else _MOST_UNASKED_COPIES
    with study.checking_step() as settings:
        if times is None and settings != asked and settings.paths * rows * settings.steps > most:
            times = asked.t0 + np.arange(asked.steps + 1) * asked.T / asked.steps
            study.note(
                "times-thinned", "Only the times of the default step are kept. Give times, or dt, for more."
            )
        chosen = None if times is None else _steps_at(times, study)
        count = settings.steps + 1 if chosen is None else len(chosen)
        check_limit("output", settings.paths * rows * count, "times")
        # Each time kept has floats and a 2-byte regime for each path, and its step and its label.
        size = count * (settings.paths * (8 * (rows - 1) + 2) + 32)
        # A step that was chosen because one path is cheap must not be paid for on each copy of that path.
        paths = settings.paths if settings == asked else paths_needed(study.model, settings.paths)
        with allocating(size, LIMITS["output"].fix, "times"), runner.working(paths * settings.steps):
            kept = np.arange(count) if chosen is None else np.array(sorted(chosen))
            (outcome,) = runner.run(study.model, [Plan(settings, kept, everything=True)], range(paths))
            x, regime, memory, brownian = (
                values if paths == settings.paths else values.repeat(settings.paths, axis=2)
                for values in (outcome.x, outcome.regime, outcome.memory, outcome.brownian)
            )
    regime += 1
    study.fates.add(settings, outcome)
    study.remarks += order_notes(study.model, settings.scheme)
    if rare := _hardly_met(study.model, settings, x):
        study.remarks.append(rare)
    variables = {
        "x": (("path", "time", "state"), x.transpose(2, 0, 1)),
        "regime": (("path", "time"), regime[:, 0].T),
        "memory": (("path", "time", "term"), memory.transpose(2, 0, 1)),
        "brownian": (("path", "time", "noise"), brownian.transpose(2, 0, 1)),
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
    return study.parts(variables, coords, k=settings.k, dt=settings.dt)


def _hardly_met(model: Equation, settings: Settings, x: np.ndarray) -> Remark | None:
    """A jump or regime that even a sample of paths would miss. `x` is (time, state, path)."""
    if model.regimes == 1 and not model.jumps:
        return None
    rates = [*dict(model.jumps).values(), *(entry for row in model.rates for entry in row)]
    if len(x) < _TIMES_FOR_RATES and any(model.states_in(r.tree) or model.terms_in(r.tree) for r in rates):
        return None  # So few times do not show how high a rate gets in between.
    states = np.hstack(list(x[:: max(1, len(x) // _TIMES_FOR_RATES), :, :_SAMPLE]))
    states = states[:, np.isfinite(states).all(axis=0)]
    rare_among = partial(rare_event, model, settings.T, fewest=1, x=states if states.size else None)
    with np.errstate(all="ignore"):
        if not rare_among(max(settings.paths, _SAMPLE)):
            return None
        event = rare_among(settings.paths)
    wording = "In this run {event}. So means and spreads over the paths miss its effect. Raise paths or T."
    return note("hardly-met", wording, event=event)._replace(warns=settings.paths >= _SAMPLE)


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
