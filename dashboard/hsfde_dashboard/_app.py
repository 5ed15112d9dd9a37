"""Serving the page: the server of `hsfde serve`, and what it and `panel serve` do for each visitor."""

import logging
from collections.abc import Sequence

import panel as pn
from panel.io.resources import get_dist_path

import hsfde
from hsfde import ModelError
from hsfde import _hosting as hosting
from hsfde_dashboard._page.page import build_page
from hsfde_dashboard._widgets.readouts import paragraph
from hsfde_dashboard._widgets.style import html


def serve(model: str, address: str, port: int, origins: Sequence[str], show: bool) -> None:
    with hosting.page_limits():
        hsfde.load(model)
    if not 0 < port < 65536:
        raise ModelError("give a number from 1 to 65535.", "--port")
    try:
        pn.serve(
            {"/": lambda: open_page(model)},
            port=port,
            address=address,
            websocket_origin=[*(f"{host}:{port}" for host in ("localhost", "127.0.0.1", address)), *origins],
            show=show,
            check_unused_sessions_milliseconds=3000,
        )
    except OSError as error:
        raise ModelError(
            f"cannot listen on {address}:{port} ({error.strerror}). Choose another --port or --address."
        ) from None


def open_page(model: str = "volatility") -> None:
    """Fill the visitor's document with the page, or with the reason why there is none."""
    document = pn.state.curdoc
    if document is None or document.session_context.server_context is None:
        return  # Nobody is there: `panel serve --setup` and `--warm` want only the imports.
    # Panel sets this as it writes the HTML. With several processes, another one may get the socket and
    # build the page again, and would take its style sheets from the internet.
    document.template_variables["dist_url"] = get_dist_path()
    try:
        build_page(model).server_doc(document)
    except Exception as error:  # Left to Bokeh, it gives a blank page.
        logging.getLogger(__name__).exception("A page could not be built")
        reason = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
        message = paragraph(f"hsfde could not build this page. {reason}", "error")
        document.clear()
        html(message + paragraph("The server's log has the details."), margin=24).server_doc(
            document, "hsfde"
        )
