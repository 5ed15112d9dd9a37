"""Plots as HoloViews objects, which users can compose and restyle, and draw by Bokeh or Matplotlib."""

import importlib
import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import holoviews as hv
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.legend_handler import HandlerPolyCollection

from hsfde_dashboard._plots.plot import ColourKey, Layer, Plot
from hsfde_dashboard._plots.printed import POINTS, stroke

Options = dict[str, Any]


def stacked(plots: list[Plot]) -> hv.Layout | hv.Overlay:
    _load_backends()
    if len(plots) == 1:
        return overlay(plots[0])
    layout = hv.Layout([overlay(plot, aligned=True) for plot in plots]).cols(1)
    paper: Options = {"sublabel_format": "", "fig_size": 130, "vspace": 0.45}
    if plots[-1].flat:
        paper["aspect_weight"] = 1  # Its row is then lower, so that the frames line up.
    return _styled(layout, {"shared_axes": False}, paper)


def _load_backends() -> None:
    """Options can be set only for a loaded backend. An import loads one, and leaves the user's choice."""
    if not hv.Store.loaded_backends():
        hv.extension("bokeh", logo=False, inline=True)  # Inline, so that it works offline.
    for backend in ("bokeh", "mpl"):
        importlib.import_module(f"holoviews.plotting.{backend}")


def overlay(plot: Plot, aligned: bool = False) -> hv.Overlay:
    """With `aligned`, its frame has a set width, whatever its legend needs."""
    elements = [_element(layer, plot) for layer in plot.layers if len(next(iter(layer.data.values())))]
    screen, paper = _screen_axes(plot, aligned), _paper_axes(plot)
    labels = frozenset(element.label for element in elements)
    hook = partial(_before_print, labels, (bool(plot.x_ticks), bool(plot.y_ticks)))
    # `*` drops an overlay's options and takes those of its elements, so an unseen one holds them too.
    # It comes last, since Matplotlib would obey the first even against the user's own options.
    unseen = _colour_bar(plot, plot.key) if plot.key else hv.Points([], _dimensions(plot, None))
    elements.append(_styled(unseen, screen, paper | {"hooks": [hook]}))
    return _styled(hv.Overlay(elements), screen | {"shared_axes": False}, paper)


def _styled(item: Any, screen: Options, paper: Options) -> Any:
    return item.opts(**screen, backend="bokeh").opts(**paper, backend="matplotlib")


def _plain_on_screen(words: str) -> str:
    r"""Bokeh typesets what stands in $$, \( or \[. A character without width breaks those up."""
    return re.sub(r"\$(?=\$)|\\(?=[(\[])", "\\g<0>\u200b", words)


def _plain_on_paper(words: str) -> str:
    return words.replace("$", r"\$")


def _axes(plot: Plot, plain: Callable[[str], str]) -> Options:
    options: Options = {"title": plain(plot.title).replace("{", "{{").replace("}", "}}")}
    options |= {"xlabel": plain(plot.x_label), "xlim": plot.x_range, "logx": plot.log_x}
    options |= {"ylabel": plain(plot.y_label), "ylim": plot.y_range, "logy": plot.log_y}
    for name, ticks in [("xticks", plot.x_ticks), ("yticks", plot.y_ticks)]:
        if ticks:
            options[name] = [(at, plain(words)) for at, words in ticks.items()]
    return options


def _screen_axes(plot: Plot, aligned: bool) -> Options:
    labels = [layer.style.label for layer in plot.layers if layer.style.label]
    options = _axes(plot, _plain_on_screen)
    if plot.key:
        return options | {"legend_position": "bottom", "width": 700, "height": 500}
    options |= {"legend_position": "right", "height": max(200 if plot.flat else 380, 24 * len(labels) + 80)}
    if aligned:
        return options | {"frame_width": 520}
    return options | {"width": 640 + 6 * max(map(len, labels), default=0)}


def _paper_axes(plot: Plot) -> Options:
    """The legend's place is a `loc`, which the user's `legend_position` replaces."""
    legend: Options = {"loc": (0, -0.22), "ncols": 3} if plot.key else {"loc": (1.03, 0)}
    legend |= {"frameon": False, "fontsize": 9, "handlelength": 3}
    legend["handler_map"] = {PatchCollection: HandlerPolyCollection()}  # which older Matplotlibs lack
    aspect = 1 if plot.key else 4 if plot.flat else 1.45  # A colour bar is as tall as a square frame.
    if plot.log_x != plot.log_y:  # HoloViews measures a log axis in powers of e, and Matplotlib of 10.
        aspect *= math.log(10) if plot.log_x else 1 / math.log(10)
    return _axes(plot, _plain_on_paper) | {"aspect": aspect, "fig_size": 150, "legend_opts": legend}


