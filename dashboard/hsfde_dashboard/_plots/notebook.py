"""Plots as HoloViews objects, which users can compose and restyle."""

import holoviews as hv

from hsfde_dashboard._plots.plot import ColourKey, Layer, Plot


def overlay(plot: Plot, height: int = 380) -> hv.Overlay:
    if "bokeh" not in hv.Store.loaded_backends():
        hv.extension("bokeh", logo=False, inline=True)  # Inline, so that it works offline.
    layers = [layer for layer in plot.layers if len(next(iter(layer.data.values())))]
    axes: dict[str, object] = {"xlabel": plot.x_label, "xlim": plot.x_range, "logx": plot.log_x}
    axes |= {"ylabel": plot.y_label, "ylim": plot.y_range, "logy": plot.log_y, "shared_axes": False}
    axes |= {key: list(t.items()) for key, t in [("xticks", plot.x_ticks), ("yticks", plot.y_ticks)] if t}
    elements = [_element(layer) for layer in layers] + ([_colour_bar(plot, plot.key)] if plot.key else [])
    axes["legend_position"] = "bottom" if plot.key else "right"
    axes["height"] = height + 120 if plot.key else height
    return hv.Overlay(elements).opts(title=plot.title, frame_width=520, backend="bokeh", **axes)


def _colour_bar(plot: Plot, key: ColourKey) -> hv.Element:
    """HoloViews draws a bar only for an element, so it is given one invisible point."""
    point = hv.Points([(plot.x_range[0], plot.y_range[0], key.limits[0])], vdims="level")
    scale = {"color": "level", "cmap": list(key.colours), "clim": key.limits, "clabel": key.label}
    return point.opts(**scale, colorbar=True, size=0, alpha=0, show_legend=False, backend="bokeh")


def _element(layer: Layer) -> hv.Element:
    style, data = layer.style, layer.data
    options: dict[str, object] = {"color": style.colour or "colour", "alpha": style.alpha}
    match style.mark:
        case "line":
            element = hv.Curve(data, "x", "y")
            options |= {"line_width": style.size, "line_dash": style.dash}
        case "band":
            element = hv.Area(data, "x", ["low", "high"])
            options["line_alpha"] = 0
        case "boxes":
            corners = ["left", "bottom", "right", "top"]
            element = hv.Rectangles(data, corners, [name for name in ("colour", "tip") if name in data])
            if "tip" in data:
                options["hover_tooltips"] = "@tip"
            options["line_alpha"] = 0
        case "text":
            element = hv.Labels(data, ["x", "y"], "text")
            font = {"text_align": style.align, "text_font_size": f"{style.size}px"}
            options = {"text_color": style.colour, **font}
        case "crosses":
            element = hv.Scatter(data, "x", "y")
            options |= {"size": style.size, "marker": "x", "line_width": 2}
        case _:
            element = hv.Scatter(data, "x", "y")
            options |= {"size": style.size, "fill_alpha": style.alpha if style.mark == "dots" else 0}
    return element.relabel(style.label).opts(**options, show_legend=bool(style.label), backend="bokeh")


def stacked(plots: list[Plot]) -> hv.Layout | hv.Overlay:
    overlays = [overlay(plot) for plot in plots]
    return hv.Layout(overlays).cols(1).opts(shared_axes=False) if len(plots) > 1 else overlays[0]
