"""Run in a notebook's kernel before its cells, so that live plots give small pictures in their place."""

import io
import sys
import warnings
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # Its options, without the scripts that hv.extension writes out.
import panel as pn
from PIL import Image

from hsfde_dashboard import Experiment
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._page.embedded import Embedded
from hsfde_dashboard._plots import notebook
from hsfde_dashboard._plots.axes import span
from hsfde_dashboard._plots.plot import Plot, line
from hsfde_dashboard._plots.printed import figure_file
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.pieces import PIECES
from hsfde_dashboard._tabs.tab import whole

_COLOURS = 128


class Still:
    """Stands in for a HoloViews overlay or layout."""

    def __init__(self, plots: list[Plot]) -> None:
        self.plots = plots

    def __add__(self, other: "Still") -> "Still":
        return Still(self.plots + other.plots)

    def opts(self, *arguments: object, **options: object) -> "Still":
        return self

    cols = opts

    def __repr__(self) -> str:
        return "; ".join(plot.title for plot in self.plots)

    def _repr_mimebundle_(self, **options: object) -> dict[str, object]:
        picture, file = Image.open(io.BytesIO(figure_file(self.plots, "png"))).convert("RGB"), io.BytesIO()
        small = picture.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        small.save(file, "png", optimize=True)
        return {"image/png": file.getvalue(), "text/plain": repr(self)}


def _overview(experiment: Experiment, **options: object) -> dict[str, object]:
    contents = ResultCache().contents(TABS["overview"], experiment.snapshot())
    plots = {name: plot for content in contents for name, plot in content.plots.items()}
    return Still([plots["paths"], plots["cut"]])._repr_mimebundle_()


def _panes(layout: Any, **options: object) -> dict[str, object]:
    plots = []
    for pane in layout.select(Embedded):
        piece = PIECES[pane.piece]
        content = whole(ResultCache().contents(piece, pane.experiment.snapshot()))
        plots += [plot for name, plot in content.plots.items() if name in piece.areas]
    return Still(plots)._repr_mimebundle_()


def _curve(curve: Any, **options: object) -> dict[str, object]:
    (x, y), (across, up) = curve.array().T, (dimension.label for dimension in curve.dimensions())
    return Still(
        [Plot(f"{up} against {across}", across, up, span(x), span(y), [line(x, y)])]
    )._repr_mimebundle_()


def _warn(message: Warning | str, category: type[Warning], *place: object) -> None:
    print(f"{category.__name__}: {message}", file=sys.stderr)  # without this machine's paths


def install() -> None:
    replacements: list[tuple[object, str, object]] = [
        (notebook, "stacked", Still),
        (Experiment, "_repr_mimebundle_", _overview),
        (pn.Row, "_repr_mimebundle_", _panes),
        (pn, "extension", lambda **options: None),
        (hv.Curve, "_repr_mimebundle_", _curve),
        (warnings, "showwarning", _warn),
    ]
    for owner, name, replacement in replacements:
        setattr(owner, name, replacement)
