"""The plots of a run, which notebooks and several tabs show."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from hsfde import Model, _describe as describe
from hsfde_dashboard._plots.axes import Span, at_share, number, span, within
from hsfde_dashboard._plots.plot import (
    CUT,
    GUIDE,
    STATES,
    Layer,
    Plot,
    band,
    boxes,
    framed,
    line,
    regime_colour,
    text,
)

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


def summary(x: np.ndarray) -> tuple[np.ndarray, ...]:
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


def history(model: Model, run: xr.Dataset, state: int) -> tuple[np.ndarray, np.ndarray]:
    times = np.linspace(time_range(run)[0], model.t0, 80)
    return times, describe.history(model, state, times - model.t0)


class OtherState(NamedTuple):
    """A state that is drawn on another's axis."""

    column: int
    label: str
    factor: float
    colour: str
    dash: str

    def of(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self.factor * x[..., self.column]

    def line(self, t: np.ndarray, values: np.ndarray, prefix: str = "") -> Layer:
        curve = line(t, values, colour=self.colour, dash=self.dash, size=2.5, label=prefix + self.label)
        return curve._replace(quantity=self.label)


def other_states(model: Model, x: np.ndarray, state: int) -> list[OtherState]:
    """The next few states of `x` (…, state). One of another scale is multiplied by a power of ten."""

    def size(column: int) -> float:
        """Not the largest value, which the last steps before a blow-up would set."""
        values = abs(x[..., column])
        values = values[np.isfinite(values) & (values > 0)]
        return math.log10(np.quantile(values, 0.9)) if len(values) else math.nan

    names, others = model.state_names, []
    for step, pen in zip(range(1, len(names)), STATES):
        column = (state + step) % len(names)
        apart = size(state) - size(column)
        factor = 10.0 ** round(apart) if 1 < abs(apart) < 300 else 1
        label = names[column] if factor == 1 else f"{names[column]} × {number(factor).removeprefix('1×')}"
        others.append(OtherState(column, label, factor, *pen))
    return others


def ensemble(
    model: Model, run: xr.Dataset, state: int = 0, time: float | None = None, alone: bool = False
) -> Plot:
    t, x, now = run.time.values, run.x.values[..., state], until(run, time)
    low, mean, high = summary(x)
    u, past = history(model, run, state)
    finite = np.isfinite(x[:, -1])
    shown, lost = x[:SHOWN_PATHS][finite[:SHOWN_PATHS]], x[~finite][:SHOWN_PATHS]
    others = [] if alone else other_states(model, run.x.values[:SHOWN_PATHS], state)
    summaries = [np.array(summary(other.of(run.x.values))) for other in others]
    limits = sound_span(run, x[:SHOWN_PATHS], past, low, high, *summaries)
    low, mean, high = (within(values[now], limits) for values in (low, mean, high))
    layers = [
        line(u, past, colour=GUIDE, size=3, label="history"),
        band(t[now], low, high, label="5% to 95%"),
        line(t[now], within(shown[:, now], limits), size=1.2, alpha=0.6, label="paths"),
        line(t[now], mean, compared=True, size=3.5, label="mean of finite paths" if len(lost) else "mean"),
    ]
    for other, values in zip(others, summaries):
        low, mean, high = within(values[:, now], limits)
        layers += [band(t[now], low, high, colour=other.colour), other.line(t[now], mean, "mean of ")]
    if len(lost):
        escaping = _escaping(lost, limits)[:, now]
        layers.append(line(t[now], escaping, colour=CUT, size=1.5, dash="dashed", label="blew up"))
    title, name = titled("Sample paths", model, state, others)
    return Plot(title, TIME_LABEL, name, time_range(run), limits, layers, quantity=model.state_names[state])


def titled(title: str, model: Model, state: int, others: Sequence[OtherState]) -> tuple[str, str]:
    """A title that says which state the main curves are, and a label for the axis that all share."""
    name = model.state_names[state]
    if not others:
        return title, name
    names = ", ".join([name, *(other.label for other in others)])
    return f"{title} of {name}", names if len(names) < 18 else f"{name} and others"


def _stays(t: np.ndarray, theta: np.ndarray) -> tuple[np.ndarray, ...]:
    """The row, regime, start and end of each stay of each path (a row of `theta`)."""
    row, start = np.nonzero(np.diff(theta, prepend=0))
    end = np.where(np.diff(row, append=-1) == 0, np.roll(start, -1), len(t) - 1)
    return row, theta[row, start], t[start], t[end]


def with_headroom(model: Model, limits: Span) -> Span:
    """Room above the curves for the numbers of `shading`."""
    return (limits[0], float(at_share(1.08, limits))) if len(model.generator) > 1 else limits


def shading(model: Model, t: np.ndarray, theta: np.ndarray, limits: Span, length: float = 0) -> list[Layer]:
    """A coloured box for each of a path's stays. Those that are wide in a run of `length` get a number."""
    if len(model.generator) == 1:
        return []
    _, regime, left, right = _stays(t, theta[None])
    wide = right - left > (length or t[-1] - t[0]) / 28
    colours = [regime_colour(each) for each in regime]
    top = at_share(0.93, limits)
    layers = [
        boxes(left, right, *limits, colours, colour=None, alpha=0.13, name="regimes"),
        text((left + right)[wide] / 2, top, regime[wide].astype(str), align="center", name="regime numbers"),
        text(t[0], top, ["θ = "], align="right"),
    ]
    return [framed(layer) for layer in layers]


def regime_strips(model: Model, run: xr.Dataset, paths: Sequence[int], x_range: Span) -> Plot:
    """A higher regime has a thicker bar, so that colour is not all that tells them apart."""
    t, count = run.time.values, len(model.generator)
    row, regimes, left, right = _stays(t, run.regime.values[list(paths)])
    layers, hints = [], {1: "1, thin", count: f"{count}, thick"} if count > 1 else {}
    for regime in range(1, count + 1):
        own, half = regimes == regime, 0.42 * (regime / count) ** 1.3
        label = hints.get(regime, str(regime))
        edges = left[own], right[own], row[own] - half, row[own] + half
        layers.append(boxes(*edges, colour=regime_colour(regime), label=label, name=f"regime {regime}"))
    fast = len(t) > 1 and -np.diag(model.generator).min() * (t[1] - t[0]) > 0.5
    title = "Regimes θ (sampled: they switch faster than shown)" if fast else "Regimes θ"
    ticks = {float(i): str(path) for i, path in enumerate(paths) if len(paths) < 4 or i % 5 == 0}
    return Plot(title, TIME_LABEL, "path", x_range, (-0.5, len(paths) - 0.5), layers, y_ticks=ticks)
