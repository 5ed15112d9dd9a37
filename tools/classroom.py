"""A class on one server: all arrive at once, all drag at once, and all leave."""

import asyncio
import re
import tempfile
from statistics import median
from typing import NamedTuple

import psutil

from tools.browser import ROOT, panel_serve, serving
from tools.visitor import Visitor, Waits, fetch, is_own


class Class:
    """Each visitor drags through values of their own, so a result that reaches the wrong one shows."""

    def __init__(self, app: str, size: int) -> None:
        self.app, self.visitors = app, [Visitor() for _ in range(size)]
        moves = min(12, 400 // size)
        self.own = [
            [round(1.1 + 0.005 * (moves * i + move), 3) for move in range(moves)] for i in range(size)
        ]

    async def arrive(self) -> list[float]:
        return await asyncio.gather(*(visitor.arrive(self.app) for visitor in self.visitors))

    async def drag(self, start: int = 0, is_paced: bool = False) -> list[Waits]:
        """From another start, a drag ends on a value that has not been answered yet."""
        drags = (own[start:] + own[:start] for own in self.own)
        return await asyncio.gather(
            *(v.drag_and_stay(drag, is_paced) for v, drag in zip(self.visitors, drags))
        )

    def strangers(self) -> int:
        """How many values of λ were shown to a visitor who never asked for them."""
        pairs = zip(self.visitors, self.own)
        return sum(not is_own(shown, [1, *values]) for visitor, values in pairs for shown in visitor.rates)

    def leave(self) -> None:
        for visitor in self.visitors:
            visitor.socket.close()


def processes(pid: int) -> list[psutil.Process]:
    parent = psutil.Process(pid)
    return [parent, *parent.children(recursive=True)]


def megabytes(pid: int) -> float:
    """Of a server's processes, with what they share counted once."""
    usage = [process.memory_full_info() for process in processes(pid)]
    return sum(getattr(each, "pss", each.rss) for each in usage) / 1e6


class Lesson(NamedTuple):
    first_rates: list[str]
    alone: float
    first_answers_alone: int
    together: list[Waits]
    paced: list[Waits]
    beside_heavy: list[Waits]
    strangers: int
    left_behind: str
    log: str


async def _census(address: str) -> str:
    return re.findall("<title>(.*?)<", await fetch(f"{address}/census_page"))[0]


async def _teach(address: str, size: int) -> Lesson:
    class_, heavy = Class(f"{address}/app", size), Visitor()
    await class_.arrive()
    first, values = class_.visitors[0], class_.own[0]
    await first.until(lambda: not any(visitor.is_labelled for visitor in class_.visitors))
    before = first.first_answers
    alone = median([await first.drag(values[start : start + 4]) for start in (0, 4, 7)])
    needless = first.first_answers - before
    together, paced = await class_.drag(), await class_.drag(6, is_paced=True)
    await heavy.enter(class_.app, "dt=2^-18&paths=1500&tab=regimes")
    beside = await class_.drag(1)
    await asyncio.sleep(1)
    overtaken = sum(not is_own(v.rates[-1], own[:1]) for v, own in zip(class_.visitors, class_.own))
    if int((await _census(address)).split()[0]) <= size:
        raise RuntimeError("the census misses visitors who are still here")
    class_.leave()
    heavy.socket.close()
    for _ in range(40):
        await asyncio.sleep(1.5)
        if (census := await _census(address)) == "0 held, 0 working":
            break
    first_rates = [visitor.rates[0] for visitor in class_.visitors]
    strangers = class_.strangers() + overtaken
    return Lesson(first_rates, alone, needless, together, paced, beside, strangers, census, "")


def lesson(size: int = 30, lifetime: int = 15000) -> Lesson:
    """In one process of `panel serve`, which keeps a session for `lifetime` ms after its visitor has left."""
    command = panel_serve(ROOT / "dashboard" / "app.py", ROOT / "tools" / "census_page.py")
    command += [
        "--check-unused-sessions",
        str(min(lifetime, 1000)),
        "--unused-session-lifetime",
        str(lifetime),
    ]
    with tempfile.TemporaryFile("w+") as log, serving(command, log) as (address, _):
        result = asyncio.run(_teach(address, size))
        log.seek(0)
        return result._replace(log=log.read())
