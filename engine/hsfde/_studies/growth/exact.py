"""The exponents of linear equations without memory, which need no paths."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from hsfde._equation.equation import ByRegime, Equation, in_regime
from hsfde._equation.expressions.tree import TIME, Node
from hsfde._solver.noise.switching import transition_matrices

_LARGEST_MATRIX = 600


class _Linear(NamedTuple):
    """dx = A x dt + Σ B x dW + Σ C x dN, with the regime as the first axis of each."""

    drift: np.ndarray
    noises: np.ndarray  # (motion, regime, state, state)
    jumps: np.ndarray
    rates: np.ndarray  # (process, regime)


class _NotLinear(Exception):
    pass


def exact_exponents(model: Equation, centre: np.ndarray, q: float | None) -> tuple[float, float]:
    """The almost-sure exponent and that of E‖x‖^q, of the equation and not of a scheme; or NaN."""
    states, start = len(model.states), model.start - 1
    if model.rates_move or centre.any() or any(state.neutral for state in model.states):
        return math.nan, math.nan
    try:
        linear = _linear(model)
    except _NotLinear:
        return math.nan, math.nan
    generator = np.array(model.generator)
    reached = np.sort(csgraph.breadth_first_order(generator > 0, start, return_predecessors=False))
    chain, correlation = generator[np.ix_(reached, reached)], model.correlation()
    if states > 1:
        return _of_a_system(model, linear, reached, chain, q)
    drift, noises, jumps = (part[..., 0, 0] for part in linear[:3])
    variance = np.einsum("ab,ar,br->r", correlation, noises, noises)
    with np.errstate(all="ignore"):
        growth = drift - variance / 2
        logs = np.sum(linear.rates * np.log(np.abs(1 + jumps)), axis=0, where=linear.rates > 0)
        shares = transition_matrices(generator, 1.0)[-1]
        by_start = np.sum(shares * (growth + logs), axis=1, where=shares > 1e-200)[reached]
    typical = by_start[0] if np.allclose(by_start, by_start[0], rtol=1e-9) else math.nan
    if q is None:
        return typical, math.nan
    tilt = q * growth + q * q * variance / 2 + np.sum(linear.rates * (np.abs(1 + jumps) ** q - 1), axis=0)
    return typical, _abscissa(chain + np.diag(tilt[reached]))


def _of_a_system(
    model: Equation, linear: _Linear, reached: np.ndarray, chain: np.ndarray, q: float | None
) -> tuple[float, float]:
    """E x xᵀ in each regime obeys a linear equation. Only the modes that the start excites count."""
    states = len(model.states)
    if model.starts_at_random or len(reached) * states**2 > _LARGEST_MATRIX:
        return math.nan, math.nan
    start, one = np.array([model.initial(state) for state in model.states]), np.eye(states)
    if not model.is_random:
        rate = _abscissa(linear.drift[0], start)
        return rate, rate * (q or math.nan)
    if q != 2:
        return math.nan, math.nan
    size = states**2
    matrix = np.kron(chain.T, np.eye(size))
    for place, regime in enumerate(reached):
        a, b = linear.drift[regime], linear.noises[:, regime]
        block = np.kron(a, one) + np.kron(one, a)
        block += np.einsum("ab,aij,bkl->ikjl", model.correlation(), b, b).reshape(size, size)
        for c, rate in zip(linear.jumps[:, regime], linear.rates[:, regime]):
            block += rate * (np.kron(one + c, one + c) - np.eye(size))
        matrix[place * size : (place + 1) * size, place * size : (place + 1) * size] += block
    return math.nan, _abscissa(matrix, np.kron(reached == model.start - 1, np.kron(start, start)))


def _abscissa(matrix: np.ndarray, start: np.ndarray | None = None) -> float:
    """The largest real part of an eigenvalue; NaN if `start` lacks that mode, or rounding hides it."""
    if not np.isfinite(matrix).all():
        return math.nan
    values, left = np.linalg.eig(matrix.T)
    top, rounding = values.real.max(), 1e-15 * np.abs(matrix).max()
    leading = left[:, values.real >= top - 1e-6 * abs(top) - rounding]
    excited = start is None or np.abs(start @ leading).max() > 1e-9 * np.abs(start).max()
    return float(top) if excited and rounding <= max(1e-6 * abs(top), 1e-12) else math.nan


def _affine(node: Node, states: list[str], values: dict[str, float]) -> np.ndarray:
    """The slope in each state and then the constant term; NaN unless the tree has that form in the states.

    Time, memory and random draws have none, but a parameter that is 0 switches off what it multiplies.
    """
    if node.names <= values.keys():
        return np.r_[np.zeros(len(states)), node.evaluate(values)]
    if node.op == "name" and node.name in states:
        return np.eye(1, len(states) + 1, states.index(node.name))[0]
    if node.op == "if" and node.args[0].names <= values.keys():
        return _affine(node.args[1 if node.args[0].evaluate(values) else 2], states, values)
    if node.op == "negate":
        return -_affine(node.args[0], states, values)
    if node.op in ("+", "-", "*", "/"):
        left, right = (_affine(arg, states, values) for arg in node.args)
        if node.op in ("+", "-"):
            return left + right if node.op == "+" else left - right
        if not left.any() or (node.op == "*" and not right.any()):
            return np.zeros(len(states) + 1)
        if not right[:-1].any():
            return left * right[-1] if node.op == "*" else left / right[-1]
        if node.op == "*" and not left[:-1].any():
            return left[-1] * right
    return np.full(len(states) + 1, np.nan)


def _linear(model: Equation) -> _Linear:
    names, regimes = [state.name for state in model.states], range(model.regimes)
    count, moving = len(names), {item.name for item in model.moving}

    def row(tree: Node, regime: int) -> np.ndarray:
        with np.errstate(all="ignore"):
            form = _affine(tree, names, model.values(regime))
        if form[-1] != 0 or not np.isfinite(form).all():
            raise _NotLinear
        return form[:-1]

    def matrices(by_state: list[list[Node]]) -> np.ndarray:
        rows = [
            [row(in_regime(trees, i), i) if trees else np.zeros(count) for trees in by_state] for i in regimes
        ]
        return np.array(rows)

    def driven(sources: list[str], pairs: list[tuple[tuple[str, ByRegime], ...]]) -> np.ndarray:
        each = [
            matrices([[e.tree for e in dict(own).get(source, ())] for own in pairs]) for source in sources
        ]
        return np.reshape(each, (len(sources), model.regimes, count, count))

    if any(rate.tree.names & {TIME, *moving} for _, rate in model.jumps):
        raise _NotLinear
    drift = matrices([[e.tree for e in state.drift] for state in model.states])
    return _Linear(
        drift + matrices([list(state.correction) for state in model.states]),
        driven(model.noises, [state.diffusion for state in model.states]),
        driven([process for process, _ in model.jumps], [state.jumps for state in model.states]),
        np.reshape(
            [[e.tree.evaluate(model.values(i)) for i in regimes] for _, e in model.jumps], (-1, model.regimes)
        ),
    )
