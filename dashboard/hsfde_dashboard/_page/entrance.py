"""A visitor's arrival. The HTML holds an empty screen, and the page is built once its browser has connected.

So a request that never connects costs next to nothing, and another process may take the socket.
"""

import gc
import logging
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import panel as pn

from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._experiment import link
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._page import address, served
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._page.page import NAME, Page, opening
from hsfde_dashboard._server import heap, seats, workarounds
from hsfde_dashboard._server.template import PAGE, REFUSAL
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.screen import Screen, as_json
from hsfde_dashboard._widgets.style import paragraph


@workarounds.one_at_a_time
def open_page(
    model: str | BaseExperiment = "volatility", lesson_files: Sequence[str] = (), title: str = "hsfde"
) -> None:
    """Fill the visitor's document with the page, or with the reason why there is none."""
    workarounds.compress_files()
    document = pn.state.curdoc
    if document is None or document.session_context.server_context is None:
        # No visitor is there: `panel serve --setup` runs this before it forks, so all processes share them.
        served.lessons(lesson_files)
        return
    _prepare_process()
    if not seats.are_free():
        document.template = REFUSAL
        return
    workarounds.use_local_styles(document)
    query = {key: values[-1].decode(errors="replace") for key, values in pn.state.session_args.items()}
    query = {key: value for key, value in query.items() if not key.startswith("bokeh-")}

    def connected(message: Mapping[str, Any]) -> None:
        screen.receive = lambda message: None
        # Panel drops what is sent while the browser loads.
        pn.state.onload(lambda: _enter(screen, model, lesson_files, query, str(message["value"]["fragment"])))

    screen = Screen(is_page=True)
    screen.receive = connected
    workarounds.never_busy(screen)
    screen.server_doc(document, title, location=False)
    document.template = PAGE
    workarounds.keep_until_loaded(document)
    # The page says by itself that the server is gone, and comes back with it.
    document.config.update(reconnect_session=False, notify_connection_status=False)


def warm_up(model: str, lesson_files: Sequence[str]) -> None:
    """Read the files and compute the first screen before any process forks, so that all have them."""
    served.lessons(lesson_files)
    try:
        with hosting.page_limits():
            experiment, results = BaseExperiment(served.model(model)), ResultCache()
            link.apply_query(experiment, opening(experiment, {}))
            tab, snapshot = TABS["overview"], experiment.snapshot()
            list(results.contents(tab, results.preview(tab, snapshot, crowd=1) or snapshot))
    except ModelError:
        pass  # The page will say so.
    _prepare_process()


@cache
def _prepare_process() -> None:
    heap.share_arenas()
    workarounds.suggest_no_attributes()
    # The event loop gives up the GIL at each of a message's many writes, and by default waits 5 ms for it.
    sys.setswitchinterval(5e-4)
    # Make full collections rare: each stops all visitors for 0.25 s, and a class's drag would cause two.
    gc.set_threshold(*gc.get_threshold()[:2], 100)
    gc.freeze()  # Bokeh collects garbage whenever a visitor leaves, and need not search the libraries.


def _enter(
    screen: Screen,
    model: str | BaseExperiment,
    lesson_files: Sequence[str],
    query: dict[str, str],
    fragment: str,
) -> None:
    if not seats.take():
        return _say(screen, paragraph(seats.FULL, "verdict"))
    pn.state.on_session_destroyed(_leave)
    problems = []
    if address.IN_FRAGMENT in query and not (query := address.parsed(fragment)):
        problems = ["All from the # on is missing. Copy the whole link again."]
    try:
        with hosting.page_limits(), workarounds.last_values_only(pn.state.curdoc):
            if isinstance(model, str):
                model = BaseExperiment(served.model(model))
                query = opening(model, query)
            Page(screen, model, query, served.lessons(lesson_files), problems)
    except Exception as error:
        logging.getLogger(__name__).exception("A page could not be built")
        reason = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
        message = paragraph(f"hsfde could not build this page. {reason}", "error")
        _say(screen, message + paragraph("The server's log has the details."))


def _say(screen: Screen, html: str) -> None:
    screen.frame = as_json({"slots": {"header": [NAME], "lesson": [controls.text("notice", html)]}})


def _leave(context: object) -> None:
    if not seats.give_back():
        heap.trim()
