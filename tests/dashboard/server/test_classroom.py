import asyncio

from tools import classroom
from tools.browser import server_errors


def test_slow_visitors_are_waited_for_share_nothing_and_are_freed_when_they_leave(monkeypatch):
    async def slow_fetch(url, fetch=classroom._fetch):
        page = await fetch(url)
        await asyncio.sleep(0.6)
        return page

    monkeypatch.setattr(classroom, "_fetch", slow_fetch)
    # Pages are built in a row, so expiry falls due while the first ones wait. An arrival raises if its
    # session was built a second time, and a drag returns only once its visitor sees their own last λ.
    result = classroom.lesson(size=4, lifetime=100)
    assert result.first_rates == ["1.20"] * 4
    assert result.strangers == 0
    assert server_errors(result.log) == []
    assert result.left_behind == "0 held, 0 working"
