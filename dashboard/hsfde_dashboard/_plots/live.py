"""A plot as a Bokeh figure that follows a drag. Only changed data is sent, and nothing is rebuilt.

It is made of Bokeh's bare models: `bokeh.plotting` would add four unused glyphs to each layer. The titles and
the legend are text around it, where they can wrap; see `caption.py`. `web/lettering.js` sizes the tick labels
and places the text marks.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from bokeh import models
from numpy.typing import ArrayLike

from hsfde_dashboard._plots.axes import Span
from hsfde_dashboard._plots.plot import GUIDE, INK, MAIN, ColourKey, Layer, Plot, Style

_FONT = "Roboto, system-ui, sans-serif"
_ON_DARK = {MAIN: "#A891F5", GUIDE: "#A9ADB5", INK: "#F2F1F7"}
_MARKERS = {"dots": "circle", "rings": "circle", "crosses": "x"}


class Appearance(NamedTuple):
    dark: bool = False
    scale: float = 1  # of lines and dots

    def of(self, style: Style) -> Style:
        """A faint layer needs more strength on a dark ground."""
        colour = _ON_DARK.get(style.colour or "", style.colour) if self.dark else style.colour
        alpha = style.alpha ** (0.75 if self.dark and style.colour else 1)
        return style._replace(colour=colour, alpha=alpha, size=style.size * self.scale)


class _Axis:
    def __init__(self, log: bool, look: Appearance, tick_count: int, shown: models.Range1d) -> None:
        bare = dict.fromkeys(["axis_line_color", "major_tick_line_color", "minor_tick_line_color"])
        self.model = (models.LogAxis if log else models.LinearAxis)(**bare, **_tick_type(look))
        self.model.update(major_tick_out=0, major_label_policy=models.NoOverlap(min_distance=3))
        self.model.ticker.desired_num_ticks = tick_count
        self.range, self.usual_ticker = shown, self.model.ticker
        self.limits: Span | None = None
        self.ticks: dict[float, str] = {}

    def show(self, limits: Span, ticks: dict[float, str]) -> None:
        if limits != self.limits:  # Otherwise a user's zoom is left alone.
            self.range.update(start=limits[0], end=limits[1], reset_start=limits[0], reset_end=limits[1])
        if ticks != self.ticks:
            # Browsers write the key 3.0 as 3, and Bokeh matches overrides by that text.
            labels = {int(at) if at.is_integer() else at: label for at, label in ticks.items()}
            ticker = models.FixedTicker(ticks=sorted(ticks)) if ticks else self.usual_ticker
            self.model.update(ticker=ticker, major_label_overrides=labels)
        self.limits, self.ticks = limits, ticks


class LiveFigure:
    def __init__(
        self, name: str, plot: Plot, look: Appearance, x_range: models.Range1d | None = None
    ) -> None:
        self.look, self.bar = look, None
        self.plot = replace(plot, layers=[], key=None)  # what is drawn so far
        self.x = x = _Axis(plot.log_x, look, 5, x_range or models.Range1d())
        self.y = y = _Axis(plot.log_y, look, 5 if plot.log_y else 4, models.Range1d())
        if not plot.log_y:
            y.model.formatter = models.PrintfTickFormatter(format="%.9g")
        self.hover = models.HoverTool(renderers=[], line_policy="nearest", limit=3)
        wheel = models.WheelZoomTool(modifiers={"ctrl": True})  # The plain wheel scrolls the page.
        faint = {"grid_line_color": "#FFFFFF1F" if look.dark else "#0000001A"}
        self.figure = models.Plot(
            name=name,
            x_range=x.range,
            y_range=y.range,
            x_scale=models.LogScale() if plot.log_x else models.LinearScale(),
            y_scale=models.LogScale() if plot.log_y else models.LinearScale(),
            below=[x.model],
            left=[y.model],
            center=[models.Grid(axis=axis.model, dimension=i, **faint) for i, axis in enumerate([x, y])],
            toolbar=models.Toolbar(tools=[models.PanTool(), wheel, self.hover], active_scroll=wheel),
            toolbar_location=None,
            context_menu=None,
            title=None,
            sizing_mode="stretch_both",
            min_border_left=42,
            min_border_right=12,
            min_border_top=10,
            **dict.fromkeys(["background_fill_color", "border_fill_color", "outline_line_color"]),
        )
        self.show(plot)

    def suits(self, plot: Plot, look: Appearance) -> bool:
        return (self.plot.log_x, self.plot.log_y, self.look) == (plot.log_x, plot.log_y, look)

    def show(self, plot: Plot) -> None:
        if _styles(plot) != _styles(self.plot):
            self._restyle(plot.layers)
        for renderer, layer in zip(self.figure.renderers, plot.layers):
            if not _same(renderer.data_source.data, data := sendable(layer.data)):
                renderer.data_source.data = data
        self.x.show(plot.x_range, plot.x_ticks)
        self.y.show(plot.y_range, plot.y_ticks)
        if plot.key != self.plot.key:
            self._show_key(plot.key)
        named = [("", "$name"), (plot.x_label, "$snap_x"), (plot.y_label, "$snap_y")]
        self.hover.tooltips = "@tip" if any("tip" in layer.data for layer in plot.layers) else named
        self.plot = plot

    def _show_key(self, key: ColourKey | None) -> None:
        if self.bar is None:
            look = {"width": 14, "background_fill_alpha": 0} | _tick_type(self.look)
            self.bar = models.ColorBar(color_mapper=models.LinearColorMapper(["#000000"]), **look)
            self.figure.add_layout(self.bar, "right")
        assert self.bar is not None
        self.bar.visible = key is not None
        if key:
            self.bar.color_mapper.update(palette=list(key.colours), low=key.limits[0], high=key.limits[1])

    def _restyle(self, layers: list[Layer]) -> None:
        """Keep the renderers whose style is still wanted, and make the others."""
        spare = list(zip(_styles(self.plot), self.figure.renderers))
        renderers = []
        for layer in layers:
            match = next((pair for pair in spare if pair[0] == layer.style), None)
            if match:
                spare.remove(match)
            renderers.append(match[1] if match else self._renderer(layer))
        self.figure.renderers = renderers
        tipped = [renderer for layer, renderer in zip(layers, renderers) if "tip" in layer.data]
        curves = [
            renderer
            for layer, renderer in zip(layers, renderers)
            if layer.style.mark in ("dots", "rings", "line")
            and (layer.style.label or layer.style.name or layer.compared)
        ]
        self.hover.renderers = tipped or curves

    def _renderer(self, layer: Layer) -> models.GlyphRenderer:
        return models.GlyphRenderer(
            data_source=models.ColumnDataSource(sendable(layer.data)),
            glyph=_glyph(self.look.of(layer.style)),
            name=layer.style.name or layer.style.label or layer.style.mark,
            selection_glyph=None,
            nonselection_glyph=None,
        )


def _tick_type(look: Appearance) -> dict[str, object]:
    style = {"font": _FONT, "font_size": "13px", "color": "#D5D3DF" if look.dark else "#44424D"}
    return {f"major_label_text_{name}": value for name, value in style.items()}


def _styles(plot: Plot) -> list[Style]:
    return [layer.style for layer in plot.layers]


def _glyph(style: Style) -> models.Glyph:
    colour = style.colour or "colour"
    fill, stroke = ({f"{part}_color": colour, f"{part}_alpha": style.alpha} for part in ("fill", "line"))
    match style.mark:
        case "line":
            return models.Line(
                x="x", y="y", line_width=style.size, line_dash=style.dash, line_join="round", **stroke
            )
        case "band":
            return models.VArea(x="x", y1="low", y2="high", **fill)
        case "boxes":
            return models.Quad(
                left="left", right="right", top="top", bottom="bottom", line_color=None, **fill
            )
        case "text":  # Unseen: it only carries the words to web/lettering.js.
            return models.Text(
                x="x", y="y", text="text", text_color=colour, text_align=style.align, text_alpha=0
            )
    fill = fill if style.mark == "dots" else {"fill_color": None}
    return models.Scatter(
        x="x", y="y", size=style.size, marker=_MARKERS[style.mark], line_width=1.5, **fill, **stroke
    )


def sendable(data: dict[str, np.ndarray]) -> dict[str, ArrayLike]:
    return {name: values if values.dtype.kind == "f" else values.tolist() for name, values in data.items()}


def _same(old: dict[str, ArrayLike], new: dict[str, ArrayLike]) -> bool:
    return all(
        np.array_equal(old[name], values, equal_nan=not isinstance(values, list))
        for name, values in new.items()
    )
