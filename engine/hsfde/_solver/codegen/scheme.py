"""What a scheme is, and what it sees of the equation."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hsfde._solver.codegen.values import IMPLICITNESS, Value, folded

Vector = np.ndarray  # of a `Value` for each state, so that arithmetic goes state by state


def vector(values: Iterable[Value]) -> Vector:
    return np.array(list(values), object)


@dataclass(frozen=True)
class Step:
    """One step of one path, seen from its start. Only what a scheme uses is compiled."""

    x: Vector
    drift: Vector  # F, which is Itô's
    diffusion: list[dict[str, Value]]  # G: for each state, the coefficient of each motion that drives it
    increments: dict[str, Value]  # ΔB, by motion
    correlations: dict[tuple[str, str], Value]  # of each pair of motions that has one
    jumps: Vector  # what the step's jumps add
    at: Callable[[Vector], "Step"]  # the same step, with F and G taken at other states
    at_end: Callable[[Vector], "Step"]  # likewise, with the time and memory of its end; see `looks_ahead`
    slope: Callable[[Iterable[Value], Vector], Vector]  # the derivative of these in x, along that vector
    dt: Value

    implicitness = IMPLICITNESS

    @property
    def noise(self) -> Vector:
        """G·ΔB"""
        return vector(folded("+", (g * self.increments[m] for m, g in row.items())) for row in self.diffusion)


class Scheme(NamedTuple):
    advance: Callable[[Step], Vector]  # gives the next x
    format: int = 1  # the first that can name it
    projects: bool = False  # F, G and h see the state projected on the ball of radius R(Δ).
    keeps_projection: bool = False  # The projected state is the path.
    in_logs: bool = False  # Every state starts above 0 and stays there, unless it underflows.
    looks_ahead: bool = False  # It uses `at_end`, and its memory is summed to second order.
    splits: bool = False  # A step that holds a switch of regime is taken in pieces.
    implicit: bool = False  # The drift at the step's end, times Δ, is added to what `advance` gives.
    tunable: bool = False  # Only the share `implicitness` of that is added.
