import asyncio

from benchmarks import classroom
from benchmarks.browser import ROOT, panel_serve, server_errors, serving


def test_visitors_share_nothing_and_are_freed_when_they_leave():
    # Each drag returns only once its visitor sees the λ of their own last value.
    result = classroom.lesson(size=6)
    assert result.strangers == 0
    assert server_errors(result.log) == []
    assert result.left_behind == "0 held, 0 working"


def test_a_session_waits_for_a_visitor_who_is_slow_to_connect(monkeypatch):
    async def slow_fetch(url, fetch=classroom._fetch):
        page = await fetch(url)
        await asyncio.sleep(4)
        return page

    monkeypatch.setattr(classroom, "_fetch", slow_fetch)
    expiry = ["--check-unused-sessions", "200", "--unused-session-lifetime", "500"]
    visitor = classroom.Visitor()
    with serving(panel_serve(ROOT / "dashboard" / "app.py") + expiry) as (address, _):
        asyncio.run(visitor.arrive(address))  # It raises if the session was built a second time.
    assert visitor.rates[-1] == "1.20"
