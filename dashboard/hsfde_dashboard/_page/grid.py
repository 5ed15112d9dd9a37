"""One tab's areas: its plots and readouts, and which of them are behind the sliders."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import panel as pn

from hsfde import _hosting as hosting
from hsfde_dashboard._page.hold import Hold
from hsfde_dashboard._plots.caption import caption, description
from hsfde_dashboard._plots.live import Appearance, LiveFigure
from hsfde_dashboard._plots.plot import Plot
from hsfde_dashboard._plots.runs import TIME_LABEL
from hsfde_dashboard._tabs.tab import Content, Tab
from hsfde_dashboard._widgets.controls import Control
from hsfde_dashboard._widgets.state import PageState


class Grid:
    def __init__(self, key: str, tab: Tab, state: PageState) -> None:
        self.key, self.tab, self.state = key, tab, state
        self.names = list(dict.fromkeys([*tab.stacked, *tab.areas]))
        self.content = Content()  # the latest of each area
        self._latest, self._latest_change = Content(), 0  # all that has come for the last settings
        self.figures: dict[str, LiveFigure] = {}
        self.panes: dict[str, pn.pane.Bokeh] = {}
        self._areas: dict[str, dict[str, object]] = {}
        self._holds = defaultdict[str, Hold](Hold)
        self._look = Appearance()
        # The number of the change that each area shows, and the number that all should show by now.
        self._shown, self._due = dict[str, int](), 0

    def expect(self, change: int) -> None:
        """From now on, whatever shows an earlier change is dimmed."""
        self._due = max(self._due, change)

    @property
    def dimmed(self) -> list[str]:
        return [name for name in self._areas if self._shown[name] < self._due]

    def showing(self, change: int) -> Content:
        """What has come in answer to this change."""
        return self._latest if change == self._latest_change else Content()

    def tap(self, sent: Mapping[str, object]) -> None:
        """A click on a plot. Our own script sends it: Bokeh's events stop once a figure has been hidden."""
        if self.tab.clicked and sent["tab"] == self.key:
            self.tab.clicked(self.state, *(hosting.fields.number(sent[axis], axis) for axis in "xy"))

    def refit(self) -> None:
        """Fit the axes to the curves again. The next move of a slider holds them there."""
        for name, plot in self.content.plots.items():
            if name in self.figures:
                self._show_plot(name, self._holds[name].refitted(plot), self.content, self._look)

    def described(self, forms: Mapping[str, Sequence[Control]]) -> dict[str, object]:
        """For web/stage.js. The areas come in the order in which a narrow screen stacks them."""
        areas = self._areas | {name: {"controls": controls} for name, controls in forms.items()}
        dimmed = self.dimmed
        return {
            "tab": self.key,
            "clickable": bool(self.tab.clicked),
            "grid": self.tab.grid,
            "areas": {
                name: {**areas[name], "dimmed": name in dimmed} for name in self.names if name in areas
            },
        }

    def show(self, content: Content, change: int, look: Appearance) -> None:
        self.content = Content({**self.content.areas, **content.areas})
        if (change, content.snapshot) != (self._latest_change, self._latest.snapshot):
            self._latest, self._latest_change = Content(), change
        self._latest, self._look = self._latest.then(content), look
        for name in (name for name in content.areas if name in self.names):
            area, self._shown[name] = content.areas[name], change
            if isinstance(area, Plot):
                self._show_plot(name, self._holds[name].applied(area, content.snapshot), content, look)
                continue
            for held in (self.figures, self.panes, self._areas):
                held.pop(name, None)
            if area is not None:
                self._areas[name] = {"html": area}

    def _show_plot(self, name: str, plot: Plot, content: Content, look: Appearance) -> None:
        self._areas[name] = {
            "figure": f"{self.key}.{name}",
            "html": caption(plot, look),
            "description": description(plot),
            "held": plot.limits != self.content.plots[name].limits,
        }
        # A tab's plots over time share one axis, so that they zoom together.
        timed = [key for key, other in content.plots.items() if other.x_label == TIME_LABEL]
        if name in self.figures and self.figures[name].suits(plot, look):
            return self.figures[name].show(plot)
        shared = self.figures[timed[0]].figure.x_range if name in timed[1:] else None
        live = self.figures[name] = LiveFigure(f"{self.key}.{name}", plot, look, shared)
        self.panes[name] = pn.pane.Bokeh(
            live.figure, sizing_mode="stretch_both", margin=0, name=live.figure.name
        )
