"""A server on loopback and a Chromium to drive it, for the benchmarks, the tests and the pictures."""

from __future__ import annotations

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING
from urllib.request import urlopen

if TYPE_CHECKING:
    from playwright.sync_api import Browser, ViewportSize

ROOT = Path(__file__).parent.parent
SCREEN: ViewportSize = {"width": 1366, "height": 768}
# Chromium looks up its makers' hosts at every start, whatever else is turned off.
_OFFLINE = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"]
# A browser under test leaves the desktop's services alone.
NO_DESKTOP = {f"DBUS_{bus}_BUS_ADDRESS": "disabled:" for bus in ("SESSION", "SYSTEM")}


def system_browser() -> str | None:
    """The browser named by HSFDE_BROWSER or found on PATH. None leaves it to Playwright's own."""
    found = map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])
    return os.environ.get("HSFDE_BROWSER") or next(filter(None, found), None)


def firefox_program() -> str | None:
    return shutil.which("firefox-esr") or shutil.which("firefox")


def missing_packages(browser: str) -> list[str]:
    """The Debian packages that a browser of the tests still needs."""
    programs = {
        "chromium": {"chromium": system_browser()},
        "firefox": {"firefox-esr": firefox_program()},
        "webkit": {"webkit2gtk-driver": shutil.which("WebKitWebDriver"), "xvfb": shutil.which("Xvfb")},
    }
    return [package for package, found in programs[browser].items() if not found]


@contextmanager
def chromium() -> Iterator[Browser]:
    from playwright.sync_api import sync_playwright  # tasks.py reads this module before it is installed.

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=system_browser(), args=_OFFLINE, env={**os.environ, **NO_DESKTOP}
        )
        yield browser
        browser.close()


def server_errors(log: str) -> list[str]:
    """Lines that report an error, apart from writes to a tab that was just closed."""
    return [
        line
        for line in re.findall(r"(?m)^[\w.]*(?:Error|Exception)\b.*|^.*errored.*", log)
        if "Closed" not in line
    ]


def panel_serve(*apps: Path) -> list[str]:
    options = ["--address", "127.0.0.1", "--port", "{port}", "--allow-websocket-origin", "127.0.0.1:{port}"]
    return [sys.executable, "-m", "panel", "serve", *map(str, apps), *options]


def hsfde_serve(*arguments: str) -> list[str]:
    return [sys.executable, "-m", "hsfde_cli", "serve", *arguments, "--no-browser", "--port", "{port}"]


@contextmanager
def serving(
    command: Sequence[str], log: IO[str] | None = None, cwd: Path = ROOT, port: int = 0, **variables: str
) -> Iterator[tuple[str, int]]:
    """Run a server, by default on a free port, which replaces {port}. Yields its address and process id."""
    import psutil  # tasks.py reads this module before it is installed.

    if not port:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
    arguments = [part.replace("{port}", str(port)) for part in command]
    process = subprocess.Popen(
        arguments,
        stdout=log or subprocess.DEVNULL,
        stderr=subprocess.STDOUT,
        cwd=cwd,
        env=os.environ | variables,
    )
    try:
        for _ in range(1200):
            try:
                urlopen(f"http://127.0.0.1:{port}/favicon.ico", timeout=60).close()
                break
            except OSError as error:
                if hasattr(error, "status"):  # Any HTTP answer will do.
                    break
                if process.poll() is not None:
                    raise RuntimeError(f"the server stopped: {arguments}") from None
                time.sleep(0.1)
        yield f"http://127.0.0.1:{port}", process.pid
    finally:
        with suppress(psutil.NoSuchProcess):  # The server may be a child of make, or several processes.
            parent = psutil.Process(process.pid)
            for member in [parent, *parent.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()
