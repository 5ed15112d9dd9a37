"""The numbers that a tab shows beside its plots. Lessons read them by code, and words are made last."""

import math
from collections.abc import Iterable
from html import escape
from typing import NamedTuple

import xarray as xr

from hsfde_dashboard._plots.axes import number, plus_or_minus, rounded_estimate


class Readout(NamedTuple):
    code: str  # what a lesson writes after `shown.`
    value: float = math.nan
    wording: str = "{}"  # The number goes in the braces. Without them, the words stand in its place.
    digits: int | None = None  # significant ones; by default the number is written by `two_decimals`
    margin: float = 0  # half the width of its 95% interval, to be shown after ±

    @classmethod
    def with_interval(cls, result: xr.Dataset, name: str) -> "Readout":
        value, digits, margin = rounded_estimate(result, name)
        return cls(name, value, digits=digits, margin=margin)

    @property
    def rounded(self) -> float:
        """The value as it is shown, so that a lesson's sums agree with the screen."""
        if self.digits is None and _has_two_decimals(self.value):
            return round(self.value, 2)
        return float(f"{self.value:.{self.digits or 2}g}")

    @property
    def text(self) -> str:
        written = number(self.value, self.digits) if self.digits else two_decimals(self.value)
        return self.wording.replace("{}", written + plus_or_minus(self.margin))

    @property
    def html(self) -> str:
        base, _, power = escape(self.text).partition("^")
        raised = f"<sup>{power}</sup>" if power else ""
        return f'<b data-name="{self.code}">{base}{raised}</b>'


class Figure(NamedTuple):
    """A readout above its caption, which is HTML."""

    readout: Readout
    caption: str
    large: bool = False


def row(figures: Iterable[Figure], after: str = "") -> str:
    """The HTML of figures side by side, with any other HTML after them."""
    cells = "".join(
        f'<div class="{"large" if large else "small"}">{readout.html}<span>{caption}</span></div>'
        for readout, caption, large in figures
    )
    return f'<div class="figures">{cells}{after}</div>' if cells else ""


def readouts_of(*figures: Figure) -> dict[str, Readout]:
    """For `Content.readouts`."""
    return {figure.readout.code: figure.readout for figure in figures}


def interval(result: xr.Dataset, name: str) -> str:
    low, high = float(result[f"{name}_low"]), float(result[f"{name}_high"])
    return f"95%: {low:.2f} to {high:.2f}" if math.isfinite(high - low) else "no interval"


def two_decimals(value: float) -> str:
    """Or two significant digits, for a number that is very small or very large."""
    return f"{value:.2f}" if _has_two_decimals(value) else number(value, 2)


def _has_two_decimals(value: float) -> bool:
    return 0.1 <= abs(value) < 1000
