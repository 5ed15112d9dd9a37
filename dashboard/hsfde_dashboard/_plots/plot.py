"""What a plot is, apart from how it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hsfde_dashboard._plots.axes import Span

# Okabe and Ito's colour-blind-safe palette is kept for regimes. The rest read on light and on dark.
_REGIME_COLOURS = ["#E69F00", "#56B4E9", "#009E73", "#CC79A7", "#F0E442", "#0072B2", "#D55E00", "#999999"]
MAIN, CUT, GUIDE, SHORT = "#8569E6", "#E5484D", "#85898F", "#12A594"
INK = "#2B2935"  # light, on a dark ground
STATES = [(SHORT, "dashed"), ("#C77700", "dashdot"), ("#2F8FD0", "dotted"), ("#D4589C", "dotdash")]
PINS = [("#A0784B", "dashed"), ("#2F8FD0", "dotted"), ("#D4589C", "dashdot")]


def regime_colour(regime: int) -> str:
    return _REGIME_COLOURS[(regime - 1) % len(_REGIME_COLOURS)]


class Style(NamedTuple):
    mark: str  # "line", "dots", "rings" and "crosses" (x, y); "band" (x, low, high), "boxes" or "text"
    colour: str | None = MAIN  # None: each item has its own, in the column `colour`
    label: str = ""  # for the legend
    size: float = 2
    alpha: float = 1
    dash: str = "solid"
    align: str = "left"
    name: str = ""  # under the pointer, if not the label


class Look(TypedDict, total=False):
    """The part of a Style that a layer's maker may set."""

    colour: str | None
    label: str
    size: float
    alpha: float
    dash: str
    align: str
    name: str


class Layer(NamedTuple):
    style: Style
    data: dict[str, np.ndarray]
    compared: bool = False  # It is drawn again, from the pinned settings, after Pin.


class ColourKey(NamedTuple):
    label: str
    limits: Span
    colours: tuple[str, ...]  # in equal steps between the limits


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    x_range: Span
    y_range: Span
    layers: list[Layer]
    log_x: bool = False
    log_y: bool = False
    x_ticks: dict[float, str] = field(default_factory=dict)
    y_ticks: dict[float, str] = field(default_factory=dict)
    key: ColourKey | None = None

    def over(self, pinned: Sequence["Plot | None"]) -> "Plot":
        """This plot with the main curves of each pin's behind it."""
        plot = self
        for index, (other, (colour, dash)) in enumerate(zip(pinned, PINS), start=1):
            if not other or (self.log_x, self.log_y) != (other.log_x, other.log_y):
                continue
            name = f"pinned {index}" if len(pinned) > 1 else "pinned"
            ghosts = [
                Layer(
                    layer.style._replace(colour=colour, label="" if i else name, dash=dash, name=""),
                    layer.data,
                )
                for i, layer in enumerate(layer for layer in other.layers if layer.compared)
            ]
            if ghosts:
                x, y = plot.x_range + other.x_range, plot.y_range + other.y_range
                wider = replace(plot, x_range=(min(x), max(x)), y_range=(min(y), max(y)))
                plot = replace(wider, layers=plot.layers + ghosts, x_ticks=other.x_ticks | plot.x_ticks)
        return plot


def _columns(**columns: ArrayLike) -> dict[str, np.ndarray]:
    return dict(zip(columns, (np.array(values).ravel() for values in np.broadcast_arrays(*columns.values()))))


def line(x: ArrayLike, y: ArrayLike, compared: bool = False, **style: Unpack[Look]) -> Layer:
    """One line, or one for each row of `x` and `y`. Rows are joined by NaN, which is far cheaper to send."""
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    if x.ndim == 2:
        x, y = (np.c_[values, np.full(len(values), np.nan)] for values in (x, y))
    return Layer(Style("line", **style), _columns(x=x, y=y), compared)


def dots(
    x: ArrayLike, y: ArrayLike, compared: bool = False, mark: str = "dots", **style: Unpack[Look]
) -> Layer:
    return Layer(Style(mark, size=8)._replace(**style), _columns(x=np.asarray(x, float), y=y), compared)


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, **style: Unpack[Look]) -> Layer:
    return Layer(Style("band", alpha=0.2)._replace(**style), _columns(x=x, low=low, high=high))


def boxes(
    left: ArrayLike,
    right: ArrayLike,
    bottom: ArrayLike,
    top: ArrayLike,
    colours: list[str] | None = None,
    tips: list[str] | None = None,  # shown under the pointer
    **style: Unpack[Look],
) -> Layer:
    extra = {name: values for name, values in [("colour", colours), ("tip", tips)] if values is not None}
    return Layer(Style("boxes", **style), _columns(left=left, right=right, bottom=bottom, top=top, **extra))


def text(x: ArrayLike, y: ArrayLike, words: ArrayLike, **style: Unpack[Look]) -> Layer:
    return Layer(Style("text", GUIDE, size=13)._replace(**style), _columns(x=x, y=y, text=words))
