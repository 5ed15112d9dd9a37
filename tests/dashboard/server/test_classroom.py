import asyncio

from tools import classroom
from tools.browser import ROOT, panel_serve, server_errors, serving


def test_visitors_share_nothing_and_are_freed_when_they_leave():
    # Each drag returns only once its visitor sees the λ of their own last value.
    result = classroom.lesson(size=6)
    assert result.strangers == 0
    assert server_errors(result.log) == []
    assert result.left_behind == "0 held, 0 working"


def test_sessions_wait_for_visitors_who_are_slow_to_connect(monkeypatch):
    async def slow_fetch(url, fetch=classroom._fetch):
        page = await fetch(url)
        await asyncio.sleep(4)
        return page

    monkeypatch.setattr(classroom, "_fetch", slow_fetch)
    # Pages are built in a row, so the check falls due while the first ones wait.
    expiry = ["--check-unused-sessions", "1", "--unused-session-lifetime", "100"]
    visitors = [classroom.Visitor() for _ in range(4)]

    async def arrive(address):
        await asyncio.gather(*(visitor.arrive(address) for visitor in visitors))

    with serving(panel_serve(ROOT / "dashboard" / "app.py") + expiry) as (address, _):
        asyncio.run(arrive(address))  # It raises if a session was built a second time.
    assert [visitor.rates[-1] for visitor in visitors] == ["1.20"] * 4
