"""The frame of the page, and what it takes for many visitors to open it."""

from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import panel as pn
import panel_material_ui as ui
from panel.custom import JSComponent
from panel.widgets import WidgetBase

_ARRIVAL_SECONDS = 120


class QuietPage(ui.Page):
    """A page that does not follow the server's busy flag. With it, each move of one visitor's slider
    updates every visitor's page twice, and a closed page is never freed."""

    def __init__(self, **params: Any) -> None:
        def watchers() -> list[Any]:
            return list(pn.state.param.watchers.get("busy", {}).get("value", []))

        others = watchers()
        super().__init__(busy_indicator=None, **params)
        for watcher in watchers()[len(others) :]:  # panel-material-ui 0.16
            pn.state.param.unwatch(watcher)

    def _watch_busy(self) -> None:  # panel-material-ui 0.17 and later
        pass


class Refit(JSComponent):
    """Fits the plots again when a part of the column that holds it changes size. Within a Material page
    Bokeh can miss that, and a plot that keeps its old size runs under a new warning."""

    _esm = """
    export function render({ model, view }) {
      const observer = new ResizeObserver(() => view.parent.compute_layout())
      model.on("after_render", () => view.parent.child_views.forEach(part => observer.observe(part.el)))
    }
    """


def keep_until_loaded(document: Any) -> None:
    """Bokeh drops a session that is not connected in 15 s. A class that arrives at once takes longer."""
    kept, context = ExitStack(), document.session_context

    def keep(session: Any) -> None:
        del context._set_session
        context._set_session(session)
        session.block_expiration()
        kept.callback(session.unblock_expiration)

    # The session does not exist yet, and on a busy server it can expire before the next tick.
    context._set_session = keep
    document.add_timeout_callback(lambda: kept.close(), 1000 * _ARRIVAL_SECONDS)
    pn.state.onload(kept.close)


def without_echoes(
    slider: WidgetBase, read: Callable[..., None], show: Callable[[], None]
) -> tuple[Callable[..., None], Callable[[], None]]:
    """`read` and `show` for a slider that also moves by itself. When two values reach the browser close
    together, Panel 1.9 may send the first one back as if the user had chosen it."""
    shown = deque[object](maxlen=100)  # since the user last moved it

    def show_and_note() -> None:
        show()
        if slider.value not in (*shown, slider.start, slider.end):  # Users often choose the ends.
            shown.append(slider.value)

    def read_unless_echo(value: object) -> None:
        if value in shown:
            shown.remove(value)
            show()
        else:
            shown.clear()
            read(value)

    return read_unless_echo, show_and_note
