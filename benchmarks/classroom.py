"""Classes on one server: arriving, dragging, filling it, and leaving."""

import asyncio
import os
import tempfile
import time
from collections.abc import Iterator
from statistics import median

from playwright.sync_api import BrowserContext

from benchmarks.release import RELEASE, released
from benchmarks.report import Row
from tools.browser import SCREEN, chromium, hsfde_serve, panel_serve, server_errors, serving
from tools.classroom import Class, lesson, megabytes, processes
from tools.visitor import Visitor, fetch

_LEAVING_SECONDS = 25  # until the server has let go of a closed tab


def _waits(seconds: list[float]) -> str:
    return f"{median(seconds):.2f} s (slowest {max(seconds):.1f})"


def rows() -> Iterator[Row]:
    result = lesson()
    first, whole, labelled = map(list, zip(*result.together))
    what = "first answer after a drag, 30 visitors in one process / one"
    detail = f"{_waits(first)} / {result.alone:.2f} s; {sum(labelled)} from fewer paths, and labelled"
    yield Row(what, median(first) / result.alone, "≤", 12, detail)
    yield Row("the same for the answer from all paths", median(whole) / result.alone, detail=_waits(whole))
    paced = [waits.first for waits in result.paced]
    what = "first answer when moves are paced as a browser paces them / one visitor's"
    yield Row(what, median(paced) / result.alone, "≤", 12, _waits(paced))
    beside = [waits.first for waits in result.beside_heavy]
    ratio = median(beside) / median(first)
    yield Row("first answer beside a heavy job / without", ratio, "≤", 2, _waits(beside))
    yield Row("answers from fewer paths to a lone visitor", result.first_answers_alone, "≤", 0)
    yield Row("wrong results and server errors", result.strangers + len(server_errors(result.log)), "≤", 0)
    held = int(result.left_behind.split()[0])
    yield Row("visitors held after their tabs close", held, "≤", 0, result.left_behind)


async def _arrivals(app: str, pid: int) -> list[float]:
    """CPU seconds for an arrival on a link that others have opened, and on a new one; and a class's wait."""

    async def cpu(seeds: list[int]) -> float:
        before = sum(sum(process.cpu_times()[:2]) for process in processes(pid))
        for seed in seeds:
            await Visitor().arrive(app, seed)
            await asyncio.sleep(0.7)  # for the work that follows the first λ
        return (sum(sum(process.cpu_times()[:2]) for process in processes(pid)) - before) / len(seeds)

    await cpu([1] * 6)
    return [await cpu([1] * 10), await cpu([*range(2, 12)]), median(await Class(app, 30).arrive())]


def _megabytes_sent(context: BrowserContext, address: str) -> float:
    page, sizes = context.new_page(), list[float]()
    tools = context.new_cdp_session(page)
    tools.send("Network.enable")
    tools.on("Network.loadingFinished", lambda event: sizes.append(event["encodedDataLength"]))
    page.on("websocket", lambda socket: socket.on("framereceived", lambda data: sizes.append(len(data))))
    page.goto(address)
    page.get_by_text("λ = 6.00").first.wait_for(timeout=120_000)
    page.wait_for_timeout(2000)
    return sum(sizes) / 1e6


def arrival_rows() -> Iterator[Row]:
    with released() as folder:
        path = os.pathsep.join(str(folder / part) for part in ("engine", "dashboard"))
        with serving(panel_serve(folder / "dashboard" / "app.py"), cwd=folder, PYTHONPATH=path) as (
            address,
            pid,
        ):
            then = asyncio.run(_arrivals(f"{address}/app", pid))
    with serving(hsfde_serve()) as (address, pid):
        with chromium() as browser, browser.new_context(viewport=SCREEN) as context:
            first, second = (_megabytes_sent(context, address) for _ in range(2))
        now = asyncio.run(_arrivals(address, pid))
    measures = [("server CPU for one arrival", 0.4), ("the same on a link that nobody has opened", 0.4)]
    for (what, target), ours, theirs in zip([*measures, ("median wait for λ, 30 at once", 0.3)], now, then):
        yield Row(f"{what} / release {RELEASE}", ours / theirs, "≤", target, f"{ours:.2f} s / {theirs:.2f} s")
    yield Row("MB for a first visit", first, "≤", 2.5, f"{second:.2f} for a second")


async def _hall(address: str, pid: int) -> list[Row]:
    await Class(address, 4).arrive()
    empty, used = megabytes(pid), []
    for _ in range(2):
        class_ = Class(address, 30)
        await class_.arrive()
        await class_.drag()
        used.append(megabytes(pid))
        class_.leave()
        await asyncio.sleep(_LEAVING_SECONDS)
    detail = f"{empty:.0f} MB before, {used[0]:.0f} with all, {megabytes(pid):.0f} after"
    found = [Row("MB a visitor, after 30 have dragged", (used[0] - empty) / 30, "≤", 12, detail)]
    found.append(Row("memory with a second class / the first", used[1] / used[0], "≤", 1.1))

    class_ = Class(address, 100)
    arrivals = await class_.arrive()
    drags, refined, _ = map(list, zip(*await class_.drag()))
    detail = f"arrival {_waits(arrivals)}, drag {_waits(drags)}, all paths {_waits(refined)}"
    detail += f", {megabytes(pid):.0f} MB"
    found.append(Row("wrong results among 100 visitors", class_.strangers(), "≤", 0, detail))

    first, values, refusals = class_.visitors[0], [3.5 + 0.01 * i for i in range(10)], []

    async def knock() -> None:
        while True:
            start = time.perf_counter()
            if "is full" not in await fetch(address):
                raise RuntimeError("a newcomer was let in")
            refusals.append(time.perf_counter() - start)
            await asyncio.sleep(0.1)

    calm = median([await first.drag([value]) for value in values[:5]])
    knocking = asyncio.create_task(knock())
    crowded = median([await first.drag([value]) for value in values[5:]])
    if not knocking.cancel():
        knocking.result()
    detail = f"a refusal takes {1e3 * median(refusals):.0f} ms"
    return [*found, Row("a drag while ten a second are refused / without", crowded / calm, "≤", 1.2, detail)]


def hall_rows() -> Iterator[Row]:
    with tempfile.TemporaryFile("w+") as log:
        with serving(hsfde_serve(), log, HSFDE_PAGE_MAX_VISITORS="104") as (address, pid):
            yield from asyncio.run(_hall(address, pid))
        log.seek(0)
        yield Row("errors in the server's log", len(server_errors(log.read())), "≤", 0)
