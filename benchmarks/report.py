"""Timing and reporting."""

import operator
import time
from collections.abc import Callable
from statistics import median
from typing import NamedTuple


class Row(NamedTuple):
    what: str
    value: float
    relation: str = ""
    target: float = 0
    detail: str = ""

    def __str__(self) -> str:
        goal = ""
        if self.relation:
            met = {"≤": operator.le, "≥": operator.ge}[self.relation](self.value, self.target)
            goal = f"{self.relation} {self.target:g}" + ("" if met else " MISSED")
        return f"| {self.what} | {self.value:.3g} | {goal} | {self.detail} |"


def seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def in_turns(*jobs: Callable[[], object], rounds: int = 11) -> list[float]:
    """The median time of each job, after a warm-up. They take turns, so a noisy machine hits all alike."""
    return [median(times[1:]) for times in zip(*[[seconds(job) for job in jobs] for _ in range(rounds + 1)])]
