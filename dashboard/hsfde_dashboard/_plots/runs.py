"""Plots of sample paths."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hsfde import Model
from hsfde import _describe as describe
from hsfde_dashboard._plots.plot import CUT, GUIDE, Plot, Span, band, boxes, dots, line, span, within
from hsfde_dashboard._plots.regimes import TIME_LABEL, spells

SHOWN_PATHS = 6


def time_range(run: xr.Dataset) -> Span:
    """From a stretch of history to T."""
    return -run.attrs["T"] / 5, run.attrs["T"]


def _until(run: xr.Dataset, time: float | None) -> slice:
    return slice(
        None if time is None else max(1, int(np.searchsorted(run.time.values, time * (1 + 1e-9), "right")))
    )


def _summary(x: np.ndarray) -> tuple[Any, Any, Any]:
    """The 5% quantile, mean and 95% quantile at each time, over the paths that stay finite."""
    finite = np.isfinite(x[:, -1])
    ordered = np.sort(x.T.compress(finite, axis=1)) if finite.any() else np.full((x.shape[1], 1), np.nan)
    low, high = (ordered[:, round(share * (ordered.shape[1] - 1))] for share in (0.05, 0.95))
    with np.errstate(all="ignore"):
        return low, ordered.mean(axis=1), high


def _sound_span(run: xr.Dataset, x: np.ndarray, *others: Any) -> Span:
    """Limits for `x` (path, time) that the last wild steps before a blow-up do not stretch."""
    if run.nonfinite_share == 0:
        return span(x, *others)
    sound = x[np.isfinite(x[:, -1])]
    low, high = span(sound if len(sound) else x[:, 0], *others)
    return low - (high - low) / 2, high + (high - low) / 2


def _escaping(x: np.ndarray, limits: Span) -> np.ndarray:
    """Each path until it has left the axis."""
    outside = (x < limits[0]) | (x > limits[1])
    return np.where(np.cumsum(outside, axis=1) - outside > 0, np.nan, within(x, limits))


def ensemble(model: Model, run: xr.Dataset, state: int = 0, time: float | None = None) -> Plot:
    t, x, now = run.time.values, run.x.values[..., state], _until(run, time)
    low, mean, high = _summary(x)
    u = np.linspace(time_range(run)[0], 0, 80)
    history = describe.history(model, state, u)
    finite = np.isfinite(x[:, -1])
    shown, lost = x[:SHOWN_PATHS][finite[:SHOWN_PATHS]], x[~finite][:SHOWN_PATHS]
    limits = _sound_span(run, x[:SHOWN_PATHS], history, low, high)
    low, mean, high = (within(values[now], limits) for values in (low, mean, high))
    layers = [
        line(u, history, colour=GUIDE, size=3, label="history"),
        band(t[now], low, high, label="5% to 95%"),
        line(t[now], within(shown[:, now], limits), size=1, alpha=0.55, label="paths"),
        line(t[now], mean, compared=True, size=3, label="mean of finite paths" if len(lost) else "mean"),
    ]
    if len(lost):
        layers.append(line(t[now], _escaping(lost, limits)[:, now], colour=CUT, size=1.5, label="blew up"))
    return Plot("Sample paths", TIME_LABEL, describe.states(model)[state], time_range(run), limits, layers)


def distribution(model: Model, run: xr.Dataset, state: int, time: float | None) -> Plot:
    x, last = run.x.values[..., state], range(run.sizes["time"])[_until(run, time)][-1]
    end = x[np.isfinite(x[:, -1]), -1]
    limits = span(
        *(np.quantile(end, [0.002, 0.998]) if len(end) else []), *([] if time is None else [x[0, 0]]), []
    )
    counts, edges = np.histogram(x[np.isfinite(x[:, last]), last], 36, limits)
    share, outside = counts / len(x), len(x) - counts.sum()
    layers = [
        boxes(edges[:-1], edges[1:], 0, share, alpha=0.35),
        line(np.repeat(edges, 2), np.r_[0, np.repeat(share, 2), 0], compared=True, size=1.5),
    ]
    title = f"Distribution at t = {run.time.values[last]:.3g}" + (
        f" ({outside} off the axis)" if outside else ""
    )
    return Plot(
        title, describe.states(model)[state], "share of paths", limits, (0, span(0, share)[1]), layers
    )


def beside_twin(
    run: xr.Dataset, twin: xr.Dataset | None, variable: str, index: int, path: int, time: float | None = None
) -> Plot:
    """One path of `x` or of `memory`, shaded by regime, and the same path with its whole memory."""
    t, now, values = run.time.values, _until(run, time), run[variable].values[path, :, index]
    full = values * np.nan if twin is None else twin[variable].values[path, :, index]
    limits = _sound_span(run, np.array([values] if twin is None else [values, full]))
    regimes = range(1, run.regime.values.max() + 1) if run.regime.values.max() > 1 else []
    layers = [
        *spells(t[now], run.regime.values[[path], now], regimes, *limits, alpha=0.18),
        line(t[now], within(full[now], limits), colour=GUIDE, size=4, label="full memory"),
        line(t[now], within(values[now], limits), compared=True, label="cut at k"),
    ]
    name = str(run[run[variable].dims[-1]].values[index])
    title = f"Path {path}" if variable == "x" else f"What path {path} remembers: ψ(t) = {name}"
    return Plot(
        title + ", shaded by regime" * bool(regimes), TIME_LABEL, name, time_range(run), limits, layers
    )


def difference(run: xr.Dataset, twin: xr.Dataset | None, state: int, path: int, time: float | None) -> Plot:
    t, now, own = run.time.values, _until(run, time), run.x.values[path, :, state]
    with np.errstate(all="ignore"):
        gap = own - (np.nan if twin is None else twin.x.values[path, :, state])
    limits, rounding = _sound_span(run, gap[None], [0]), (np.abs(gap) <= 1e-14 * np.abs(own).max()).all()
    layers = [line(t[now], within(gap[now], limits), compared=True, colour=CUT)]
    plot = Plot("Cut minus full memory", TIME_LABEL, "difference", time_range(run), limits, layers)
    return replace(plot, title="Cut minus full memory: nothing above rounding") if rounding else plot


def portrait(model: Model, run: xr.Dataset, state: int, path: int, time: float | None) -> Plot:
    """One state against the next; with one state, against its memory, or against itself just before."""
    now, across = _until(run, time), run.x.values[..., state]
    states, terms = describe.states(model), describe.terms(model)
    if len(states) > 1:
        other = (state + 1) % len(states)
        name, up = states[other], run.x.values[..., other]
    elif terms:
        name, up = terms[0], run.memory.values[..., 0]
    else:
        name, up = "its last plotted value", np.c_[across[:, :1], across[:, :-1]]
    cloud = np.unique([*range(min(300, len(up))), path])
    followed = [path] if np.isfinite(across[path, -1]) else []
    x_range, y_range = (_sound_span(run, xs[cloud][:, [0, -1]], xs[followed]) for xs in (across, up))
    across, up = within(across[:, now], x_range), within(up[:, now], y_range)
    layers = [
        dots(across[cloud, -1], up[cloud, -1], colour=GUIDE, size=4, alpha=0.5, label="paths now"),
        line(across[path], up[path], compared=True, size=1.3, label=f"path {path}"),
    ]
    return Plot("Phase portrait", states[state], name, x_range, y_range, layers)
