"""The server of `hsfde serve`."""

import os
import sys
import threading
import time
import webbrowser
from collections.abc import Callable, Sequence

import panel as pn
from tornado.process import task_id

from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._server import addresses, workarounds

_MOST_BY_DEFAULT = 8  # processes, which is enough for a lecture hall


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
        processes = min(hosting.Runner().workers, _MOST_BY_DEFAULT) if sys.platform == "linux" else 1
    if hosting.fields.whole(processes, "--processes", least=1, most=256) > 1 and not hasattr(os, "fork"):
        raise ModelError("this system can run only one. Leave it out.", "--processes")
    hosts, flag = addresses.hosts_of(address), "--allow-websocket-origin"
    own = [addresses.origins_of(f"{host}:{port}", "--address") for host in ("localhost", "127.0.0.1", *hosts)]
    allowed = [*own, *(addresses.origins_of(origin, flag) for origin in origins)]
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
            websocket_origin=[form for forms in allowed for form in forms],
            check_unused_sessions_milliseconds=3000,
            num_procs=processes,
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
        first = _announce(hosts, port)
        if show:  # Not at localhost, so that links copied from this tab work for others too.
            server.io_loop.add_callback(webbrowser.open_new_tab, first)
    server.io_loop.start()


def _announce(hosts: Sequence[str], port: int) -> str:
    first, *others = (f"http://{host}:{port}" for host in hosts or ["localhost"])
    print(f"Launching server at {first}", flush=True)
    if others:
        print(f"On this machine's other networks, it is at {' or '.join(others)}", flush=True)
    if not hosts:
        print("This machine is on no network. Join one, and start the server again.", flush=True)
    return first


def _end_with(parent: int) -> None:
    """A signal to the first process alone would leave the others serving."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(0)
