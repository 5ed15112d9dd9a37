"""What a plot is, apart from how it is drawn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hsfde_dashboard._plots.axes import Span, at_share, share_of

# Okabe and Ito's colour-blind-safe palette is kept for regimes. The rest read on light and on dark.
_REGIME_COLOURS = ["#E69F00", "#56B4E9", "#009E73", "#CC79A7", "#F0E442", "#0072B2", "#D55E00", "#999999"]
MAIN, CUT, GUIDE, SHORT = "#8569E6", "#E5484D", "#85898F", "#12A594"
INK = "#2B2935"  # On a dark ground, live.py draws it light.
STATES = [(SHORT, "dashed"), ("#C77700", "dashdot"), ("#2F8FD0", "dotted"), ("#D4589C", "dotdash")]
PINS = [("#A0784B", "dashed"), ("#2F8FD0", "dotted"), ("#D4589C", "dashdot")]
_LOG = "log₁₀ "
HEIGHTS = ("y", "low", "high", "bottom", "top")  # among a layer's columns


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
    framed: bool = False  # Its heights are places in the picture, not values, so they follow the axis.
    quantity: str = ""  # what its heights are, if not the same as the main curves'

    def with_heights(self, change: Callable[[np.ndarray], np.ndarray]) -> "Layer":
        changed = {name: change(values) for name, values in self.data.items() if name in HEIGHTS}
        return self._replace(data=self.data | changed)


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
    quantity: str = ""  # what the main curves measure, if `y_label` says more or less than that
    names: tuple[str, str] = ("x", "y")  # of its dimensions in HoloViews
    flat: bool = False  # It needs half the usual height.

    @property
    def limits(self) -> tuple[Span, Span]:
        return self.x_range, self.y_range

    @property
    def curves(self) -> list[Layer]:
        """The layers that Pin compares."""
        return [layer for layer in self.layers if layer.compared]

    @property
    def meaning(self) -> str:
        return f"{self.quantity or self.y_label} against {self.x_label}"

    def on(self, x_range: Span, y_range: Span) -> "Plot":
        """The same plot between other limits."""

        def moved(heights: np.ndarray) -> np.ndarray:
            return at_share(share_of(heights, self.y_range, self.log_y), y_range, self.log_y)

        layers = [layer.with_heights(moved) if layer.framed else layer for layer in self.layers]
        return replace(self, x_range=x_range, y_range=y_range, layers=layers)

    def in_exponents(self, factor: float = 1) -> "Plot":
        """With `factor` × log₁₀ of each height on a linear axis, which can show more than floats hold."""
        with np.errstate(all="ignore"):
            layers = [layer.with_heights(lambda y: factor * np.log10(y)) for layer in self.layers]
        low, high = factor * np.log10(self.y_range)
        labelled = replace(self, y_label=_LOG + self.y_label, quantity=self.quantity or self.y_label)
        names = self.names[0], f"log10_{self.names[1]}"
        return replace(labelled, y_range=(low, high), layers=layers, log_y=False, names=names)

    def can_show(self, other: "Plot | None") -> bool:
        return other is not None and bool(other.curves) and other.meaning == self.meaning

    def over(self, pinned: Sequence["Plot | None"]) -> "Plot":
        """This plot with the main curves of each pin's behind it, where its axes mean the same."""
        plot = self
        for index, (other, (colour, dash)) in enumerate(zip(pinned, PINS), start=1):
            if other is None or not self.can_show(other):
                continue
            if plot.y_label.startswith(_LOG) or other.y_label.startswith(_LOG):
                plot, other = (each.in_exponents() if each.log_y else each for each in (plot, other))
            name = f"pinned {index}" if len(pinned) > 1 else "pinned"
            xs, ys = (np.concatenate([curve.data[axis] for curve in other.curves]) for axis in "xy")
            wider = plot.on(
                _widened(plot.x_range, other.x_range, xs, plot.log_x),
                _widened(plot.y_range, other.y_range, ys, plot.log_y),
            )
            behind = []
            for i, curve in enumerate(replace(other, layers=other.curves).on(*wider.limits).layers):
                style = curve.style._replace(colour=colour, label="" if i else name, dash=dash, name="")
                behind.append(curve._replace(style=style, compared=False))
            plot = replace(wider, layers=wider.layers + behind, x_ticks=other.x_ticks | plot.x_ticks)
        return plot


def _widened(limits: Span, other: Span, values: np.ndarray, log: bool) -> Span:
    """Both limits in one. A logarithmic axis cannot reach 0, and ends at the least positive value instead."""
    low = values[values > 0].min(initial=limits[0]) if log and other[0] <= 0 else other[0]
    return min(limits[0], low), max(limits[1], other[1])


def framed(layer: Layer) -> Layer:
    return layer._replace(framed=True)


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


def dots_where(
    where: np.ndarray, x: ArrayLike, y: ArrayLike, mark: str = "dots", **style: Unpack[Look]
) -> list[Layer]:
    """No layer if there is no such dot, so that the legend does not list it."""
    x, y = (np.broadcast_to(values, where.shape)[where] for values in (x, y))
    return [dots(x, y, mark=mark, **style)] if where.any() else []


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
