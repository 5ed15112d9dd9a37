"""Bringing a dashboard to life in a server's session or in a notebook, and ending it."""

import panel as pn
from bokeh.document import Document
from panel.io.state import set_curdoc
from param.parameterized import Event

from hsfde_dashboard._page.dashboard import Dashboard
from hsfde_dashboard._server.delivery import Delivery, ToNotebook, ToSession, nowhere

_RECOMPUTED = ["tab", "pinned", "dark", "presenting"]  # The last two draw the same results anew.


class Connection:
    """Keeps a dashboard up to date with its experiment, until it is closed."""

    def __init__(self, dashboard: Dashboard) -> None:
        self.dashboard, self._is_open = dashboard, True
        dashboard.calculator.post = nowhere
        self._watchers = [
            dashboard.state.experiment.follow(self._changed),
            dashboard.state.param.watch(self._changed, _RECOMPUTED),
        ]

    def deliver(self, delivery: Delivery) -> None:
        if self._is_open:
            self.dashboard.calculator.post = delivery

    def close(self) -> None:
        if not self._is_open:
            return
        self._is_open, state, calculator = False, self.dashboard.state, self.dashboard.calculator
        for watcher in self._watchers:
            watcher.inst.param.unwatch(watcher)
        if state.playing:
            state.playing.stop()
        calculator.close()

    def _changed(self, *events: Event) -> None:
        self.dashboard.outdate()


def in_session(dashboard: Dashboard, document: Document) -> Connection:
    connection, delivery = Connection(dashboard), ToSession(document, dashboard.batch)

    def ready() -> None:
        connection.deliver(delivery)
        dashboard.calculator.timer_runs = False  # A timer that started before now has posted to nowhere.
        dashboard.calculator.post(dashboard.refresh)

    with set_curdoc(document):
        pn.state.onload(ready)  # Panel drops what is sent while the browser loads.
    return connection


def in_notebook(dashboard: Dashboard) -> Connection:
    connection = Connection(dashboard)
    connection.deliver(ToNotebook(dashboard.screen, dashboard.batch))
    return connection
