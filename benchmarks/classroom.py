"""A class of 30 on one server."""

from collections.abc import Iterator
from statistics import median

from benchmarks.report import Row
from tools.browser import server_errors
from tools.classroom import lesson


def rows() -> Iterator[Row]:
    result = lesson()
    together, beside, (one, everyone, after) = (
        median(result.together),
        median(result.beside_heavy),
        result.megabytes,
    )
    yield Row(
        "seconds to the first λ, all arriving at once",
        median(result.arrivals),
        detail=f"slowest {max(result.arrivals):.0f}",
    )
    yield Row(
        "wait after a drag, 30 visitors / one",
        together / result.alone,
        detail=f"{together:.1f} s (slowest {max(result.together):.1f}) / {result.alone:.2f} s",
    )
    yield Row(
        "the same beside a heavy job / without",
        beside / together,
        "≤",
        2,
        f"{beside:.1f} s (slowest {max(result.beside_heavy):.1f})",
    )
    yield Row("wrong results and server errors", result.strangers + len(server_errors(result.log)), "≤", 0)
    yield Row(
        "MB a visitor",
        (everyone - one) / 30,
        detail=f"{one:.0f} MB with one, {everyone:.0f} with all, {after:.0f} after",
    )
    yield Row(
        "visitors held after their tabs close", int(result.left_behind.split()[0]), "≤", 0, result.left_behind
    )
