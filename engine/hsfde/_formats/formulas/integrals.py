"""An integral as it is typed, as memory terms: the tables that a TOML file would give for them.

The integrand is split into factors of the lag (the kernel), of the past (h) and of the present, which stand
outside. A kernel made of powers and exponentials becomes gamma measures, which have fast recurrences.
"""

import math
from collections.abc import Iterator
from itertools import islice
from itertools import product as combinations

from hsfde._equation.expressions.algebra import (
    factors,
    minus,
    negated,
    over,
    plus,
    power,
    product,
    tidied,
    times,
    total,
)
from hsfde._equation.expressions.derivative import derivative
from hsfde._equation.expressions.printing import typed
from hsfde._equation.expressions.tree import (
    LOCAL,
    NOW,
    ONE,
    PAST,
    TIME,
    ZERO,
    E,
    Node,
    apply,
    constant,
    symbol,
)
from hsfde._equation.fields import Table
from hsfde._equation.measures.kinds import KINDS
from hsfde._errors import ModelError, quoted
from hsfde._formats.formulas.names import Names

_THEN = "$then:"  # marks a state, or the time, as it was in the past
_U = symbol(PAST)
_MOST_TERMS = 64


class Integral:
    """Its variable s reads the past at `time`, which is `offset` + `direction`·s."""

    def __init__(self, node: Node, names: Names) -> None:
        self.node, self.names, self.steady = node.expanded(), names, names.steady
        self.variable = symbol(LOCAL + node.name)
        self.time = self._time_read()
        self.direction = tidied(derivative(self.time, self.variable.name)).value
        self.offset = minus(self.time, times(constant(self.direction), self.variable))
        # A measure gives the lag itself, so nothing may be added to it.
        is_shifted = node.op == "against" and self.offset != NOW and self.time != self.variable
        if abs(self.direction) != 1 or is_shifted or not self.offset.names <= {TIME, *self.steady}:
            raise ModelError(
                f"the time {quoted(typed(self.time))} in an integral is not supported. "
                f"Use {node.name}, t + {node.name} or t - {node.name}."
            )

    def _time_read(self) -> Node:
        body, *limits = self.node.args
        times_read = [node.args[1] for node in body.walk() if node.op == "at"]
        is_absolute = any(TIME in limit.names for limit in limits)  # as in ∫_0^t, where s is a time itself
        if not times_read and (present := body.names & self.names.states):
            name, time = min(present), self.node.name if is_absolute else f"t + {self.node.name}"
            raise ModelError(
                f"this integral reads {name} at no past time. Write {name}({time}), or move {name} out of it."
            )
        past = {tidied(time) for time in times_read if self.variable.name in time.names}
        if len(past) > 1:
            raise ModelError(
                "an integral that reads two different past times is not supported. Split it in two."
            )
        if past:
            return past.pop()
        return self.variable if is_absolute else plus(NOW, self.variable)

    def terms(self) -> list[tuple[Node, Table]]:
        """Each memory term, after the factor that stands outside it."""
        found = []
        split = list(islice(self._split(self.node.args[0]), _MOST_TERMS + 1))
        if len(split) > _MOST_TERMS:
            raise ModelError(f"an integrand of over {_MOST_TERMS} terms is not supported. Simplify it.")
        for outside, kernel, past in split:
            if self.node.op == "integral":
                table = self._kernel_table(kernel)
            elif PAST in kernel.names:
                raise ModelError("a kernel against a measure is not supported. Give one or the other.")
            else:
                table, past = _measure_table(self.node.args[1]), times(kernel, past)
            of = past.replaced(lambda n: symbol(n.name.removeprefix(_THEN)) if n.op == "name" else None)
            parts = [{key: self._typed(value) for key, value in part.items()} for part in table["measure"]]
            found.append((outside, table | {"of": typed(of), "measure": parts}))
        return found

    def _typed(self, value: object) -> object:
        """A tree that was made here, as text in which no name of the model hides a built-in one."""
        if not isinstance(value, Node):
            return value
        scope = self.names.in_equation.scope
        if scope.knows("e"):
            value = value.substituted({E: apply("exp", ONE)})
        return typed(scope.respelt(value))

    def _in_the_past(self, node: Node) -> Node:
        """With what it reads at the past time under names that are marked so."""

        def mark(part: Node) -> Node | None:
            if part.op == "at" and tidied(part.args[1]) == self.time:
                moving = part.args[0].names - self.steady.keys()
                return part.args[0].substituted({name: symbol(_THEN + name) for name in moving})
            same = part.op in ("name", "+", "-") and tidied(part) == self.time
            return symbol(_THEN + TIME) if same else None

        return node.replaced(mark)

    def _of_the_lag(self, node: Node) -> Node:
        """With the variable written in u, the past time minus the present."""
        value = times(constant(self.direction), total([(1, NOW), (1, _U), (-1, self.offset)]))
        node = tidied(node.substituted({self.variable.name: value}))
        return node.replaced(
            lambda n: negated(_U) if n.op == "abs" and n.args[0] in (_U, negated(_U)) else None
        )

    def _split(self, body: Node) -> Iterator[tuple[Node, Node, Node]]:
        """The integrand as a sum of (present, kernel, past)."""

        def is_past(node: Node) -> bool:
            names = self._in_the_past(node).names - self.steady.keys()
            return bool(names) and all(name.startswith(_THEN) for name in names)

        if is_past(body) and body.has("at") and self.node.op == "against":
            yield ONE, ONE, self._in_the_past(body)
            return
        present, kernel, past, parts = [], [], [], list(factors(body))
        for index, factor in enumerate(parts):
            if not factor.has("at", "list") and self._of_the_lag(factor).names <= {PAST, *self.steady}:
                kernel.append(self._of_the_lag(factor))
            elif self.variable.name not in factor.names:
                present.append(factor)
            elif is_past(factor):
                past.append(self._in_the_past(factor))
            elif factor.op in ("+", "-") and body.size < 20 * _MOST_TERMS:
                for sign, term in factor.terms():
                    multiplied_out = product([constant(sign), *parts[:index], term, *parts[index + 1 :]])
                    yield from self._split(multiplied_out)
                return
            else:
                raise ModelError(
                    f"in an integral, {quoted(typed(factor))} is not supported. Each factor must depend on "
                    "the lag alone (and not on the regime), on the past alone, or on the present alone."
                )
        yield product(present), product(kernel), product(past)

    def _window(self) -> tuple[Node, Node, bool]:
        """The shortest lag, the longest, and whether that reaches back to the start of the run."""
        limits = self.node.args[1:]
        ends = [minus(NOW, self.time.substituted({self.variable.name: limit})) for limit in limits]
        far, near = ends if self.direction > 0 else ends[::-1]
        start = minus(NOW, far)
        since_start = start.names <= self.steady.keys() and abs(self._value(start)) < math.inf
        if since_start and not math.isclose(self._value(start), self.names.t0):
            raise ModelError(
                f"an integral from the time {self._value(start):g} is not supported, since the run starts at "
                f"{self.names.t0:g}. Integrate from there, from t - a, or from -∞."
            )
        if not (near.names | (set() if since_start else far.names)) <= self.steady.keys():
            raise ModelError(
                "an integral over a window that changes with time, regime or state is not supported."
            )
        if self._value(near) < 0 or (not since_start and self._value(far) <= self._value(near)):
            raise ModelError(
                "this integral runs backwards or into the future. Check its limits and their order."
            )
        return near, far, since_start

    def _kernel_table(self, kernel: Node) -> Table:
        near, far, since_start = self._window()
        endless = since_start or far.value == math.inf
        if not endless and PAST not in kernel.names:
            return _table([_weighted(_part("uniform", near, far), times(kernel, minus(far, near)))])
        parts = self._gamma_parts(kernel) if endless and near == ZERO else None
        if parts is None:
            if near != ZERO:
                kernel = apply("if", apply("<=", _U, negated(near)), kernel, ZERO)
            if not endless:
                kernel = apply("if", apply(">=", _U, negated(far)), kernel, ZERO)
            parts = [_part("density", kernel)]
        return _table(parts) | {"since_start": since_start}

    def _value(self, node: Node) -> float:
        return float(node.evaluate(self.steady))

    def _gamma_parts(self, kernel: Node) -> list[Table] | None:
        """For a sum of c·lag^p·exp(−rate·lag)."""
        sums = [list(f.terms()) if PAST in f.names else [(1, f)] for f in factors(kernel)]
        if math.prod(map(len, sums)) > _MOST_TERMS:
            return None
        parts = []
        for choice in combinations(*sums):
            scale, exponent, rate = constant(math.prod(sign for sign, _ in choice)), ZERO, ZERO
            for factor in (factor for _, term in choice for factor in factors(term)):
                if not (form := _gamma_form(factor)):
                    return None
                scale, exponent, rate = times(scale, form[0]), plus(exponent, form[1]), plus(rate, form[2])
            if not self._value(rate) > 0 or not math.isfinite(self._value(scale)):
                return None
            shape = plus(exponent, ONE)
            if shape == ONE:
                parts.append(_weighted(_part("exponential", rate), over(scale, rate)))
            else:
                weight = over(times(scale, apply("gamma", shape)), power(rate, shape))
                parts.append(_weighted(_part("gamma", shape, rate), weight))
        return parts


