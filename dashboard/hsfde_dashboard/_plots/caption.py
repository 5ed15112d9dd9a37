"""A live plot's title, legend and axis titles as HTML, which wraps where a canvas would cut it."""

from html import escape

from hsfde_dashboard._plots.axes import number
from hsfde_dashboard._plots.live import Appearance
from hsfde_dashboard._plots.plot import GUIDE, Plot, Style

_KEY = '<svg viewBox="0 0 24 12" aria-hidden="true">{}</svg>'
_DASHES = {"solid": "none", "dashed": "6 4", "dotted": "2 3", "dashdot": "6 3 2 3", "dotdash": "2 3 6 3"}


def caption(plot: Plot, look: Appearance) -> str:
    styles = [look._replace(scale=1).of(layer.style) for layer in plot.layers if layer.style.label]
    keys = "".join(f"<span>{_KEY.format(_swatch(style))}{escape(style.label)}</span>" for style in styles)
    titles = {"y": plot.y_label, "x": plot.x_label, "key": plot.key.label if plot.key else ""}
    axes = "".join(f'<div class="axis-title {side}">{escape(words)}</div>' for side, words in titles.items())
    return f'<div class="caption"><b>{escape(plot.title)}</b>{keys}</div>{axes}'


def description(plot: Plot) -> str:
    x, y = (" to ".join(map(number, limits)) for limits in (plot.x_range, plot.y_range))
    return f"{plot.title}: {plot.y_label} from {y}, against {plot.x_label} from {x}."


def _swatch(style: Style) -> str:
    colour = style.colour or GUIDE
    stroke = f'stroke="{colour}" opacity="{max(style.alpha, 0.5):.2f}"'
    match style.mark:
        case "line":
            pen = f'stroke-width="{style.size}" stroke-dasharray="{_DASHES[style.dash]}"'
            return f'<path d="M0 6h24" {stroke} {pen}/>'
        case "dots" | "rings":
            fill = colour if style.mark == "dots" else "none"
            return f'<circle cx="12" cy="6" r="4" {stroke} fill="{fill}"/>'
        case "crosses":
            return f'<path d="M8 2l8 8M16 2l-8 8" {stroke} stroke-width="2"/>'
    return f'<rect x="2" width="20" height="12" fill="{colour}" opacity="{max(style.alpha, 0.3):.2f}"/>'
