"""The plots of the error studies, which notebooks and several tabs show."""

import math
from dataclasses import replace
from typing import Unpack

import numpy as np
import xarray as xr
from bokeh.palettes import Purples256

from hsfde_dashboard._plots.axes import (
    Span,
    at_share,
    in_prose,
    log_span,
    number,
    span,
    step_label,
    superscript,
)
from hsfde_dashboard._plots.plot import CUT, GUIDE, SHORT, Layer, Look, Plot, boxes, dots, framed, line, text

_SINGLE_PATHS = 12


def _moment(result: xr.Dataset) -> str:
    q = result.attrs["q"]
    return "E|error|" + (superscript(int(q)) if float(q).is_integer() else f"^{q:g}")


def gap_power(result: xr.Dataset) -> str:
    return _moment(result).replace("E|error|", "gap").removesuffix("¹")


def _root_moment(result: xr.Dataset) -> str:
    q = result.attrs["q"]
    return {1: "mean absolute error", 2: "root mean square error"}.get(q, f"({_moment(result)})^(1/{q:g})")


def _whiskers(x: np.ndarray, result: xr.Dataset, limits: Span) -> Layer:
    return line(np.c_[x, x], np.maximum(np.c_[result.low.values, result.high.values], limits[0]), size=1.5)


def _at_height(share: float, limits: Span) -> float:
    return float(at_share(share, limits, log=True))


def against_k(
    cut: xr.Dataset, current: float | None = None, detailed: bool = True, log10_error: float | None = None
) -> Plot:
    """With `log10_error`, the `current` k is a point on the curve: −∞ for no error, NaN for no point."""
    cut = cut.sortby("k")
    with np.errstate(all="ignore"):
        # A result of the first release has no logarithms, nor short cuts of their own.
        powers = cut.get("log10_error", np.log10(cut.error)).values
        now = None if log10_error is None else np.power(10.0, log10_error)
        if not (np.abs(powers[np.isfinite(powers)]) > 280).any():
            return _against_k(cut, cut.error.values, current, detailed, now)
        # Beyond what floats hold: shrink the exponents, draw, and turn the heights back into exponents.
        shrink = np.abs(powers[np.isfinite(powers)]).max() / 200
        slopes = {f"{name}_rate": cut[f"{name}_rate"] / shrink for name in ("predicted", "guaranteed")}
        values = {name: cut[name] ** (1 / shrink) for name in ("low", "high", "path_error", "floor")}
        now = None if log10_error is None else np.power(10.0, log10_error / shrink)
        plot = _against_k(cut.assign(slopes | values), 10 ** (powers / shrink), current, detailed, now)
    return plot.in_exponents(shrink)


def _fit(k: np.ndarray, error: np.ndarray, compared: bool = False, **style: Unpack[Look]) -> Layer:
    slope, level = np.polyfit(k, np.log(error), 1)
    return line(k, np.exp(level + slope * k), compared, **style)


def _against_k(
    cut: xr.Dataset, error: np.ndarray, current: float | None, detailed: bool, now: float | None
) -> Plot:
    k, fitted, floor = cut.k.values, cut.in_fit.values, float(cut.floor)
    exact, rounded = cut.exact.values, cut.at_floor.values
    plain = ~exact & ~rounded
    power = float(cut.power_exponent)
    log_x, x_range = math.isfinite(power), (0.0, span(0, k)[1])
    if log_x:  # A power law is then a line.
        x_range = (float(min(k[0], current or math.inf, k[-1] / 100)) / 1.5, 1.5 * float(k[-1]))
    on_axis = current is not None and bool(current <= x_range[1])
    heights = [error[plain], cut.high.values[plain], [floor] * bool(rounded.any())]
    if now is not None:
        heights += [now if on_axis else math.nan, _towards_zero(error[plain])]
    limits = log_span(*heights)
    limits = (
        limits[0],
        min(1e300, _at_height(1.06, limits)) if now is not None else limits[1],
    )  # for the large dot
    T, bottom = cut.attrs["T"] - cut.attrs.get("t0", 0), _at_height(0.025, limits)
    layers = []
    if detailed:
        single = cut.path_error.values[:_SINGLE_PATHS]
        layers.append(line(k, np.where(single > 0, single, np.nan), size=1, alpha=0.4, label="single paths"))
    layers += [
        framed(line([T, T], limits, colour=GUIDE, size=1, dash="dashed")),
        framed(text(T, _at_height(0.94, limits), " k = T − t₀" if "t0" in cut.attrs else " k = T")),
        line(x_range, [floor, floor] if rounded.any() else np.nan, colour=GUIDE, size=1, dash="dotted"),
        text([x_range[0]] * bool(rounded.any()), floor * (limits[1] / limits[0]) ** 0.03, " rounding floor"),
        _whiskers(k, cut, limits),
        dots(k[plain], error[plain], compared=True, label="error"),
        dots(k[rounded], np.maximum(error[rounded], bottom), mark="rings", colour=GUIDE),
    ]
    if exact.any():
        layers.append(framed(dots(k[exact], bottom, mark="rings", label="exact: no error")))
    if log_x:
        curve = np.geomspace(k[fitted][0], k[fitted][-1], 50)
        level = np.exp(np.mean(np.log(error[fitted] * k[fitted] ** power)))
        layers.append(line(curve, level * curve**-power, compared=True, label="power law"))
    elif fitted.any():
        dash = "dotted" if cut.get("bent", False) else "solid"
        layers.append(_fit(k[fitted], error[fitted], compared=True, dash=dash, label="fit"))
    short = np.isin(k, cut.attrs.get("short_ks", [])) & plain & (error > 0)
    if short.sum() > 1 and not (short & fitted).any() and not log_x and now is None:
        layers.append(_fit(k[short], error[short], colour=SHORT, dash="dashed", label="short rate"))
    for name, dash in (
        [("predicted", "dotted"), ("guaranteed", "dashdot")] if fitted.any() and not log_x else []
    ):
        if math.isfinite(rate := float(cut[f"{name}_rate"])) and (detailed or name == "guaranteed"):
            ends = k[fitted][[0, -1]]
            slope = error[fitted][0] * np.exp(-rate * (ends - ends[0]))
            layers.append(line(ends, slope, colour=GUIDE, dash=dash, label=name))
    if current is not None and now is not None:
        height = (now or bottom) if on_axis else math.nan
        order = np.argsort(through := np.r_[k[plain], [current] * bool(now and height > 0)])
        curve = np.r_[error[plain], height][order]
        layers.insert(0, line(through[order], curve, size=1.5, alpha=0.5))
        label = f"mean {gap_power(cut)} at T"
        dot = dots([min(current, x_range[1])], height, True, colour=CUT, size=14, label=label, name="now")
        layers.append(dot if now else framed(dot))
    if current is not None:
        layers += map(framed, _cut_mark(current, x_range, limits, log_x))
    up = _moment(cut) if now is None else "error"
    plot = Plot("Error against k", "memory cut k", up, x_range, limits, layers, log_x, log_y=True)
    return replace(plot, quantity=_moment(cut))


