"""The two stages that are generated from a model's trees: observing the state, and stepping it.

Their source depends on the shape of the expressions and on the scheme alone. Whatever is made of
parameters reaches them as rows of data, so no slider recompiles, and no user text is in the code.
"""

import math
from functools import cached_property, lru_cache

import numpy as np

from hsfde._model.equation import ByRegime, Equation, MemoryTerm, State
from hsfde._model.expressions.derivative import substituted
from hsfde._model.expressions.parser import parse
from hsfde._model.expressions.scope import Scope
from hsfde._model.expressions.tree import TIME, ZERO, Node, apply, constant, symbol
from hsfde._solver.code import Body
from hsfde._solver.native import LANES
from hsfde._solver.schemes import SCHEMES, VARIABLES
from hsfde._solver.stage import Floats, Stage

_HEADER = """def run(self, step, first, lanes):
    use_wide_vectors()
    w, dt, radius, gain = self.work, self.dt, self.radius, self.gain
    t = step * dt
"""
_EXTINCT = 1e-150  # A memory of a state that has underflowed ends a little above 0, but below this.


class Generated(Stage):
    code: str
    work: Floats  # the rows that `Kernel` lays out
    dt: float
    radius: float
    gain: float
    coefficients: Floats  # by regime
    regimes: int

    def source(self) -> str:
        return self.code


