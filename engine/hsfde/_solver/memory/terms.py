"""The stages of one memory term, for each way in which it can read the past."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from hsfde._equation.measures.kinds import Dirac, Exponential, Uniform
from hsfde._equation.measures.measure import Measure
from hsfde._equation.memory import Mixture
from hsfde._limits import check_limit
from hsfde._solver.codegen.layout import Layout
from hsfde._solver.faults import FUTURE, NO_HISTORY
from hsfde._solver.memory.defect import Defect
from hsfde._solver.memory.history import FlatPast, NoPast, Past
from hsfde._solver.memory.recurrences import MemoryBuilder
from hsfde._solver.settings import steps_covering
from hsfde._solver.stages.native import LANES, shifted
from hsfde._solver.stages.program import Program
from hsfde._solver.stages.stage import Buffer, Floats, Rows, Stage

_LEAST_DEPTH = 2**14  # steps of history that are at hand for a lag that depends on a state


def add_memory(
    program: Program, layout: Layout, pasts: list[Past], cut: float, at: Callable[[int], Rows] = Rows
) -> None:
    """Add the stages that turn each term's row h into its row ψ. `at` may put other rows in their place."""
    for given, h, psi, first_h in zip(pasts, layout.h, layout.psi, layout.first_h):
        name, mixture = given.term.name, given.model.mixture(given.term)
        with program.noting(program.terms), _reading_past(program, given, Rows(first_h)) as past:
            if past.term.moves:
                _add_moving(program, at(h), at(psi), Rows(layout.lag[name]), Rows(layout.fault), past, cut)
            else:
                _add_term(program, at(h), at(psi), past, cut, mixture)
            if name in layout.ahead:
                ahead = _one_step_ahead(mixture, past.dt)
                _add_term(program, at(h), at(layout.ahead[name]), past, cut - 1, ahead)
        check_limit("window", program.buffered, "k")


def add_linearised_memory(
    program: Program, layout: Layout, pasts: list[Past], cut: float, defect: Defect
) -> None:
    """The change of ψ is the memory of the change of h, and the defect of the shorter cut."""
    add_memory(program, layout, [*map(NoPast, pasts)], cut, lambda row: Rows(layout.tangent[row]))
    for index, (past, h, psi) in enumerate(zip(pasts, layout.h, layout.psi)):
        change = Rows(layout.tangent[psi])
        if defect.known:
            program.add(AddWeighted(psi=change, value=program.rows([1]), weights=defect.known[index]))
        elif frozen := defect.frozen[index]:
            moved: Mixture = [(sum(weight for weight, _ in frozen), Dirac(defect.cut * past.dt))]
            moved += [(-weight, measure) for weight, measure in frozen]
            with _reading_past(program, past, Rows(layout.first_h[index])) as read:
                MemoryBuilder(program, Rows(h), change, read, cut).add(moved)


@contextmanager
def _reading_past(program: Program, past: Past, first_h: Rows) -> Iterator[Past]:
    """The past for the stages that are added inside, whose rows must start in proportion to it.

    A random history is constant. So they are built for a history of 1, and each path scales their rows.
    """
    if isinstance(past, NoPast) or not past.model.has_random_past(past.term):
        yield past
        return
    place, first = len(program.stages), len(program.initial)
    yield FlatPast(past, past.gain)
    scale = ScaleAtStart(rows=Rows(first), count=len(program.initial) - first, factor=first_h)
    program.stages.insert(place, scale)


def _add_term(program: Program, h: Rows, psi: Rows, past: Past, cut: float, mixture: Mixture) -> None:
    """Add the term's memory of the row `h` to the row `psi`."""
    term, steps = past.term, program.steps
    builder = MemoryBuilder(program, h, psi, FlatPast(past, 0.0) if term.since_start else past, cut)
    builder.add(mixture)
    # The cut has moved the lags beyond the start too, which have no mass.
    if term.since_start and cut <= steps:
        excess = past.table(partial(_less_mass_beyond, mixture, past.dt), 0, steps + 1)
        program.add(AddWeighted(psi=psi, value=builder.delayed(cut), weights=excess))
    if not isinstance(past, NoPast) and all(weight >= 0 for weight, _ in mixture):
        builder.keep_sign()


