"""The server of `hsfde serve`."""

import os
import sys
import threading
import time
from collections.abc import Callable, Sequence

import panel as pn
from tornado.process import task_id

from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._server import workarounds

_MOST_UNASKED = 8  # processes; more than a lecture hall needs


def serve(
    open_page: Callable[[], None],
    warm_up: Callable[[], None],
    address: str,
    port: int,
    origins: Sequence[str],
    show: bool,
    processes: int | None = None,
) -> None:
    """By default with a process for each core, on Linux: forking is unsafe on macOS, and Windows has none."""
    if not 0 < port < 65536:
        raise ModelError("give a number from 1 to 65535.", "--port")
    if processes is None:
        processes = min(hosting.Runner().workers, _MOST_UNASKED) if sys.platform == "linux" else 1
    if hosting.fields.whole(processes, "--processes", least=1, most=256) > 1 and not hasattr(os, "fork"):
        raise ModelError("this system can run only one. Leave it out.", "--processes")
    origins = [*(f"{host}:{port}" for host in ("localhost", "127.0.0.1", address)), *origins]
    options = {
        "websocket_origin": origins,
        "check_unused_sessions_milliseconds": 3000,
        "num_procs": processes,
    }
    parent = os.getpid()
    warm_up()
    workarounds.compress_files()
    try:
        server = pn.serve(
            {"/": lambda: open_page()},
            port=port,
            address=address,
            show=False,
            start=False,
            verbose=False,
            **options,
        )
    except OSError as error:
        reason = f"cannot listen on {address}:{port} ({error.strerror})."
        raise ModelError(f"{reason} Choose another --port or --address.") from None
    if os.getpid() != parent:
        threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    if processes > 1:
        workarounds.accept_one_at_a_time()
    server.start()
    if not task_id():
        print(f"Launching server at http://{address}:{port}", flush=True)
        if show:
            server.io_loop.add_callback(server.show, "/")
    server.io_loop.start()


def _end_with(parent: int) -> None:
    """A signal to the first process alone would leave the others serving."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(0)
