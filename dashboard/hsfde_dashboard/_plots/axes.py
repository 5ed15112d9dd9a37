"""The limits of an axis, and numbers as labels."""

import math
import re

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from hsfde import _describe as describe

Span = tuple[float, float]


def finite_or_nan(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)


def positive_or_nan(values: np.ndarray) -> np.ndarray:
    return np.where(values > 0, values, np.nan)


def span(*values: ArrayLike) -> Span:
    """Round limits around all finite values, so that an axis stays still during a small drag."""
    finite = np.concatenate([np.ravel(array) for array in values]).astype(float)
    finite = finite[np.abs(finite) < 1e300]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    width = max(high - low, 1e-9 * abs(high)) if high > low else abs(high) or 1.0
    unit = describe.round_up(width / 12)
    return unit * math.floor(low / unit - 0.2), unit * math.ceil(high / unit + 0.2)


def log_span(*values: ArrayLike) -> Span:
    """Whole powers of ten around all positive values. At least three, or Bokeh spaces ticks linearly."""
    usable = np.concatenate([np.ravel(array) for array in values]).astype(float)
    powers = np.log10(usable[(usable > 1e-290) & (usable < 1e290)])
    low, high = (powers.min(), powers.max()) if powers.size else (-3, 0)
    margin = 0.04 * (high - low) + 0.05
    top = min(300, math.ceil(high + margin))
    return 0.999 * 10.0 ** max(-300, min(top - 2, math.floor(low - margin))), 10.0**top


def reach(limits: Span) -> Span:
    """How far outside an axis a canvas can still draw."""
    beyond = 100 * (limits[1] - limits[0])
    return limits[0] - beyond, limits[1] + beyond


def within(values: ArrayLike, limits: Span) -> np.ndarray:
    return np.clip(values, *reach(limits))


def at_share(share: ArrayLike, limits: Span, log: bool = False) -> np.ndarray:
    """The value that lies this share of the way along an axis."""
    share = np.asarray(share)
    return limits[0] ** (1 - share) * limits[1] ** share if log else limits[0] + share * np.ptp(limits)


def share_of(values: np.ndarray, limits: Span, log: bool) -> np.ndarray:
    low, high = np.log(limits) if log else limits
    return ((np.log(values) if log else values) - low) / (high - low)


def superscript(power: int) -> str:
    return str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def to_the(power: float) -> str:
    return superscript(int(power)) if float(power).is_integer() else f"^{power:g}"


def in_prose(expression: str) -> str:
    """2*x^2 as 2·x². A power that is not a whole number stays as typed."""
    whole_power = r"\s*(?:\^|\*\*)\s*(-?[0-9]+)(?![\w.]|\s*(?:\^|\*\*))"
    raised = re.sub(whole_power, lambda power: superscript(int(power[1])), expression)
    return raised.replace("**", "^").replace("*", "·")


def power_of_ten(power: float) -> str:
    """10^power to two digits, even beyond what floats hold."""
    if abs(power) < 300:
        return number(10**power, 2)
    return f"10{superscript(round(power))}"


def step_label(dt: float) -> str:
    mantissa, exponent = math.frexp(dt)
    return f"2{superscript(exponent - 1)}" if mantissa == 0.5 and dt < 1 else f"{dt:.6g}"


def number(value: float, digits: int = 3) -> str:
    """A number as it is written on a board: 0.25, 3.1×10⁻⁹, ∞."""
    if math.isnan(value):
        return "none"
    written = f"{value:.{digits}g}"
    mantissa, _, exponent = written.replace("inf", "∞").partition("e")
    if exponent and 0 <= int(exponent) < 6:  # 12000 reads better than 1.2×10⁴.
        mantissa, exponent = f"{float(written):g}", ""
    return mantissa.replace("-", "−") + (f"×10{superscript(int(exponent))}" if exponent else "")


def rounded_estimate(result: xr.Dataset, name: str) -> tuple[float, int, float]:
    """A value, its digits and half the width of its interval, which decides how many digits are shown."""
    value, margin = float(result[name]), float(result[f"{name}_high"] - result[f"{name}_low"]) / 2
    if not (math.isfinite(value) and margin > 0):
        return value, 3, 0
    place = max(math.floor(math.log10(margin)), math.floor(math.log10(abs(value) or margin)) - 3)
    unit = 10.0**place
    return round(value, -place) + 0.0, 4, math.ceil(margin / unit) * unit


def plus_or_minus(margin: float) -> str:
    return f" ± {number(margin, 1)}" if margin else ""


def estimate(result: xr.Dataset, name: str) -> str:
    """Such as −0.71 ± 0.01."""
    value, digits, margin = rounded_estimate(result, name)
    return number(value, digits) + plus_or_minus(margin)
