"""The server of `hsfde serve`."""

from collections.abc import Callable, Sequence

import panel as pn

from hsfde import ModelError


def serve(open_page: Callable[[], None], address: str, port: int, origins: Sequence[str], show: bool) -> None:
    if not 0 < port < 65536:
        raise ModelError("give a number from 1 to 65535.", "--port")
    origins = [*(f"{host}:{port}" for host in ("localhost", "127.0.0.1", address)), *origins]
    options = {"websocket_origin": origins, "show": show, "check_unused_sessions_milliseconds": 3000}
    try:
        pn.serve({"/": open_page}, port=port, address=address, **options)
    except OSError as error:
        reason = f"cannot listen on {address}:{port} ({error.strerror})."
        raise ModelError(f"{reason} Choose another --port or --address.") from None
