"""Every workaround for a library. Each gives its reason, and the version that ends it: "none yet" if no
version is known to. Where the private hook that one needs is gone, the plain behaviour stays."""

from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import partial

import panel as pn
import panel_material_ui as ui
from bokeh.document import Document
from panel.custom import JSComponent
from panel.io import resources
from panel.widgets import WidgetBase

_ARRIVAL_SECONDS = 120


class QuietPage(ui.Page):
    """Does not follow the server's busy flag. With it, each move of one visitor's slider updates every
    visitor's page twice, and a closed page is never freed. Ends: the leak in panel-material-ui 0.17."""

    def __init__(self, **params: object) -> None:
        def watchers() -> list[object]:
            return list(getattr(pn.state.param, "watchers", {}).get("busy", {}).get("value", []))

        others = watchers()
        super().__init__(busy_indicator=None, **params)
        for watcher in watchers()[len(others) :]:  # panel-material-ui 0.16
            pn.state.param.unwatch(watcher)

    def _watch_busy(self) -> None:  # panel-material-ui 0.17 and later
        pass


class Upload(ui.FileInput):
    """Reports a file that the browser would not send, for which the widget shows only an icon.
    Ends: none yet."""

    def __init__(self, refused: Callable[[], object], **params: object) -> None:
        super().__init__(**params)
        self._refused = refused

    def _handle_msg(self, msg: dict[str, object]) -> None:
        if msg.get("status") == "error":
            self._refused()
        else:
            super()._handle_msg(msg)


class Refit(JSComponent):
    """Fits the plots again when a part of the column that holds it changes size. Within a Material page
    Bokeh can miss that, and a plot that keeps its old size runs under a new warning. Ends: none yet."""

    _esm = """
    export function render({ model, view }) {
      const observer = new ResizeObserver(() => view.parent?.compute_layout?.())
      model.on("after_render", () => view.parent?.child_views?.forEach(part => observer.observe(part.el)))
    }
    """


def keep_until_loaded(document: Document) -> None:
    """Bokeh drops a session that is not connected in 15 s. A class that arrives at once takes longer.
    The session does not exist yet, and on a busy server it can expire before the next tick.
    Ends: none yet."""
    kept, context = ExitStack(), document.session_context

    def keep(session: object) -> None:
        del context._set_session
        context._set_session(session)
        if hasattr(session, "block_expiration") and hasattr(session, "unblock_expiration"):
            session.block_expiration()
            kept.callback(session.unblock_expiration)

    if hasattr(context, "_set_session"):
        context._set_session = keep
        document.add_timeout_callback(lambda: kept.close(), 1000 * _ARRIVAL_SECONDS)
        pn.state.onload(kept.close)


def next_tick(document: Document) -> Callable[[Callable[[], None]], object]:
    """`add_next_tick_callback` by way of the server's loop, so that a worker never touches the document. From
    Bokeh 3.10 a page may be built on a thread that has no loop, so the server is asked. Ends: none yet."""
    try:
        loop = document.session_context.server_context.application_context.io_loop
        soon = getattr(loop, "asyncio_loop", loop).call_soon_threadsafe
    except AttributeError:
        return document.add_next_tick_callback
    return partial(soon, document.add_next_tick_callback)


def use_local_styles(document: Document) -> None:
    """Panel sets this as it writes the HTML. With several processes, another one may get the socket and
    build the page again, and would take its style sheets from the internet. Ends: none yet."""
    if hasattr(resources, "get_dist_path"):
        document.template_variables["dist_url"] = resources.get_dist_path()


def last_values_only(document: Document) -> AbstractContextManager[None]:
    """Of two values that a slider gets in a row, Panel 1.9 may keep the first. Ends: none yet."""
    return pn.io.hold(document) if hasattr(pn.io, "hold") else nullcontext()


def resend_value(slider: WidgetBase) -> None:
    """The browser holds a DiscreteSlider's index, which new options make stale. Ends: none yet."""
    slider.param.trigger("value")


def without_echoes(
    slider: WidgetBase, read: Callable[..., None], show: Callable[[], None]
) -> tuple[Callable[..., None], Callable[[], None]]:
    """`read` and `show` for a slider that also moves by itself. When two values reach the browser close
    together, Panel 1.9 may send the first one back as if the user had chosen it.
    Ends: none yet. Without echoes it changes nothing."""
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
