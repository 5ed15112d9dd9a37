"""A lag that moves with the regime, time or a state, so that each path reads its own place in the past."""

import math
from dataclasses import replace

import numpy as np

from hsfde._limits import check_limit
from hsfde._solver.faults import FUTURE, NO_HISTORY
from hsfde._solver.memory.history import Past
from hsfde._solver.settings import steps_covering
from hsfde._solver.stages.native import inlined
from hsfde._solver.stages.program import Program
from hsfde._solver.stages.stage import Buffer, Floats, Rows, Stage

_LEAST_DEPTH = 2**14  # steps of history that are at hand for a lag that depends on a state


def add_moving(
    program: Program, past: Past, cut: float, h: Rows, psi: Rows, lag: Rows, fault: Rows, ahead: Rows | None
) -> list[Stage]:
    """With a row `ahead` it interpolates, and returns the stage that fills that row at the step's end."""
    model, term, dt, steps = past.model, past.term, past.dt, program.steps
    if model.by_state(term):
        longest, depth = cut, min(cut, max(_LEAST_DEPTH, 16 * steps_covering(model.reach(term), dt), steps))
    else:
        check_limit("window", steps / 8, "k")
        longest, depth = _farthest_reads(past, steps, cut)
    if ahead:  # Just before it leaps back, a lag is a step longer than at any of the grid's times.
        longest += 1
    slots = 2 ** math.ceil(math.log2(min(longest, steps) + 1))
    check_limit("window", slots + depth / 8, "k")
    early = past.table(past.values, 1, int(depth) + 1)
    stage = MovingDelay(
        h=h,
        psi=psi,
        lag=lag,
        fault=fault,
        early=early,
        depth=len(early),
        unit=program.rows([1]),
        ring=Buffer(slots),
        mask=slots - 1,
        per_time=(1 - 1e-11) / dt,
        cut=min(cut, 2.0**53),
    )
    if ahead is None:
        program.add(stage)
        return []
    program.add(line := MovingLine(**vars(stage)))
    return [replace(line, psi=ahead, steps_on=1)]


def _farthest_reads(past: Past, steps: int, cut: float) -> tuple[float, float]:
    """The longest that a moving lag gets, and how far it reaches into the history; both in steps."""
    longest = depth = 0.0
    for now in past.in_chunks(0, steps + 1):
        lags = past.model.lags(past.term, past.dt * now) / past.dt
        lags = np.ceil(np.nan_to_num(lags, posinf=2.0**53)).clip(0, cut)
        longest, depth = max(longest, lags.max()), max(depth, (lags - now).max())
    return longest, depth


class MovingDelay(Stage):
    h: Floats
    psi: Floats
    lag: Floats
    fault: Floats
    early: Floats  # the history, from one step before the start on backwards
    depth: int
    unit: Floats  # as for `Delay`
    ring: Floats
    mask: int
    per_time: float  # steps; a little under, so that a whole number of them up to rounding counts as one
    cut: float

    def run(self, step: int, first: int, lanes: int) -> None:
        slot = (step & self.mask) * lanes
        for lane in range(lanes):
            self.ring[slot + lane] = self.h[lane]
        for lane in range(lanes):
            back = min(self.lag[lane] * self.per_time - 1e-7, self.cut)
            if -1e-6 < back <= step:
                self.psi[lane] += self.ring[((step - math.ceil(back)) & self.mask) * lanes + lane]
                continue
            value = self.early[math.ceil(back) - step - 1] if step < back <= step + self.depth else math.nan
            if not abs(value) < math.inf and back == back and self.fault[lane] == 0.0:
                self.fault[lane] = FUTURE if back < 0.0 else NO_HISTORY
            self.psi[lane] += value * self.unit[lane]


class MovingLine(MovingDelay):
    """Reads along the straight line between the grid's two nearest times."""

    steps_on: int = 0

    def run(self, step: int, first: int, lanes: int) -> None:
        now = step + self.steps_on
        for lane in range(lanes):
            self.ring[(now & self.mask) * lanes + lane] = self.h[lane]
        for lane in range(lanes):
            back, value = min(self.lag[lane] * self.per_time, self.cut), math.nan
            if -1e-6 < back - 1e-7 <= now + self.depth:
                whole = math.ceil(back - 1e-7)
                value = _remembered(self, now - whole, lane, lanes)
                if whole > 0:
                    value += (whole - back) * (_remembered(self, now - whole + 1, lane, lanes) - value)
            is_lost = not abs(value) < math.inf and (back < 0.0 or back > now)
            if is_lost and self.fault[lane] == 0.0:
                self.fault[lane] = FUTURE if back < 0.0 else NO_HISTORY
            self.psi[lane] += value


@inlined
def _remembered(stage: MovingDelay, step: int, lane: int, lanes: int) -> float:
    if step < 0:
        return stage.early[-step - 1] * stage.unit[lane]
    return stage.ring[(step & stage.mask) * lanes + lane]
