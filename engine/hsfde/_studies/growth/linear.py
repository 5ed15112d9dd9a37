"""Whether an equation is linear, and its slopes at a point. Both are read from the expression trees."""

from typing import NamedTuple

import numpy as np

from hsfde._equation.equation import Equation, in_regime
from hsfde._equation.expressions.derivative import derivative
from hsfde._equation.expressions.tree import COMPARISONS, ZERO, Node, constant
from hsfde._studies.time_scales import reached_regimes


class Linearisation(NamedTuple):
    """Slopes in the states and then in the memory terms, as (regime that is reached, state, slope)."""

    drift: np.ndarray
    carried: np.ndarray  # of a neutral equation's D
    noises: np.ndarray  # with the motion as a first axis
    jumps: np.ndarray  # likewise with the process
    remembered: np.ndarray  # of each term's h, as (term, state)
    regimes: np.ndarray


class _NoSlope(Exception):
    pass


def is_linear(model: Equation, centre: np.ndarray) -> bool:
    """In the distance from this equilibrium. Its coefficients may depend on time, the regime and chance."""
    variables = {item.name for item in model.moving}
    clocks = [e.tree for _, e in model.jumps] + [e.tree for row in model.rates for e in row]
    clocks += [term.lag for term in model.memory if term.lag]
    point = _point(model, centre)
    for regime in range(model.regimes):
        values = model.values(regime)
        trees = [in_regime(each, regime).tree for state in model.states for each in state.coefficients]
        trees += [state.carried for state in model.states if state.carried]
        trees = [_folded(tree, values) for tree in trees]
        trees += [_folded(term.of.tree, values) for term in model.memory if _is_read(term.name, trees)]
        if any(_folded(tree, values).names & variables for tree in clocks) or not all(
            _is_affine(tree, variables) and _folded(tree, point).op == "number" for tree in trees
        ):
            return False
    return True


def linearisation(model: Equation, centre: np.ndarray) -> Linearisation | None:
    """At an equilibrium. There is none at a corner, or if a slope depends on time or chance."""
    regimes = np.arange(model.regimes) if model.rates_move else reached_regimes(model)
    point, names = _point(model, centre), [item.name for item in model.moving]

    def slopes(by_state: list[list[Node]]) -> np.ndarray:
        found = np.zeros((len(regimes), len(by_state), len(names)))
        for place, regime in enumerate(regimes.tolist()):
            for row, trees in zip(found[place], by_state):
                if trees:
                    row[:] = _slopes(_folded(in_regime(trees, regime), model.values(regime)), names, point)
        return found

    def driven(sources: list[str], part: str) -> np.ndarray:
        own = [dict(getattr(state, part)) for state in model.states]
        each = [slopes([[e.tree for e in its.get(source, ())] for its in own]) for source in sources]
        return np.reshape(each, (len(sources), *drift.shape))

    try:
        drift = slopes([[e.tree for e in state.drift] for state in model.states])
        return Linearisation(
            drift + slopes([list(state.correction) for state in model.states]),
            slopes([[state.carried] if state.carried else [] for state in model.states]),
            driven(model.noises, "diffusion"),
            driven([process for process, _ in model.jumps], "jumps"),
            slopes([[term.of.tree] for term in model.memory])[0, :, : len(centre)],
            regimes,
        )
    except _NoSlope:
        return None


def _is_read(name: str, trees: list[Node]) -> bool:
    return any(name in tree.names for tree in trees)


def _point(model: Equation, centre: np.ndarray) -> dict[str, float]:
    """The states, and each memory term that is constant on a path that rests there."""
    point = {state.name: float(value) for state, value in zip(model.states, centre)}
    for term in model.memory:
        h = _folded(term.of.tree, model.values() | point)
        if h == ZERO:
            point[term.name] = 0.0
        elif h.op == "number" and not term.since_start:
            point[term.name] = h.value * sum(weight for weight, _ in model.mixture(term))
    return point


def _folded(node: Node, values: dict[str, float]) -> Node:
    """With these numbers filled in and worked out. A 0 switches off what it multiplies."""
    if node.names <= values.keys():
        return constant(float(node.evaluate(values)))
    args = tuple(_folded(arg, values) for arg in node.args)
    if args and all(arg.op == "number" for arg in args):
        return constant(float(node._replace(args=args).evaluate({})))
    if node.op == "if" and args[0].op == "number":
        return args[1 if args[0].value else 2]
    if node.op == "if" and args[1] == args[2]:
        return args[1]
    if (node.op == "*" and ZERO in args) or (node.op == "/" and args[0] == ZERO):
        return ZERO
    return node._replace(args=args)


def _is_affine(node: Node, variables: set[str]) -> bool:
    holding = [place for place, arg in enumerate(node.args) if arg.names & variables]
    keeps_form = (
        node.op in ("+", "-", "negate")
        or (node.op == "*" and len(holding) == 1)
        or (node.op == "/" and holding == [0])
        or (node.op == "^" and node.args[1] == constant(1))
        or (node.op == "if" and 0 not in holding)
    )
    return not holding or (keeps_form and all(_is_affine(node.args[place], variables) for place in holding))


def _slopes(tree: Node, names: list[str], point: dict[str, float]) -> list[float]:
    if _folded(tree, point).op != "number" or any(_is_corner(node, point) for node in tree.walk()):
        raise _NoSlope
    used = tree.names
    slopes = [_folded(derivative(tree, name), point) if name in used else ZERO for name in names]
    if not all(slope.op == "number" and np.isfinite(slope.value) for slope in slopes):
        raise _NoSlope
    return [slope.value for slope in slopes]


def _is_corner(node: Node, point: dict[str, float]) -> bool:
    """Whether its slope may leap at the point, which `derivative` does not show."""
    if node.op in ("floor", "ceil", "mod", "points", "slope", "draw"):
        return not node.names.isdisjoint(point)
    if node.op not in ("abs", "sign", "heaviside", "min", "max", *COMPARISONS) or node.names.isdisjoint(
        point
    ):
        return False
    left, right, *_ = *(_folded(arg, point) for arg in node.args), ZERO
    rounding = 1e-9 * max(abs(point.get(name, 0)) for name in node.names)
    return not (left.op == right.op == "number" and abs(left.value - right.value) > rounding)
