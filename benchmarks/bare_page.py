"""The least that a page can do for a slider: replace the data of the Overview's plots."""

import panel as pn
from bokeh import layouts
from bokeh.embed import file_html
from bokeh.models import ColumnDataSource, CustomJS, Slider
from bokeh.resources import INLINE

from hsfde_dashboard import Experiment
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._plots.live import Appearance, LiveFigure, sendable
from hsfde_dashboard._plots.plot import Plot
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.overview import OPENING


def plots(rate: float) -> dict[str, Plot]:
    experiment = Experiment(k=float(OPENING["k"]), path=int(OPENING["path"]))
    experiment.knobs.rate = rate
    frames = ResultCache().contents(TABS["overview"], experiment.snapshot())
    return {name: area for frame in frames for name, area in frame.plots.items() if name in SIZES}


def replace_data(name: str, old: float, new: float) -> None:
    with pn.io.hold():
        for name, plot in prepared[new > 1].items():
            for renderer, layer in zip(figures[name].figure.renderers, plot.layers):
                renderer.data_source.data = sendable(layer.data)


def as_file() -> str:
    """The same page without a server."""
    swaps = [
        [renderer.data_source, *(ColumnDataSource(sendable(layer.data)) for layer in layers)]
        for name, live in figures.items()
        for renderer, *layers in zip(live.figure.renderers, *(each[name].layers for each in prepared))
    ]
    code = "for (const [shown, ...kept] of swaps) shown.data = {...kept[+(cb_obj.value > 1)].data}"
    own = slider.clone()
    own.js_on_change("value", CustomJS(args={"swaps": swaps}, code=code))
    paths, strips, cut = (figures[name].figure for name in SIZES)
    return file_html(layouts.row(own, layouts.column(paths, strips), cut), INLINE)


SIZES = {"paths": (600, 330), "strips": (600, 165), "cut": (430, 495)}
prepared, figures = [plots(1), plots(1.05)], {}
for name, plot in prepared[0].items():
    figures[name] = LiveFigure(f"overview.{name}", plot, Appearance())
    figures[name].figure.update(sizing_mode="fixed", width=SIZES[name][0], height=SIZES[name][1])
slider = Slider(title="rate", start=0.25, end=4, step=0.05, value=1)
slider.on_change("value", replace_data)
pn.Row(slider, pn.Column(figures["paths"].figure, figures["strips"].figure), figures["cut"].figure).servable()
