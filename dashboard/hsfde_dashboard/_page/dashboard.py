"""Controls, tabs and the traffic between them: a change starts a job, and its contents fill the open tab."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

import panel as pn
from panel.viewable import Viewable
from param.parameterized import Event

from hsfde import _hosting as hosting
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._page import pins
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._page.grid import Grid
from hsfde_dashboard._page.job import PATIENCE_SECONDS, Job
from hsfde_dashboard._page.sidebar import sidebar
from hsfde_dashboard._page.status import Status
from hsfde_dashboard._page.undo import Undo
from hsfde_dashboard._plots.live import Appearance
from hsfde_dashboard._server.delivery import ToNotebook, ToSession, Update, nowhere
from hsfde_dashboard._server.scheduler import SCHEDULER
from hsfde_dashboard._server.worker import Cancellation, Worker
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.tab import Content
from hsfde_dashboard._widgets.controls import Act, Control, button, flattened
from hsfde_dashboard._widgets.screen import Screen, Slot, as_json
from hsfde_dashboard._widgets.state import PageState

_FEW = 3  # visitors who wait for an answer
_PRESENTING_SCALE = 1.55
_RECOMPUTED = ["tab", "pinned", "dark", "presenting"]  # The last two draw the same results anew.


class Dashboard:
    def __init__(self, experiment: BaseExperiment, screen: Screen | None = None) -> None:
        self.state = state = PageState(experiment)
        self.experiment, self.cache, self.worker, self.status = experiment, ResultCache(), Worker(), Status()
        self.screen = screen or Screen(is_page=False)
        self.screen.receive = self._receive
        self.grids: dict[str, Grid] = {}
        self.undo = Undo(state)
        self.slots: dict[str, Slot] = {
            "header": self.undo.buttons,
            "tabs": self._tabs,
            "side": lambda: sidebar(state, TABS[state.tab]),
            "tools": lambda: TABS[state.tab].controls(state),
            "pins": partial(pins.chips, state),
            "status": lambda: self.status.line(state.refusal, state.notice, self.worker.cancel),
        }
        # What the browser may send besides a control's move.
        self.messages: dict[str, Act] = {
            "tap": lambda sent: self.grid.tap(sent),
            "refit axes": lambda sent: self.grid.refit(),
        }
        self.address: Callable[[], str] = str
        self.post: Callable[[Update], None] = lambda update: update()  # to the thread that owns the screen
        self._change = 0  # counts the changes, so that a grid knows which of its areas are behind
        self._depth, self._outdated, self._heard = 0, False, 0
        self._controls: dict[str, Control] = {}  # as they were last drawn, by key
        self._changed_at, self._awaiting = 0.0, False
        self._last_key = ""
        self._refused = ""  # the key of the control whose last move was refused

    @property
    def grid(self) -> Grid:
        if (key := self.state.tab) not in self.grids:
            self.grids[key] = Grid(key, TABS[key], self.state)
        return self.grids[key]

    @property
    def fresh(self) -> Content:
        """What the open tab shows of the present settings."""
        return self.grid.showing(self._change)

    def _start(self) -> None:
        """Follow the experiment from now on."""
        self.experiment.param.watch(self.refresh, list(self.experiment.param))
        self.experiment.param.watch(self._watch_knobs, "knobs")
        self.state.param.watch(self.refresh, _RECOMPUTED)
        self._watch_knobs()

    def _watch_knobs(self, *events: Event) -> None:
        self.experiment.knobs.param.watch(self.refresh, list(self.experiment.knobs.param))

    def inline(self) -> Viewable:
        """The dashboard for a notebook, or for a Panel app of the user's own."""
        with self.batch():  # An update cannot reach an unshown view.
            Job(self, self.grid.key, self._change, self.experiment.snapshot())(Cancellation())
        if self.screen.served:
            self.serve()
        else:
            self.post = ToNotebook(self.screen, self.batch)
            self._start()
        return self.screen

    def serve(self) -> None:
        """Start within a server session, and let go of everything when it ends."""
        delivery = ToSession(pn.state.curdoc, self.batch)

        def ready() -> None:
            self.post, self._awaiting = delivery, False  # An earlier timer posted to nowhere.
            self.refresh()

        self._start()
        self.post = nowhere
        pn.state.onload(ready)  # Panel drops what is sent while the browser loads.
        pn.state.on_session_destroyed(self._close)

    def _close(self, context: object) -> None:
        self.post = nowhere
        self.worker.cancel()
        self.cache.clear()

    def _tabs(self) -> list[Control]:
        return [
            button(
                f"tab {key}",
                tab.title,
                "",
                partial(setattr, self.state, "tab", key),
                current=key == self.state.tab,
            )
            for key, tab in TABS.items()
            if tab.listed or key in self.grids
        ]

    def _receive(self, message: Mapping[str, object]) -> None:
        key = str(message["key"])
        # In a crowd, only its answer or its timer acknowledges a drag. Till then the browser holds its moves.
        is_drag = key == self._last_key and getattr(self._controls.get(key), "kind", "") == "slider"
        self._last_key = key
        with self.batch(draws=not (is_drag and self._awaiting and SCHEDULER.crowd() > _FEW)):
            self._heard = hosting.fields.whole(message["count"], least=0)
            # A control may be gone by the time that its move arrives.
            if act := self.messages.get(key) or getattr(self._controls.get(key), "act", None):
                with self.undo.watching(is_typing=key == "text"):
                    self._refused = "" if self.state.act(partial(act, message["value"])) else key

    @contextmanager
    def batch(self, draws: bool = True) -> Iterator[None]:
        """However much changes inside, one job starts, and the screen is drawn once."""
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
            if not self._depth:
                self._submit()
            if draws and not self._depth:
                self.redraw()

    def redraw(self) -> None:
        state, grid = self.state, self.grid
        slots = {name: slot() for name, slot in self.slots.items()}
        if isinstance(state.goal, int | float):
            for name in ("side", "tools"):
                slots[name] = [control.reaching(state.highlight, state.goal) for control in slots[name]]
        forms = [form(state) for form in grid.tab.forms.values()]
        self._controls = {c.key: c for listed in [*slots.values(), *forms] for c in flattened(listed)}
        frame = {"slots": slots, "refused": self._refused if state.refusal else ""}
        frame |= {name: getattr(state, name) for name in ("dark", "presenting", "highlight")}
        drawn = {"frame": as_json(frame), "stage": as_json(grid.described()), "address": self.address()}
        if (figures := list(grid.panes.values())) != self.screen.figures:
            self.screen.figures = figures
        self.screen.param.update(heard=self._heard, kept=self.undo.kept(), **drawn)

    def refresh(self, *events: Event) -> None:
        with self.batch():
            self._outdated = True
            if events:
                self.state.refusal = ""

    def _submit(self) -> None:
        if not self._outdated:
            return
        self._outdated = False
        self._change += 1
        if isinstance(self.post, ToNotebook):
            self.post.follow()
        key, snapshot = self.state.tab, self.experiment.snapshot()
        self.worker.submit(Job(self, key, self._change, snapshot, self.state.pinned))
        self._changed_at = time.monotonic()
        if not self._awaiting:
            self._await_answer()

    def _await_answer(self) -> None:
        """Dim what is overdue. A quick answer comes before that, and a drag shares one timer."""
        grid, change, self._awaiting = self.grid, self._change, True

        def overdue() -> None:
            self._awaiting = False
            grid.expect(change)
            if change != self._change:
                self._await_answer()

        wait = self._changed_at + PATIENCE_SECONDS - time.monotonic()
        threading.Timer(wait, lambda: self.post(overdue)).start()

    def show(self, tab: str, change: int, content: Content, caveat: str, warnings: list[str]) -> None:
        look = Appearance(self.state.dark, _PRESENTING_SCALE if self.state.presenting else 1)
        self.grids[tab].show(content, change, look)
        known = self.state.found.get("headlines", {}) | dict(content.pin_headlines)
        headlines = {pin: known[pin] for pin in self.state.pinned if pin in known}
        self.state.found = self.state.found | content.found | {"headlines": headlines}
        self.status.show(error="", caveat=caveat, warnings=warnings)

    def show_step_check(self, change: int, dt: float, reason: str, warnings: list[str]) -> None:
        if change == self._change and dt != self.experiment.dt:
            self.experiment.refine_step(dt, reason)
        elif change == self._change:
            self.status.show(warnings=warnings)

    def stop(self, tab: str, change: int, kind: str, words: str, warnings: list[str]) -> None:
        """End a job that did not finish. Nothing that was said of earlier settings remains."""
        self.grids[tab].expect(change)
        if self.grids[tab].dimmed:
            words += " What is dimmed is from earlier settings."
        self.status.show(**{"error": "", "caveat": "", kind: words}, warnings=warnings, progress=None)
