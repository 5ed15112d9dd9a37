"""The two stages that are generated from a model's trees: observing the state, and stepping it.

Their source depends on the shape of the expressions and on the scheme alone. Whatever is made of
parameters reaches them as rows of data, so no slider recompiles, and no user text is in the code.
"""

from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np

from hsfde._model.expression import TIME, Node
from hsfde._model.model import ByRegime, MemoryTerm, Model, State
from hsfde._schemes import SCHEMES
from hsfde._solver.native import LANES

_CODE = {
    **{op: f"{{0}} {op} {{1}}" for op in "+-*/"},
    "^": "{0} ** {1}",
    "negate": "-{0}",
    "abs": "abs({0})",
    "sign": "select({0} > 0.0, 1.0, select({0} < 0.0, -1.0, {0}))",
    "min": "select(({0} < {1}) | ({0} != {0}), {0}, {1})",  # NaN must win, or a blow-up would hide
    "max": "select(({0} > {1}) | ({0} != {0}), {0}, {1})",
}
_HEADER = """def stage(step: Int, first: Int, lanes: Int, w: Floats, constants: Floats, regimes: Int):
    use_wide_vectors()
    dt, radius, gain = constants[0], constants[1], constants[2]
    t = step * dt
"""
_CONSTANTS = 3


class Kernel:
    """The source of both stages, and the rows of the workspace that they use."""

    def __init__(
        self, states: tuple[State, ...], terms: tuple[MemoryTerm, ...], noises: tuple[str, ...], scheme: str
    ):
        self.states, self.terms, self.noises, self.scheme = states, terms, noises, SCHEMES[scheme]
        self.size = 0
        self.x, self.seen = self._rows(len(states)), self._rows(len(states))
        self.psi, self.h = self._rows(len(terms)), self._rows(len(terms))
        self.brownian, self.increment = self._rows(len(noises)), self._rows(len(noises))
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
        self.coefficients = dict(zip(steady, self._rows(len(steady))))

    def _rows(self, count: int) -> range:
        self.size += count
        return range(self.size - count, self.size)

    def coefficient_table(self, model: Model) -> np.ndarray:
        """The value of each coefficient row, by regime."""
        by_regime = map(model.values, range(model.regimes))
        return np.array(
            [[part.evaluate(values) for part in self.coefficients] for values in by_regime], float
        )

    def _lane_body(self, states: Iterable[str]) -> "_Body":
        rows = self.timed | self.coefficients
        rows |= {Node("name", value=term.name): row for term, row in zip(self.terms, self.psi)}
        known = {node: _cell(row) for node, row in rows.items()}
        return _Body(known | {Node("name", value=s.name): code for s, code in zip(self.states, states)})

    @cached_property
    def observe(self) -> str:
        """Project the state if the scheme does, note how the path fares, compute h and clear ψ."""
        x = [f"x{i}" for i in range(len(self.states))]
        seen = [f"seen{i}" for i in range(len(x))] if self.scheme.projects else x
        body = self._lane_body(seen)
        body.lines += [f"{name} = {_cell(row)}" for name, row in zip(x, self.x)]
        finite = body.fold("{0} & {1}", [f"(abs({name}) < math.inf)" for name in x])
        negative = body.fold("{0} | {1}", [f"({name} < 0.0)" for name in x])
        body.lines.append(_set_if(finite, self.lifetime, f"select({negative}, -1.0 - step, 1.0 + step)"))
        if self.scheme.projects:
            norm = body.norm(x)
            body.lines.append(_set_if(f"{norm} > radius", self.touched, "1.0"))
            for name, projected, row in zip(x, seen, self.seen):
                edge = f"math.copysign(radius, {name})" if len(x) == 1 else f"{name} * (radius / {norm})"
                body.lines.append(f"{_cell(row)} = {projected} = select({norm} > radius, {edge}, {name})")
        for term, h, psi in zip(self.terms, self.h, self.psi):
            body.lines += [f"{_cell(h)} = gain * {body.value(term.of.tree)}", f"{_cell(psi)} = 0.0"]
        return _HEADER + body.loop("for lane in range(lanes):")

    @cached_property
    def advance(self) -> str:
        body = self._lane_body(map(_cell, self.seen if self.scheme.projects else self.x))
        drifts = [self._by_regime(body, state.drift) for state in self.states]
        body.lines.append(f"drift_norm = {body.norm(drifts)}")
        updates = []
        for state, row, drift in zip(self.states, self.x, drifts):
            x = body.assign(_cell(row))
            diffusion = [
                (self._by_regime(body, g), self.noises.index(motion)) for motion, g in state.diffusion
            ]
            noise = body.total([f"{g} * {_cell(self.increment[m])}" for g, m in diffusion])
            variance = body.total([f"({g} / {x}) * ({g} / {x})" for g, _ in diffusion])
            update = self.scheme.update.format(x=x, drift=drift, noise=noise, relative_variance=variance)
            updates.append(f"{_cell(row)} = {update}")
        body.lines += updates + [f"{_cell(b)} += {_cell(db)}" for b, db in zip(self.brownian, self.increment)]
        return _HEADER + self._timed_rows() + body.loop("for lane in range(lanes):")

    def _timed_rows(self) -> str:
        if not self.timed:
            return ""
        count = len(self.coefficients)
        known = {
            part: f"constants[{_CONSTANTS + i} + regime * {count}]"
            for i, part in enumerate(self.coefficients)
        }
        body = _Body(known | {Node("name", value=TIME): "t"})
        values = {row: body.value(part) for part, row in self.timed.items()}
        body.lines.append("for lane in range(lanes):")
        body.lines += ["    " + _set_if(f"{_cell(self.regime)} == regime", *item) for item in values.items()]
        return body.loop("for regime in range(regimes):")

    def _by_regime(self, body: "_Body", expressions: ByRegime) -> str:
        result, *others = [body.value(expression.tree) for expression in expressions]
        for regime, value in enumerate(others, start=1):
            result = body.assign(f"select({_cell(self.regime)} == {regime}.0, {value}, {result})")
        return result


