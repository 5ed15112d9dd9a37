"""Plots as vector files for a paper, drawn by Matplotlib with no browser.

HoloViews cannot do this for a server: it draws through pyplot, whose figures and settings all threads share.
"""

import io
import math
import textwrap
import threading
from collections.abc import Sequence
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from hsfde_dashboard._plots.plot import Layer, Plot, Style

_drawing = threading.Lock()  # Matplotlib's text layout is not thread-safe.
POINTS = 0.6  # points on paper for each pixel on a screen


def figure_file(plots: list[Plot], file_format: str, heading: str = "", notes: Sequence[str] = ()) -> bytes:
    columns = min(2, len(plots))
    rows, file = math.ceil(len(plots) / columns), io.BytesIO()
    headings, lines = _wrapped([heading], 48 * columns), _wrapped(notes, 78 * columns)
    above = 0.22 * len(headings) + 0.1 if headings else 0  # inches
    below = 0.145 * len(lines) + 0.1 if lines else 0
    height = 3.6 * rows + above + below
    # Journals refuse the Type 3 fonts that are Matplotlib's default.
    with _drawing, rc_context({"pdf.fonttype": 42, "text.usetex": False}):
        layout = ConstrainedLayoutEngine(rect=(0, below / height, 1, 3.6 * rows / height))
        figure = Figure(figsize=(5.2 * columns, height), layout=layout)
        for index, plot in enumerate(plots, start=1):
            _draw(figure.add_subplot(rows, columns, index), plot)
        figure.text(0.01, 1 - 0.08 / height, "\n".join(headings), va="top", size=12, weight="bold")
        figure.text(0.01, 0.08 / height, "\n".join(lines), va="bottom", size=8)
        for words in figure.texts:
            words.set_parse_math(False)
        figure.savefig(file, format=file_format)
    return file.getvalue()


def _wrapped(texts: Sequence[str], width: int) -> list[str]:
    """Without control characters, which an SVG cannot hold."""
    plain = ("".join(char if char.isprintable() else " " for char in text) for text in texts)
    return [line for text in plain for line in textwrap.wrap(text, width, max_lines=8, placeholder=" …")]


def _draw(axes: Axes, plot: Plot) -> None:
    axes.set(xscale="log" if plot.log_x else "linear", yscale="log" if plot.log_y else "linear")
    axes.set(xlim=plot.x_range, ylim=plot.y_range, xlabel=plot.x_label, ylabel=plot.y_label)
    for layer in plot.layers:
        _draw_layer(axes, layer)
    for axis, ticks in [(axes.xaxis, plot.x_ticks), (axes.yaxis, plot.y_ticks)]:
        if ticks:
            axis.set_ticks(list(ticks), list(ticks.values()))
            axis.minorticks_off()
    texts = [axes.xaxis.label, axes.yaxis.label, *axes.texts]
    if plot.key:
        scale = ScalarMappable(Normalize(*plot.key.limits), ListedColormap(plot.key.colours))
        texts.append(axes.figure.colorbar(scale, ax=axes, label=plot.key.label).ax.yaxis.label)
    axes.spines[["top", "right"]].set_visible(False)
    labels = [layer.style.label for layer in plot.layers if layer.style.label]
    columns = max(1, 66 // (max(map(len, labels), default=0) + 6))
    pad = 8 + 13 * math.ceil(len(labels) / columns)
    texts.append(axes.set_title("\n".join(_wrapped([plot.title], 56)), loc="left", fontsize=11, pad=pad))
    if labels:
        look: dict[str, Any] = {"frameon": False, "fontsize": 8, "borderpad": 0, "columnspacing": 1}
        texts += axes.legend(loc="lower left", bbox_to_anchor=(0, 0.99), ncols=columns, **look).get_texts()
    for words in texts:  # A user's $ is no formula. Only the ticks of a log axis are typeset.
        words.set_parse_math(False)


def stroke(style: Style) -> dict[str, Any]:
    dash = (0, (1, 2, 5, 2)) if style.dash == "dotdash" else style.dash
    return {"linewidth": style.size * POINTS, "linestyle": dash}


def _draw_layer(axes: Axes, layer: Layer) -> None:
    style, data = layer.style, layer.data
    shared: dict[str, Any] = {"color": style.colour or data["colour"], "alpha": style.alpha}
    shared["label"] = style.label or None
    match style.mark:
        case "line":
            axes.plot(data["x"], data["y"], **stroke(style), **shared)
        case "band":
            axes.fill_between(data["x"], data["low"], data["high"], linewidth=0, **shared)
        case "boxes":
            width, height = data["right"] - data["left"], data["top"] - data["bottom"]
            axes.bar(data["left"], height, width, data["bottom"], align="edge", linewidth=0, **shared)
        case "text":
            for x, y, words in zip(data["x"], data["y"], data["text"]):
                axes.text(x, y, words, color=style.colour, ha=style.align, va="center", size=8, clip_on=True)
        case "crosses":
            axes.plot(data["x"], data["y"], "x", markersize=style.size * POINTS, **shared)
        case _:
            shared["markerfacecolor"] = style.colour if style.mark == "dots" else "none"
            axes.plot(data["x"], data["y"], "o", markersize=style.size * POINTS, **shared)
