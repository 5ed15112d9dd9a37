"""Plots as HoloViews objects, which users can compose and restyle."""

from typing import Any

import holoviews as hv

from hsfde_dashboard._plots.plot import Layer, Plot


def overlay(plot: Plot, height: int = 380) -> hv.Overlay:
    if "bokeh" not in hv.Store.loaded_backends():
        hv.extension("bokeh", logo=False, inline=True)  # Inline, so that it works offline.
    layers = [layer for layer in plot.layers if len(next(iter(layer.data.values())))]
    ticks = {f"{axis}ticks": list(t.items()) for axis, t in [("x", plot.x_ticks), ("y", plot.y_ticks)] if t}
    return hv.Overlay([_element(layer) for layer in layers]).opts(
        title=plot.title, xlabel=plot.x_label, ylabel=plot.y_label, xlim=plot.x_range,
        ylim=plot.y_range, logx=plot.log_x, logy=plot.log_y, frame_width=520, height=height,
        legend_position="right", shared_axes=False, backend="bokeh", **ticks,
    )  # fmt: skip


def _element(layer: Layer) -> Any:
    style, data = layer.style, layer.data
    options: dict[str, Any] = {"color": style.colour or "colour", "alpha": style.alpha}
    match style.mark:
        case "line":
            element = hv.Curve(data, "x", "y")
            options |= {"line_width": style.size, "line_dash": style.dash}
        case "band":
            element = hv.Area(data, "x", ["low", "high"])
            options["line_alpha"] = 0
        case "boxes":
            element = hv.Rectangles(
                data, ["left", "bottom", "right", "top"], [] if style.colour else "colour"
            )
            options["line_alpha"] = 0
        case "text":
            element = hv.Labels(data, ["x", "y"], "text")
            options = {
                "text_color": style.colour,
                "text_align": style.align,
                "text_font_size": f"{style.size}px",
            }
        case _:
            element = hv.Scatter(data, "x", "y")
            options |= {"size": style.size, "fill_alpha": style.alpha * (style.mark == "dots")}
    return element.relabel(style.label).opts(**options, show_legend=bool(style.label), backend="bokeh")
