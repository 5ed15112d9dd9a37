"""A visitor who speaks the page's own protocol, since a class of browsers would fill the machine."""

import asyncio
import html
import json
import re
import time
from collections.abc import Callable
from typing import NamedTuple

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

_PATIENCE = 300  # seconds, after which a visitor gives up and the run fails


def _request(url: str) -> HTTPRequest:
    return HTTPRequest(url, connect_timeout=_PATIENCE, request_timeout=_PATIENCE)


async def fetch(url: str) -> str:
    return (await AsyncHTTPClient(max_clients=256).fetch(_request(url))).body.decode()


class Waits(NamedTuple):
    first: float  # for any answer
    whole: float  # for that of all paths
    is_labelled: bool  # the first


class Visitor:
    def __init__(self) -> None:
        self.rates: list[str] = []  # every λ that was shown
        self.is_labelled = False  # The page says that it shows a first answer.
        self.first_answers = 0  # how many of the rates came with that label
        self.greeted, self.roots, self.moves, self.heard = False, list[str](), 0, 0

    async def enter(self, app: str, query: str) -> None:
        page = await fetch(f"{app}?{query}")
        token = re.findall(r'"token":\s*"([^"]+)"', page)[0]
        self.socket = await websocket_connect(
            _request(f"ws{app[4:].rstrip('/')}/ws"),
            subprotocols=["bokeh", token],
            on_message_callback=self._receive,
        )
        await self.until(lambda: self.greeted)
        self._send("PULL-DOC-REQ", {})
        await self.until(lambda: self.roots)
        if self.is_screen:  # The first release built its page unasked.
            hello = {"type": "map", "entries": [("value", {"type": "map", "entries": [("fragment", "")]})]}
            self._tell("data_event", model={"id": self.roots[0]}, data=hello)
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
            self.is_screen = roots[0]["attributes"].get("class_name") == "Screen"
            self.roots = [root["id"] for root in roots]
        elif isinstance(message, str):
            self._read(message)

    def _read(self, message: str) -> None:
        for heard in re.findall(r'"attr":\s*"heard",\s*"new":\s*(\d+)', message):
            self.heard = int(heard)
        if "slots" in message:  # The status line is one of them.
            self.is_labelled = "First answer, from" in message
        if "data-name" in message:
            text = html.unescape(json.dumps(json.loads(message), ensure_ascii=False))
            rates = re.findall(r">λ = ([\d.]+)<", text)
            self.rates += rates
            if self.is_labelled:
                self.first_answers += len(rates)

    async def until(self, done: Callable[[], object]) -> float:
        start = time.perf_counter()
        async with asyncio.timeout(_PATIENCE):
            while not done():
                await asyncio.sleep(0.01)
        return time.perf_counter() - start

    async def arrive(self, app: str, seed: int = 0) -> float:
        """Open the edge model. Returns the wait for the first λ."""
        start = time.perf_counter()
        await self.enter(app, f"model=edge&dt=2^-6&T=10&seed={seed}")
        await self.until(lambda: self.rates)
        return time.perf_counter() - start

    async def drag(self, values: list[float], is_paced: bool = False) -> float:
        """Move the measure's rate ten times a second. Returns the wait for the last value's λ.

        Paced, a move is held until the server has heard the one before, as web/session.js holds it.
        """
        for value in values[:-1]:
            await asyncio.sleep(0.1)
            if not is_paced or self.heard == self.moves:
                self._move(value)
        await asyncio.sleep(0.1)
        held = await self.until(lambda: not is_paced or self.heard == self.moves)
        self._move(values[-1])
        return held + await self.until(lambda: is_own(self.rates[-1], values[-1:]))

    def _move(self, value: float) -> None:
        self.moves += 1
        move = [("key", "parameters.rate"), ("value", value), ("count", self.moves)]
        self._tell("data_event", model={"id": self.roots[0]}, data={"type": "map", "entries": move})

    async def drag_and_stay(self, values: list[float], is_paced: bool) -> Waits:
        first, is_labelled = await self.drag(values, is_paced), self.is_labelled
        return Waits(first, first + await self.until(lambda: not self.is_labelled), is_labelled)


def is_own(shown: str, rates: list[float]) -> bool:
    """The edge model's λ is exactly 2(rate − r). Neighbouring rates give values 0.01 apart."""
    return shown in [f"{2 * (rate - 0.4):.2f}" for rate in rates]
