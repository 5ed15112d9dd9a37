"""One tab on the screen: its controls, and its plots and readouts on its grid."""

import re
from dataclasses import replace
from functools import partial

import panel as pn
from panel.viewable import Viewable

from hsfde_dashboard._plots.live import LiveFigure
from hsfde_dashboard._plots.plot import Plot
from hsfde_dashboard._plots.runs import TIME_LABEL
from hsfde_dashboard._tabs.tab import Content, Tab
from hsfde_dashboard._widgets.state import PageState
from hsfde_dashboard._widgets.style import plot_pane

_FRESH = {"opacity": "1", "filter": "none", "transition": "opacity .2s"}
_DIMMED = {"opacity": "0.25", "filter": "grayscale(1)"}


class Grid:
    def __init__(self, key: str, tab: Tab, state: PageState) -> None:
        self.key, self._clicked = key, tab.clicked and partial(tab.clicked, state)
        self.figures: dict[str, LiveFigure] = {}
        self.panes: dict[str, Viewable] = {}
        # Changes are numbered. An area that shows one before the change that is due is dimmed.
        self._shown, self._due = dict[str, int](), 0
        for name in dict.fromkeys(" ".join(re.findall('"(.*?)"', tab.grid)).split()):
            if (pane := tab.panes.get(name, plot_pane)(state)) is not None:
                pane.css_classes = [name]
                pane.styles = {"grid-area": name, "min-width": "0", "min-height": "0"} | pane.styles
                self.panes[name] = pane
        template = re.sub(r"(\d+fr)", r"minmax(0, \1)", tab.grid)
        styles = {"display": "grid", "grid-template": template, "gap": "4px", "min-height": "0"}
        self.objects = [pn.Row(*(control(state) for control in tab.controls))] if tab.controls else []
        self.objects.append(pn.Column(*self.panes.values(), styles=styles, sizing_mode="stretch_both"))

    def expect(self, change: int) -> None:
        """From now on, whatever shows an earlier change is dimmed."""
        self._due = max(self._due, change)
        self._dim()

    @property
    def dimmed(self) -> list[str]:
        return [name for name in self.panes if self._shown.get(name, self._due) < self._due]

    def _dim(self) -> None:
        for name, pane in self.panes.items():
            pane.styles = pane.styles | _FRESH | (_DIMMED if name in self.dimmed else {})

    def show(self, content: Content, change: int) -> None:
        for name, area in content.areas.items():
            if name not in self.panes:
                continue
            self._shown[name] = change
            self.panes[name].visible = area is not None
            if isinstance(area, Plot):
                self._show_plot(name, area, content)
            elif area is not None:
                self.panes[name].object = area
        self._dim()

    def _show_plot(self, name: str, plot: Plot, content: Content) -> None:
        # The time axes of a tab are stacked: they zoom together, and the lowest carries the label.
        timed = [key for key, other in content.plots.items() if other.x_label == TIME_LABEL]
        old = self.figures[name].plot if name in self.figures else None
        if new := old is None or (old.log_x, old.log_y) != (plot.log_x, plot.log_y):
            shared = self.figures[timed[0]].figure.x_range if name in timed[1:] else None
            self.figures[name] = LiveFigure(f"{self.key}.{name}", plot.log_x, plot.log_y, shared)
        self.figures[name].show(replace(plot, x_label="") if name in timed[:-1] else plot)
        if new:
            figure = self.figures[name].figure
            if clicked := self._clicked:
                figure.toolbar_inner = False  # It would cover what is to be clicked.
                figure.on_event("tap", lambda event: clicked(event.x, event.y))
            self.panes[name].objects = [pn.pane.Bokeh(figure, sizing_mode="stretch_both", margin=0)]
