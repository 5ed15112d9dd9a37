"""Sample paths: all of them, and one beside its full-memory twin, as time runs."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import panel as pn
import xarray as xr
from numpy.typing import ArrayLike

from hsfde import Model, ModelError, _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._experiment.snapshot import Call, Snapshot
from hsfde_dashboard._plots import runs
from hsfde_dashboard._plots.axes import number, span, within
from hsfde_dashboard._plots.plot import CUT, GUIDE, INK, Plot, boxes, dots, line
from hsfde_dashboard._plots.runs import TIME_LABEL, sound_span, time_range, until
from hsfde_dashboard._tabs.offer import Offer, offered, offering
from hsfde_dashboard._tabs.tab import Compute, Content, Remark, Result, Tab, warning, warnings_of
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control
from hsfde_dashboard._widgets.state import PageState

_MOST_KEPT = 3e6  # numbers
_VISIBLE_GAP = 0.01  # of a path's range
_PLAY_FRAMES = 50
_PLAY_MILLISECONDS = 150


def _run(snapshot: Snapshot, **changes: object) -> Call:
    settings = snapshot.run.settings
    steps, kept = settings.steps, snapshot.paths * snapshot.run.numbers_a_time
    stride = math.ceil(steps / min(runs.MOST_TIMES, max(16, _MOST_KEPT / kept)))
    times = tuple(settings.t0 + step * settings.T / steps for step in [*range(0, steps, stride), steps])
    return snapshot.call("simulate", **{"k": snapshot.k, "dt": snapshot.dt, "times": times} | changes)


RUN = Result("run", _run, "Paths, at the plotted times", "paths")
_TWIN = Result("twin", lambda snapshot: _run(snapshot, k=math.inf, paths=snapshot.shown_path + 1))


def run_and_twin(compute: Compute) -> tuple[xr.Dataset, xr.Dataset | None, list[Remark]]:
    """With their warnings. A cut run is worth showing even where the whole memory cannot be summed."""
    run = compute(RUN)
    try:
        return run, compute(_TWIN), warnings_of(run)
    except ModelError as error:
        return run, None, [*warnings_of(run), warning("no-twin", f"No full-memory twin. {error}")]


def _contents(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    model, (run, twin, warnings) = snapshot.model, run_and_twin(compute)
    state, path, time = snapshot.shown_state, snapshot.shown_path, snapshot.time
    plots = {
        "paths": runs.ensemble(model, run, state, time),
        "distribution": _distribution(model, run, state, time),
        "twin": beside_twin(model, run, twin, "x", state, path, time),
        "difference": _difference(run, twin, state, path, time),
        "portrait": _portrait(model, run, state, path, time),
    }
    yield Content(plots, warnings, offering("paths", visible_cut(snapshot, run, twin, "x", state)))


def visible_cut(
    snapshot: Snapshot, run: xr.Dataset, twin: xr.Dataset | None, variable: str, index: int
) -> Offer | None:
    """A cut that freezes most of the memory, if the shown path and its twin cannot be told apart."""
    terms, settings = snapshot.run.terms, snapshot.run.settings
    if twin is None or not terms:
        return None
    cut, full = (each[variable].values[snapshot.shown_path, :, index] for each in (run, twin))
    with np.errstate(all="ignore"):
        if not np.abs(cut - full).max() <= _VISIBLE_GAP * np.ptp(full):
            return None
    shown = [terms[index]] if variable == "memory" else terms
    median = max(term.lag_beyond(0.5, settings.T) for term in shown)
    k = describe.round_up(min(median, settings.T) / 3)
    reason = f"At k = {number(snapshot.k)} the cut changes too little to see."
    return Offer({"k": k}, reason) if settings.dt <= k < snapshot.k else None


def _distribution(model: Model, run: xr.Dataset, state: int, time: float | None) -> Plot:
    x, last = run.x.values[..., state], range(run.sizes["time"])[until(run, time)][-1]
    end = x[np.isfinite(x[:, -1]), -1]
    bulk: ArrayLike = np.quantile(end, [0.002, 0.998]) if len(end) else []
    limits = span(bulk, [] if time is None else x[0, 0])
    counts, edges = np.histogram(x[np.isfinite(x[:, last]), last], 36, limits)
    share, outside = counts / len(x), len(x) - counts.sum()
    layers = [
        boxes(edges[:-1], edges[1:], 0, share, alpha=0.35),
        line(np.repeat(edges, 2), np.r_[0, np.repeat(share, 2), 0], compared=True, size=1.5, name="share"),
    ]
    title = f"Distribution at t = {run.time.values[last]:.3g}"
    if outside:
        title += f" ({outside} off the axis)"
    name = model.state_names[state]
    return Plot(title, name, "share of paths", limits, (0, span(0, share)[1]), layers)


def beside_twin(
    model: Model,
    run: xr.Dataset,
    twin: xr.Dataset | None,
    variable: str,
    index: int,
    path: int,
    time: float | None = None,
) -> Plot:
    """One path of `x` or of `memory`, shaded by regime, and the same path with its whole memory."""
    t, now, values = run.time.values, until(run, time), run[variable].values[path, :, index]
    full = values * np.nan if twin is None else twin[variable].values[path, :, index]
    limits = sound_span(run, np.array([values] if twin is None else [values, full]))
    limits = runs.with_headroom(model, limits)
    layers = [
        *runs.shading(model, t[now], run.regime.values[path, now], limits, t[-1] - t[0]),
        line(t[now], within(full[now], limits), colour=INK, size=1.2, label="full memory"),
        line(t[now], within(values[now], limits), compared=True, size=2.5, label="cut at k"),
    ]
    name = str(run[run[variable].dims[-1]].values[index])
    title = f"Path {path}" if variable == "x" else f"What path {path} remembers: ψ(t) = {name}"
    if variable != "x" and len(model.generator) > 1:
        title += ", under its regimes"
    return Plot(title, TIME_LABEL, name, time_range(run), limits, layers)


def _difference(run: xr.Dataset, twin: xr.Dataset | None, state: int, path: int, time: float | None) -> Plot:
    t, now, own = run.time.values, until(run, time), run.x.values[path, :, state]
    with np.errstate(all="ignore"):
        gap = own - (np.nan if twin is None else twin.x.values[path, :, state])
    limits, rounding = sound_span(run, gap[None], [0]), (np.abs(gap) <= 1e-14 * np.abs(own).max()).all()
    layers = [line(t[now], within(gap[now], limits), compared=True, colour=CUT, name="gap")]
    plot = Plot("The gap: cut minus full memory", TIME_LABEL, "gap", time_range(run), limits, layers)
    return replace(plot, title="The gap: nothing above rounding") if rounding else plot


def _portrait(model: Model, run: xr.Dataset, state: int, path: int, time: float | None) -> Plot:
    """One state against the next; with one state, against its memory, or against itself just before."""
    now, across = until(run, time), run.x.values[..., state]
    states = model.state_names
    if len(states) > 1:
        other = (state + 1) % len(states)
        name, up = states[other], run.x.values[..., other]
    elif terms := describe.Term.all_of(model):
        name, up = terms[0].name, run.memory.values[..., 0]
    else:
        name, up = "its last plotted value", np.c_[across[:, :1], across[:, :-1]]
    cloud = np.unique([*range(min(300, len(up))), path])
    followed = [path] if np.isfinite(across[path, -1]) else []
    x_range, y_range = (sound_span(run, xs[cloud][:, [0, -1]], xs[followed]) for xs in (across, up))
    across, up = within(across[:, now], x_range), within(up[:, now], y_range)
    layers = [
        dots(across[cloud, -1], up[cloud, -1], colour=GUIDE, size=4, alpha=0.5, label="paths now"),
        line(across[path], up[path], compared=True, size=1.3, label=f"path {path}"),
    ]
    return Plot("Phase portrait", states[state], name, x_range, y_range, layers)


def _length(experiment: BaseExperiment) -> float:
    return max(experiment.T - experiment.base.t0, 1e-9)


def _time(experiment: BaseExperiment) -> float:
    return experiment.base.t0 if experiment.time is None else experiment.time


def _set_time(experiment: BaseExperiment, time: float) -> None:
    experiment.time = time if time < experiment.T - 1e-6 * _length(experiment) else None


def _play_or_pause(state: PageState) -> None:
    experiment = state.experiment

    def tick() -> None:
        later = _time(experiment) + _length(experiment) / _PLAY_FRAMES
        if state.tab != "paths" or later >= experiment.T - 1e-6 * _length(experiment):
            _play_or_pause(state)
        _set_time(experiment, later)

    if state.playing:
        state.playing.stop()
        state.playing = None
    else:
        experiment.time = _time(experiment)
        state.playing = pn.state.add_periodic_callback(tick, _PLAY_MILLISECONDS)


def _controls(state: PageState) -> list[Control]:
    experiment, label = state.experiment, "Pause" if state.playing else "Play"
    start, length, time = experiment.base.t0, _length(experiment), experiment.time
    value, end = start + length if time is None else min(max(time, start), start + length), start + length
    words = experiment.param.time.label, experiment.param.time.doc
    return [
        controls.button(
            "play", label, "Runs time forward.", partial(_play_or_pause, state), icon=label.lower()
        ),
        controls.free_slider(
            "time", *words, value, (start, end), length / 200, partial(_set_time, experiment)
        ),
        path_field(state),
        *offered(state),
    ]


def path_field(state: PageState) -> Control:
    def read(text: str, key: str) -> int:
        return hosting.fields.whole(text, key, least=0, most=state.experiment.paths - 1)

    shown = min(state.experiment.path, max(state.experiment.paths - 1, 0))
    return controls.field(state.experiment, "path", read).showing(value=str(shown))


TAB = Tab(
    "Paths",
    _contents,
    '"paths distribution" 8fr "twin portrait" 6fr "difference portrait" 5fr / 62fr 38fr',
    results=[RUN],
    controls=_controls,
)
