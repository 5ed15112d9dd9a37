"""Keeping the open tab up to date: a change starts a job, whose news fills the grid and the status line."""

import threading
import time
from collections.abc import Callable, Mapping

from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._page.grid import Grid
from hsfde_dashboard._page.job import PATIENCE_SECONDS, Job
from hsfde_dashboard._page.status import Status
from hsfde_dashboard._plots.live import Appearance
from hsfde_dashboard._server.delivery import Update, nowhere
from hsfde_dashboard._server.worker import Cancellation, Worker
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.tab import Content, Remark, Tab
from hsfde_dashboard._widgets.state import PageState

_PRESENTING_SCALE = 1.55


class Calculator:
    def __init__(self, state: PageState, tabs: Mapping[str, Tab] = TABS) -> None:
        self.state, self.experiment, self.tabs = state, state.experiment, tabs
        self.cache, self.worker, self.status = ResultCache(), Worker(state.experiment), Status()
        self.grids: dict[str, Grid] = {}
        self.post: Callable[[Update], None] = lambda update: update()  # to the thread that owns the screen
        self.timer_runs = False  # When it ends, the screen is drawn, with whatever is overdue dimmed.
        self._change = 0  # counts the changes, so that a grid knows which of its areas are behind
        self._changed_at = 0.0
        self._is_closed = False

    @property
    def grid(self) -> Grid:
        if (key := self.state.tab) not in self.grids:
            self.grids[key] = Grid(key, self.tabs[key], self.state)
        return self.grids[key]

    @property
    def fresh(self) -> Content:
        """What the open tab shows of the present settings."""
        return self.grid.showing(self._change)

    def compute_now(self) -> None:
        """On this thread, for a first picture."""
        snapshot = None
        while snapshot != (snapshot := self.experiment.snapshot()):  # The job may refine the step.
            Job(self, self.grid.key, self._change, snapshot)(Cancellation())

    def outdate(self) -> None:
        """The settings have changed, so nothing that is under way may act on them. Any thread may call it."""
        self._change += 1

    def close(self) -> None:
        self.post, self._is_closed = nowhere, True
        self.worker.cancel()
        self.cache.clear()

    def submit(self) -> None:
        """Start on the present settings, in place of any earlier ones."""
        if self._is_closed:
            return
        self.outdate()
        job = Job(self, self.grid.key, self._change, self.experiment.snapshot(), self.state.pinned)
        self.worker.submit(job)
        self._changed_at = time.monotonic()
        if not self.timer_runs:
            self._start_timer()

    def _start_timer(self) -> None:
        """Dim the areas that have no answer in time. All the moves of a drag share one timer."""
        grid, change, self.timer_runs = self.grid, self._change, True

        def overdue() -> None:
            self.timer_runs = False
            grid.expect(change)
            if change != self._change:
                self._start_timer()

        wait = self._changed_at + PATIENCE_SECONDS - time.monotonic()
        threading.Timer(wait, lambda: self.post(overdue)).start()

    def show(self, tab: str, change: int, content: Content, caveat: str, warnings: list[Remark]) -> None:
        look = Appearance(self.state.dark, _PRESENTING_SCALE if self.state.presenting else 1)
        self.grids[tab].show(content, change, look)
        known = self.state.found.get("headlines", {}) | dict(content.pin_headlines)
        headlines = {pin: known[pin] for pin in self.state.pinned if pin in known}
        self.state.found = self.state.found | content.found | {"headlines": headlines}
        self.status.show(error="", caveat=caveat, warnings=warnings)

    def show_step_check(self, change: int, dt: float, reason: str, warnings: list[Remark]) -> None:
        if change == self._change and dt != self.experiment.dt:
            self.experiment.refine_step(dt, reason)
        elif change == self._change:
            self.status.show(warnings=warnings)

    def stop(self, tab: str, change: int, kind: str, words: str, warnings: list[Remark]) -> None:
        """End a job that did not finish. `kind` is error or caveat. Earlier remarks are taken away."""
        self.grids[tab].expect(change)
        if self.grids[tab].dimmed:
            words += " What is dimmed is from earlier settings."
        self.status.show(**{"error": "", "caveat": "", kind: words}, warnings=warnings, progress=None)
