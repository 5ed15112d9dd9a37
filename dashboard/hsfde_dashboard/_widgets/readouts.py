"""The numbers and sentences beside the plots, as HTML. Whatever a user wrote is escaped here."""

import math

import panel as pn
import xarray as xr
from panel.viewable import Viewable

from hsfde_dashboard._plots.plot import number
from hsfde_dashboard._widgets.state import PageState
from hsfde_dashboard._widgets.style import html


def figure(name: str, value: str, caption: str, large: bool = False) -> str:
    size = "large" if large else "small"
    return f'<div class="{size}"><b data-name="{name}">{value}</b><span>{caption}</span></div>'


def interval(result: xr.Dataset, name: str) -> str:
    low, high = float(result[f"{name}_low"]), float(result[f"{name}_high"])
    return f"95%: {low:.2f} to {high:.2f}" if math.isfinite(high - low) else "no interval"


def two_decimals(value: float) -> str:
    return f"{value:.2f}" if 0.1 <= abs(value) < 1000 else number(value, 2)


def text_pane(state: PageState) -> Viewable:
    return html(styles={"overflow-y": "auto"})


def equation_pane(state: PageState, tallest: str) -> Viewable | None:
    """None in a notebook, which cannot load MathJax once Bokeh is loaded."""
    styles = {"font-size": "15px", "overflow": "auto", "max-height": tallest}
    return pn.pane.LaTeX(renderer="mathjax", styles=styles, margin=(0, 10)) if state.served else None
