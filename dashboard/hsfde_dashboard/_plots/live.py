"""A plot as a Bokeh figure that follows a drag. Only changed data is sent, and nothing is rebuilt."""

import numpy as np
from bokeh import models, plotting
from numpy.typing import ArrayLike

from hsfde_dashboard._plots.plot import ColourKey, Layer, Plot, Style

_TOOLTIPS = [("x", "@x"), ("y", "@y{%.3e}")]


class LiveFigure:
    def __init__(self, name: str, log_x: bool, log_y: bool, x_range: models.Range1d | None = None) -> None:
        self.hover = models.HoverTool(renderers=[], tooltips=_TOOLTIPS, formatters={"@y": "printf"})
        self.figure = plotting.figure(
            x_range=x_range or models.Range1d(0.1, 1),
            y_range=models.Range1d(0.1, 1),
            x_axis_type="log" if log_x else "linear",
            y_axis_type="log" if log_y else "linear",
            tools=[models.BoxZoomTool(), models.ResetTool(), self.hover],
            toolbar_location="right",
        )
        self.figure.update(name=name, title=" ", sizing_mode="stretch_both", toolbar_inner=True)
        self.figure.update(min_border_left=84, min_border_right=12)
        self.figure.toolbar.update(autohide=True, logo=None)
        self.figure.yaxis.ticker.desired_num_ticks = 5 if log_y else 4
        if not log_y:
            self.figure.yaxis.formatter = models.PrintfTickFormatter(format="%.9g")
        bare = {"padding": 0, "margin": 0, "border_line_width": 0}
        self.legend = models.Legend(orientation="horizontal", location="left", **bare)
        self.figure.add_layout(self.legend, "above")
        self.styles: list[Style] = []
        self.plot: Plot | None = None
        self.bar: models.ColorBar | None = None

    def show(self, plot: Plot) -> None:
        figure, before = self.figure, self.plot
        styles = [layer.style for layer in plot.layers]
        if styles != self.styles:
            self._restyle(plot.layers)
        for renderer, layer in zip(figure.renderers, plot.layers):
            if not _same(renderer.data_source.data, data := sendable(layer.data)):
                renderer.data_source.data = data
        figure.title.text = plot.title
        figure.xaxis.axis_label, figure.yaxis.axis_label = plot.x_label, plot.y_label
        for letter, axis in [("x", figure.xaxis[0]), ("y", figure.yaxis[0])]:
            limits, ticks = (getattr(plot, f"{letter}_{part}") for part in ("range", "ticks"))
            if before is None or limits != getattr(before, f"{letter}_range"):  # A user's zoom is left alone.
                (low, high), shown = limits, getattr(figure, f"{letter}_range")
                shown.update(start=low, end=high, reset_start=low, reset_end=high)
            if ticks != (getattr(before, f"{letter}_ticks") if before else {}):
                ticker = models.FixedTicker(ticks=list(ticks)) if ticks else models.BasicTicker()
                # Browsers write the key 3.0 as 3, and Bokeh matches overrides by that text.
                labels = {int(at) if at.is_integer() else at: label for at, label in ticks.items()}
                axis.update(ticker=ticker, major_label_overrides=labels)
        if plot.key != (before.key if before else None):
            self._show_key(plot.key)
        self.styles, self.plot = styles, plot

    def _show_key(self, key: ColourKey | None) -> None:
        if self.bar is None:
            look = {"width": 14, "background_fill_alpha": 0, "title_text_font_style": "normal"}
            self.bar = models.ColorBar(color_mapper=models.LinearColorMapper(["#000000"]), **look)
            self.figure.add_layout(self.bar, "right")
        self.bar.visible = key is not None
        if key:
            self.bar.title = key.label
            self.bar.color_mapper.update(palette=list(key.colours), low=key.limits[0], high=key.limits[1])

    def _restyle(self, layers: list[Layer]) -> None:
        """Keep the renderers whose style is still wanted, and make the others."""
        spare = list(zip(self.styles, self.figure.renderers))
        renderers = []
        for layer in layers:
            match = next((pair for pair in spare if pair[0] == layer.style), None)
            if match:
                spare.remove(match)
            renderers.append(match[1] if match else self._renderer(layer))
        self.figure.renderers = renderers
        drawn = [(layer.style, renderer) for layer, renderer in zip(layers, renderers)]
        labelled = [(style.label, renderer) for style, renderer in drawn if style.label]
        if labelled != [(item.label.value, item.renderers[0]) for item in self.legend.items]:
            self.legend.items = [models.LegendItem(label=label, renderers=[r]) for label, r in labelled]
        tipped = [renderer for layer, renderer in zip(layers, renderers) if "tip" in layer.data]
        points = [renderer for style, renderer in drawn if style.mark in ("dots", "rings")]
        self.hover.update(renderers=tipped or points, tooltips="@tip" if tipped else _TOOLTIPS)

    def _renderer(self, layer: Layer) -> models.GlyphRenderer:
        style, figure = layer.style, self.figure
        shared = {"source": models.ColumnDataSource(sendable(layer.data)), "name": style.label or style.mark}
        colour = style.colour or "colour"
        paint = {"color": colour, "alpha": style.alpha}
        match style.mark:
            case "line":
                stroke = {"line_width": style.size, "line_dash": style.dash, "line_join": "round"}
                return figure.line("x", "y", **paint, **stroke, **shared)
            case "band":
                return figure.varea("x", "low", "high", **paint, **shared)
            case "boxes":
                return figure.quad("left", "right", "top", "bottom", line_color=None, **paint, **shared)
            case "text":
                font = {"text_font_size": f"{style.size}px", "text_align": style.align}
                return figure.text("x", "y", "text", color=colour, text_baseline="middle", **font, **shared)
            case "crosses":
                return figure.scatter("x", "y", size=style.size, marker="x", line_width=2, **paint, **shared)
        fill = colour if style.mark == "dots" else None
        return figure.scatter("x", "y", size=style.size, fill_color=fill, **paint, **shared)


def sendable(data: dict[str, np.ndarray]) -> dict[str, ArrayLike]:
    return {name: values if values.dtype.kind == "f" else values.tolist() for name, values in data.items()}


def _same(old: dict[str, ArrayLike], new: dict[str, ArrayLike]) -> bool:
    return all(
        np.array_equal(old[name], values, equal_nan=not isinstance(values, list))
        for name, values in new.items()
    )
