"""The dialog from which models, data, figures and code are downloaded."""

import asyncio
import io
from collections import deque

import panel as pn
import panel_material_ui as ui
from panel.viewable import Viewable

from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._experiment.snapshot import Call, Snapshot
from hsfde_dashboard._experiment.sweep import SweepCall
from hsfde_dashboard._page import exports
from hsfde_dashboard._page.dashboard import Dashboard
from hsfde_dashboard._server.worker import Cancellation
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.style import html, paragraph

_RESULTS = {result.key: result for tab in TABS.values() for result in tab.results}


def _snippet(call: Call) -> str:
    if not isinstance(call, SweepCall):
        return exports.snippet(call)
    loading = exports.snippet(Call.of(call.function, call.model)).rpartition("result = ")[0]
    return f"{loading}result = {call.code()}\nprint(result)\n"


class Downloads:
    def __init__(self, dashboard: Dashboard) -> None:
        self.dashboard, self.cancellation = dashboard, Cancellation()
        closing = {"close_on_click": True, "show_close_button": True}
        self.dialog = ui.Dialog(title="Download", width_option="md", **closing)
        pn.state.on_session_destroyed(lambda context: setattr(self.cancellation, "cancelled", True))

    def open(self) -> None:
        grids, key = self.dashboard.grids, self.dashboard.state.tab
        self.tab = key if TABS[key].results else "overview"
        tab, menu = TABS[self.tab], controls.FIELD | {"width": 320}
        figures = grids[self.tab].figures if self.tab in grids else {}
        plots = {f"All of {tab.title}": "*"} | {f.plot.title: name for name, f in figures.items() if f.plot}
        results = {result.title: key for key, result in _RESULTS.items()}
        self.result = ui.Select(label="Data", options=results, description="The result to save.", **menu)
        self.result.value = tab.results[0].key
        self.plot = ui.Select(label="Figure", options=plots, description="The plot to save.", **menu)
        self.problem = html()
        sentence = paragraph("The model, as the sliders stand")
        model = html(sentence, width=320, sizing_mode=None, align="center")
        self.dialog.objects = [
            pn.Row(model, self._button("Model", "toml")),
            pn.Row(self.result, *map(self._button, ["CSV", "NetCDF", "Python"], ["csv", "nc", "py"])),
            pn.Row(self.plot, self._button("SVG", "svg"), self._button("PDF", "pdf")),
            self.problem,
        ]
        self.dialog.open = True

    def _button(self, label: str, suffix: str) -> Viewable:
        async def file() -> io.BytesIO | None:
            try:
                with hosting.page_limits():
                    snapshot = self.dashboard.experiment.snapshot()
                    button.filename = exports.file_name(snapshot, self._content(suffix), suffix)
                    return io.BytesIO(await asyncio.to_thread(self._file, snapshot, suffix))
            except ModelError as error:
                self.problem.object = paragraph(str(error), "error")
                return None

        sentence = f"Saves a .{suffix} file."
        button = ui.FileDownload(callback=file, label=label, description=sentence, **controls.BUTTON)
        return button

    def _content(self, suffix: str) -> str:
        if suffix in ("svg", "pdf"):
            area = self.tab if self.plot.value == "*" else self.plot.value
            return _RESULTS[area].file_name if area in _RESULTS else area
        return "model" if suffix == "toml" else _RESULTS[self.result.value].file_name

    def _file(self, snapshot: Snapshot, suffix: str) -> bytes:
        if suffix == "toml":
            return exports.model_text(snapshot).encode()
        if suffix in ("svg", "pdf"):
            return self._figure(snapshot, suffix)
        call = _RESULTS[self.result.value].call(snapshot)
        if suffix == "py":
            return _snippet(call).encode()
        if isinstance(call, SweepCall):
            stages = self.dashboard.cache.in_stages(
                snapshot, "", _RESULTS[self.result.value], cancel=self.cancellation
            )
            return exports.data_file(deque(stages, maxlen=1)[0], suffix)
        with hosting.running():  # Computed again, since a file carries the step check's verdict too.
            result = call.run(cancel=self.cancellation, progress=False)
        return exports.data_file(result, suffix)

    def _figure(self, snapshot: Snapshot, suffix: str) -> bytes:
        from hsfde_dashboard._plots.printed import figure_file  # Matplotlib is slow to import.

        cache, pinned = self.dashboard.cache, self.dashboard.state.pinned
        contents = cache.contents(TABS[self.tab], snapshot, pinned, cancel=self.cancellation)
        plots = {
            name: plot for content in contents for name, plot in content.plots.items()
        }  # the last of each
        return figure_file([plot for name, plot in plots.items() if self.plot.value in ("*", name)], suffix)
