"""The controls on the screen: a move from the browser acts on the state, and all are then drawn afresh."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from hsfde import _hosting as hosting
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._page import pins
from hsfde_dashboard._page.calculator import Calculator
from hsfde_dashboard._page.sidebar import sidebar
from hsfde_dashboard._page.undo import Undo
from hsfde_dashboard._server.scheduler import SCHEDULER
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.tab import Tab
from hsfde_dashboard._widgets.controls import Act, Control, button, flattened
from hsfde_dashboard._widgets.screen import Screen, Slot, as_json
from hsfde_dashboard._widgets.state import PageState

_FEW = 3  # visitors who wait for an answer; more are a crowd


class Dashboard:
    def __init__(self, experiment: BaseExperiment, screen: Screen, tabs: Mapping[str, Tab] = TABS) -> None:
        self.state = state = PageState(experiment)
        self.calculator = calculator = Calculator(state, tabs)
        self.undo = Undo(state)
        self.screen = screen
        self.screen.receive = self._receive
        self.slots: dict[str, Slot] = {
            "header": self.undo.buttons,
            "tabs": self._tabs,
            "side": lambda: sidebar(state, tabs[state.tab]),
            "tools": lambda: tabs[state.tab].controls(state),
            "pins": partial(pins.chips, state),
            "status": lambda: calculator.status.line(state.refusal, state.notice, calculator.worker.cancel),
        }
        # What the browser may send besides a control's move.
        self.messages: dict[str, Act] = {
            "tap": lambda sent: calculator.grid.tap(sent),
            "refit axes": lambda sent: calculator.grid.refit(),
        }
        self.address: Callable[[], str] = str
        self._controls: dict[str, Control] = {}  # as they were last drawn, by key
        self._depth, self._outdated, self._thread = 0, False, 0  # of `batch`
        self._heard, self._last_key = 0, ""  # the number of the last move, and its control
        self._refused = ""  # the key of the control whose last move was refused

    def _tabs(self) -> list[Control]:
        state = self.state
        return [
            button(f"tab {key}", tab.title, "", partial(setattr, state, "tab", key), current=key == state.tab)
            for key, tab in self.calculator.tabs.items()
            if tab.listed or key in self.calculator.grids
        ]

    def _receive(self, message: Mapping[str, object]) -> None:
        key = str(message["key"])
        is_drag = key == self._last_key and getattr(self._controls.get(key), "kind", "") == "slider"
        self._last_key = key
        # The browser holds its next moves back until the screen is drawn. In a crowd, that slows a drag
        # down: the drawing is left to the answer, or to the timer.
        can_wait = is_drag and self.calculator.timer_runs and SCHEDULER.crowd() > _FEW
        with self.batch(draws=not can_wait):
            self._heard = hosting.fields.whole(message["count"], least=0)
            # A control may be gone by the time that its move arrives.
            if act := self.messages.get(key) or getattr(self._controls.get(key), "act", None):
                with self.undo.watching(is_typing=key == "text"):
                    self._refused = "" if self.state.act(partial(act, message["value"])) else key

    def refresh(self) -> None:
        """Compute the open tab again, at the end of any batch."""
        with self.batch():
            self._outdated = True

    def outdate(self) -> None:
        """Follow a change. One from outside may come on any thread, or in another visitor's session."""

        def follow() -> None:
            self.state.refusal = ""
            self.refresh()

        if self._depth and self._thread == threading.get_ident():
            follow()
        else:
            self.calculator.outdate()
            self.calculator.post(follow)

    @contextmanager
    def batch(self, draws: bool = True) -> Iterator[None]:
        """However much changes inside, one job starts, and the screen is drawn once."""
        self._depth, self._thread = self._depth + 1, threading.get_ident()
        try:
            yield
        finally:
            self._depth -= 1
            if not self._depth and self._outdated:
                self._outdated = False
                self.calculator.submit()
            if not self._depth and draws:
                self._redraw()

    def _redraw(self) -> None:
        state, grid = self.state, self.calculator.grid
        slots = {name: slot() for name, slot in self.slots.items()}
        if isinstance(state.goal, int | float):
            for name in ("side", "tools"):
                slots[name] = [control.reaching(state.highlight, state.goal) for control in slots[name]]
        forms = {name: form(state) for name, form in grid.tab.forms.items()}
        self._controls = {
            c.key: c for listed in [*slots.values(), *forms.values()] for c in flattened(listed)
        }
        frame = {"slots": slots, "refused": self._refused if state.refusal else ""}
        frame |= {name: getattr(state, name) for name in ("dark", "presenting", "highlight")}
        drawn = {"frame": as_json(frame), "stage": as_json(grid.described(forms)), "address": self.address()}
        if (figures := list(grid.panes.values())) != self.screen.figures:
            self.screen.figures = figures
        self.screen.param.update(heard=self._heard, kept=self.undo.kept(), **drawn)
