"""Which row of the workspace holds what, for one shape of equation and one scheme."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import TypeVar

import numpy as np

from hsfde._equation.equation import Equation, Structure
from hsfde._equation.expressions.tree import CHANCE, TIME, Node, symbol
from hsfde._solver.codegen.loop import Loop, Writes
from hsfde._solver.codegen.scheme import Scheme
from hsfde._solver.codegen.slopes import changes
from hsfde._solver.codegen.values import Place, Trees, Value, as_value, read, where

Key = TypeVar("Key", str, Node)


class Layout:
    """It does not depend on the values of parameters, so neither does the code that is generated from it."""

    def __init__(self, structure: Structure, scheme: Scheme, linearised: bool, until: Node | None) -> None:
        self.structure, self.scheme, self.until, self.size = structure, scheme, until, 0
        self.states, self.terms = states, terms = structure.states, structure.memory
        self.x = self._rows(len(states))
        self.seen = self._rows(len(states)) if scheme.projects else self.x  # what F, G and h see of it
        self.psi, self.h = self._rows(len(terms)), self._rows(len(terms))
        self.jumped = self._rows(len(states) if structure.jumps else 0)  # what this step's jumps add
        names_in_d = {name for state in states if state.carried for name in state.carried.names}
        self.carried = [term.name for term in terms if term.name in names_in_d]  # in the D of d[x − D]
        # ψ at the step's end. For a scheme that looks ahead, `weight_now` times h there is still to be added.
        self.ahead = self._named([term.name for term in terms] if scheme.looks_ahead else self.carried)
        self.known = self._rows(len(states) if scheme.implicit else 0)  # the b of y = b + θΔ·F(y)
        perturbed = range(self.size if linearised else 0)
        # For each of the rows above, that of its linearisation.
        self.tangent: dict[Place, int] = dict(zip(perturbed, self._rows(len(perturbed))))

        self.lag = self._named([term.name for term in terms if term.moves])
        self.brownian, self.increment = self._rows(len(structure.noises)), self._rows(len(structure.noises))
        # For each counting process: how many waits it has drawn, and the rate × time left of the last.
        self.waits, self.wait_left = self._rows(len(structure.jumps)), self._rows(len(structure.jumps))
        self.rates = self._rows(len(structure.rates))  # to each regime, from the path's own
        # `lifetime` counts the grid times at which a path was finite, negated if a state was then negative.
        # `stopped` is the step at which `until` first held, or inf.
        self.touched, self.lifetime, self.fault, self.stopped, self.regime = self._rows(5)
        self.first_h = self._rows(len(terms))  # h of a random start, before any projection
        self.before = self._rows(len(self.known))  # x, while an implicit step is solved in its rows
        self.weight_now = self._named([*self.ahead])
        (self.length,) = self._rows(1)  # of what is left of a step that is split
        self.progress, self.poles = self._rows(2)  # of the solving of an implicit step

        # Parts that differ between regimes but not between paths are worked out once for each regime.
        names = {CHANCE, *(state.name for state in states), *(term.name for term in terms)}
        trees = [*structure.trees, until]
        shared = dict.fromkeys(part for tree in trees if tree for part in tree.parts_without(names))
        timed = [part for part in shared if TIME in part.names]
        self.timed = self._named(timed)
        needs_end = scheme.implicit or scheme.looks_ahead
        self.timed_later = self._named(timed if needs_end else [])  # at the step's end
        steady = dict.fromkeys(part for tree in shared for part in tree.parts_without({TIME}) if part.names)
        self.coefficient_rows = self._rows(len(steady))
        self.coefficients = dict(zip(steady, self.coefficient_rows))

    def _rows(self, count: int) -> range:
        self.size += count
        return range(self.size - count, self.size)

    def _named(self, keys: list[Key]) -> dict[Key, int]:
        return dict(zip(keys, self._rows(len(keys))))

    def coefficient_table(self, model: Equation) -> np.ndarray:
        """The value of each coefficient row, by regime."""
        by_regime = map(model.values, range(model.regimes))
        return np.array(
            [[part.evaluate(values) for part in self.coefficients] for values in by_regime], float
        )

    def trees(self, x: Iterable[Value] = (), later: bool = False, ahead: bool = False) -> Trees:
        """The model's expressions at the states `x`. `later` moves the time one step on, and `ahead` ψ."""
        memory = self.ahead if ahead else dict(zip([term.name for term in self.terms], self.psi))
        rows = self.coefficients | (self.timed_later if later else self.timed)
        rows |= {symbol(name): row for name, row in memory.items()}
        trees = Trees({part: read(row) for part, row in rows.items()})
        trees.update(zip([symbol(state.name) for state in self.states], x))
        return trees

    def in_regime(self, values: Iterable[Value]) -> Value:
        """That of the path's own regime, given one for all regimes or one for each."""
        chosen, *others = values
        for regime, value in enumerate(others, start=1):
            chosen = where(read(self.regime).equals(regime), value, chosen)
        return chosen

    def drifts(self, trees: Trees) -> list[Value]:
        """Itô's, for each state."""
        drifts = [self.in_regime(trees[drift.tree] for drift in state.drift) for state in self.states]
        for index, state in enumerate(self.states):
            if state.correction:
                drifts[index] += self.in_regime(trees[tree] for tree in state.correction)
        return drifts

    @property
    def has_stopped(self) -> Value:
        return read(self.stopped) < math.inf

    def loop(self, writes: Writes, single: bool = False, libm: bool = False) -> Loop:
        """One that also steps the linearisation of what it writes, if the run is linearised."""
        followed = {self.tangent[row]: value for row, value in writes.items() if row in self.tangent}
        found = changes(followed.values(), {row: read(tangent) for row, tangent in self.tangent.items()})
        tangents = {row: found.get(value, as_value(0)) for row, value in followed.items()}
        return Loop(Writes(writes | tangents), single, libm)


_layout = lru_cache(maxsize=64)(Layout)


def layout_for(
    model: Equation, scheme: Scheme, linearised: bool = False, until: Node | None = None
) -> Layout:
    return _layout(model.structure, scheme, linearised, until)
