"""The stages that are generated from a model's trees: starting, observing, jumping and stepping the state.

Their source depends on the shape of the expressions and on the scheme alone. Whatever is made of
parameters reaches them as rows of data, so no slider recompiles, and no user text is in the code.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numba
import numpy as np

from hsfde._equation.equation import ByRegime, Equation, Structure
from hsfde._equation.expressions.parser import parse
from hsfde._equation.expressions.scope import Scope
from hsfde._equation.expressions.tree import CHANCE, NOW, ONE, TIME, ZERO, Node, apply, constant, symbol
from hsfde._solver.codegen.code import EACH_LANE, Body, cell, joined, set_if
from hsfde._solver.codegen.implicit import IMPORTS, ImplicitStep, scratch_rows
from hsfde._solver.codegen.vector.loops import vectorised
from hsfde._solver.draws import distributions
from hsfde._solver.draws.random import FIRST_JUMP_STREAM, START_STREAM
from hsfde._solver.faults import BAD_RATE, MOST_JUMPS_A_STEP
from hsfde._solver.schemes import SCHEMES, VARIABLES
from hsfde._solver.stages import native
from hsfde._solver.stages.stage import Floats, Stage

_HEADER = """def run(self, step, first, lanes):
    use_wide_vectors()
    w, dt, radius, gain = self.work, self.dt, self.radius, self.gain
    t = self.t0 + step * dt
