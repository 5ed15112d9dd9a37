from benchmarks.browser import server_errors
from benchmarks.classroom import lesson


def test_visitors_share_nothing_and_are_freed_when_they_leave():
    # Each drag returns only once its visitor sees the λ of their own last value.
    result = lesson(size=6)
    assert result.strangers == 0
    assert server_errors(result.log) == []
    assert result.left_behind == "0 held, 0 working"