def _less_mass_beyond(mixture: Mixture, dt: float, steps: np.ndarray) -> np.ndarray:
    return -np.asarray(sum(weight * measure.tail(dt * steps) for weight, measure in mixture))


def _add_moving(program: Program, h: Rows, psi: Rows, lag: Rows, fault: Rows, past: Past, cut: float) -> None:
    model, term, dt, steps = past.model, past.term, past.dt, program.steps
    if model.by_state(term):
        longest, depth = cut, min(cut, max(_LEAST_DEPTH, 16 * steps_covering(model.reach(term), dt), steps))
    else:
        check_limit("window", steps / 8, "k")
        longest, depth = _farthest_reads(past, steps, cut)
    slots = 2 ** math.ceil(math.log2(min(longest, steps) + 1))
    check_limit("window", slots + depth / 8, "k")
    early = past.table(past.values, 1, int(depth) + 1)
    program.add(
        MovingDelay(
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
    )


def _farthest_reads(past: Past, steps: int, cut: float) -> tuple[float, float]:
    """The longest that a moving lag gets, and how far it reaches into the history; both in steps."""
    longest = depth = 0.0
    for now in past.in_chunks(0, steps + 1):
        lags = past.model.lags(past.term, past.dt * now) / past.dt
        lags = np.ceil(np.nan_to_num(lags, posinf=2.0**53)).clip(0, cut)
        longest, depth = max(longest, lags.max()), max(depth, (lags - now).max())
    return longest, depth


def _one_step_ahead(mixture: Mixture, dt: float) -> Mixture:
    """The measure that gives the next step's ψ from the values up to this one."""
    ahead: Mixture = []
    for weight, measure in mixture:
        if isinstance(measure, Dirac):
            ahead.append((weight, Dirac(max(steps_covering(measure.lag, dt) - 1, 0) * dt)))
            continue
        later = float(measure.tail(dt)) if steps_covering(measure.reach, dt) > 1 else 0.0
        ahead.append((weight * (1 - later), Dirac(0.0)))
        if later and isinstance(measure, Uniform):
            ahead.append((weight * later, Uniform(max(measure.min - dt, 0), measure.max - dt)))
        elif later:
            ahead.append(
                (weight * later, measure if isinstance(measure, Exponential) else _Later(measure, dt, later))
            )
    return ahead


@dataclass(frozen=True)
class _Later(Measure):
    """The measure of the lag minus `shift`, given that this is above 0, as it is with probability `share`."""

    measure: Measure
    shift: float
    share: float

    def tail(self, lag: np.ndarray | float) -> np.ndarray:
        return self.measure.tail(lag + self.shift) / self.share

    def density(self, lag: np.ndarray) -> np.ndarray:
        return self.measure.density(lag + self.shift) / self.share

    def moment(self, b: float) -> float:
        return math.nan

    @property
    def reach(self) -> float:
        return self.measure.reach - self.shift


class AddWeighted(Stage):
    psi: Floats
    value: Floats
    weights: Floats  # by step

    def run(self, step: int, first: int, lanes: int) -> None:
        weight = self.weights[step]
        for lane in range(lanes):
            self.psi[lane] += weight * self.value[lane]


class ScaleAtStart(Stage):
    rows: Floats
    count: int
    factor: Floats

    def run(self, step: int, first: int, lanes: int) -> None:
        if step > 0:
            return
        for i in range(self.count):
            row = shifted(self.rows, i * LANES)
            for lane in range(lanes):
                row[lane] *= self.factor[lane]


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
