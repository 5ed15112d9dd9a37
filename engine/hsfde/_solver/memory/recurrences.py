"""The memory sum at constant cost a step, where the measure allows it, and by convolution elsewhere.

Each measure of a mixture adds its share to ψ. Lag m reads h from m steps ago: from the history while
that is before time 0, and from the path after. The cut K moves the mass of longer lags to lag K.
"""

import math

import numpy as np
from scipy import special

from hsfde._equation.measures.kinds import Dirac, Uniform
from hsfde._equation.measures.measure import Measure
from hsfde._limits import check_limit
from hsfde._solver.memory.convolution import add_convolution
from hsfde._solver.memory.history import Past, cell_masses, lag_sum
from hsfde._solver.memory.shifts import GammaMix, is_chain, stages_passed
from hsfde._solver.settings import steps_covering
from hsfde._solver.stages.native import LANES, fetch_ahead, fma, select, shifted, use_wide_vectors
from hsfde._solver.stages.program import Program
from hsfde._solver.stages.stage import Buffer, Floats, Rows, Stage

_CACHED = 2**15  # floats of a ring that stay near the processor from one turn to the next


def needs_convolution(measure: Measure) -> bool:
    return not (is_chain(measure) or isinstance(measure, Dirac | Uniform))


class MemoryBuilder:
    """Adds the stages that turn one term's row `h` into its row `psi`."""

    def __init__(self, program: Program, h: Rows, psi: Rows, past: Past, cut: float) -> None:
        self.program, self.h, self.psi, self.past, self.cut = program, h, psi, past, cut
        self.subtracts = False

    def add(self, mixture: list[tuple[float, Measure]]) -> None:
        for weight, measure in mixture:
            last = min(self.cut, steps_covering(measure.reach, self.past.dt))
            if isinstance(measure, Dirac) or last <= 1:
                self._atom(weight, last)
            elif isinstance(measure, Uniform):
                self._uniform(weight, measure, last)
            elif is_chain(measure):
                self._chain(weight, GammaMix.of(measure))
            else:
                self.subtracts = True
                add_convolution(self.program, self.h, self.psi, self.past, weight, measure, last)

    def keep_sign(self) -> None:
        if self.subtracts and self.past.lowest >= 0 and self.past.model.takes_roots:
            self.program.add(KeepSign(h=self.h, psi=self.psi, lowest=self.program.rows([0])))

    def delayed(self, lag: float) -> Rows:
        """A row that holds h from `lag` steps ago."""
        target, steps = self.program.rows([0]), self.program.steps
        if lag == math.inf:
            check_limit("past", lag, self.past.key)
        slots = int(max(0, min(lag, steps - lag) + 1))  # Later values would never be read.
        count = int(min(lag, 1 if self.past.is_constant else steps + 1))
        check_limit("window", slots + count / 8, "k")
        early = self.past.table(self.past.at, int(lag) + 1 - count, int(lag) + 1)
        self.program.add(
            Delay(
                h=self.h,
                target=target,
                early=early,
                farthest=count - 1,
                unit=self.program.rows([1]),
                ring=Buffer(slots),
                slots=slots,
                lag=int(lag),
                steps=steps,
            )
        )
        return target

    def _atom(self, weight: float, lag: float) -> None:
        self.program.add(AddScaled(psi=self.psi, value=self.delayed(lag), weight=weight))

    def _chain(self, weight: float, chain: GammaMix) -> None:
        """A gamma measure of whole shape is a chain of exponential filters."""
        dt, cut, rate, shape = self.past.dt, self.cut, chain.rate, len(chain.shares)
        measures = [measure for _, measure in chain.parts]
        filters = self.program.rows([lag_sum(self.past, measure, cut, 1)[0] for measure in measures])
        leaving, frozen, lost = self.program.rows([0]), 0.0, np.zeros(shape)
        if cut < math.inf:
            self.subtracts = True
            leaving = self.delayed(cut)
            frozen, lost = (
                float(chain.tail(cut * dt)),
                np.array([cell_masses(measure, dt, cut, cut + 1)[0] for measure in measures]),
            )
        self.program.add(
            Chain(
                h=self.h,
                psi=self.psi,
                leaving=leaving,
                filters=filters,
                shape=shape,
                window=int(cut) if cut <= self.program.steps else 0,
                weights=weight * np.array(chain.shares),
                frozen=weight * frozen,
                gained=special.gammainc(shape - np.arange(shape), rate * dt),
                lost=lost,
                passed=stages_passed(shape, rate * dt),
            )
        )

    def _uniform(self, weight: float, measure: Uniform, last: float) -> None:
        """Equal cells between two odd ones at the ends: a running sum."""
        dt = self.past.dt
        nearest = math.floor(min(measure.min / dt, last)) + 1 if last < math.inf else math.inf
        if nearest >= last:
            return self._atom(weight, last)
        self.subtracts = True
        cell = dt / (measure.max - measure.min) if last > nearest + 1 else 0.0
        self.program.add(
            RunningSum(
                psi=self.psi,
                entering=self.delayed(nearest),
                leaving=self.delayed(last),
                total=self.program.rows([self.past.total(nearest, last)]),
                fresh=self.program.rows([0]),
                near=weight * float(1 - measure.tail(nearest * dt)),
                cell=weight * cell,
                far=weight * float(measure.tail((last - 1) * dt) - cell),
                width=int(last - nearest),
            )
        )


