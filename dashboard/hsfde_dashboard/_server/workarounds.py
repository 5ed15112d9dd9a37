"""Every workaround for a library. Each gives its reason, and the version that ends it: "none yet" if no
version is known to. Where the private hook that one needs is gone, the plain behaviour stays."""

import gc
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import cache, partial, wraps
from typing import ParamSpec

import panel as pn
from bokeh.document import Document
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings
from panel.io import document as panel_documents, resources
from panel.io.state import set_curdoc
from panel.viewable import Viewable
from tornado import netutil

from hsfde_dashboard._server.static import Compressed

_ARRIVAL_SECONDS = 120
_Given = ParamSpec("_Given")


@cache
def compress_files() -> None:
    """`panel serve` has no option to compress, and hides its Tornado application, so that is looked for among
    Python's objects. Later applications compress from their start, since a process may be asked for
    scripts before it has served a page. Ends: none yet."""
    plain = BokehTornado.__init__

    @wraps(plain)
    def compressing(application: BokehTornado, *arguments: object, **options: object) -> None:
        plain(application, *arguments, **options)
        application.add_transform(Compressed)

    BokehTornado.__init__ = compressing
    for found in gc.get_referrers(BokehTornado):
        if isinstance(found, BokehTornado):
            found.add_transform(Compressed)


def one_at_a_time(open_page: Callable[_Given, None]) -> Callable[_Given, None]:
    """From Bokeh 3.10 pages are opened on several threads, and Panel's `extension` fails on a module that
    another is still importing. One of a class's first visitors would get no page. Ends: none yet."""
    lock = threading.Lock()

    @wraps(open_page)
    def alone(*arguments: _Given.args, **options: _Given.kwargs) -> None:
        with lock:
            open_page(*arguments, **options)

    return alone


def accept_one_at_a_time() -> None:
    """Tornado lets the process that wakes first take every waiting connection, and so most of a class.
    Ends: none yet."""
    netutil._DEFAULT_BACKLOG = 1


def keep_until_loaded(document: Document) -> None:
    """Bokeh drops a session that is not connected in 15 s. A class that arrives at once takes longer.
    The session does not exist yet, and could expire before the next tick, so it is caught as it is set.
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
        context = document.session_context
        loop = context.server_context.application_context.io_loop
        soon = getattr(loop, "asyncio_loop", loop).call_soon_threadsafe
    except AttributeError:
        return document.add_next_tick_callback

    def add(callback: Callable[[], None]) -> None:
        if not context.destroyed:  # The visitor may have left since.
            document.add_next_tick_callback(callback)

    return partial(soon, add)


@cache
def send_every_message() -> None:
    """Panel 1.9 forgets a message that is queued while another is being written, until a third comes.
    On a busy server that can be a drag's last answer. Ends: Panel 1.11."""
    if not hasattr(panel_documents, "_WRITE_MSGS"):
        return
    plain = panel_documents._dispatch_msgs

    async def dispatch(document: Document) -> None:
        if panel_documents._WRITE_MSGS.get(document):
            panel_documents._WRITE_BLOCK[document] = True
        await plain(document)

    panel_documents._dispatch_msgs = dispatch


def suggest_no_attributes() -> None:
    """At each update Panel asks a model for attributes that it lacks, and Bokeh searches for similar names,
    for an error that nobody sees. Ends: none yet."""
    settings.perform_error_diagnostics = False


def never_busy(screen: Viewable) -> None:
    """Panel 1.9 takes a quarter of a move's time to say that it is busy, which the page does not show.
    Ends: Panel 1.11."""

    def process(document: Document, event: object) -> None:
        with set_curdoc(document):
            screen._process_event(event)

    if isinstance(getattr(pn.state, "_busy_counter", None), list) and hasattr(screen, "_process_event"):
        screen._process_bokeh_event = process


def use_local_styles(document: Document) -> None:
    """Panel sets this as it writes the HTML. With several processes, another one may get the socket and
    build the page again, and would take its style sheets from the internet. Ends: none yet."""
    if hasattr(resources, "get_dist_path"):
        document.template_variables["dist_url"] = resources.get_dist_path()


def last_values_only(document: Document) -> AbstractContextManager[None]:
    """Of two values that a property gets in a row, Panel 1.9 may keep the first. Ends: none yet."""
    return pn.io.hold(document)
