"""The plots of the error studies, which notebooks and several tabs show."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr
from bokeh.palettes import Purples256

from hsfde_dashboard._plots import axes
from hsfde_dashboard._plots.axes import Span, log_span, number, positive_or_nan, span, step_label, to_the
from hsfde_dashboard._plots.plot import (
    CUT,
    GUIDE,
    MAIN,
    SHORT,
    Layer,
    Plot,
    boxes,
    dots,
    dots_where,
    framed,
    line,
    text,
)
from hsfde_dashboard._plots.together import legend_keys, pens, together

_BOTTOM = 0.025  # the share of the axis at which an error is drawn that is too small for it
_SINGLE_PATHS = 12
_SLOPES = {0.5: ("½", "dashed"), 1: ("1", "dotted"), 2: ("2", "dashdot")}


def _moment(result: xr.Dataset) -> str:
    mean = {"sup": "sup E", "path": "E sup"}.get(result.attrs.get("over", "end"), "E")
    return f"{mean}|error|{to_the(result.attrs['q'])}"


def gap_power(result: xr.Dataset) -> str:
    return f"gap{to_the(result.attrs['q'])}".removesuffix("¹")


def _root_moment(result: xr.Dataset) -> str:
    q = result.attrs["q"]
    if result.attrs.get("over", "end") == "end" and q in (1, 2):
        return "mean absolute error" if q == 1 else "root mean square error"
    return _moment(result) if q == 1 else f"({_moment(result)})^(1/{q:g})"


def _whiskers(x: np.ndarray, result: xr.Dataset, limits: Span, colour: str = MAIN) -> Layer:
    ends = np.c_[result.low.values, result.high.values]
    return line(np.c_[x, x], np.where(ends <= 0, limits[0], ends), size=1.5, colour=colour)


def _at_height(share: float, limits: Span) -> float:
    return float(axes.at_share(share, limits, log=True))


def against_k(
    cut: xr.Dataset, current: float | None = None, detailed: bool = True, log10_error: float | None = None
) -> Plot:
    """With `log10_error`, the `current` k is a point on the curve: −∞ for no error, NaN for no point."""
    cut = cut.sortby("k")
    with np.errstate(all="ignore"):
        powers = cut.get("log10_error", np.log10(cut.error)).values  # The first release saved no logarithms.
        largest = np.abs(powers[np.isfinite(powers)]).max(initial=0)
        # Floats cannot hold all errors. Then a root of each is drawn, and the axis shows their exponents.
        root = largest / 200 if largest > 280 else 1
        if root != 1:
            rates = {name: cut[name] / root for name in ("predicted_rate", "guaranteed_rate")}
            values = {name: cut[name] ** (1 / root) for name in ("low", "high", "path_error", "floor")}
            cut = cut.assign(rates | values | {"error": ("k", 10 ** (powers / root))})
        now = None if log10_error is None else np.power(10.0, log10_error / root)
        plot = _against_k(cut, current, detailed, now)
    return plot if root == 1 else plot.in_exponents(root)


def _against_k(cut: xr.Dataset, current: float | None, detailed: bool, now: float | None) -> Plot:
    """`now` is the error at the `current` k."""
    k, error, floor = cut.k.values, cut.error.values, float(cut.floor)
    exact, rounded = cut.exact.values, cut.at_floor.values
    plain = ~exact & ~rounded
    log_x, x_range = math.isfinite(cut.power_exponent), (0.0, span(0, k)[1])
    if log_x:  # A power law is then a line.
        x_range = (float(min(k[0], current or math.inf, k[-1] / 100)) / 1.5, 1.5 * float(k[-1]))
    heights = [error[plain], cut.high.values[plain], floor if rounded.any() else math.nan]
    if now is None:
        limits = log_span(*heights)
    else:
        on_axis = current is not None and current <= x_range[1]
        limits = log_span(*heights, now if on_axis else math.nan, _towards_zero(error[plain]))
        limits = limits[0], min(1e300, _at_height(1.06, limits))  # with room for the large dot
    T, bottom = cut.attrs["T"] - cut.attrs.get("t0", 0), _at_height(_BOTTOM, limits)
    layers = [
        framed(line([T, T], limits, colour=GUIDE, size=1, dash="dashed")),
        framed(text(T, _at_height(0.94, limits), " k = T − t₀" if "t0" in cut.attrs else " k = T")),
    ]
    if detailed:
        single = positive_or_nan(cut.path_error.values[:_SINGLE_PATHS])
        layers.insert(0, line(k, single, size=1, alpha=0.4, label="single paths"))
    if rounded.any():
        layers.append(line(x_range, floor, colour=GUIDE, size=1, dash="dotted"))
        layers.append(text(x_range[0], floor * (limits[1] / limits[0]) ** 0.03, " rounding floor"))
    layers += [
        _whiskers(k, cut, limits),
        dots(k[plain], error[plain], compared=True, label="error"),
        *dots_where(rounded, k, np.maximum(error, bottom), "rings", colour=GUIDE),
        *map(framed, dots_where(exact, k, bottom, "rings", label="exact: no error")),
        *([_power_law(cut)] if log_x else _exponential_fits(cut, detailed, with_short=now is None)),
    ]
    if current is not None and now is not None:
        height = (now or bottom) if on_axis else math.nan
        through = np.r_[k[plain], current] if now and height > 0 else k[plain]
        order = np.argsort(through)
        layers.insert(0, line(through[order], np.r_[error[plain], height][order], size=1.5, alpha=0.5))
        label = f"mean {gap_power(cut)} at T"
        dot = dots([min(current, x_range[1])], height, True, colour=CUT, size=14, label=label, name="now")
        layers.append(dot if now else framed(dot))
    if current is not None:
        layers += map(framed, _cut_mark(current, x_range, limits, log_x))
    up = _moment(cut) if now is None else "error"
    plot = Plot("Error against k", "memory cut k", up, x_range, limits, layers, log_x, log_y=True)
    return replace(plot, quantity=_moment(cut), names=("k", "error"))


def _power_law(cut: xr.Dataset) -> Layer:
    k, error, power = cut.k.values[cut.in_fit], cut.error.values[cut.in_fit], float(cut.power_exponent)
    curve, level = np.geomspace(k[0], k[-1], 50), np.exp(np.mean(np.log(error * k**power)))
    return line(curve, level * curve**-power, compared=True, label="power law")


def _exponential_fits(cut: xr.Dataset, detailed: bool, with_short: bool) -> list[Layer]:
    """The lines through the long and the short cuts, and the theory's slopes."""
    k, error, fitted = cut.k.values, cut.error.values, cut.in_fit.values
    short = np.isin(k, cut.attrs.get("short_ks", [])) & ~cut.exact.values & ~cut.at_floor.values & (error > 0)

    def through(chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slope, level = np.polyfit(k[chosen], np.log(error[chosen]), 1)
        return k[chosen], np.exp(level + slope * k[chosen])

    layers = []
    if with_short and short.sum() > 1 and not (short & fitted).any():
        layers.append(line(*through(short), colour=SHORT, dash="dashed", label="short rate"))
    if not fitted.any():
        return layers
    layers.insert(0, line(*through(fitted), True, dash="dotted" if cut.get("bent") else "solid", label="fit"))
    ends = k[fitted][[0, -1]]
    for name, dash in [("predicted", "dotted"), ("guaranteed", "dashdot")]:
        if math.isfinite(rate := float(cut[f"{name}_rate"])) and (detailed or name == "guaranteed"):
            slope = error[fitted][0] * np.exp(-rate * (ends - ends[0]))
            layers.append(line(ends, slope, colour=GUIDE, dash=dash, label=name))
    return layers


def _towards_zero(error: np.ndarray) -> float:
    """Roughly the error of the shortest cuts, so that the axis has room for the slider's point."""
    return error[0] * min(error[0] / error[1], 1e4) if len(error) > 1 else math.nan


def _cut_mark(k: float, x_range: Span, limits: Span, log_x: bool) -> list[Layer]:
    """The slider's k. To clear the falling error, its label is low on the left and high on the right."""
    shown = min(k, x_range[1])
    late = shown > (math.sqrt(math.prod(x_range)) if log_x else x_range[1] / 2)
    label = f" k = {number(k)} → " if k > shown else f" k = {number(k)} "
    return [
        line([shown, shown], limits if k == shown else np.nan, colour=CUT, size=1),
        text(
            shown,
            _at_height(0.78 if late else 0.14, limits),
            label,
            colour=CUT,
            align="right" if late else "left",
        ),
    ]


def against_step(step: xr.Dataset) -> Plot:
    plot = _step_axes([step])
    fit = line(step.dt.values, step.fitted.values, compared=True, label="fit")
    worst = [f"\n({share:.0%})" if math.isfinite(share) else "" for share in step.worst_share.values]
    remarks = np.where(np.isnan(step.error.values), "\n(blew up)", worst)
    ticks = {float(dt): f"{step_label(dt)}{remark}" for dt, remark in zip(step.dt.values, remarks)}
    layers = [*plot.layers, fit, *_step_errors(step, plot.y_range)]
    return replace(plot, x_label="step Δ (worst path's share)", layers=layers, x_ticks=ticks)


def against_steps(steps: Mapping[str, xr.Dataset]) -> Plot:
    """Several results of `step_error` on one pair of axes, each under its name and with its order."""
    plot, layers, rings = _step_axes(list(steps.values())), [], []
    for (name, step), (colour, dash) in zip(steps.items(), pens()):
        found = f"order {float(step.order):.2f}" if math.isfinite(step.order) else "no order"
        label = f"{name}: {found}{_gaps(step, 'blew up')}"
        layers.append(line(step.dt.values, step.fitted.values, True, colour=colour, dash=dash, label=label))
        for layer in _step_errors(step, plot.y_range, colour):
            layers.append(
                layer._replace(style=layer.style._replace(label="", name=name if layer.compared else ""))
            )
            if not layer.compared:
                rings.append(layer)
    return replace(plot, layers=layers + plot.layers + legend_keys(rings))


def _gaps(result: xr.Dataset, words: str) -> str:
    """For a legend: the steps that have no error to draw."""
    lost = np.sort(result.dt.values[np.isnan(result.error.values)])
    if len(lost) > 1:
        return f" ({words} at {len(lost)} steps)"
    return f" ({words} at {step_label(lost[0])})" if len(lost) else ""


def _step_axes(steps: list[xr.Dataset]) -> Plot:
    """With a line for each slope that theory gives, just below the best result that has it."""
    dt, weak = np.unique(np.concatenate([step.dt for step in steps]))[::-1], steps[0].attrs.get("weak")
    levels: dict[float, float] = {}
    for step in steps:
        slope = float(step.get("predicted_order", 1 if weak else 0.5))  # Older results have none.
        error, plain = positive_or_nan(step.error.values), _is_plain(step)
        finest = np.argmin(np.where(plain, step.dt, np.inf) if plain.any() else step.dt.values)
        level = 0.7 * error[finest] / step.dt.values[finest] ** slope
        levels[slope] = np.fmin(level, levels.get(slope, math.nan))
    guides = []
    for slope, level in sorted(levels.items()):
        name, dash = _SLOPES[slope]
        guides.append(line(dt, level * dt**slope, colour=GUIDE, size=1.5, dash=dash, label=f"slope {name}"))
    heights = [step[name].values for step in steps for name in ("error", "high")]
    limits = log_span(*heights, *(guide.data["y"] for guide in guides))
    if weak:  # The expression is the user's text, and a label would typeset any $…$ in it.
        up = f"weak error of {axes.in_prose(' '.join(weak.replace('$', '').split()))[:40]}"
    else:
        up = _root_moment(steps[0])
    return _over_steps(dt, up, limits, guides)


def _over_steps(dt: np.ndarray, up: str, limits: Span, layers: list[Layer]) -> Plot:
    margin = max(1.5, (dt.max() / dt.min()) ** 0.13)
    x_range, ticks = (dt.min() / margin, dt.max() * margin), {float(each): step_label(each) for each in dt}
    return Plot(
        "Error against Δ", "step Δ", up, x_range, limits, layers, True, True, ticks, names=("dt", "error")
    )


def _is_plain(step: xr.Dataset) -> np.ndarray:
    """Where the error is neither rounding nor hidden by sampling noise."""
    return (step.at_floor + step.get("hidden", 0)).values == 0


def _step_errors(step: xr.Dataset, limits: Span, colour: str = MAIN) -> list[Layer]:
    dt, error, plain = step.dt.values, positive_or_nan(step.error.values), _is_plain(step)
    rounded, in_sight = step.at_floor.values > 0, np.fmax(error, _at_height(_BOTTOM, limits))
    return [
        _whiskers(dt, step, limits, colour),
        dots(dt[plain], error[plain], compared=True, colour=colour, label="error"),
        *dots_where(rounded, dt, in_sight, "rings", colour=GUIDE),
        *dots_where(
            ~plain & ~rounded, dt, in_sight, "rings", colour=colour, label="hidden by sampling noise"
        ),
    ]


def total_against_steps(totals: Mapping[str, xr.Dataset]) -> Plot:
    """Maps cannot share their axes, so each result of `total_error` gives the row of its longest cut."""
    steps, plots = np.unique(np.concatenate([total.dt for total in totals.values()])), {}
    for name, total in totals.items():
        known = total.dropna("k", how="all", subset=["error"])
        row = total.sel(k=(known if known.sizes["k"] else total).k.max()).sortby("dt")
        dt, error, tolerance = row.dt.values, positive_or_nan(row.error.values), total.attrs["tolerance"]
        plot = _over_steps(steps, _root_moment(total), log_span(error, row.high, tolerance), [])
        layers = [
            line(plot.x_range, tolerance, colour=GUIDE, size=1, dash="dashed", label="tolerance"),
            _whiskers(dt, row, plot.y_range),
            dots(dt, error),
            line(dt, error, compared=True),
        ]
        plots[f"{name}: k = {number(float(row.k))}{_gaps(row, 'no value')}"] = replace(plot, layers=layers)
    return together(plots, "Total error against Δ, at the longest cut")


def total_map(total: xr.Dataset) -> Plot:
    total = total.sortby(["k", "dt"])
    error, ks, dts = total.error.values.ravel(), total.k.values, total.dt.values
    row, column = np.indices(total.error.shape).reshape(2, -1)
    limits = log_span(error)
    shade = np.nan_to_num(axes.share_of(np.clip(error, *limits), limits, log=True), nan=1)
    labels, dark = np.array(["blew up" if math.isnan(e) else f"{e:.2g}" for e in error]), shade > 0.55
    best = (ks[row] == total.best_k.item()) & (dts[column] == total.best_dt.item())
    corners = 0.48 * np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]])
    outline = column[best, None] + corners[0], row[best, None] + corners[1]
    colours = [Purples256[round(255 * (1 - level))] for level in shade]
    layers = [
        boxes(column - 0.48, column + 0.48, row - 0.48, row + 0.48, colours, colour=None),
        text(column[~dark], row[~dark], labels[~dark], colour="#1A1A1A", align="center"),
        text(column[dark], row[dark], labels[dark], colour="#FFFFFF", align="center"),
        line(*outline, colour=CUT, size=4, label="the map's cheapest pair within the tolerance"),
    ]
    x_range, y_range = (-0.55, len(dts) - 0.45), (-0.55, len(ks) - 0.45)
    plot = Plot(f"Total {_root_moment(total)}", "step Δ", "memory cut k", x_range, y_range, layers)
    x_ticks = {float(i): step_label(dt) for i, dt in enumerate(dts)}
    y_ticks = {float(i): number(k) for i, k in enumerate(ks)}
    return replace(plot, x_ticks=x_ticks, y_ticks=y_ticks, names=("dt_index", "k_index"))
