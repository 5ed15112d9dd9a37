"""The memory sum at constant cost a step, where the measure allows it, and by convolution elsewhere.

Each law of a mixture adds its share to ψ. Lag m reads h from m steps ago: from the history while
that is before time 0, and from the path after. The cut K moves the mass of longer lags to lag K.
"""

import math

import numpy as np
from scipy import special

from hsfde._limits import check_limit
from hsfde._model.measures.kinds import Dirac, Exponential, Gamma, Uniform
from hsfde._model.measures.law import Law
from hsfde._solver.memory.convolution import add_convolution
from hsfde._solver.memory.history import Past, cell_masses, lag_sum
from hsfde._solver.native import LANES, Floats, Int, fma, select, shifted, use_wide_vectors
from hsfde._solver.program import Buffer, Program, Rows
from hsfde._solver.settings import steps_covering

_LONGEST_CHAIN = 24  # Beyond this gamma shape, a convolution is faster.


class MemoryBuilder:
    """Adds the stages that turn one term's row `h` into its row `psi`."""

    def __init__(self, program: Program, h: Rows, psi: Rows, past: Past, cut: float) -> None:
        self.program, self.h, self.psi, self.past, self.cut = program, h, psi, past, cut
        self.subtracts = False

    def add(self, mixture: list[tuple[float, Law]]) -> None:
        for weight, law in mixture:
            last = min(self.cut, steps_covering(law.reach, self.past.dt))
            if isinstance(law, Dirac) or last == 1:
                self._atom(weight, last)
            elif isinstance(law, Uniform):
                self._uniform(weight, law, last)
            elif isinstance(law, Exponential):
                self._chain(weight, 1, law.rate)
            elif isinstance(law, Gamma) and law.shape.is_integer() and law.shape <= _LONGEST_CHAIN:
                self._chain(weight, int(law.shape), law.rate)
            else:
                self.subtracts = True
                add_convolution(self.program, self.h, self.psi, self.past, weight, law, last)

    def keep_sign(self) -> None:
        if self.subtracts and self.past.lowest >= 0 and self.past.model.takes_roots:
            self.program.add(_keep_sign, self.h, self.psi, self.program.rows([0]))

    def _delayed(self, lag: float, target: Rows | None = None) -> Rows:
        """A row that holds h from `lag` steps ago."""
        target = target or self.program.rows([0])
        steps = self.program.steps
        if lag == math.inf:
            check_limit("past", lag, self.past.key)
        slots = int(max(0, min(lag, steps - lag) + 1))  # Later values would never be read.
        check_limit("window", slots + min(lag, steps) / 8, "k")
        early = self.past.at(lag - np.arange(min(lag, steps + 1)))
        self.program.add(_delay, self.h, target, early, Buffer(slots), slots, int(lag), steps)
        return target

    def _atom(self, weight: float, lag: float) -> None:
        self.program.add(_add_scaled, self.psi, self._delayed(lag), [weight])

    def _chain(self, weight: float, shape: int, rate: float) -> None:
        """A gamma law of whole shape is a chain of exponential filters."""
        dt, cut, orders = self.past.dt, self.cut, np.arange(shape)
        laws: list[Law] = [
            Gamma(order + 1.0, rate) if order else Exponential(rate) for order in range(shape)[::-1]
        ]
        filters = self.program.rows([lag_sum(self.past, law, cut, 1)[0] for law in laws])
        leaving, frozen, lost = self.program.rows([0]), 0.0, np.zeros(shape)
        if cut < math.inf:
            self.subtracts = True
            self._delayed(cut, leaving)
            frozen, lost = (
                laws[0].tail(cut * dt),
                np.array([cell_masses(law, dt, cut, cut + 1)[0] for law in laws]),
            )
        gained = special.gammainc(shape - orders, rate * dt)
        passed = np.exp(special.xlogy(orders, rate * dt) - rate * dt - special.gammaln(orders + 1))
        shares = [weight, weight * frozen]
        self.program.add(_chain, self.h, self.psi, leaving, filters, shape, shares, gained, lost, passed)

    def _uniform(self, weight: float, law: Uniform, last: float) -> None:
        """Equal cells between two odd ones at the ends: a running sum."""
        dt = self.past.dt
        nearest = math.floor(min(law.min / dt, last)) + 1 if last < math.inf else math.inf
        if nearest >= last:
            return self._atom(weight, last)
        self.subtracts = True
        ends = self.program.rows([0, 0, self.past.total(nearest, last), 0])
        self._delayed(nearest, ends)
        self._delayed(last, ends.row(1))
        cell = dt / (law.max - law.min) if last > nearest + 1 else 0.0
        shares = [weight * s for s in (1 - law.tail(nearest * dt), cell, law.tail((last - 1) * dt) - cell)]
        self.program.add(_running_sum, self.psi, ends, shares, int(last - nearest))


