"""Many plots on a few Bokeh figures. A figure has every layer that its plots need, and no data."""

import base64
from collections import Counter
from dataclasses import replace

import numpy as np
from bokeh.embed import json_item

from hsfde_dashboard._page.offline.document import Document
from hsfde_dashboard._plots.live import Appearance, LiveFigure
from hsfde_dashboard._plots.plot import Layer, Plot, Style

_TOLERANCE = 1e-6  # of each number, and of its column's spread


class Figures:
    def __init__(self, document: Document) -> None:
        self.document = document
        self._made: dict[tuple[object, ...], _Figure] = {}

    def drawing(self, name: str, plot: Plot) -> dict[str, object]:
        """For web/offline.js: which figure shows the plot, and what to put on it."""
        tipped = any("tip" in layer.data for layer in plot.layers)
        parts = tipped, bool(plot.x_ticks), bool(plot.y_ticks), bool(plot.key)
        kind = name, plot.x_label, plot.y_label, plot.log_x, plot.log_y, *parts
        figure = self._made.setdefault(kind, _Figure(len(self._made), name, plot))
        columns = [
            {key: self.document.add(_column(values)) for key, values in layer.data.items()}
            for layer in plot.layers
        ]
        axes = [
            {"limits": list(map(float, limits)), "ticks": sorted((float(at), ticks[at]) for at in ticks)}
            for limits, ticks in zip(plot.limits, [plot.x_ticks, plot.y_ticks])
        ]
        layers = list(zip(figure.renderers_for(plot), columns))
        return {"figure": figure.number, "layers": layers, "axes": axes, "key": plot.key}

    def items(self) -> list[int]:
        return [self.document.add(figure.item()) for figure in self._made.values()]


class _Figure:
    def __init__(self, number: int, name: str, plot: Plot) -> None:
        self.number, self.name, self.plot = number, name, plot
        self.layers: dict[tuple[Style, int], tuple[int, Layer]] = {}  # by style, and how often it has come

    def renderers_for(self, plot: Plot) -> list[int]:
        seen, found = Counter[Style](), []
        for layer in plot.layers:
            seen[layer.style] += 1
            number, _ = self.layers.setdefault((layer.style, seen[layer.style]), (len(self.layers), layer))
            found.append(number)
        return found

    def item(self) -> object:
        """Its tags hold all renderers, and those that answer the pointer. Unused ones then cost no view."""
        layers = [
            layer._replace(data={key: values[:0] for key, values in layer.data.items()})
            for _, layer in self.layers.values()
        ]
        live = LiveFigure(self.name, replace(self.plot, layers=layers), Appearance())
        renderers = list(live.figure.renderers)
        live.figure.update(tags=[renderers, list(live.hover.renderers)], renderers=renderers[:1])
        live.hover.renderers = []
        return json_item(live.figure)


def _column(values: np.ndarray) -> object:
    """Numbers take four bytes wherever no plot could show the difference."""
    if values.dtype.kind != "f":
        return values.tolist()
    finite = values[np.isfinite(values)]
    with np.errstate(all="ignore"):
        allowed = _TOLERANCE * np.minimum(np.abs(finite), np.ptp(finite) if finite.size else 0)
        width = 4 if (np.abs(finite.astype("f4") - finite) <= allowed).all() else 8
    return {"width": width, "bytes": base64.b64encode(values.astype(f"<f{width}").tobytes()).decode()}
