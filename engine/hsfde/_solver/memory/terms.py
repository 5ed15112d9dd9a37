"""The stages of one memory term, for each way in which it can read the past."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from hsfde._equation.measures.kinds import Dirac
from hsfde._equation.measures.measure import Measure
from hsfde._equation.memory import Mixture
from hsfde._limits import check_limit
from hsfde._solver.codegen.layout import Layout
from hsfde._solver.memory.defect import Defect
from hsfde._solver.memory.history import FlatPast, NoPast, Past, lag_sum
from hsfde._solver.memory.moving import add_moving
from hsfde._solver.memory.recurrences import MemoryBuilder
from hsfde._solver.memory.shifts import interpolated, one_step_ahead
from hsfde._solver.settings import steps_covering
from hsfde._solver.stages.native import LANES, shifted, use_wide_vectors
from hsfde._solver.stages.program import Program
from hsfde._solver.stages.stage import Floats, Rows, Stage


def add_memory(
    program: Program, layout: Layout, pasts: list[Past], cut: float, at: Callable[[int], Rows] = Rows
) -> list[Stage]:
    """Add the stages that turn each term's row h into its row ψ. `at` may put other rows in their place.

    Returns the stages that have to wait until the step's end has been predicted.
    """
    waiting = []
    for given, h, psi, first_h in zip(pasts, map(at, layout.h), map(at, layout.psi), layout.first_h):
        model, term, interpolates = given.model, given.term, layout.scheme.looks_ahead
        ahead = at(layout.ahead[term.name]) if term.name in layout.ahead else None
        with program.noting(program.terms), _reading_past(program, given, Rows(first_h)) as past:
            if term.moves:
                lag, fault = Rows(layout.lag[term.name]), Rows(layout.fault)
                waiting += add_moving(program, past, cut, h, psi, lag, fault, ahead)
            elif ahead and interpolates:
                mixture = interpolated(model.mixture(term), past.dt)
                now = sum(weight for weight, measure in mixture if measure.reach == 0)
                program.initial[layout.weight_now[term.name]] = now
                # A random history is the start, and so is a history that has no value there.
                before = math.nan if past is not given else past.values(np.zeros(1))[0]
                program.add(AddNow(h=h, psi=psi, weight=now, before=before))
                _add_both_ends(program, h, psi, ahead, past, cut, [p for p in mixture if p[1].reach > 0])
            else:
                _add_term(program, h, psi, past, cut, model.mixture(term))
                if ahead:
                    _add_term(program, h, ahead, past, cut - 1, one_step_ahead(model.mixture(term), past.dt))
        check_limit("window", program.buffered, "k")
    return waiting


def add_linearised_memory(
    program: Program, layout: Layout, pasts: list[Past], cut: float, defect: Defect
) -> list[Stage]:
    """The change of ψ is the memory of the change of h, and the defect of the shorter cut."""
    waiting = add_memory(program, layout, [*map(NoPast, pasts)], cut, lambda row: Rows(layout.tangent[row]))
    for index, (past, h, psi) in enumerate(zip(pasts, layout.h, layout.psi)):
        rows = [psi, layout.ahead[past.term.name]] if layout.scheme.looks_ahead else [psi]
        change, *ahead = changes = [Rows(layout.tangent[row]) for row in rows]
        if defect.known:
            for steps_on, row in enumerate(changes):
                program.add(
                    AddWeighted(psi=row, value=program.rows([1]), weights=defect.known[index][steps_on:])
                )
        elif frozen := defect.frozen[index]:
            moved: Mixture = [(sum(weight for weight, _ in frozen), Dirac(defect.cut * past.dt))]
            moved += [(-weight, measure) for weight, measure in frozen]
            with _reading_past(program, past, Rows(layout.first_h[index])) as read:
                if ahead:
                    _add_both_ends(program, Rows(h), change, ahead[0], read, cut, moved)
                else:
                    MemoryBuilder(program, Rows(h), change, read, cut).add(moved)
    return waiting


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


def _add_term(
    program: Program, h: Rows, psi: Rows, past: Past, cut: float, mixture: Mixture, steps_on: int = 0
) -> None:
    """Add the term's memory of the row `h` to the row `psi`, which is that of so many steps on."""
    term, steps = past.term, program.steps
    builder = MemoryBuilder(program, h, psi, FlatPast(past, 0.0) if term.since_start else past, cut)
    builder.add(mixture)
    # The cut has moved the lags beyond the start too, which have no mass.
    if term.since_start and cut <= steps:
        less_mass = partial(_less_mass_beyond, past.model.mixture(term), past.dt)
        excess = past.table(less_mass, steps_on, steps_on + steps + 1)
        program.add(AddWeighted(psi=psi, value=builder.delayed(cut), weights=excess))
    if not isinstance(past, NoPast) and all(weight >= 0 for weight, _ in mixture):
        builder.keep_sign()


def _less_mass_beyond(mixture: Mixture, dt: float, steps: np.ndarray) -> np.ndarray:
    return -np.asarray(sum(weight * measure.tail(dt * steps) for weight, measure in mixture))


def _add_both_ends(
    program: Program, h: Rows, psi: Rows, ahead: Rows, past: Past, cut: float, mixture: Mixture
) -> None:
    """Of lags of a step or more. They are summed once, for the step's end, which is the next one's start."""
    history = FlatPast(past, 0.0) if past.term.since_start else past
    at_first = sum(weight * _at_first_step(history, measure, cut) for weight, measure in mixture)
    summed, kept = program.rows([0]), program.rows([at_first])
    _add_term(program, h, summed, past, cut - 1, one_step_ahead(mixture, past.dt), steps_on=1)
    program.add(HandOn(summed=summed, kept=kept, psi=psi, ahead=ahead))


def _at_first_step(past: Past, measure: Measure, cut: float) -> float:
    last = min(cut, steps_covering(measure.reach, past.dt))
    farthest = past.at(np.array([last]))[0] if last < math.inf else 0.0
    if isinstance(measure, Dirac):
        return farthest
    return lag_sum(past, measure, last, 1)[0] + farthest * float(measure.tail(min(last * past.dt, 1e300)))


class AddNow(Stage):
    h: Floats
    psi: Floats
    weight: float
    before: float  # h of the history's end, or NaN

    def run(self, step: int, first: int, lanes: int) -> None:
        for lane in range(lanes):
            self.psi[lane] += self.weight * self.h[lane]
        # Where the start is not the history's end, lines through the middle of that leap have the right area.
        if step == 0 and abs(self.before) < math.inf:
            for lane in range(lanes):
                self.h[lane] = 0.5 * (self.h[lane] + self.before)


class HandOn(Stage):
    summed: Floats
    kept: Floats
    psi: Floats
    ahead: Floats

    def run(self, step: int, first: int, lanes: int) -> None:
        use_wide_vectors()
        for lane in range(lanes):
            self.psi[lane] += self.kept[lane]
            self.kept[lane], self.summed[lane] = self.summed[lane], 0.0
        for lane in range(lanes):
            self.ahead[lane] += self.kept[lane]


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
