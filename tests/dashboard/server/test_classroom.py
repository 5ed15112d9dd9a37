import asyncio
import gzip
import re
import time
from urllib.request import Request, urlopen

import psutil
import pytest

from tools import classroom, visitor
from tools.browser import ROOT, hsfde_serve, panel_serve, server_errors, serving

APP = ROOT / "dashboard" / "app.py"


def test_slow_visitors_get_their_own_results_and_are_freed_when_they_leave(monkeypatch):
    async def slow_fetch(url, fetch=visitor.fetch):
        page = await fetch(url)
        await asyncio.sleep(0.6)
        return page

    monkeypatch.setattr(visitor, "fetch", slow_fetch)
    # Expiry falls due before a socket opens. A drag returns once its visitor sees their own last λ.
    result = classroom.lesson(size=4, lifetime=100)
    assert result.first_rates == ["1.20"] * 4
    assert result.strangers == result.first_answers_alone == 0
    assert server_errors(result.log) == []
    assert result.left_behind == "0 held, 0 working"


def test_processes_share_one_limit_compress_files_and_end_together():
    async def fill(address):
        class_ = classroom.Class(address, 5)
        await class_.arrive()
        refusal = await visitor.fetch(address)
        assert "is full" in refusal and "<script" not in refusal
        await class_.drag()
        assert class_.strangers() == 0
        class_.visitors[0].socket.close()
        async with asyncio.timeout(120):
            while "is full" in (page := await visitor.fetch(address)):
                await asyncio.sleep(0.5)
        return page

    with serving(hsfde_serve("edge", "--processes", "2"), HSFDE_PAGE_MAX_VISITORS="5") as (address, pid):
        script = f"{address}/" + re.search('src="(static/js/bokeh.min.js.*?)"', asyncio.run(fill(address)))[1]
        plain = urlopen(script).read()
        for _ in range(4):  # The first from a process is compressed as it goes, and the rest were kept.
            with urlopen(Request(script, headers={"Accept-Encoding": "gzip"})) as reply:
                packed = reply.read()
            assert gzip.decompress(packed) == plain and len(packed) < len(plain) / 2
            assert "max-age" in reply.headers["Cache-Control"]

        first, *others = classroom.processes(pid)
        assert len(others) == 2
        first.terminate()
        deadline = time.monotonic() + 60
        while any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in others):
            assert time.monotonic() < deadline
            time.sleep(0.1)


@pytest.mark.parametrize("command", [hsfde_serve(), [*panel_serve(APP), "--setup", str(APP)]])
def test_a_process_that_has_served_no_page_compresses_scripts(command):
    with serving(command) as (address, _):
        script = Request(f"{address}/static/js/bokeh.min.js", headers={"Accept-Encoding": "gzip"})
        with urlopen(script) as reply:
            assert b"Bokeh" in gzip.decompress(reply.read())
