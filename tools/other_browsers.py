"""Firefox and WebKit for the tests, each through its makers' driver, with WebDriver's few moves."""

import os
import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from marionette_driver.marionette import Marionette
from selenium.webdriver import WebKitGTK, WebKitGTKService
from selenium.webdriver.remote.command import Command

from tools.browser import SCREEN, firefox_program

# Marionette's own profile turns off telemetry and updates. Without names, no other host can be found.
_OFFLINE = {"network.dns.disabled": True, "network.trr.mode": 5, "media.gmp-manager.url": "data:,"}


@dataclass
class Driver:
    open: Callable[[str], object]
    back: Callable[[], object]
    run: Callable[[str], Any]  # the body of a JavaScript function
    perform: Callable[[list[dict[str, Any]]], object]  # WebDriver's sequences of actions


@contextmanager
def firefox(folder: Path) -> Iterator[Driver]:
    options = {"headless": True, "prefs": _OFFLINE, "workspace": str(folder), "gecko_log": str(folder)}
    browser = Marionette(bin=firefox_program(), app="fxdesktop", port=0, **options)
    try:
        browser.start_session()
        browser.set_window_rect(**SCREEN)
        yield Driver(
            browser.navigate,
            browser.go_back,
            lambda script: browser.execute_script(script, sandbox=None),
            browser.actions.perform,
        )
    finally:
        browser.cleanup()


@contextmanager
def webkit(folder: Path) -> Iterator[Driver]:
    """Safari's engine, in GTK's small browser, which has no background traffic."""
    homes = {f"XDG_{kind}_HOME": str(folder) for kind in ("CACHE", "CONFIG", "DATA")}
    plain = {"WEBKIT_DISABLE_COMPOSITING_MODE": "1", "GDK_BACKEND": "x11"}  # There is no graphics card.
    with _virtual_screen() as display:
        variables = os.environ | homes | plain | {"DISPLAY": display}
        service = WebKitGTKService(shutil.which("WebKitWebDriver"), env=variables)
        with WebKitGTK(service=service) as browser:
            connection: Any = browser.command_executor
            connection.client_config.timeout = 120  # Or a stuck driver is awaited for ever.
            browser.set_window_size(**SCREEN)
            yield Driver(
                browser.get,
                browser.back,
                browser.execute_script,
                lambda actions: browser.execute(Command.W3C_ACTIONS, {"actions": actions}),
            )


@contextmanager
def _virtual_screen() -> Iterator[str]:
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1600x1000x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as screen:
        try:
            assert screen.stdout
            yield f":{int(screen.stdout.readline())}"
        finally:
            screen.terminate()