def _towards_zero(error: np.ndarray) -> float:
    """Roughly the error of the shortest cuts, so that the axis has room for the slider's point."""
    return error[0] * min(error[0] / error[1], 1e4) if len(error) > 1 else math.nan


def _cut_mark(k: float, x_range: Span, limits: Span, log_x: bool) -> list[Layer]:
    """The slider's k. The error falls from left to right, so the label is clear of it below, then above."""
    shown = min(k, x_range[1])
    late = shown > (math.sqrt(math.prod(x_range)) if log_x else x_range[1] / 2)
    label, height = f" k = {number(k)}{' →' * (k > shown)} ", _at_height(0.78 if late else 0.14, limits)
    return [
        line([shown, shown], limits if k == shown else np.nan, colour=CUT, size=1),
        text(shown, height, label, colour=CUT, align="right" if late else "left"),
    ]


def against_step(step: xr.Dataset) -> Plot:
    dt, error = step.dt.values, np.where(step.error.values > 0, step.error.values, np.nan)
    rounded, finest = step.at_floor.values, np.argmin(dt)
    weak, hidden = step.attrs.get("weak"), step.get("hidden", 0 * step.at_floor).values > 0
    plain = ~rounded & ~hidden
    finest = np.argmin(np.where(plain, dt, np.inf)) if weak and plain.any() else finest
    guide = 0.7 * error[finest] * (dt / dt[finest]) ** (1 if weak else 0.5)
    limits = log_span(error, step.high.values, guide)
    worst = [f"\n({share:.0%})" if math.isfinite(share) else "" for share in step.worst_share.values]
    remarks = np.where(np.isnan(step.error.values), "\n(blew up)", worst)
    margin = max(1.5, (dt.max() / dt.min()) ** 0.13)
    x_range = (dt.min() / margin, dt.max() * margin)
    layers = [
        line(dt, guide, colour=GUIDE, dash="dashed", label="slope 1" if weak else "slope ½"),
        _whiskers(dt, step, limits),
        line(dt, step.fitted.values, compared=True, label="fit"),
        dots(dt[plain], error[plain], compared=True, label="error"),
        dots(dt[rounded], np.fmax(error[rounded], _at_height(0.025, limits)), mark="rings", colour=GUIDE),
    ]
    if hidden.any():
        heights = np.fmax(error[hidden], _at_height(0.025, limits))
        layers.append(dots(dt[hidden], heights, mark="rings", label="hidden by sampling noise"))
    ticks = {float(value): f"{step_label(value)}{remark}" for value, remark in zip(dt, remarks)}
    across = "step Δ (worst path's share)"
    # The expression is the user's text, and a label would typeset any $…$ in it.
    up = (
        f"weak error of {in_prose(' '.join(weak.replace('$', '').split()))[:40]}"
        if weak
        else _root_moment(step)
    )
    return Plot("Error against Δ", across, up, x_range, limits, layers, True, True, ticks)


def total_map(total: xr.Dataset) -> Plot:
    total = total.sortby(["k", "dt"])
    error, ks, dts = total.error.values.ravel(), total.k.values, total.dt.values
    row, column = np.indices(total.error.shape).reshape(2, -1)
    low, high = np.log(log_span(error))
    shade = np.nan_to_num((np.log(np.clip(error, math.exp(low), math.exp(high))) - low) / (high - low), nan=1)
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
    return replace(plot, x_ticks=x_ticks, y_ticks={float(i): number(k) for i, k in enumerate(ks)})
