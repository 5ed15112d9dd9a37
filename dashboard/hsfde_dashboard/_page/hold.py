"""Axes that hold still while a slider moves, so that a steeper line looks steeper.

A plot keeps its axes while one slider at a time changes. It is fitted anew after any other change, and when
next to nothing of its curves would be left to see. Wherever a curve leaves the picture, a mark says so.
"""

from dataclasses import replace

import numpy as np

from hsfde_dashboard._experiment.settings import SETTINGS
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._plots.axes import Span, at_share
from hsfde_dashboard._plots.plot import CUT, HEIGHTS, Layer, Plot, text

OFF_THE_AXES = "off the axes"  # the name of the marks
_LEAST_IN_SIGHT = 0.2  # of the points of some main curve
_ACROSS = ("x", "left", "right")  # among a layer's columns


class Hold:
    """The axes of one plot."""

    def __init__(self) -> None:
        self._shown: Plot | None = None
        self._snapshot: Snapshot | None = None
        self._holding = False

    def refitted(self, plot: Plot) -> Plot:
        self._shown, self._holding = plot, False
        return plot

    def applied(self, plot: Plot, snapshot: Snapshot | None) -> Plot:
        """The plot that these settings give, on the axes on which to show it."""
        before, shown = self._snapshot, self._shown
        if before is None or snapshot is None or before.source != snapshot.source:
            self._holding = False
        elif changes := _changes(before, snapshot):  # With none, this is a later answer to one move.
            # If the page has refined the step by itself, the visitor has moved nothing.
            self._holding = len(changes) == 1 and _slides(changes[0]) and not snapshot.step_note
        if self._holding and shown:
            plot = _on_axes_of(shown, plot)
        self._shown, self._snapshot = plot, snapshot
        return plot


def _changes(before: Snapshot, now: Snapshot) -> list[str]:
    """The keys whose values differ. The number of paths does not count, since a first answer has fewer."""
    return [key for key, value in now.values.items() if value != before.values[key] and key != "paths"]


def _slides(key: str) -> bool:
    return key not in SETTINGS or SETTINGS[key].slides


def _on_axes_of(shown: Plot, plot: Plot) -> Plot:
    if plot.limits == shown.limits or _scales(plot) != _scales(shown):
        return plot
    held = plot.on(*shown.limits)
    if max((_share_in_sight(curve, held) for curve in held.curves), default=0) < _LEAST_IN_SIGHT:
        return plot
    return replace(held, layers=held.layers + _exit_marks(plot, held))


def _scales(plot: Plot) -> tuple[object, ...]:
    """What must stay the same for the old limits to mean anything."""
    return plot.x_label, plot.y_label, plot.meaning, plot.log_x, plot.log_y, [*plot.x_ticks, *plot.y_ticks]


def _inside(values: np.ndarray, limits: Span) -> np.ndarray:
    return (values >= limits[0]) & (values <= limits[1])


def _share_in_sight(curve: Layer, plot: Plot) -> float:
    x, y = curve.data["x"], curve.data["y"]
    return np.sum(_inside(x, plot.x_range) & _inside(y, plot.y_range)) / max(np.isfinite(y).sum(), 1)


def _points(plot: Plot) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of all its data, with the corners of boxes and both edges of bands."""
    drawn = [layer.data for layer in plot.layers if not layer.framed and layer.style.mark != "text"]
    pairs = [(data[x], data[y]) for data in drawn for x in _ACROSS for y in HEIGHTS if {x, y} <= data.keys()]
    xs, ys = zip(*pairs)
    return np.concatenate(xs), np.concatenate(ys)


def _exit_marks(fitted: Plot, held: Plot) -> list[Layer]:
    x, y = _points(fitted)
    across, up = _inside(x, fitted.x_range), _inside(y, fitted.y_range)
    # No mark is due for what even fitted axes leave out, such as the last steps of a blow-up.
    beside, heights = x[across & up], y[_inside(x, held.x_range) & (up | ~across)]
    left, right = (beside < held.x_range[0]).any(), (beside > held.x_range[1]).any()
    below, above = (heights < held.y_range[0]).any(), (heights > held.y_range[1]).any()
    sides = [
        (below, "↓ more below", 0.5, 0.05, "center"),
        (above, "↑ more above", 0.5, 0.85, "center"),
        (left, "← more", 0.01, 0.5, "left"),
        (right, "more →", 0.99, 0.5, "right"),
    ]
    return [
        text(
            at_share(x_share, held.x_range, held.log_x),
            at_share(y_share, held.y_range, held.log_y),
            words,
            colour=CUT,
            align=align,
            name=OFF_THE_AXES,
        )
        for is_lost, words, x_share, y_share, align in sides
        if is_lost
    ]
