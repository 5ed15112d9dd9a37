"""Controls, tabs and the traffic between them: a change starts a job, and its contents fill the open tab."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from functools import partial

import panel as pn
import panel_material_ui as ui
import param
from panel.viewable import Viewable
from param.parameterized import Event

from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._page.grid import Grid
from hsfde_dashboard._page.sidebar import Sidebar
from hsfde_dashboard._page.status import Status
from hsfde_dashboard._server.delivery import ToNotebook, ToSession, Update, nowhere
from hsfde_dashboard._server.worker import Cancellation, Impatient, Worker, give_way
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.tab import Content
from hsfde_dashboard._widgets.state import PageState
from hsfde_dashboard._widgets.style import THEME

_PATIENCE_SECONDS = 0.5  # before old results are dimmed, and between reports of progress


class Dashboard(param.Parameterized):
    changed = param.Event(doc="Fires when anything has changed that is computed or shown.")

    def __init__(self, experiment: BaseExperiment, **shown: object) -> None:
        super().__init__()
        self.state = state = PageState(experiment, **shown)
        # A notebook cannot load MathJax once Bokeh is loaded. It has its own, and its own editor.
        pn.extension(*(["mathjax", "codeeditor"] if state.served else []), inline=True)
        self.experiment, self.cache, self.worker = experiment, ResultCache(), Worker()
        self.status, self.sidebar = Status(self.worker.cancel), Sidebar(state)
        state.param.watch(lambda event: self.status.show(refusal=event.new), "refusal")
        self.grids: dict[str, Grid] = {}
        self._change = 0  # counts the changes, so that a grid knows which of its areas are behind
        self._post: Callable[[Update], None] = lambda update: update()
        self.stage = pn.Column(sizing_mode="stretch_both", styles={"min-height": "0"})
        self.tabs = ui.TabMenu(margin=(0, 10, 4, 10), sizing_mode="stretch_width")
        self.tabs.param.watch(lambda event: setattr(state, "tab", self._listed()[event.new or 0]), "active")
        state.param.watch(self._open_tab, "tab")
        self._open_tab()

    def _start(self, post: Callable[[Update], None]) -> None:
        """Follow the experiment from now on. `post` hands an update to the thread that owns the widgets."""
        self._post = post
        self.experiment.param.watch(self.refresh, list(self.experiment.param))
        self.experiment.param.watch(self._watch_knobs, "knobs")
        self.state.param.watch(self.refresh, ["tab", "pinned"])
        self._watch_knobs()

    def _watch_knobs(self, *events: Event) -> None:
        self.experiment.knobs.param.watch(self.refresh, list(self.experiment.knobs.param))

    def inline(self) -> Viewable:
        """The dashboard for a notebook, or for a Panel app of the user's own."""
        # An update cannot reach an unshown view.
        self._job(self.state.tab, self._change, self.experiment.snapshot(), None, Cancellation())
        column = partial(pn.Column, sizing_mode="stretch_both")
        main = column(self.tabs, self.stage, self.status.view, styles={"min-width": "0"})
        side = column(self.sidebar.view, max_width=290, styles={"overflow-y": "auto"})
        size = {"height": 680, "sizing_mode": "stretch_width"}
        view = ui.Paper(side, main, direction="row", elevation=0, theme_config=THEME, **size)
        if self.state.served:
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

    def _close(self, context: object) -> None:
        self._post = nowhere
        self.worker.cancel()
        self.cache.clear()

    def _listed(self) -> list[str]:
        return [key for key, tab in TABS.items() if tab.listed or key in self.grids]

    def _open_tab(self, *events: Event) -> None:
        key = self.state.tab
        if key not in self.grids:
            self.grids[key] = Grid(key, TABS[key], self.state)
        self.tabs.items = [TABS[listed].title for listed in self._listed()]
        self.tabs.active = self._listed().index(key)
        self.stage.objects = self.grids[key].objects

    def refresh(self, *events: Event) -> None:
        if events:
            self.state.refusal = ""
        self.changed = True
        self._change += 1
        key, snapshot = self.state.tab, self.experiment.snapshot()
        self.worker.submit(partial(self._job, key, self._change, snapshot, self.state.pinned))
        # A quick answer is there before this, so a drag neither flickers nor sends more.
        overdue = partial(self.grids[key].expect, self._change)
        threading.Timer(_PATIENCE_SECONDS, lambda: self._post(overdue)).start()

    def _job(
        self, tab: str, change: int, snapshot: Snapshot, pinned: Snapshot | None, cancel: Cancellation
    ) -> None:
        """Runs on the worker's thread, and touches widgets only through `_post`."""
        label, reported = "", time.monotonic()
        warnings: list[str] = []

        def say(**status: object) -> None:
            if not cancel.outdated:
                self._post(partial(self.status.show, **status))

        def stop(kind: str, words: str) -> None:
            if not cancel.outdated:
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
                if cancel.is_set():
                    raise CancelledError

        def check_step() -> None:
            model, settings, choose = snapshot.model, snapshot.settings, snapshot.default_step
            dt, reason, checked = hosting.check_step(model, settings, Impatient(cancel), choose, warnings)
            if checked == warnings and snapshot.step_note:
                checked = [snapshot.step_note, *warnings]
            self._post(partial(self._show_step_check, change, dt, reason, checked))

        execution = {"cancel": cancel, "progress": progress}
        try:
            with hosting.page_limits():
                if preview := self.cache.preview(TABS[tab], snapshot):
                    give_way()
                    label = f"First answer, from {preview.paths} of {snapshot.paths} paths."
                    deliver(self.cache.contents(TABS[tab], preview, None, "preview ", **execution))
                elif TABS[tab].fills_in:
                    give_way()
                deliver(self.cache.contents(TABS[tab], snapshot, pinned, "", **execution))
                say(progress=None, caveat="")
                if (
                    0 < TABS[tab].cost < math.inf and not cancel.outdated
                ):  # Last, so that it delays no repaint.
                    check_step()
        except CancelledError:
            stop("caveat", f"Cancelled. {label}")
        except ModelError as error:
            stop("error", str(error))
        except Exception as error:
            logging.getLogger(__name__).exception("A calculation failed")
            stop("error", f"hsfde failed ({type(error).__name__}); the server's log has the details.")

    def _show(self, tab: str, change: int, content: Content, caveat: str, warnings: list[str]) -> None:
        self.grids[tab].show(content, change)
        if content.found:
            self.state.found = self.state.found | content.found
        self.status.show(error="", caveat=caveat, warnings=warnings)

    def _show_step_check(self, change: int, dt: float, reason: str, warnings: list[str]) -> None:
        if change == self._change and dt != self.experiment.dt:
            self.experiment.refine_step(dt, reason)
        elif change == self._change:
            self.status.show(warnings=warnings)

    def _stop(self, tab: str, change: int, kind: str, words: str, warnings: list[str]) -> None:
        """End a job that did not finish. Nothing that was said of earlier settings remains."""
        self.grids[tab].expect(change)
        if self.grids[tab].dimmed:
            words += " What is dimmed is from earlier settings."
        self.status.show(**{"error": "", "caveat": "", kind: words}, warnings=warnings, progress=None)
