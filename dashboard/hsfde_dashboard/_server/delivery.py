"""Handing updates from a worker's thread to the thread that owns the widgets, in order."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress

import panel as pn
from bokeh.document import Document
from panel.viewable import Viewable

from hsfde_dashboard._server import workarounds

Update = Callable[[], None]
Delivery = Callable[[Update], None]
Batch = Callable[[], AbstractContextManager[None]]  # draws the screen once, after the updates inside it


class ToSession:
    """Into a server session. Updates that queue up travel as one message, and cause one repaint."""

    def __init__(self, document: Document, batch: Batch) -> None:
        self.document, self.batch, self.updates = document, batch, deque[Update]()
        workarounds.send_every_message()
        self._next_tick = workarounds.next_tick(document)

    def __call__(self, update: Update) -> None:
        self.updates.append(update)
        self._next_tick(self._apply)

    def _apply(self) -> None:
        if self.updates:
            with workarounds.last_values_only(self.document), self.batch():
                while self.updates:
                    self.updates.popleft()()


class ToNotebook:
    """Into a notebook, on the event loop that made the last change: cells and widgets may each have one."""

    def __init__(self, view: Viewable, batch: Batch) -> None:
        self.view, self.batch, self.updates = view, batch, deque[Update]()
        self._lock = threading.RLock()  # Two of those loops may run at once.
        self._loop: asyncio.AbstractEventLoop | None = None
        self._follow()

    def _follow(self) -> None:
        with suppress(RuntimeError):  # A worker's thread has no loop.
            self._loop = asyncio.get_running_loop()

    def __call__(self, update: Update) -> None:
        self._follow()
        self.updates.append(update)
        if self._loop:
            self._loop.call_soon_threadsafe(self._apply)
        else:
            self._apply()

    def _apply(self) -> None:
        with self._lock:
            if self.updates:
                with self.batch():
                    while self.updates:
                        self.updates.popleft()()
                pn.io.push_notebook(self.view)


def nowhere(update: Update) -> None:
    pass
