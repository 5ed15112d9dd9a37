"""The look of the page and of its text. Whatever a user wrote is escaped by `paragraph`."""

import math
from html import escape

import panel as pn
import xarray as xr
from panel.viewable import Viewable

from hsfde_dashboard._plots.axes import number
from hsfde_dashboard._plots.plot import MAIN
from hsfde_dashboard._widgets.state import PageState


def _theme(primary: str) -> dict[str, object]:
    return {
        "palette": {"primary": {"main": primary}},
        "typography": {"fontSize": 13, "button": {"textTransform": "none"}},
        "shape": {"borderRadius": 6},
    }


THEME = {"light": _theme("#5B3FC0"), "dark": _theme("#A891F5")}

_TEXT = f"""
:host {{ font-size: 14px; line-height: 1.35; }}
p {{ margin: 0 0 6px; overflow-wrap: anywhere; }}
h4 {{ margin: 0; font-size: 11px; letter-spacing: .08em; text-transform: uppercase; opacity: .7; }}
code {{ display: block; white-space: pre; overflow-x: auto; line-height: 1.1; }}
.note {{ opacity: .8; }}
.error, .warning {{ padding: 2px 10px; margin-bottom: 3px; border-left: 4px solid; border-radius: 3px; }}
.error {{ border-color: #E5484D; background: #E5484D22; font-weight: 500; }}
.warning {{ border-color: #C98A00; background: #C98A001A; font-size: 13px; }}
.verdict {{ font-size: 18px; font-weight: 500; margin-bottom: 2px; }}
.lesson {{ font-size: 15px; margin: 0; }}
.figures {{ display: flex; flex-wrap: wrap; align-items: flex-end; gap: 4px 24px; margin-bottom: 8px; }}
.figures b, .figures span {{ display: block; white-space: nowrap; font-variant-numeric: tabular-nums; }}
.figures span {{ font-size: 13px; opacity: .75; }}
.figures p {{ flex: 1; min-width: 180px; margin: 0; }}
.large b {{ font-size: 42px; line-height: 1.15; font-weight: 500; color: {MAIN}; }}
.large sup {{ line-height: 0; font-size: 26px; }}
.small b {{ font-size: 22px; font-weight: 400; }}
table {{ margin-bottom: 8px; border-collapse: collapse; }}
td {{ padding: 3px 14px 3px 0; vertical-align: top; }}
td:first-child {{ white-space: nowrap; }}
.holds {{ color: #009E73; }} .fails {{ color: #E5484D; font-weight: 700; }}
progress {{ width: 160px; margin-right: 10px; accent-color: {MAIN}; vertical-align: middle; }}
"""


def html(content: str = "", **options: object) -> pn.pane.HTML:
    options = {"sizing_mode": "stretch_width", "margin": (4, 10)} | options
    return pn.pane.HTML(content, stylesheets=[_TEXT], disable_math=True, **options)


def paragraph(words: str, kind: str = "note") -> str:
    """Lines after the first quote a user's text, with a mark that must stay under its place."""
    first, _, excerpt = map(escape, words.partition("\n"))
    return f'<p class="{kind}">{first}{f"<code>{excerpt}</code>" * bool(excerpt)}</p>' if words else ""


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


def plot_pane(state: PageState, height: int | None = None) -> Viewable:
    return pn.Column(margin=0, sizing_mode="stretch_width" if height else "stretch_both", height=height)
