"""The plots of a stability study."""

import math

import numpy as np
import xarray as xr

from hsfde_dashboard._plots.axes import finite_or_nan, span, to_the, within
from hsfde_dashboard._plots.plot import GUIDE, SHORT, Plot, band, line
from hsfde_dashboard._plots.runs import run_span

_TIME = "time t of the long run"


def size_label(result: xr.Dataset) -> str:
    return "‖x − point‖" if np.any(result.attrs["about"]) else "‖x‖"


def moment_label(result: xr.Dataset) -> str:
    return f"E{size_label(result)}{to_the(result.attrs['q'])}"


def exponent(result: xr.Dataset) -> Plot:
    """Single paths, whose average rate of growth settles on one number."""
    ends, t = run_span(result), result.time.values[1:]
    mean, low, high, single = (
        finite_or_nan(result[name].values[..., 1:] / (t - ends[0]))
        for name in ("log_size", "log_size_low", "log_size_high", "sample_log_size")
    )
    found, exact, late = float(result.exponent), float(result.exact_exponent), slice(len(t) // 12, None)
    # A bounded path has the exponent 0, around which the axis must not magnify mere rounding.
    limits = span(low[late], high[late], found, exact, np.array([-1, 1]) / (ends[1] - ends[0]))
    layers = [
        line(ends, 0, colour=GUIDE, size=1),
        band(t, within(low, limits), within(high, limits), label="5% to 95%"),
        line(t, within(single, limits), size=1.2, alpha=0.6, label="paths"),
        line(t, within(mean, limits), compared=True, size=3, label="mean"),
    ]
    if math.isfinite(exact):
        layers.append(line(ends, exact, colour=SHORT, dash="dashed", label="exact"))
    return Plot("Each path's rate of growth", _TIME, f"log{size_label(result)} / t", ends, limits, layers)


def moment(result: xr.Dataset) -> Plot:
    """The moment beside a typical path. Where rare paths rule, also the plain mean, which misses them."""
    t, tens = result.time.values, 1 / math.log(10)
    curve, plain, typical = (
        tens * finite_or_nan(values.values)
        for values in (result.log_moment, result.plain_log_moment, result.attrs["q"] * result.log_size)
    )
    trusted = not math.isnan(result.moment_exponent)
    layers = [line(t, typical, colour=GUIDE, dash="dotted", label="typical path")]
    if result.resampled or not trusted:
        layers.append(line(t, plain, colour=GUIDE, dash="dashdot", label="plain mean"))
    if trusted:
        label = "resampled" if result.resampled else "mean"
        layers.append(line(t, curve, compared=True, size=3, label=label))
    if math.isfinite(exact := float(result.exact_moment_exponent)):
        known = np.nan_to_num(plain[0]) + tens * exact * (t - t[0])
        layers.append(line(t, known, colour=SHORT, dash="dashed", label="exact"))
    heights = np.concatenate([layer.data["y"] for layer in layers])
    limits, name = span(heights, np.nan_to_num(plain[-1]) + np.array([-0.5, 0.5])), moment_label(result)
    return Plot(f"Growth of {name}", _TIME, f"log₁₀ {name}", run_span(result), limits, layers)
