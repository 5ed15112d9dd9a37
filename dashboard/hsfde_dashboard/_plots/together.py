"""Several plots of one kind on one pair of axes, each in a pen of its own."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count

import numpy as np

from hsfde_dashboard._plots.axes import Span, reach
from hsfde_dashboard._plots.plot import CUT, GUIDE, INK, MAIN, STATES, Layer, Plot, line

_PENS = [
    (MAIN, "solid"),
    *STATES,
    (INK, "dashed"),
    (CUT, "dashdot"),
    ("#6F9A1E", "dotted"),
    ("#A0784B", "solid"),
]
_DASHES = ["solid", "dashed", "dashdot", "dotted", "dotdash"]


def pens() -> Iterator[tuple[str, str]]:
    """Colours with dashes. When the colours come round again, each has another dash."""
    for turn in count():
        for colour, dash in _PENS:
            yield colour, _DASHES[(_DASHES.index(dash) + turn) % len(_DASHES)]


def together(plots: Mapping[str, Plot], title: str) -> Plot:
    """The keys are for the legend. What all have in common stays grey, and is drawn once."""
    if not all(plot.log_y for plot in plots.values()):
        plots = {name: plot.in_exponents() if plot.log_y else plot for name, plot in plots.items()}
    drawn = [plot for plot in plots.values() if plot.layers] or list(plots.values())
    x_range, y_range = (
        (min(low for low, _ in spans), max(high for _, high in spans))
        for spans in zip(*(plot.limits for plot in drawn))
    )
    each = [_between(plot, x_range, y_range) for plot in plots.values()]
    common = [layer for layer in each[0] if all(any(_same(layer, other) for other in its) for its in each)]
    layers, explained = [], []
    for name, its, pen in zip(plots, each, pens()):
        own = [layer for layer in its if not any(_same(layer, other) for other in common)]
        layers += _in_pen(own, name, *pen)
        explained += [_thin(layer) for layer in own if not _is_main(layer)]
    layers = [*common, *layers, *legend_keys(explained)]
    log_x = all(plot.log_x for plot in drawn)
    return replace(drawn[0], title=title, x_range=x_range, y_range=y_range, layers=layers, log_x=log_x)


def legend_keys(layers: list[Layer]) -> list[Layer]:
    """For each of their labels, a grey mark that is seen only in the legend."""
    styles = {layer.style.label: layer.style._replace(colour=GUIDE) for layer in layers if layer.style.label}
    # Bokeh draws no key for an empty band, so a broad line stands for it.
    keys = [
        style._replace(mark="line", size=10) if style.mark == "band" else style for style in styles.values()
    ]
    return [Layer(style, {"x": np.array([np.nan]), "y": np.array([np.nan])}) for style in keys]


def _between(plot: Plot, x_range: Span, y_range: Span) -> list[Layer]:
    """On a wider axis, what was pulled in to the plot's own must not pass for a value."""

    def freed(heights: np.ndarray) -> np.ndarray:
        heights = np.where(np.isin(heights, reach(plot.y_range)), np.nan, heights)
        return np.where(np.isclose(heights, plot.y_range[0], rtol=1e-12, atol=0), y_range[0], heights)

    if plot.y_range == y_range:
        return plot.layers
    return [
        layer if layer.framed else layer.with_heights(freed) for layer in plot.on(x_range, y_range).layers
    ]


def _same(layer: Layer, other: Layer) -> bool:
    """Whether they are one guide. Words may differ in height, which follows each plot's own axis."""
    if layer.style != other.style or layer.style.colour != GUIDE:
        return False
    if layer.style.mark == "text":
        return all(np.array_equal(layer.data[name], other.data[name]) for name in ("x", "text"))
    return all(np.array_equal(values, other.data[name], True) for name, values in layer.data.items())


def _is_main(layer: Layer) -> bool:
    return layer.compared or (layer.style.mark, layer.style.colour) == ("dots", MAIN)


def _thin(layer: Layer) -> Layer:
    """So that its dashes are not taken for a pen's."""
    return layer._replace(style=layer.style._replace(size=1)) if layer.style.mark == "line" else layer


def _in_pen(layers: list[Layer], name: str, colour: str, dash: str) -> list[Layer]:
    """The main curve bears the name, or else the main dots, or else an empty line."""
    curves = [layer for layer in layers if layer.compared] or [line([np.nan], np.nan, compared=True)]
    bearer = next((layer for layer in curves if layer.style.mark == "line"), curves[0])
    drawn = []
    for layer in layers:
        style = layer.style
        if style.colour == GUIDE and not style.label and style.mark != "text":
            drawn.append(layer)
        elif layer is not bearer:
            alpha = 0.12 if style.mark == "band" else style.alpha
            drawn.append(_thin(layer._replace(style=style._replace(colour=colour, label="", alpha=alpha))))
    size = 2.5 if bearer.style.mark == "line" else bearer.style.size
    return [
        *drawn,
        bearer._replace(style=bearer.style._replace(colour=colour, label=name, dash=dash, size=size)),
    ]