def _gamma_form(factor: Node) -> tuple[Node, Node, Node] | None:
    """(c, p, rate), if the factor is c·lag^p·exp(−rate·lag)."""
    if PAST not in factor.names:
        return factor, ZERO, ZERO
    base, exponent = _as_power(factor)
    if PAST not in base.names and (line := _line(exponent)):
        return power(base, line[0]), ZERO, line[1] if base.name == E else times(line[1], apply("log", base))
    if PAST not in exponent.names and (line := _line(base)) and line[0] == ZERO:
        return power(negated(line[1]), exponent), exponent, ZERO
    if PAST not in exponent.names and base != factor and (inner := _gamma_form(base)):
        return power(inner[0], exponent), times(inner[1], exponent), times(inner[2], exponent)
    return None


def _as_power(factor: Node) -> tuple[Node, Node]:
    match factor.op:
        case "^":
            return factor.args[0], factor.args[1]
        case "exp":
            return symbol(E), factor.args[0]
        case "sqrt":
            return factor.args[0], constant(0.5)
        case "/":
            return factor.args[1], constant(-1)
    return factor, ONE


def _line(node: Node) -> tuple[Node, Node] | None:
    """The value at 0 and the slope, if it is a straight line in u."""
    slope = tidied(derivative(node, PAST))
    straight = all(n.op in ("name", "+", "-", "*", "/", "negate") for n in node.walk() if PAST in n.names)
    return (tidied(node.substituted({PAST: ZERO})), slope) if straight and PAST not in slope.names else None