def _before_print(labels: frozenset[str], ticked: tuple[bool, bool], drawing: Any, element: object) -> None:
    """A hook runs before HoloViews makes the legend and the ticks. It sets the limits after those."""

    def finish(axes: Axes) -> None:
        legend = axes.get_legend()
        for words in legend.get_texts() if legend else []:
            if words.get_text() in labels:  # The labels of the user's own curves may be formulas.
                words.set_parse_math(False)
        for axis, given in zip((axes.xaxis, axes.yaxis), ticked):
            if given:
                axis.minorticks_off()
        axes.callbacks.disconnect(connection)

    # HoloViews keeps the crop of each saved figure under its id, which a later figure may get again.
    drawing.renderer.drawn.pop(id(drawing.handles["fig"]), None)
    connection = drawing.handles["axis"].callbacks.connect("xlim_changed", finish)


def _dimensions(plot: Plot, layer: Layer | None, *extras: str) -> list[hv.Dimension]:
    """Those of the axes, and the extra ones. HoloViews needs them to differ, whatever a state is called."""
    up = (layer.quantity,) * 2 if layer and layer.quantity else (plot.names[1], plot.y_label)
    dimensions, taken = [], set[str]()
    for name, label in [(plot.names[0], plot.x_label), up, *((extra, extra) for extra in extras)]:
        while name in taken:
            name += "_"
        while label in taken:
            label += "_"
        taken |= {name, label}
        dimensions.append(hv.Dimension(name, label=label))
    return dimensions


def _colour_bar(plot: Plot, key: ColourKey) -> hv.Element:
    """HoloViews draws a bar only for an element, so it is given one invisible point."""
    x, y, level = _dimensions(plot, None, "level")
    point = hv.Points([(plot.x_range[0], plot.y_range[0], key.limits[0])], [x, y], level)
    scale: Options = {"color": level.name, "cmap": list(key.colours), "clim": key.limits}
    scale |= {"colorbar": True, "show_legend": False}
    screen = scale | {"clabel": _plain_on_screen(key.label), "size": 0, "alpha": 0}
    return _styled(point, screen, scale | {"clabel": _plain_on_paper(key.label), "s": 0})


def _element(layer: Layer, plot: Plot) -> hv.Element:
    style, data, label = layer.style, layer.data, layer.style.label
    both: Options = {"color": style.colour, "alpha": style.alpha, "show_legend": bool(label)}
    screen: Options
    paper: Options
    match style.mark:
        case "line":
            element = hv.Curve((data["x"], data["y"]), *_dimensions(plot, layer), label=label)
            if element.get_dimension(label):  # For Matplotlib, HoloViews would put its values for the label.
                element = element.relabel(f"{label} ")
            screen, paper = {"line_width": style.size, "line_dash": style.dash}, stroke(style)
        case "band":
            x, _, *ends = _dimensions(plot, layer, "low", "high")
            element = hv.Area((data["x"], data["low"], data["high"]), x, ends, label=label)
            screen, paper = {"line_alpha": 0}, {"linewidth": 0, "facecolor": style.colour}
        case "boxes":
            extras = [name for name in ("colour", "tip") if name in data]
            dimensions = _dimensions(plot, layer, "right", "top", *extras)
            columns = tuple(data[name] for name in ("left", "bottom", "right", "top", *extras))
            element = hv.Rectangles(columns, dimensions[:4], dimensions[4:], label=label)
            screen, paper = {"line_alpha": 0}, {"linewidth": 0}
            if style.colour:
                paper["facecolor"] = style.colour
            else:
                both["color"] = dimensions[4].name
            if "tip" in data:
                screen["hover_tooltips"] = f"@{dimensions[-1].name}"
        case "text":
            *place, words = _dimensions(plot, layer, "text")
            element = hv.Labels((data["x"], data["y"], data["text"]), place, words)
            both = {"show_legend": False}
            screen = {
                "text_color": style.colour,
                "text_align": style.align,
                "text_font_size": f"{style.size}px",
            }
            paper = {"color": style.colour, "horizontalalignment": style.align, "size": 8}
        case _:
            element = hv.Scatter((data["x"], data["y"]), *_dimensions(plot, layer), label=label)
            screen, paper = {"size": style.size}, {"s": (style.size * POINTS) ** 2, "linewidth": 1}
            if style.mark == "crosses":
                screen |= {"marker": "x", "line_width": 2}
                paper |= {"marker": "x", "edgecolors": None}
            elif style.mark == "rings":
                screen["fill_alpha"] = 0
                paper |= {"facecolors": "none", "edgecolors": style.colour}
    return _styled(element, both | screen, both | paper)
