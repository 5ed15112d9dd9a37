"""What a lecturer types, and what students must. Only loopback is listened on; other networks are mocks."""

import asyncio
import os
import re
import socket
from types import SimpleNamespace
from unittest.mock import Mock

import psutil
import pytest
from bokeh.server.util import check_allowlist, create_hosts_allowlist
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

from hsfde import ModelError
from hsfde_cli import main
from hsfde_dashboard._server import serving as server
from tools.browser import hsfde_serve, serving
from tools.visitor import fetch

# What the lecturer gives, and the Origin that a browser then sends.
ORIGINS = {
    "http://a.example:5006": "http://a.example:5006",
    "https://b.example/hsfde/?tab=cut": "https://b.example",
    "C.Example": "https://c.example",
    "d.example:443": "https://d.example",
    "HTTPS://E.example:443/": "https://e.example",
    "f.example:80": "http://f.example",
    "hörsaal.example:8443": "https://xn--hrsaal-wxa.example:8443",
    "*.g.example": "https://maths.g.example",
}


def test_origins_connect_through_a_proxy_as_they_are_typed_and_no_others_do():
    async def connects(address, origin):
        """The Host header is the server's own, as a proxy that rewrites it sends it."""
        token = re.findall(r'"token":\s*"([^"]+)"', await fetch(address))[0]
        request = HTTPRequest(f"ws{address[4:]}/ws", headers={"Origin": origin})
        try:
            (await websocket_connect(request, subprotocols=["bokeh", token])).close()
        except HTTPClientError as error:
            return error.code
        return True

    flags = [f"--allow-websocket-origin={typed}" for typed in ORIGINS]
    with serving(hsfde_serve("edge", "--processes", "1", *flags)) as (address, _):
        for origin in ORIGINS.values():
            assert asyncio.run(connects(address, origin)) is True, origin
        for origin in ("https://other.example", "http://a.example", "https://d.example:8443"):
            assert asyncio.run(connects(address, origin)) == 403, origin


@pytest.mark.parametrize("typed", ["", "https://", "a.example:port", "a b", "ftp://a.example", "[::1]:5006"])
def test_an_origin_that_cannot_work_is_refused_with_an_example(typed, capsys):
    assert main(["serve", f"--allow-websocket-origin={typed}"]) == 1
    assert re.search("--allow-websocket-origin: cannot use .* such as lectern", capsys.readouterr().err)


@pytest.fixture
def start(monkeypatch):
    """Serves on a machine with the given networks, without a socket. Gives what Panel was asked for."""

    def start(address, networks, processes=None):
        entries = {
            name: [SimpleNamespace(family=socket.AF_INET, address=ip)] for name, ip in networks.items()
        }
        states = {name: SimpleNamespace(isup=name != "unplugged") for name in networks}
        monkeypatch.setattr(psutil, "net_if_addrs", lambda: entries)
        monkeypatch.setattr(psutil, "net_if_stats", lambda: states)
        monkeypatch.setattr(server, "workarounds", Mock())
        monkeypatch.setattr(server.pn, "serve", panel := Mock())
        server.serve(Mock(), Mock(), address, 5006, [], True, processes)
        opened = panel.return_value.io_loop.add_callback.call_args.args[1]
        return SimpleNamespace(**panel.call_args.kwargs, opened=opened)

    return start


def test_a_server_for_a_class_prints_addresses_that_students_can_type_and_lets_them_in(start, capsys):
    networks = {"lo": "127.0.0.1", "docker0": "198.51.100.1", "unplugged": "203.0.113.5"}
    asked = start("0.0.0.0", networks | {"unassigned": "169.254.7.7", "Wi-Fi": "192.0.2.17"})
    printed = re.findall(r"http://(\S+)", capsys.readouterr().out)
    assert printed == ["192.0.2.17:5006", "198.51.100.1:5006"]
    assert (asked.address, asked.opened) == ("0.0.0.0", "http://192.0.2.17:5006")
    allowed = create_hosts_allowlist(asked.websocket_origin, 5006)
    assert all(check_allowlist(host, allowed) for host in [*printed, "localhost:5006"])
    assert not check_allowlist("192.0.2.18:5006", allowed)


def test_a_machine_on_no_network_says_so(start, capsys):
    assert start("0.0.0.0", {"lo": "127.0.0.1"}).opened == "http://localhost:5006"
    assert "on no network" in capsys.readouterr().out


def test_windows_serves_a_class_in_one_process(start, monkeypatch):
    monkeypatch.setattr(server, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.delattr(os, "fork", raising=False)
    assert start("0.0.0.0", {"Wi-Fi": "192.0.2.17"}).num_procs == 1
    with pytest.raises(ModelError, match="can run only one"):
        start("0.0.0.0", {}, processes=4)