def _part(kind: str, *arguments: Node) -> Table:
    if kind == "density" and "u" in arguments[0].names:
        raise ModelError("in this kernel, u is kept for the past time. Give your u another name.")
    return {"kind": kind} | dict(zip(KINDS[kind].example, arguments))


def _weighted(part: Table, weight: Node) -> Table:
    return part if weight == ONE else part | {"weight": weight}


def _table(parts: list[Table]) -> Table:
    if len(parts) > 1:
        parts = [{"weight": 1} | part for part in parts]
    signed = any("weight" in part or "pdf" in part for part in parts)
    return {"measure": parts, "signed": signed}


def _measure_table(measure: Node) -> Table:
    """For a sum of measures with weights, such as 0.7 dirac(1) + 0.3 gamma(2, 1)."""
    if measure.op == "family" and measure.name in ("normalized", "since_start"):
        return _measure_table(measure.args[0]) | {measure.name.replace("normalized", "normalize"): True}
    parts = []
    for sign, term in measure.terms():
        weight, family = term.args if term.op == "*" else (None, term)
        part: Table = {}
        if family.op == "family" and family.name == "normalized":
            family, part["normalize"] = family.args[0], True
        if family.op != "family" or family.name not in KINDS:
            raise ModelError(f"{quoted(typed(term))} is no measure. Choose from: {', '.join(KINDS)}.")
        part |= _part(family.name, *family.args)
        if weight or sign < 0:
            part["weight"] = times(constant(sign), weight or ONE)
        parts.append(part)
    return _table(parts)
