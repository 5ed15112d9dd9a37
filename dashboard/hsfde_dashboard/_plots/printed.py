"""Plots as vector files for a paper, drawn by Matplotlib with no browser."""

import io
import math
import threading
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from hsfde_dashboard._plots.plot import Layer, Plot

_drawing = threading.Lock()  # Matplotlib's text layout is not thread-safe.
_POINTS = 0.6  # to a screen pixel


def figure_file(plots: list[Plot], file_format: str) -> bytes:
    columns = min(2, len(plots))
    rows, file = math.ceil(len(plots) / columns), io.BytesIO()
    with _drawing:
        figure = Figure(figsize=(5.2 * columns, 3.6 * rows), layout="constrained")
        for index, plot in enumerate(plots, start=1):
            _draw(figure.add_subplot(rows, columns, index), plot)
        figure.savefig(file, format=file_format)
    return file.getvalue()


def _draw(axes: Axes, plot: Plot) -> None:
    axes.set(xscale="log" if plot.log_x else "linear", yscale="log" if plot.log_y else "linear")
    axes.set(xlim=plot.x_range, ylim=plot.y_range, xlabel=plot.x_label, ylabel=plot.y_label)
    for layer in plot.layers:
        _draw_layer(axes, layer)
    for axis, ticks in [(axes.xaxis, plot.x_ticks), (axes.yaxis, plot.y_ticks)]:
        if ticks:
            axis.set_ticks(list(ticks), list(ticks.values()))
            axis.minorticks_off()
    if plot.key:
        scale = ScalarMappable(Normalize(*plot.key.limits), ListedColormap(plot.key.colours))
        axes.figure.colorbar(scale, ax=axes, label=plot.key.label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title(plot.title, loc="left", fontsize=11, pad=22)
    if any(layer.style.label for layer in plot.layers):
        look: dict[str, Any] = {"frameon": False, "fontsize": 8, "borderpad": 0, "columnspacing": 1}
        axes.legend(loc="lower left", bbox_to_anchor=(0, 0.99), ncols=6, **look)


def _draw_layer(axes: Axes, layer: Layer) -> None:
    style, data = layer.style, layer.data
    shared: dict[str, Any] = {"color": style.colour or data["colour"], "alpha": style.alpha}
    shared["label"] = style.label or None
    match style.mark:
        case "line":
            axes.plot(data["x"], data["y"], linewidth=style.size * _POINTS, linestyle=style.dash, **shared)
        case "band":
            axes.fill_between(data["x"], data["low"], data["high"], linewidth=0, **shared)
        case "boxes":
            width, height = data["right"] - data["left"], data["top"] - data["bottom"]
            axes.bar(data["left"], height, width, data["bottom"], align="edge", linewidth=0, **shared)
        case "text":
            for x, y, words in zip(data["x"], data["y"], data["text"]):
                axes.text(x, y, words, color=style.colour, ha=style.align, va="center", size=8, clip_on=True)
        case "crosses":
            axes.plot(data["x"], data["y"], "x", markersize=style.size * _POINTS, **shared)
        case _:
            shared["markerfacecolor"] = style.colour if style.mark == "dots" else "none"
            axes.plot(data["x"], data["y"], "o", markersize=style.size * _POINTS, **shared)