_kernel = lru_cache(maxsize=64)(Kernel)


def kernel_for(model: Model, scheme: str) -> Kernel:
    return _kernel(model.states, model.memory, tuple(model.noises), scheme)


def _cell(row: int) -> str:
    return f"w[lane + {row * LANES}]"


def _set_if(condition: str, row: int, value: str) -> str:
    """Adding 0.0 keeps LLVM from making this a masked store, which is very slow on AMD processors."""
    return f"{_cell(row)} = select({condition}, {value}, {_cell(row)} + 0.0)"


class _Body:
    """Straight-line code, one operation a line, in which equal subtrees are computed once."""

    def __init__(self, known: dict[Node, str]) -> None:
        self.known = known
        self.done: dict[Node, str] = {}
        self.lines: list[str] = []

    def assign(self, code: str) -> str:
        name = f"v{len(self.lines)}"
        self.lines.append(f"{name} = {code}")
        return name

    def value(self, node: Node) -> str:
        if node not in self.done:
            self.done[node] = self.assign(self._code(node))
        return self.done[node]

    def _code(self, node: Node) -> str:
        if node in self.known:
            return self.known[node]
        if not node.names:
            return repr(float(node.evaluate({})))
        if node.op == "^" and not node.args[1].names:
            exponent = float(node.args[1].evaluate({}))
            if exponent == 0.5:
                return f"math.sqrt({self.value(node.args[0])})"
            if exponent.is_integer() and 0 < abs(exponent) <= 64:
                power = self.fold("{0} * {1}", [self.value(node.args[0])] * int(abs(exponent)))
                return power if exponent > 0 else f"1.0 / {power}"
        return _CODE.get(node.op, f"math.{node.op}({{0}})").format(*[self.value(arg) for arg in node.args])

    def fold(self, template: str, items: list[str]) -> str:
        result = self.assign(items[0])
        for item in items[1:]:
            result = self.assign(template.format(result, item))
        return result

    def total(self, items: list[str]) -> str:
        return self.fold("{0} + {1}", items or ["0.0"])

    def norm(self, items: list[str]) -> str:
        if len(items) == 1:
            return self.assign(f"abs({items[0]})")
        return self.assign(f"math.sqrt({self.total([f'{item} * {item}' for item in items])})")

    def loop(self, head: str) -> str:
        return f"    {head}\n" + "".join(f"        {line}\n" for line in self.lines)