def _delay(
    step: Int, first: Int, lanes: Int, h: Floats, target: Floats,
    early: Floats, ring: Floats, slots: Int, lag: Int, steps: Int,
) -> None:  # fmt: skip
    if step + lag <= steps:
        slot = shifted(ring, step % slots * lanes)
        for lane in range(lanes):
            slot[lane] = h[lane]
    if step < lag:
        value = early[step]
        for lane in range(lanes):
            target[lane] = value
    else:
        slot = shifted(ring, (step - lag) % slots * lanes)
        for lane in range(lanes):
            target[lane] = slot[lane]


def _add_scaled(step: Int, first: Int, lanes: Int, psi: Floats, value: Floats, weight: Floats) -> None:
    share = weight[0]
    for lane in range(lanes):
        psi[lane] += share * value[lane]


def add_known(step: Int, first: Int, lanes: Int, psi: Floats, by_step: Floats) -> None:
    value = by_step[step]
    for lane in range(lanes):
        psi[lane] += value


def _chain(
    step: Int, first: Int, lanes: Int, h: Floats, psi: Floats, leaving: Floats, filters: Floats,
    shape: Int, shares: Floats, gained: Floats, lost: Floats, passed: Floats,
) -> None:  # fmt: skip
    use_wide_vectors()
    weight, frozen, decay = shares[0], shares[1], gained[shape - 1]
    # The filter that is read comes first: LLVM leaves the inner loops scalar if the outer one descends.
    for i in range(shape):
        own, gain, loss = shifted(filters, i * LANES), gained[i], lost[i]
        for lane in range(lanes):
            value, old = own[lane], leaving[lane]
            own[lane] = value + fma(gain, h[lane], -fma(decay, value, loss * old))
            psi[lane] += fma(weight, value, frozen * old)
        weight = frozen = 0.0
        for distance in range(1, shape - i):
            source, share = shifted(own, distance * LANES), passed[distance]
            for lane in range(lanes):
                own[lane] += share * source[lane]


def _running_sum(
    step: Int, first: Int, lanes: Int, psi: Floats, rows: Floats, shares: Floats, width: Int
) -> None:
    use_wide_vectors()
    near, cell, far = shares[0], shares[1], shares[2]
    # A second sum restarts every window and replaces the first, so rounding does not pile up.
    restart = (step + 1) % width == 0
    for lane in range(lanes):
        entering, leaving, total = rows[lane], rows[lane + LANES], rows[lane + 2 * LANES]
        psi[lane] += near * entering + cell * total + far * leaving
        fresh = rows[lane + 3 * LANES] + entering
        rows[lane + 2 * LANES] = select(restart, fresh, total + entering - leaving)
        rows[lane + 3 * LANES] = select(restart, 0.0, fresh)


def _keep_sign(step: Int, first: Int, lanes: Int, h: Floats, psi: Floats, lowest: Floats) -> None:
    """An average of values that were never negative must not round below 0, where sqrt(ψ) is NaN."""
    for lane in range(lanes):
        low = lowest[lane] = select(h[lane] < lowest[lane], h[lane], lowest[lane])
        psi[lane] = select((low >= 0.0) & (psi[lane] < 0.0), 0.0, psi[lane])
