"""The dialog from which models, data, figures and code are downloaded."""

import asyncio
import io
from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as ui

from hsfde import ModelError
from hsfde._limits import page_limits
from hsfde._studies.study import quietly
from hsfde_dashboard._controls.readouts import paragraph
from hsfde_dashboard._controls.style import html
from hsfde_dashboard._experiment.snapshot import Scene
from hsfde_dashboard._page import exports
from hsfde_dashboard._page.dashboard import Workbench
from hsfde_dashboard._plots.plot import Picture
from hsfde_dashboard._server.worker import Ticket
from hsfde_dashboard._tabs.tab import SHEETS
from hsfde_dashboard._widgets import controls

_RESULTS = {
    "Paths, at the plotted times": "run",
    "Error against k": "cut",
    "Error against Δ": "step",
    "Total error over (k, Δ)": "total",
}
_FILE_NAMES = {"run": "paths", "cut": "error-in-k", "step": "error-in-dt", "total": "total-error"}


class Downloads:
    def __init__(self, bench: Workbench) -> None:
        self.bench, self.ticket = bench, Ticket()
        self.dialog = ui.Dialog(
            title="Download", close_on_click=True, show_close_button=True, width_option="md"
        )
        pn.state.on_session_destroyed(lambda context: setattr(self.ticket, "cancelled", True))

    def open(self) -> None:
        bench, menu = self.bench, controls.FIELD | {"width": 320}
        self.tab = "overview" if bench.tab == "model" else bench.tab
        figures = bench.boards[self.tab].figures if self.tab in bench.boards else {}
        titles = {live.picture.title: name for name, live in figures.items() if live.picture}
        self.result = ui.Select(
            label="Data",
            options=_RESULTS,
            value=SHEETS[self.tab].result,
            description="The result to save.",
            **menu,
        )
        self.picture = ui.Select(
            label="Figure",
            options={f"All of {SHEETS[self.tab].title}": "*"} | titles,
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
                self._button("Model", "toml", lambda scene: exports.model_text(scene).encode()),
            ),
            pn.Row(
                self.result,
                self._button("CSV", "csv", lambda scene: self._data(scene, "csv")),
                self._button("NetCDF", "nc", lambda scene: self._data(scene, "nc")),
                self._button(
                    "Python",
                    "py",
                    lambda scene: exports.snippet(getattr(scene, self.result.value)()).encode(),
                ),
            ),
            pn.Row(
                self.picture,
                self._button("SVG", "svg", lambda scene: self._figure(scene, "svg")),
                self._button("PDF", "pdf", lambda scene: self._figure(scene, "pdf")),
            ),
            self.problem,
        ]
        self.dialog.open = True

    def _button(self, label: str, suffix: str, make: Callable[[Scene], bytes]) -> Any:
        async def file() -> io.BytesIO | None:
            try:
                with page_limits():
                    scene = self.bench.experiment._scene()
                    button.filename = exports.file_name(scene, self._content(suffix), suffix)
                    return io.BytesIO(await asyncio.to_thread(make, scene))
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
            area = self.tab if self.picture.value == "*" else self.picture.value
            return _FILE_NAMES.get(area, area)
        return "model" if suffix == "toml" else _FILE_NAMES[self.result.value]

    def _data(self, scene: Scene, suffix: str) -> bytes:
        with quietly():  # Computed again, since a file carries the step check's verdict too.
            result = getattr(scene, self.result.value)().run(cancel=self.ticket, progress=False)
        return exports.data_file(result, suffix)

    def _figure(self, scene: Scene, suffix: str) -> bytes:
        from hsfde_dashboard._plots.printed import figure_file  # Matplotlib is slow to import.

        frames = self.bench.lab.frames(SHEETS[self.tab], scene, self.bench.pinned, cancel=self.ticket)
        areas = [
            item for frame in frames for item in frame.areas.items() if self.picture.value in ("*", item[0])
        ]
        return figure_file([area for _, area in areas if isinstance(area, Picture)], suffix)
