"""The dialog from which models, data, figures and code are downloaded."""

import threading
from collections import deque
from concurrent.futures import CancelledError
from copy import copy
from functools import partial

import panel as pn

from hsfde import _hosting as hosting
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._experiment.sweep import SweepCall
from hsfde_dashboard._page import exports, pins
from hsfde_dashboard._page.cache import Computer
from hsfde_dashboard._page.dashboard import Dashboard
from hsfde_dashboard._page.status import explained
from hsfde_dashboard._server.worker import Cancellation
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.tab import whole
from hsfde_dashboard._widgets.controls import Control, button, free_menu, row, text
from hsfde_dashboard._widgets.style import paragraph

_RESULTS = {result.key: result for tab in TABS.values() for result in tab.results}


class Downloads:
    def __init__(self, dashboard: Dashboard) -> None:
        self.calculator, self.screen = dashboard.calculator, dashboard.screen
        self.cancellation = Cancellation()
        self.tab = self.result = self.plot = self.remark = ""  # With no tab, the dialog is closed.
        pn.state.on_session_destroyed(lambda context: setattr(self.cancellation, "cancelled", True))

    def open(self) -> None:
        key = self.calculator.state.tab
        self.tab = key if TABS[key].results else "overview"
        self.result, self.plot, self.remark = TABS[self.tab].results[0].key, "*", ""

    def close(self) -> None:
        self.tab = ""

    def dialog(self) -> list[Control]:
        if not self.tab:
            return []
        plots = {"*": f"All of {TABS[self.tab].title}"}
        if grid := self.calculator.grids.get(self.tab):
            plots |= {name: plot.title for name, plot in grid.content.plots.items()}
        results = {key: result.title for key, result in _RESULTS.items()}
        data = free_menu(
            "data", "Data", "The result to save.", self.result, results, partial(setattr, self, "result")
        )
        figure = free_menu(
            "figure", "Figure", "The plot to save.", self.plot, plots, partial(setattr, self, "plot")
        )
        close = button("close", "Close", "", self.close, look="quiet")
        return [
            row("heading", text("title", "<h2>Download</h2>"), close),
            row(
                "model",
                text("what", paragraph("The model, as the sliders stand")),
                self._button("Model", "toml"),
            ),
            row("result", data, *map(self._button, ["CSV", "NetCDF", "Python"], ["csv", "nc", "py"])),
            row("plot", figure, self._button("SVG", "svg"), self._button("PDF", "pdf")),
            text("remark", self.remark),
        ]

    def _button(self, label: str, suffix: str) -> Control:
        def start() -> None:
            snapshot, self.remark = self.calculator.experiment.snapshot(), paragraph("Making the file.")
            name = exports.file_name(snapshot, self._content(suffix), suffix)
            chosen = copy(self)  # The dialog may be closed or changed while the file is made.
            threading.Thread(target=chosen._make, args=(self, snapshot, name, suffix), daemon=True).start()

        return button(f"save {suffix}", label, f"Saves a .{suffix} file.", start)

    def _make(self, dialog: "Downloads", snapshot: Snapshot, name: str, suffix: str) -> None:
        post, remark = self.calculator.post, ""
        try:
            with hosting.page_limits():
                post(partial(self.screen.save, name, self._file(snapshot, suffix)))
        except CancelledError:
            return
        except Exception as error:
            remark = paragraph(explained(error), "error")
        post(partial(setattr, dialog, "remark", remark))

    def _content(self, suffix: str) -> str:
        if suffix in ("svg", "pdf"):
            area = self.tab if self.plot == "*" else self.plot
            return _RESULTS[area].file_name if area in _RESULTS else area
        return "model" if suffix == "toml" else _RESULTS[self.result].file_name

    def _file(self, snapshot: Snapshot, suffix: str) -> bytes:
        if suffix == "toml":
            return exports.model_text(snapshot).encode()
        if suffix in ("svg", "pdf"):
            return self._figure(snapshot, suffix)
        call = _RESULTS[self.result].call(snapshot)
        if suffix == "py":
            return exports.snippet(call).encode()
        if isinstance(call, SweepCall):
            computer = Computer(self.calculator.cache, snapshot, cancel=self.cancellation)
            (sweep,) = deque(computer.in_stages(_RESULTS[self.result]), maxlen=1)
            return exports.data_file(sweep, suffix)
        with hosting.running():  # Computed again, since a file carries the step check's verdict too.
            result = call.run(cancel=self.cancellation, progress=False)
        return exports.data_file(result, suffix)

    def _figure(self, snapshot: Snapshot, suffix: str) -> bytes:
        from hsfde_dashboard._plots.printed import figure_file  # Matplotlib is slow to import.

        tab, pinned = TABS[self.tab], self.calculator.state.pinned
        content = whole(self.calculator.cache.contents(tab, snapshot, pinned, cancel=self.cancellation))
        plots = [plot for name, plot in content.plots.items() if self.plot in ("*", name)]
        notes = [
            *exports.figure_notes(snapshot, tab),
            *pins.described(() if tab.has_own_models else pinned, snapshot, content.pin_headlines),
            *dict.fromkeys(remark.words for remark in content.warnings),
        ]
        return figure_file(plots, suffix, exports.figure_heading(snapshot, tab, content.headline), notes)
