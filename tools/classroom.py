"""A class on one server. Visitors speak the page's own protocol, since 30 browsers would fill the machine."""

import asyncio
import html
import json
import re
import tempfile
import time
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

import psutil
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

from tools.browser import ROOT, panel_serve, serving

_PATIENCE = 300  # seconds, after which a visitor gives up and the run fails


def _request(url: str) -> HTTPRequest:
    return HTTPRequest(url, connect_timeout=_PATIENCE, request_timeout=_PATIENCE)


async def _fetch(url: str) -> str:
    return (await AsyncHTTPClient(max_clients=64).fetch(_request(url))).body.decode()


async def _census(address: str) -> str:
    return re.findall("<title>(.*?)<", await _fetch(f"{address}/census_page"))[0]


class Visitor:
    def __init__(self) -> None:
        self.rates: list[str] = []  # every λ that was shown
        self.greeted, self.roots, self.moves = False, list[str](), 0

    async def enter(self, address: str, query: str) -> None:
        page = await _fetch(f"{address}/app?{query}")
        token = re.findall(r'"token":\s*"([^"]+)"', page)[0]
        self.socket = await websocket_connect(
            _request(f"ws{address[4:]}/app/ws"),
            subprotocols=["bokeh", token],
            on_message_callback=self._receive,
        )
        await self.until(lambda: self.greeted)
        self._send("PULL-DOC-REQ", {})
        await self.until(lambda: self.roots)
        if not any(root in page for root in self.roots):
            raise RuntimeError("the session expired before the visitor connected, and was built again")
        self._tell("document_ready")

    def _tell(self, name: str, **values: object) -> None:
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": [*values.items()]}}
        self._send(
            "PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]}
        )

    def _send(self, kind: str, content: dict[str, object]) -> None:
        for part in ({"msgid": "0", "msgtype": kind}, {}, content):
            self.socket.write_message(json.dumps(part))

    def _receive(self, message: str | bytes | None) -> None:
        if isinstance(message, str) and '"msgtype": "ACK"' in message:
            self.greeted = True
        elif isinstance(message, str) and message.startswith('{"doc"'):
            roots = json.loads(message)["doc"]["roots"]
            self.roots = [root["id"] for root in roots]
        elif isinstance(message, str) and "data-name" in message:
            self.rates += re.findall(
                r">λ = ([\d.]+)<", html.unescape(json.dumps(json.loads(message), ensure_ascii=False))
            )

    async def until(self, done: Callable[[], object]) -> float:
        start = time.perf_counter()
        async with asyncio.timeout(_PATIENCE):
            while not done():
                await asyncio.sleep(0.01)
        return time.perf_counter() - start

    async def arrive(self, address: str) -> float:
        """Open the edge model. Returns the wait for the first λ."""
        start = time.perf_counter()
        await self.enter(address, "model=edge&dt=2^-6&T=10")
        await self.until(lambda: self.rates)
        return time.perf_counter() - start

    async def drag(self, values: list[float]) -> float:
        """Move the measure's rate ten times a second. Returns the wait for the last value's λ."""
        for value in values:
            await asyncio.sleep(0.1)
            self.moves += 1
            move = [("key", "parameters.rate"), ("value", value), ("count", self.moves)]
            self._tell("data_event", model={"id": self.roots[0]}, data={"type": "map", "entries": move})
        return await self.until(lambda: _is_own(self.rates[-1], values[-1:]))


def _is_own(shown: str, rates: list[float]) -> bool:
    """The edge model's λ is exactly 2(rate − r). Neighbouring rates give values 0.01 apart."""
    return shown in [f"{2 * (rate - 0.4):.2f}" for rate in rates]


class Lesson(NamedTuple):
    arrivals: list[float]
    first_rates: list[str]
    alone: float
    together: list[float]
    beside_heavy: list[float]
    strangers: int  # values of λ shown to a visitor who never asked for them
    megabytes: list[float]  # with one visitor, with all, and after they have left
    left_behind: str
    log: str


async def _teach(address: str, server: psutil.Process, size: int) -> Lesson:
    visitors, heavy = [Visitor() for _ in range(size)], Visitor()
    # Each visitor has values of their own, so a result that reaches the wrong one shows.
    own = [[round(1.1 + 0.005 * (12 * index + step), 3) for step in range(12)] for index in range(size)]
    await visitors[0].arrive(address)
    alone = median([await visitors[0].drag(values) for values in (own[0], own[0][::-1], own[0][:5])])
    megabytes = [server.memory_info().rss / 1e6]
    arrivals = await asyncio.gather(*(visitor.arrive(address) for visitor in visitors[1:]))
    together = await asyncio.gather(*(visitor.drag(values) for visitor, values in zip(visitors, own)))
    await heavy.enter(address, "dt=2^-18&paths=1500&tab=regimes")
    beside = await asyncio.gather(*(visitor.drag(values[::-1]) for visitor, values in zip(visitors, own)))
    await asyncio.sleep(1)
    strangers = sum(
        sum(not _is_own(shown, [1, *values]) for shown in visitor.rates)
        + (not _is_own(visitor.rates[-1], values[:1]))
        for visitor, values in zip(visitors, own)
    )
    megabytes.append(server.memory_info().rss / 1e6)
    if int((await _census(address)).split()[0]) <= size:
        raise RuntimeError("the census misses visitors who are still here")
    for visitor in [*visitors, heavy]:
        visitor.socket.close()
    for _ in range(40):
        await asyncio.sleep(1.5)
        if (census := await _census(address)) == "0 held, 0 working":
            break
    megabytes.append(server.memory_info().rss / 1e6)
    first_rates = [visitor.rates[0] for visitor in visitors]
    return Lesson(arrivals, first_rates, alone, together, beside, strangers, megabytes, census, "")


def lesson(size: int = 30, lifetime: int = 15000) -> Lesson:
    """`lifetime` is how many milliseconds the server keeps a session that its visitor has left."""
    command = panel_serve(ROOT / "dashboard" / "app.py", ROOT / "tools" / "census_page.py")
    command += [
        "--check-unused-sessions",
        str(min(lifetime, 1000)),
        "--unused-session-lifetime",
        str(lifetime),
    ]
    with tempfile.TemporaryFile("w+") as log, serving(command, log) as (address, pid):
        result = asyncio.run(_teach(address, psutil.Process(pid), size))
        log.seek(0)
        return result._replace(log=log.read())