class Kernel:
    """The source of both stages, and the rows of the workspace that they use."""

    def __init__(
        self,
        states: tuple[State, ...],
        terms: tuple[MemoryTerm, ...],
        noises: tuple[str, ...],
        scheme: str,
        linearised: bool,
    ):
        self.states, self.terms, self.noises, self.scheme = states, terms, noises, SCHEMES[scheme]
        self.size = 0
        self.x, self.seen = self._rows(len(states)), self._rows(len(states))
        self.psi, self.h = self._rows(len(terms)), self._rows(len(terms))
        self.brownian, self.increment = self._rows(len(noises)), self._rows(len(noises))
        carried = [*self.x, *self.seen, *self.psi, *self.h] * linearised
        self.tangent = dict(zip(carried, self._rows(len(carried))))  # a row → the row of its linearisation
        # `lifetime` counts the grid times at which a path was finite, negated if a state was then negative.
        self.touched, self.lifetime = self._rows(2)
        moving: list[State | MemoryTerm] = [*states, *terms]
        names = {item.name for item in moving}
        trees = [tree for item in moving for tree in item.trees]
        # Parts that differ between regimes but not between paths are worked out once for each regime.
        shared = dict.fromkeys(part for tree in trees for part in tree.parts_without(names))
        timed = [part for part in shared if TIME in part.names]
        self.timed = dict(zip(timed, self._rows(len(timed))))
        (self.regime,) = self._rows(1)
        steady = dict.fromkeys(part for tree in shared for part in tree.parts_without({TIME}) if part.names)
        self.coefficient_rows = self._rows(len(steady))
        self.coefficients = dict(zip(steady, self.coefficient_rows))

    def _rows(self, count: int) -> range:
        self.size += count
        return range(self.size - count, self.size)

    def coefficient_table(self, model: Equation) -> np.ndarray:
        """The value of each coefficient row, by regime."""
        by_regime = map(model.values, range(model.regimes))
        return np.array(
            [[part.evaluate(values) for part in self.coefficients] for values in by_regime], float
        )

    def _read(self, body: Body, row: int, stands_for: Node | None = None) -> Node:
        return body.read(_cell(row), _cell(self.tangent[row]) if row in self.tangent else None, stands_for)

    def _write(self, body: Body, row: int, tree: Node) -> None:
        body.lines.append(f"{_cell(row)} = {body.value(tree)}")
        if row in self.tangent:
            body.lines.append(f"{_cell(self.tangent[row])} = {body.tangent(tree) or 0.0}")

    def _lane_body(self) -> Body:
        body = Body()
        for part, row in (self.timed | self.coefficients).items():
            self._read(body, row, part)
        return body

    @cached_property
    def observe(self) -> str:
        """Project the state if the scheme does, note how the path fares, compute h and clear ψ."""
        body = self._lane_body()
        seen = x = [self._read(body, row) for row in self.x]
        finite = body.fold("&", [apply("<", apply("abs", value), constant(math.inf)) for value in x])
        negative = body.value(body.fold("|", [apply("<", value, ZERO) for value in x]))
        body.lines.append(
            _set_if(body.value(finite), self.lifetime, f"select({negative}, -1.0 - step, 1.0 + step)")
        )
        if self.scheme.projects:
            norm, radius = body.norm(x), body.read("radius")
            outside = apply(">", norm, radius)
            body.lines.append(_set_if(body.value(outside), self.touched, "1.0"))
            edges = [apply("*", value, apply("/", radius, norm)) for value in x]
            edges = edges if len(x) > 1 else [apply("copysign", radius, x[0])]
            seen = [apply("if", outside, edge, value) for edge, value in zip(edges, x)]
            for row, value in zip(self.seen, seen):
                self._write(body, row, value)
        for state, value in zip(self.states, seen):
            body.named(value, symbol(state.name))
        for term, h, psi in zip(self.terms, self.h, self.psi):
            self._write(body, h, apply("*", body.read("gain"), term.of.tree))
            self._write(body, psi, ZERO)
        return _HEADER + body.loop("for lane in range(lanes):")

    @cached_property
    def advance(self) -> str:
        body = self._lane_body()
        names = [state.name for state in self.states] + [term.name for term in self.terms]
        for name, row in zip(names, [*(self.seen if self.scheme.projects else self.x), *self.psi]):
            self._read(body, row, symbol(name))
        increments = dict(zip(self.noises, [self._read(body, row) for row in self.increment]))
        drifts = [self._by_regime(body, state.drift) for state in self.states]
        shared = {"dt": body.read("dt"), "drift_norm": body.norm(drifts)}
        formula = parse(self.scheme.update, Scope({name: name for name in VARIABLES}))
        for state, row, drift in zip(self.states, self.x, drifts):
            x = self._read(body, row)
            diffusion = [(self._by_regime(body, g), increments[motion]) for motion, g in state.diffusion]
            noise = body.fold("+", [apply("*", *pair) for pair in diffusion])
            variance = body.fold("+", [apply("^", apply("/", g, x), constant(2)) for g, _ in diffusion])
            own = {"x": x, "drift": drift, "noise": noise, "relative_variance": variance}
            update = substituted(formula, shared | own)
            if self.scheme.in_logs:  # 0 is for good, unless the equation moves a state from there.
                pushed = apply(">", apply("+", apply("abs", drift), apply("abs", noise)), constant(_EXTINCT))
                alive = apply("|", apply("!=", x, ZERO), pushed)
                update = apply("*", x, apply("exp", apply("masked", alive, update)))
            self._write(body, row, update)
        body.lines += [f"{_cell(b)} += {_cell(db)}" for b, db in zip(self.brownian, self.increment)]
        return _HEADER + self._timed_rows() + body.loop("for lane in range(lanes):")

    def _timed_rows(self) -> str:
        if not self.timed:
            return ""
        body, count = Body(), len(self.coefficients)
        body.read("t", stands_for=symbol(TIME))
        for i, part in enumerate(self.coefficients):
            body.read(f"self.coefficients[{i} + regime * {count}]", stands_for=part)
        values = {row: body.value(part) for part, row in self.timed.items()}
        body.lines.append("for lane in range(lanes):")
        body.lines += ["    " + _set_if(f"{_cell(self.regime)} == regime", *item) for item in values.items()]
        return body.loop("for regime in range(self.regimes):")

    def _by_regime(self, body: Body, expressions: ByRegime) -> Node:
        result = body.named(expressions[0].tree)
        for regime, expression in enumerate(expressions[1:], start=1):
            current = apply("==", self._read(body, self.regime), constant(regime))
            result = body.named(apply("if", current, expression.tree, result))
        return result


_kernel = lru_cache(maxsize=64)(Kernel)


def kernel_for(model: Equation, scheme: str, linearised: bool = False) -> Kernel:
    return _kernel(model.states, model.memory, tuple(model.noises), scheme, linearised)


def _cell(row: int) -> str:
    return f"w[lane + {row * LANES}]"


def _set_if(condition: str, row: int, value: str) -> str:
    """Adding 0.0 keeps LLVM from making this a masked store, which is very slow on AMD processors."""
    return f"{_cell(row)} = select({condition}, {value}, {_cell(row)} + 0.0)"
