"""The dialog from which models, data, figures and code are downloaded."""

import asyncio
import io
from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as ui

from hsfde import ModelError
from hsfde import _hosting as hosting
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._page import exports
from hsfde_dashboard._page.dashboard import Dashboard
from hsfde_dashboard._plots.plot import Plot
from hsfde_dashboard._server.worker import Cancellation
from hsfde_dashboard._tabs.tab import TABS
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.readouts import paragraph
from hsfde_dashboard._widgets.style import html

_RESULTS = {
    "Paths, at the plotted times": "run",
    "Error against k": "cut",
    "Error against Δ": "step",
    "Total error over (k, Δ)": "total",
}
_FILE_NAMES = {"run": "paths", "cut": "error-in-k", "step": "error-in-dt", "total": "total-error"}


class Downloads:
    def __init__(self, dashboard: Dashboard) -> None:
        self.dashboard, self.cancellation = dashboard, Cancellation()
        self.dialog = ui.Dialog(
            title="Download", close_on_click=True, show_close_button=True, width_option="md"
        )
        pn.state.on_session_destroyed(lambda context: setattr(self.cancellation, "cancelled", True))

    def open(self) -> None:
        dashboard, menu = self.dashboard, controls.FIELD | {"width": 320}
        self.tab = "overview" if dashboard.tab == "model" else dashboard.tab
        figures = dashboard.grids[self.tab].figures if self.tab in dashboard.grids else {}
        titles = {live.plot.title: name for name, live in figures.items() if live.plot}
        self.result = ui.Select(
            label="Data",
            options=_RESULTS,
            value=TABS[self.tab].result,
            description="The result to save.",
            **menu,
        )
        self.plot = ui.Select(
            label="Figure",
            options={f"All of {TABS[self.tab].title}": "*"} | titles,
            description="The plot to save.",
            **menu,
        )
        self.problem = html()
        self.dialog.objects = [
            pn.Row(
                html(
                    paragraph("The model, as the sliders stand"),
                    width=320,
                    sizing_mode=None,
                    align="center",
                ),
                self._button("Model", "toml", lambda snapshot: exports.model_text(snapshot).encode()),
            ),
            pn.Row(
                self.result,
                self._button("CSV", "csv", lambda snapshot: self._data(snapshot, "csv")),
                self._button("NetCDF", "nc", lambda snapshot: self._data(snapshot, "nc")),
                self._button(
                    "Python",
                    "py",
                    lambda snapshot: exports.snippet(getattr(snapshot, self.result.value)()).encode(),
                ),
            ),
            pn.Row(
                self.plot,
                self._button("SVG", "svg", lambda snapshot: self._figure(snapshot, "svg")),
                self._button("PDF", "pdf", lambda snapshot: self._figure(snapshot, "pdf")),
            ),
            self.problem,
        ]
        self.dialog.open = True

    def _button(self, label: str, suffix: str, make: Callable[[Snapshot], bytes]) -> Any:
        async def file() -> io.BytesIO | None:
            try:
                with hosting.page_limits():
                    snapshot = self.dashboard.experiment.snapshot()
                    button.filename = exports.file_name(snapshot, self._content(suffix), suffix)
                    return io.BytesIO(await asyncio.to_thread(make, snapshot))
            except ModelError as error:
                self.problem.object = paragraph(str(error), "error")
                return None

        button = ui.FileDownload(
            callback=file,
            label=label,
            description=f"Saves a .{suffix} file.",
            size="small",
            variant="outlined",
            align="center",
            margin=(4, 6),
        )
        return button

    def _content(self, suffix: str) -> str:
        if suffix in ("svg", "pdf"):
            area = self.tab if self.plot.value == "*" else self.plot.value
            return _FILE_NAMES.get(area, area)
        return "model" if suffix == "toml" else _FILE_NAMES[self.result.value]

    def _data(self, snapshot: Snapshot, suffix: str) -> bytes:
        with hosting.running():  # Computed again, since a file carries the step check's verdict too.
            result = getattr(snapshot, self.result.value)().run(cancel=self.cancellation, progress=False)
        return exports.data_file(result, suffix)

    def _figure(self, snapshot: Snapshot, suffix: str) -> bytes:
        from hsfde_dashboard._plots.printed import figure_file  # Matplotlib is slow to import.

        contents = self.dashboard.cache.contents(
            TABS[self.tab], snapshot, self.dashboard.pinned, cancel=self.cancellation
        )
        areas = [
            item
            for content in contents
            for item in content.areas.items()
            if self.plot.value in ("*", item[0])
        ]
        return figure_file([area for _, area in areas if isinstance(area, Plot)], suffix)
