"""A sweep as a curve with its interval, or as a heat map."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from contourpy import contour_generator
from scipy.ndimage import distance_transform_edt

from hsfde import ModelError, _describe as describe, _hosting as hosting
from hsfde_dashboard._plots.axes import (
    Span,
    at_share,
    finite_or_nan,
    log_span,
    number,
    span,
    step_label,
    within,
)
from hsfde_dashboard._plots.plot import CUT, GUIDE, Layer, Plot, band, boxes, dots, dots_where, framed, line
from hsfde_dashboard._plots.shades import shade, spans_decades

_TITLES = {
    "exponent": "almost-sure exponent",
    "moment_exponent": "moment exponent",
    "mean": "mean at T",
    "sd": "standard deviation at T",
    "average": "stationary average",
    "variance": "stationary variance",
    "rate": "rate λ",
}
_INK, _EMPTY, _UNSURE = "#1A1A1A", "#B4B7BC", "#F1F1EE"
_EDGE = "#6B6F76"  # reads on the cells, and in a legend of either theme
_FEW, _MOST_TICKS = 6, 10
HERE = "the sliders"


class Scale(NamedTuple):
    """Where the values of a dimension are drawn."""

    label: str
    names: list[str]
    at: np.ndarray
    ticks: dict[float, str]  # given where `at` only counts the values, and on a map with few values
    log: bool = False
    counted: bool = False

    @classmethod
    def of(cls, values: np.ndarray, label: str, evenly: bool) -> "Scale":
        """With `evenly`, as on a map, values with unequal gaps are drawn with equal ones."""
        numeric = values.dtype.kind in "fiu"
        shown = step_label if label == "dt" else lambda value: number(value, 4)
        names = [shown(value) if numeric else str(value) for value in values]
        if numeric and len(values) > 1 and np.isfinite(values).all():
            even = np.ptp(gaps := np.diff(values)) <= 0.1 * gaps.min()
            if even or not evenly:
                log = not even and values[0] > 0 and values[-1] > 10 * values[0] and gaps[-1] > 4 * gaps[0]
                few = dict(zip(map(float, values), names)) if evenly and len(values) <= _FEW else {}
                return cls(label, names, values.astype(float), few, bool(log))
        stride = math.ceil(len(names) / _MOST_TICKS)
        ticks = {float(i): names[i][:24] for i in range(0, len(names), stride)}
        return cls(label, names, np.arange(len(names), dtype=float), ticks, counted=True)

    @property
    def dimension(self) -> str:
        return f"{self.label}_index" if self.counted else self.label

    @property
    def edges(self) -> np.ndarray:
        half = (self.at[1] - self.at[0]) / 2 if len(self.at) > 1 else 0.5
        return np.r_[self.at[0] - half, (self.at[1:] + self.at[:-1]) / 2, self.at[-1] + half]

    @property
    def limits(self) -> Span:
        return (self.at[0] / 1.2, self.at[-1] * 1.2) if self.log else (self.edges[0], self.edges[-1])


class Cells(NamedTuple):
    """One quantity of a sweep, as arrays over what is drawn."""

    title: str
    signed: bool  # Its sign tells stable from unstable.
    value: np.ndarray
    low: np.ndarray
    high: np.ndarray
    failure: np.ndarray
    pending: np.ndarray
    variable: str = "value"

    @property
    def failed(self) -> np.ndarray:
        return self.failure != ""

    @property
    def unsure(self) -> np.ndarray:
        """Where the sign is in doubt, as the interval holds 0 or is missing."""
        return self.signed & np.isfinite(self.value) & ~((self.low > 0) | (self.high < 0))

    @property
    def empty(self) -> np.ndarray:
        return np.isnan(self.value) & ~self.pending & ~self.failed

    @property
    def heading(self) -> str:
        return self.title[0].upper() + self.title[1:]

    def at(self, indices: np.ndarray) -> "Cells":
        """The cells of a curve in another order. Where the index is −1 there is none, as if still to come."""
        blanks: dict[str, Any] = {
            "value": np.nan,
            "low": np.nan,
            "high": np.nan,
            "failure": "",
            "pending": True,
        }
        picked: dict[str, Any] = {
            name: np.where(indices < 0, blank, getattr(self, name)[indices]) for name, blank in blanks.items()
        }
        return self._replace(**picked)


def cells_of(
    sweep: xr.Dataset, variable: str | None, state: str | None
) -> tuple[Cells, list[tuple[str, np.ndarray]]]:
    """The cells, and the name and values of each dimension. Numbers are put in rising order."""
    sweep, swept = hosting.set_apart(sweep)
    name = variable or describe.headlines(sweep)[0]
    found = describe.measured(sweep, name)._asdict()
    table = xr.Dataset(found | {"failure": sweep.get("failure", ""), "pending": sweep.get("pending", False)})
    title = _TITLES.get(name, name.replace("_", " "))
    if name == "moment_exponent" and "q" in sweep.attrs:
        title += f", q = {number(sweep.attrs['q'])}"
    if "state" in table.dims:
        names = list(map(str, table.state.values))
        table = table.sel(state=(state := hosting.fields.choice(state or names[0], names, "state", "state")))
        if len(names) > 1:
            title += f" of {state}"
    dims = list(dict.fromkeys([*swept, *map(str, table.dims)]))
    if len(dims) > 2:
        table = table.squeeze([dim for dim in dims if table.sizes[dim] == 1])
        dims = [dim for dim in dims if dim in table.dims]
    labels = [swept.get(dim, dim) for dim in dims]
    if not 1 <= len(dims) <= 2:
        too_many = f"it varies over {', '.join(labels)}. Keep two, with .sel"
        fix = too_many if dims else "it is one number. Print it"
        raise ModelError(f"{name} cannot be drawn: {fix}.", "variable")
    table = table.sortby([dim for dim in dims if dim in table.coords and table[dim].dtype.kind in "fiu"])
    arrays: list[Any] = [array.transpose(*dims).values for array in xr.broadcast(*table.data_vars.values())]
    signed = sweep.attrs["of"] == "stability" and "exponent" in name
    return Cells(title, signed, *arrays)._replace(variable=name), [
        (label, table[dim].values) for label, dim in zip(labels, dims)
    ]


def chart(sweep: xr.Dataset, variable: str | None = None, state: str | None = None) -> Plot:
    return chart_of(*cells_of(sweep, variable, state))


def chart_of(cells: Cells, axes: Sequence[tuple[str, np.ndarray]], here: Sequence[float] = ()) -> Plot:
    """`axes` are labels with their values, and `here` is a place to mark."""
    scales = [Scale.of(values, label, evenly=len(axes) == 2) for label, values in axes]
    plot = _curve(cells, scales[0], [cells]) if len(scales) == 1 else _map(cells, *scales)
    if here:
        plot = replace(plot, layers=plot.layers + _marker(plot, here))
    return plot


def on_one_scale(curves: Mapping[str, tuple[Cells, str, np.ndarray]]) -> dict[str, Plot]:
    """The charts of sweeps over one key, each given with its label and values, on the same axes."""
    every = np.concatenate([values for _, _, values in curves.values()])
    numeric = every.dtype.kind in "fiu"
    every = np.unique(every) if numeric else np.array(list(dict.fromkeys(map(str, every))))
    spread = {}
    for name, (cells, _, values) in curves.items():
        places = {value: i for i, value in enumerate(values if numeric else map(str, values))}
        spread[name] = cells.at(np.array([places.get(value, -1) for value in every]))
    across = Scale.of(every, next(iter(curves.values()))[1], evenly=False)
    return {name: _curve(cells, across, list(spread.values())) for name, cells in spread.items()}


def _flags(
    cells: Cells, x: np.ndarray, y: np.ndarray, colour: str, size: int, cross_size: int
) -> list[Layer]:
    """Marks on the cells that have no plain value."""
    return [
        *dots_where(cells.unsure, x, y, "rings", size=size, colour=colour, label="sign unsure"),
        *dots_where(np.isinf(cells.value), x, y, size=size, colour=colour, label="infinite"),
        *dots_where(cells.empty, x, y, "crosses", size=cross_size, colour=colour, label="no value"),
        *dots_where(cells.failed, x, y, "crosses", size=9, colour=CUT, label="failed"),
    ]


def _curve(cells: Cells, across: Scale, among: Sequence[Cells]) -> Plot:
    """Its axis has room for all that it is `among`."""
    x, done = across.at, ~cells.pending
    every, lows, highs = np.concatenate([(each.value, each.low, each.high) for each in among], axis=1)
    drawn = [finite_or_nan(values) for values in (cells.value, cells.low, cells.high)]
    if log := not cells.signed and spans_decades(every):
        limits = log_span(every, highs)
        value, low, high = (np.clip(values, *limits) for values in drawn)
    else:
        limits = span(every, lows, highs, 0 if cells.signed else np.nan)
        value, low, high = (within(values, limits) for values in drawn)
    bottom, top = at_share([1 / 33, 32 / 33], limits, log)
    layers, bounded = [], np.isfinite(low + high)
    if cells.signed:
        layers.append(line(across.limits, 0, colour=GUIDE, size=1, dash="dashed", label="stable below"))
    if across.ticks or (done & ~bounded).any():  # A band would bridge the gaps.
        label = "95% interval" if bounded.any() else ""
        layers.append(line(np.c_[x, x], np.c_[low, high], size=1.5, label=label))
    else:
        layers.append(band(x[done], low[done], high[done], label="95% interval"))
    if not across.ticks:
        layers.append(line(x[done], value[done], compared=True))
    layers.append(dots(x, np.where(cells.unsure, np.nan, value), compared=bool(across.ticks), size=6))
    heights = np.select([cells.value == np.inf, np.isfinite(cells.value)], [top, value], bottom)
    layers += _flags(cells, x, heights, GUIDE, size=8, cross_size=8)
    plot = Plot(cells.heading, across.label, cells.title, across.limits, limits, layers, across.log, log)
    return replace(plot, x_ticks=across.ticks, names=(across.dimension, cells.variable))


def _map(cells: Cells, across: Scale, up: Scale) -> Plot:
    colours, key = shade(cells.value.ravel(), cells.title, cells.signed)
    colours = colours.reshape(cells.value.shape)
    colours[cells.unsure], colours[np.isnan(cells.value)] = _UNSURE, _EMPTY
    if cells.pending.any():  # Each takes the colour of the nearest known cell, so the picture starts coarse.
        nearest = distance_transform_edt(cells.pending, return_distances=False, return_indices=True)
        colours = colours[tuple(nearest)]
    tips = [
        f"{across.label} = {across.names[i]}, {up.label} = {up.names[j]}: {reading(cells, (i, j))}"
        for i, j in np.ndindex(colours.shape)
    ]
    (i, j), x, y = np.indices(colours.shape).reshape(2, -1), across.edges, up.edges
    layers = [boxes(x[i], x[i + 1], y[j], y[j + 1], colours.ravel().tolist(), tips, colour=None)]
    layers += _flags(cells, across.at[:, None], up.at, _EDGE, size=5, cross_size=6)
    if cells.signed and len(points := _boundary(cells, across.at, up.at)):
        layers += [
            line(*points.T, colour=_EDGE, size=3, label="stability boundary"),
            line(*points.T, colour=_INK),
        ]
    plot = Plot(cells.heading, across.label, up.label, across.limits, up.limits, layers)
    return replace(
        plot, x_ticks=across.ticks, y_ticks=up.ticks, key=key, names=(across.dimension, up.dimension)
    )


def reading(cells: Cells, index: tuple[int, ...]) -> str:
    if cells.pending[index] or cells.failure[index]:
        return f"failed. {cells.failure[index]}" if cells.failure[index] else "still to come"
    value, low, high = (float(values[index]) for values in (cells.value, cells.low, cells.high))
    words = "no value" if math.isnan(value) else number(value)
    return f"{words} (95%: {number(low)} to {number(high)})" if math.isfinite(high - low) else words


def _boundary(cells: Cells, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Where the value is 0, on the finest lattice that has no pending cell. Pieces are joined by NaN."""
    for power in range(max(len(x), len(y)).bit_length() + 1):
        i, j = (describe.lattice(len(values), 2**power) for values in (x, y))
        if min(len(i), len(j)) > 1 and not cells.pending[np.ix_(i, j)].any():
            value = np.clip(cells.value[np.ix_(i, j)], -1e100, 1e100).T
            (points,) = contour_generator(x[i], y[j], value, line_type="ChunkCombinedNan").lines(0)[0]
            if points is not None:
                return np.asarray(points)
            break
    return np.empty((0, 2))


def _marker(plot: Plot, here: Sequence[float]) -> list[Layer]:
    """A line or a ringed dot at the sliders' values, if those are on the chart."""
    x, *rest = (
        v if low <= v <= high else np.nan for v, (low, high) in zip(here, [plot.x_range, plot.y_range])
    )
    if not rest:
        return [framed(line([x, x], plot.y_range, colour=CUT, size=1.5, label=HERE))]
    rings = [dots(x, rest, size=size, colour=colour) for size, colour in [(17, _INK), (14, "#FFFFFF")]]
    return [*rings, dots(x, rest, size=9, colour=CUT, label=HERE)]