"""
_EXTINCT = 1e-150  # A memory of a state that has underflowed ends a little above 0, but below this.


class Sourced(Stage):
    code: str

    def source(self) -> str:
        return self.code

    def function(self, name: str) -> Callable[..., None]:
        source, loops = vectorised(self.code)
        namespace = vars(native) | vars(distributions) | loops | {"math": math, "uint64": numba.uint64}
        exec(source.replace("def run(", f"def {name}("), namespace)
        function: Any = namespace[name]
        return function


class Generated(Sourced):
    work: Floats  # the rows that `Kernel` lays out
    t0: float
    dt: float
    radius: float
    gain: float
    implicitness: float
    seed: int
    coefficients: Floats  # by regime
    regimes: int


class Kernel:
    """The source of those stages, and the rows of the workspace that they use."""

    def __init__(self, structure: Structure, scheme: str, linearised: bool) -> None:
        self.structure, self.scheme, self.size = structure, SCHEMES[scheme], 0
        self.states, self.terms = states, terms = structure.states, structure.memory
        self.x, self.seen = self._rows(len(states)), self._rows(len(states))
        self.psi, self.h = self._rows(len(terms)), self._rows(len(terms))
        self.jumped = self._rows(len(states) if structure.jumps else 0)  # what this step's jumps add
        carried = {name for state in states if state.carried for name in state.carried.names}
        self.ahead = {term.name: self._rows(1)[0] for term in terms if term.name in carried}  # the next ψ
        solved = len(states) * self.scheme.implicit
        self.known, self.solution = self._rows(solved), self._rows(solved)  # b and y of y = b + θΔ·F(y)
        perturbed = range(self.size if linearised else 0)
        self.tangent = dict(zip(perturbed, self._rows(len(perturbed))))  # a row → that of its linearisation
        self.lag = {term.name: self._rows(1)[0] for term in terms if term.moves}
        self.brownian, self.increment = self._rows(len(structure.noises)), self._rows(len(structure.noises))
        # For each counting process: how many waits it has drawn, and the rate × time left of the last.
        self.waits, self.wait_left = self._rows(len(structure.jumps)), self._rows(len(structure.jumps))
        self.rates = self._rows(len(structure.rates))  # to each regime, from the path's own
        # `lifetime` counts the grid times at which a path was finite, negated if a state was then negative.
        self.touched, self.lifetime, self.fault, self.regime = self._rows(4)
        self.first_h = self._rows(len(terms))  # h of a random start, before any projection
        self.solving = self._rows(2 + scratch_rows(solved) if solved else 0)  # scratch, within one step
        names = {CHANCE, *(state.name for state in states), *(term.name for term in terms)}
        # Parts that differ between regimes but not between paths are worked out once for each regime.
        shared = dict.fromkeys(part for tree in structure.trees for part in tree.parts_without(names))
        timed = [part for part in shared if TIME in part.names]
        self.timed = dict(zip(timed, self._rows(len(timed))))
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
        return body.read(cell(row), cell(self.tangent[row]) if row in self.tangent else None, stands_for)

    def _write(self, body: Body, row: int, tree: Node) -> None:
        body.lines.append(f"{cell(row)} = {body.value(tree)}")
        if row in self.tangent:
            body.lines.append(f"{cell(self.tangent[row])} = {body.tangent(tree) or 0.0}")

    def _lane_body(self, chance: str = "") -> Body:
        body = Body(chance)
        for part, row in (self.timed | self.coefficients).items():
            self._read(body, row, part)
        return body

    def _coefficient_body(self, chance: str = "") -> Body:
        """One in which states and memory terms have the values that F and G see."""
        body = self._lane_body(chance)
        names = [state.name for state in self.states] + [term.name for term in self.terms]
        for name, row in zip(names, [*(self.seen if self.scheme.projects else self.x), *self.psi]):
            self._read(body, row, symbol(name))
        return body

    @cached_property
    def start(self) -> str:
        """Add each random start to its row, and note what a past that equals it leaves in memory."""
        body = self._lane_body(f"{START_STREAM}, {{draw}}, 0")
        for state, row in zip(self.states, self.x):
            if CHANCE in state.start.names:
                body.lines.append(f"{cell(row)} += {body.value(state.start)}")
            self._read(body, row, symbol(state.name))
        for term, row in zip(self.terms, self.first_h):
            self._write(body, row, term.of.tree)
        return _HEADER + body.loop("for lane in range(lanes if step == 0 else 0):")

    @cached_property
    def observe(self) -> str:
        """Project the state if the scheme does, note how the path fares, compute h and clear ψ."""
        body = self._lane_body()
        seen = x = self._completed_states(body)
        finite = body.fold("&", [apply("<", apply("abs", value), constant(math.inf)) for value in x])
        negative = body.value(body.fold("|", [apply("<", value, ZERO) for value in x]))
        body.lines.append(
            set_if(body.value(finite), self.lifetime, f"select({negative}, -1.0 - step, 1.0 + step)")
        )
        if self.scheme.projects:
            norm, radius = body.norm(x), body.read("radius")
            outside = apply(">", norm, radius)
            body.lines.append(set_if(body.value(outside), self.touched, "1.0"))
            edges = [apply("*", value, apply("/", radius, norm)) for value in x]
            edges = edges if len(x) > 1 else [apply("copysign", radius, x[0])]
            seen = [apply("if", outside, edge, value) for edge, value in zip(edges, x)]
            for row, value in zip(self.seen, seen):
                self._write(body, row, value)
            for row, value, before in zip(self.x, seen, x) if self.scheme.keeps_projection else []:
                self._write(body, row, apply("if", finite, value, before))
        for state, value in zip(self.states, seen):
            body.named(value, symbol(state.name))
        for term, h in zip(self.terms, self.h):
            self._write(body, h, apply("*", body.read("gain"), term.of.tree))
            if term.lag:
                self._write(body, self.lag[term.name], term.lag)
        for row in [*self.psi, *self.ahead.values()]:
            self._write(body, row, ZERO)
        return _HEADER + self._timed_rows() + body.loop(EACH_LANE)

    def _completed_states(self, body: Body) -> list[Node]:
        """A step leaves x − D in a neutral state's row, since D needs the new regime and time."""
        x = [self._read(body, row) for row in self.x]
        for name, row in self.ahead.items():
            self._read(body, row, symbol(name))
        for index, (state, row) in enumerate(zip(self.states, self.x)):
            if state.carried:
                x[index] = body.named(
                    apply("if", body.read("step > 0"), apply("+", x[index], state.carried), x[index])
                )
                self._write(body, row, x[index])
        return x

    @cached_property
    def jump(self) -> str:
        """Add up the jumps of this step. Each sees the state after those before it."""
        clocks = self._coefficient_body()
        for row in self.jumped:
            self._write(clocks, row, ZERO)
        for (_, rate), left in zip(self.structure.jumps, self.wait_left):
            expected = clocks.value(apply("*", clocks.read("dt"), rate.tree))
            bad = f"({expected} < 0.0) | ({expected} > {MOST_JUMPS_A_STEP})"
            clocks.lines.append(f"{cell(left)} -= select({bad}, 0.0, {expected})")
            clocks.lines += [
                set_if(bad, self.fault, str(BAD_RATE)),
                set_if(bad, self.jumped[0], "math.nan"),
            ]
        source = _HEADER + clocks.loop(EACH_LANE)
        for index, ((process, _), waits, left) in enumerate(
            zip(self.structure.jumps, self.waits, self.wait_left)
        ):
            body = self._coefficient_body(f"{FIRST_JUMP_STREAM + index}, {{draw}}, int({cell(waits)})")
            so_far = [self._read(body, row) for row in self.jumped]
            for state, jumped in zip(self.states, so_far):
                body.named(apply("+", body.named(symbol(state.name)), jumped), symbol(state.name))
            for state, row, jumped in zip(self.states, self.jumped, so_far):
                if size := dict(state.jumps).get(process):  # The first draw is only the wait for a jump.
                    after = apply("+", jumped, self._by_regime(body, _trees(size)))
                    self._write(body, row, apply("if", body.read(f"{cell(waits)} > 0.0"), after, jumped))
            wait = body.value(Node("draw", (symbol(CHANCE), ONE), 0, "exponential"))
            body.lines += [f"{cell(left)} += {wait}", f"{cell(waits)} += 1.0"]
            source += f"    {EACH_LANE}\n" + body.loop(f"while {cell(left)} <= 0.0:", depth=2)
        return source

    @cached_property
    def advance(self) -> str:
        body = self._coefficient_body()
        increments = dict(zip(self.structure.noises, [self._read(body, row) for row in self.increment]))
        drifts = [self._by_regime(body, _trees(state.drift)) for state in self.states]
        for index, state in enumerate(self.states):
            if state.correction:
                drifts[index] = body.named(
                    apply("+", drifts[index], self._by_regime(body, list(state.correction)))
                )
        for target, row in enumerate(self.rates):
            exits = [
                ZERO if i == target else entries[target].tree
                for i, entries in enumerate(self.structure.rates)
            ]
            self._write(body, row, self._by_regime(body, exits))
        shared = {"dt": body.read("dt"), "drift_norm": body.norm(drifts)}
        shared |= {"implicitness": body.read("self.implicitness")} if self.scheme.tunable else {}
        formula = parse(self.scheme.update, Scope({name: name for name in VARIABLES}))
        for index, (state, row, drift) in enumerate(zip(self.states, self.x, drifts)):
            x = self._read(body, row)
            diffusion = [
                (self._by_regime(body, _trees(g)), increments[motion]) for motion, g in state.diffusion
            ]
            noise = body.fold("+", [apply("*", *pair) for pair in diffusion])
            variance = self._variance(body, state.name, [apply("/", g, x) for g, _ in diffusion])
            update = formula.substituted(
                shared | {"x": x, "drift": drift, "noise": noise, "relative_variance": variance}
            )
            landed = apply("+", x, self._read(body, self.jumped[index])) if self.jumped else x
            if self.scheme.in_logs:  # 0 is for good, unless the equation moves a state from there.
                pushed = apply(">", apply("+", apply("abs", drift), apply("abs", noise)), constant(_EXTINCT))
                alive = apply("|", apply("!=", x, ZERO), pushed)
                update = apply("*", landed, apply("exp", apply("if", alive, update, ZERO)))
            elif self.jumped:
                update = apply("+", update, landed.args[1])
            update = apply("-", update, state.carried) if state.carried else update
            self._write(body, self.known[index] if self.known else row, update)
        body.lines += [f"{cell(b)} += {cell(db)}" for b, db in zip(self.brownian, self.increment)]
        explicit = _HEADER + body.loop(EACH_LANE)
        return joined([IMPORTS, explicit, *self._implicit_parts()]) if self.known else explicit

    def _implicit_parts(self) -> list[str]:
        """F sees the new state and time, with the regime and memory of the step's start."""
        progress, poles, scratch, *_ = self.solving
        step = ImplicitStep(
            self.states,
            self._coefficient_body,
            self.x,
            self.known,
            self.solution,
            self.tangent,
            progress,
            poles,
            scratch,
            self.regime,
            self.fault,
        )
        share = "self.implicitness" if self.scheme.tunable else "1.0"
        parts = [f"    t, h = self.t0 + (step + 1) * dt, {share} * dt\n", self._timed_rows()]
        if any(state.carried for state in self.states):
            parts.append(self._with_next_carried("+", self.known, self.known))
        return [*parts, *step.parts(), self._with_next_carried("-", self.solution, self.x)]

    def _with_next_carried(self, op: str, rows: range, targets: range) -> str:
        """Copy rows, adding or taking away the D of d[x − D] at the new time."""
        body = self._lane_body()
        for name, row in self.ahead.items():
            self._read(body, row, symbol(name))
        for state, row, target in zip(self.states, rows, targets):
            value = self._read(body, row)
            self._write(body, target, apply(op, value, state.carried) if state.carried else value)
        return body.loop(EACH_LANE)

    def _variance(self, body: Body, state: str, shares: list[Node]) -> Node:
        """Of the sum of a state's motions, each times its share, per unit of time."""
        motions = [motion for other in self.states if other.name == state for motion, _ in other.diffusion]
        share = dict(zip(motions, shares))
        crossed = [
            apply("*", apply("*", constant(2), rho.tree), apply("*", share[a], share[b]))
            for a, b, rho in self.structure.correlations
            if a in share and b in share
        ]
        return body.fold("+", [apply("^", each, constant(2)) for each in shares] + crossed)

    def _timed_rows(self) -> str:
        if not self.timed:
            return ""
        body, count = Body(), len(self.coefficients)
        body.read("t", stands_for=NOW)
        for i, part in enumerate(self.coefficients):
            body.read(f"self.coefficients[{i} + regime * {count}]", stands_for=part)
        values = {row: body.value(part) for part, row in self.timed.items()}
        body.lines.append(EACH_LANE)
        body.lines += ["    " + set_if(f"{cell(self.regime)} == regime", *item) for item in values.items()]
        return body.loop("for regime in range(self.regimes):")

    def _by_regime(self, body: Body, trees: list[Node]) -> Node:
        result = body.named(trees[0])
        for regime, tree in enumerate(trees[1:], start=1):
            current = apply("==", self._read(body, self.regime), constant(regime))
            result = body.named(apply("if", current, tree, result))
        return result


_kernel = lru_cache(maxsize=64)(Kernel)


def kernel_for(model: Equation, scheme: str, linearised: bool = False) -> Kernel:
    return _kernel(model.structure, scheme, linearised)


def _trees(expressions: ByRegime) -> list[Node]:
    return [expression.tree for expression in expressions]