class Delay(Stage):
    h: Floats
    target: Floats
    early: Floats  # what is read from the history, the nearest first; one value if that is constant
    farthest: int
    unit: Floats  # what the history is multiplied by: 1, unless the path has been rescaled
    ring: Floats
    slots: int
    lag: int
    steps: int

    def run(self, step: int, first: int, lanes: int) -> None:
        if step + self.lag <= self.steps:
            slot = shifted(self.ring, step % self.slots * lanes)
            for lane in range(lanes):
                slot[lane] = self.h[lane]
        if step < self.lag:
            value = self.early[max(self.farthest - step, 0)]
            for lane in range(lanes):
                self.target[lane] = value * self.unit[lane]
        else:
            slot = shifted(self.ring, (step - self.lag) % self.slots * lanes)
            for lane in range(lanes):
                self.target[lane] = slot[lane]
            if self.slots * lanes > _CACHED:
                fetch_ahead(shifted(slot, lanes), lanes)


class AddScaled(Stage):
    psi: Floats
    value: Floats
    weight: float

    def run(self, step: int, first: int, lanes: int) -> None:
        for lane in range(lanes):
            self.psi[lane] += self.weight * self.value[lane]


class Chain(Stage):
    h: Floats
    psi: Floats
    leaving: Floats  # h at the cut
    filters: Floats
    shape: int
    window: int  # the cut, if the run outlasts it
    weights: Floats  # by filter: its share of ψ
    frozen: float  # the weight of the mass beyond the cut
    gained: Floats  # by filter: the share of h that enters
    lost: Floats  # and that of `leaving` that leaves
    passed: Floats  # by distance: the share that one filter passes to another

    def run(self, step: int, first: int, lanes: int) -> None:
        use_wide_vectors()
        kept, decay = self.frozen, self.gained[self.shape - 1]
        # The longest lag comes first: LLVM leaves the inner loops scalar if the outer one descends.
        for i in range(self.shape):
            own, gain, loss, read = (
                shifted(self.filters, i * LANES),
                self.gained[i],
                self.lost[i],
                self.weights[i],
            )
            for lane in range(lanes):
                value, old = own[lane], self.leaving[lane]
                own[lane] = value + fma(gain, self.h[lane], -fma(decay, value, loss * old))
                self.psi[lane] += fma(read, value, kept * old)
            kept = 0.0
            for distance in range(1, self.shape - i):
                source, share = shifted(own, distance * LANES), self.passed[distance]
                for lane in range(lanes):
                    own[lane] += share * source[lane]


class RunningSum(Stage):
    psi: Floats
    entering: Floats
    leaving: Floats
    total: Floats
    fresh: Floats  # It restarts every window and replaces `total`, so rounding does not pile up.
    near: float
    cell: float
    far: float
    width: int

    def run(self, step: int, first: int, lanes: int) -> None:
        use_wide_vectors()
        restart = (step + 1) % self.width == 0
        for lane in range(lanes):
            entering, leaving, total = self.entering[lane], self.leaving[lane], self.total[lane]
            self.psi[lane] += self.near * entering + self.cell * total + self.far * leaving
            fresh = self.fresh[lane] + entering
            self.total[lane] = select(restart, fresh, total + entering - leaving)
            self.fresh[lane] = select(restart, 0.0, fresh)


class KeepSign(Stage):
    """An average of values that were never negative must not round below 0, where sqrt(ψ) is NaN."""

    h: Floats
    psi: Floats
    lowest: Floats

    def run(self, step: int, first: int, lanes: int) -> None:
        for lane in range(lanes):
            low = self.lowest[lane] = select(
                self.h[lane] < self.lowest[lane], self.h[lane], self.lowest[lane]
            )
            self.psi[lane] = select((low >= 0.0) & (self.psi[lane] < 0.0), 0.0, self.psi[lane])
