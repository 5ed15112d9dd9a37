"""The plots of a run, which notebooks and several tabs show."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from hsfde import Model, _describe as describe
from hsfde_dashboard._plots.axes import Span, span, within
from hsfde_dashboard._plots.plot import CUT, GUIDE, Layer, Plot, band, boxes, line, regime_colour

SHOWN_PATHS = 6
MOST_TIMES = 320  # kept for a plot, whatever Δ is
TIME_LABEL = "time t"


def run_span(result: xr.Dataset) -> Span:
    return result.attrs.get("t0", 0), result.attrs["T"]


def time_range(run: xr.Dataset) -> Span:
    """From a stretch of history to T."""
    start, end = run_span(run)
    return start - (end - start) / 5, end


def until(run: xr.Dataset, time: float | None) -> slice:
    end = math.inf if time is None else time + 1e-9 * abs(time)
    return slice(max(1, int(np.searchsorted(run.time.values, end, "right"))))


def _summary(x: np.ndarray) -> tuple[np.ndarray, ...]:
    """The 5% quantile, mean and 95% quantile at each time, over the paths that stay finite."""
    finite = np.isfinite(x[:, -1])
    ordered = np.sort(x.T.compress(finite, axis=1)) if finite.any() else np.full((x.shape[1], 1), np.nan)
    low, high = (ordered[:, round(share * (ordered.shape[1] - 1))] for share in (0.05, 0.95))
    with np.errstate(all="ignore"):
        return low, ordered.mean(axis=1), high


def sound_span(run: xr.Dataset, x: np.ndarray, *others: ArrayLike) -> Span:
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
    t, x, now = run.time.values, run.x.values[..., state], until(run, time)
    low, mean, high = _summary(x)
    u = np.linspace(time_range(run)[0], model.t0, 80)
    history = describe.history(model, state, u - model.t0)
    finite = np.isfinite(x[:, -1])
    shown, lost = x[:SHOWN_PATHS][finite[:SHOWN_PATHS]], x[~finite][:SHOWN_PATHS]
    limits = sound_span(run, x[:SHOWN_PATHS], history, low, high)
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


def spells(
    t: np.ndarray, theta: np.ndarray, regimes: Iterable[int], edges: Sequence[ArrayLike], shade: bool
) -> list[Layer]:
    """A box for each stay of each path (a row of `theta`), between that path's `edges`. Shades are faint."""
    row, start = np.nonzero(np.diff(theta, prepend=0))
    end = np.where(np.diff(row, append=-1) == 0, np.roll(start, -1), len(t) - 1)
    columns = t[start], t[end], *(np.broadcast_to(edge, len(theta))[row] for edge in edges)
    layers = []
    for regime in regimes:
        left, right, low, high = (column[theta[row, start] == regime] for column in columns)
        alpha, label = (0.18, "") if shade else (1, f"regime {regime}")
        layers.append(boxes(left, right, low, high, colour=regime_colour(regime), alpha=alpha, label=label))
    return layers


def regime_strips(model: Model, run: xr.Dataset, count: int, x_range: Span) -> Plot:
    theta = run.regime.values[:count]
    rows, t = np.arange(len(theta)), run.time.values
    layers = spells(t, theta, range(1, len(model.generator) + 1), (rows - 0.42, rows + 0.42), shade=False)
    fast = len(t) > 1 and -np.diag(model.generator).min() * (t[1] - t[0]) > 0.5
    title = "Regime of each path" + " (sampled: it switches faster than shown)" * bool(fast)
    ticks = {float(row): str(row) for row in rows[:: 1 if count < 8 else 5]}
    return Plot(title, TIME_LABEL, "path", x_range, (-0.5, len(theta) - 0.5), layers, y_ticks=ticks)
