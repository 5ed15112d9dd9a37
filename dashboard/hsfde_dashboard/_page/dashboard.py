"""Controls, tabs and the traffic between them: a change starts a job, and its contents fill the open tab."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as ui
import param

from hsfde import ModelError
from hsfde import _hosting as hosting
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._page.grid import Grid
from hsfde_dashboard._page.sidebar import Sidebar
from hsfde_dashboard._page.status import Status
from hsfde_dashboard._page.tools import Tools
from hsfde_dashboard._server.delivery import ToNotebook, ToSession, Update, nowhere
from hsfde_dashboard._server.worker import Cancellation, Impatient, Worker, give_way
from hsfde_dashboard._tabs.tab import TABS, Content
from hsfde_dashboard._widgets.editor import Editor
from hsfde_dashboard._widgets.readouts import paragraph
from hsfde_dashboard._widgets.style import THEME, html

_PATIENCE_SECONDS = 0.5  # before old results are dimmed, and between reports of progress


class Dashboard(param.Parameterized):
    tab = param.Selector(objects=list(TABS))
    pinned = param.Parameter(doc="The snapshot whose curves are kept for comparison.")
    draft = param.String(doc="Model text that was typed and is not running.")
    dark = param.Boolean()
    changed = param.Event(doc="Fires when anything has changed that is computed or shown.")

    def __init__(self, experiment: BaseExperiment, **params: Any) -> None:
        super().__init__(**params)
        # A notebook cannot load MathJax once Bokeh is loaded. It has its own, and its own editor.
        self.served = pn.state.curdoc is not None and pn.state.curdoc.session_context is not None
        pn.extension(*(["mathjax", "codeeditor"] if self.served else []), inline=True)
        self.experiment, self.cache, self.worker = experiment, ResultCache(), Worker()
        self.status, self.tools = Status(self.cancel), Tools(experiment, self.act)
        self.sidebar = Sidebar(experiment, self.act)
        self.grids: dict[str, Grid] = {}
        self._change = 0  # counts the changes, so that a grid knows which of its areas are behind
        self._pages: dict[str, Any] = {}
        self._post: Callable[[Update], None] = lambda update: update()
        self.stage = pn.Column(sizing_mode="stretch_both", styles={"min-height": "0"})
        self.tabs = ui.TabMenu(margin=(0, 10, 4, 10), sizing_mode="stretch_width")
        self.tabs.param.watch(lambda event: setattr(self, "tab", list(TABS)[event.new or 0]), "active")
        self.param.watch(self._open_tab, "tab")
        self._open_tab()

    def _start(self, post: Callable[[Update], None]) -> None:
        """Follow the experiment from now on. `post` hands an update to the thread that owns the widgets."""
        self._post = post
        self.experiment.param.watch(self.refresh, list(self.experiment.param))
        self.experiment.param.watch(self._watch_knobs, "knobs")
        self.param.watch(self.refresh, ["tab", "pinned"])
        self._watch_knobs()

    def _watch_knobs(self, *events: Any) -> None:
        self.experiment.knobs.param.watch(self.refresh, list(self.experiment.knobs.param))

    def inline(self) -> Any:
        """The dashboard for a notebook, or for a Panel app of the user's own."""
        # An update cannot reach an unshown view.
        self._job(self.tab, self._change, self.experiment.snapshot(), None, Cancellation())
        main = pn.Column(
            self.tabs, self.stage, self.status.view, sizing_mode="stretch_both", styles={"min-width": "0"}
        )
        side = pn.Column(
            self.sidebar.view, max_width=290, styles={"overflow-y": "auto"}, sizing_mode="stretch_both"
        )
        view = ui.Paper(
            side,
            main,
            direction="row",
            elevation=0,
            height=680,
            sizing_mode="stretch_width",
            theme_config=THEME,
        )
        if self.served:
            self.serve()
        else:
            delivery = ToNotebook(view)
            self.param.watch(delivery.follow, "changed")
            self._start(delivery)
        return view

    def serve(self) -> None:
        """Start within a server session, and let go of everything when it ends."""
        delivery = ToSession(pn.state.curdoc)

        def ready() -> None:
            self._post = delivery
            self.refresh()

        # Panel drops what is sent while the browser loads. Until then, jobs only fill the cache.
        self._start(nowhere)
        self.refresh()
        pn.state.onload(ready)
        pn.state.on_session_destroyed(self._close)

    def _close(self, context: Any) -> None:
        self._post = nowhere
        self.worker.cancel()
        self.cache.clear()

    def act(self, action: Callable[[], Any]) -> bool:
        """Do what a user asked for. If it is invalid, say why and change nothing."""
        try:
            with hosting.page_limits():
                self.status.show(refusal="")
                action()
        except ModelError as error:
            self.status.show(refusal=str(error))
            return False
        return True

    def _open_tab(self, *events: Any) -> None:
        sheet = TABS[self.tab]
        if self.tab not in self.grids:
            grid = self.grids[self.tab] = Grid(self.tab, sheet, self._own_panes())
            tools = [pn.Row(*(getattr(self.tools, name)() for name in sheet.tools))] if sheet.tools else []
            self._pages[self.tab] = [*tools, grid.view]
        titles = [sheet.title for key, sheet in TABS.items() if key != "paper" or key in self.grids]
        self.tabs.items = titles
        self.tabs.active = list(TABS).index(self.tab)
        self.stage.objects = self._pages[self.tab]
        self.tools.pause()

    def _own_panes(self) -> dict[str, Any]:
        if self.served:
            return {"editor": Editor(self).view} if self.tab == "model" else {}
        hint = "In a notebook, experiment.model shows the equation and experiment.edit(text) changes it."
        return {"editor": html(paragraph(hint)), "equation": None}

    def refresh(self, *events: Any) -> None:
        if events:
            self.status.show(refusal="")
        self.changed = True
        self._change += 1
        self.worker.submit(
            partial(self._job, self.tab, self._change, self.experiment.snapshot(), self.pinned)
        )
        # A quick answer is there before this, so a drag neither flickers nor sends more.
        overdue = partial(self.grids[self.tab].expect, self._change)
        threading.Timer(_PATIENCE_SECONDS, lambda: self._post(overdue)).start()

    def cancel(self) -> None:
        self.worker.cancel()

    def _job(
        self, tab: str, change: int, snapshot: Snapshot, pinned: Snapshot | None, cancellation: Cancellation
    ) -> None:
        """Runs on the worker's thread, and touches widgets only through `_post`."""
        sheet, label, reported = TABS[tab], "", time.monotonic()
        warnings: list[str] = []

        def say(**status: Any) -> None:
            if not cancellation.outdated:
                self._post(partial(self.status.show, **status))

        def stop(kind: str, words: str) -> None:
            if not cancellation.outdated:
                self._post(partial(self._stop, tab, change, kind, words, warnings))

        def progress(share: float) -> None:
            nonlocal reported
            if time.monotonic() > reported + _PATIENCE_SECONDS:
                reported = time.monotonic()
                say(progress=share)

        def deliver(contents: Iterator[Content]) -> None:
            nonlocal warnings
            warnings = []
            for content in contents:
                warnings = warnings + content.warnings
                self._post(partial(self._show, tab, change, content, label, warnings))
                if cancellation.is_set():
                    raise CancelledError

        try:
            with hosting.page_limits():
                if preview := self.cache.preview(sheet, snapshot):
                    give_way()
                    label = f"First answer, from {preview.paths} of {snapshot.paths} paths."
                    deliver(
                        self.cache.preview_contents(sheet, preview, cancel=cancellation, progress=progress)
                    )
                deliver(self.cache.contents(sheet, snapshot, pinned, cancel=cancellation, progress=progress))
                say(progress=None, caveat="")
                if sheet.checks_step and not cancellation.outdated:  # Last, so that it delays no repaint.
                    check = hosting.check_step(
                        snapshot.model,
                        snapshot.settings,
                        Impatient(cancellation),
                        snapshot.default_step,
                        warnings,
                    )
                    self._post(partial(self._show_step_check, change, snapshot.step_note, warnings, *check))
        except CancelledError:
            stop("caveat", f"Cancelled. {label}")
        except ModelError as error:
            stop("error", str(error))
        except Exception as error:
            logging.getLogger(__name__).exception("A calculation failed")
            stop("error", f"hsfde failed ({type(error).__name__}); the server's log has the details.")

    def _show(self, tab: str, change: int, content: Content, caveat: str, warnings: list[str]) -> None:
        self.grids[tab].show(content, change)
        if content.fit:
            self.tools.show_fit(content.fit)
        self.status.show(error="", caveat=caveat, warnings=warnings)

    def _show_step_check(
        self, change: int, note: str, before: list[str], dt: float, reason: str, after: list[str]
    ) -> None:
        if change != self._change:
            return
        if dt != self.experiment.dt:
            self.experiment.refine_step(dt, reason)
        elif after != before:
            self.status.show(warnings=after)
        elif note:
            self.status.show(warnings=[note, *before])

    def _stop(self, tab: str, change: int, kind: str, words: str, warnings: list[str]) -> None:
        """End a job that did not finish. Nothing that was said of earlier settings remains."""
        self.grids[tab].expect(change)
        if self.grids[tab].dimmed:
            words += " What is dimmed is from earlier settings."
        self.status.show(**{"error": "", "caveat": "", kind: words}, warnings=warnings, progress=None)
