"""The exponents that need no paths: those of linear equations without memory, and of linearisations."""

import math
from typing import NamedTuple

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._solver.far.ends import Ends
from hsfde._solver.noise.switching import transition_matrices
from hsfde._studies.growth.linear import Linearisation, is_linear, linearisation
from hsfde._studies.growth.roots import root_exponent
from hsfde._studies.growth.slopes import Rate

_LARGEST_MATRIX = 600


class Known(NamedTuple):
    is_linear: bool = False
    is_like_paths: bool = False  # The local exponent is that of the paths: no start can hide a direction.
    exponent: float = math.nan
    moment_exponent: float = math.nan
    local: Rate | None = None
    undecided: bool = False  # The linearisation has characteristic roots, but they were not found.


def known_exponents(model: Equation, ends: Ends, k: float, q: float | None) -> Known:
    if not ends.at_rest:
        return Known()
    linear, is_scalar = is_linear(model, ends.centre), len(model.states) == 1
    known = Known(linear, linear and is_scalar and model.initial(model.states[0]) != ends.centre[0])
    if not (slopes := linearisation(model, ends.centre)):
        return known
    typical, moment = (
        _without_memory(model, slopes, ends.centre, q) if linear or is_scalar else [math.nan] * 2
    )
    if linear:
        known = known._replace(exponent=typical, moment_exponent=moment)
    if is_scalar and not math.isnan(typical):
        return known._replace(local=Rate.exact(typical, 1e-14 * np.abs(slopes.drift).max()))
    is_random = slopes.noises.any() or slopes.jumps.any()
    if is_random or any((part != part[0]).any() for part in (slopes.drift, slopes.carried)):
        return known
    local = root_exponent(model, slopes, k)
    return known._replace(local=local, undecided=local is None)


def _without_memory(
    model: Equation, linear: Linearisation, centre: np.ndarray, q: float | None
) -> tuple[float, float]:
    """The almost-sure exponent and that of E‖x‖^q, of the linearisation and not of a scheme; or NaN."""
    states, moving = len(model.states), model.moving_names
    remembers = any(part[..., states:].any() for part in (linear.drift, linear.noises, linear.jumps))
    rates_move = model.rates_move or any(rate.tree.names & moving for _, rate in model.jumps)
    if remembers or rates_move or linear.carried.any():
        return math.nan, math.nan
    rates = np.reshape(
        [[e.tree.evaluate(model.values(i)) for i in linear.regimes] for _, e in model.jumps],
        (-1, len(linear.regimes)),
    )
    chain = np.array(model.generator)[np.ix_(linear.regimes, linear.regimes)]
    if states > 1:
        return _of_a_system(model, linear, centre, rates, chain, q)
    drift, noises, jumps = (part[..., 0, 0] for part in (linear.drift, linear.noises, linear.jumps))
    variance = np.einsum("ab,ar,br->r", model.correlation(), noises, noises)
    with np.errstate(all="ignore"):
        growth = drift - variance / 2
        logs = np.sum(rates * np.log(np.abs(1 + jumps)), axis=0, where=rates > 0)
        shares = transition_matrices(chain, 1.0)[-1]
        by_start = np.sum(shares * (growth + logs), axis=1, where=shares > 1e-200)
    typical = by_start[0] if np.allclose(by_start, by_start[0], rtol=1e-9) else math.nan
    if q is None:
        return typical, math.nan
    tilt = q * growth + q * q * variance / 2 + np.sum(rates * (np.abs(1 + jumps) ** q - 1), axis=0)
    return typical, _abscissa(chain + np.diag(tilt))


def _of_a_system(
    model: Equation,
    linear: Linearisation,
    centre: np.ndarray,
    rates: np.ndarray,
    chain: np.ndarray,
    q: float | None,
) -> tuple[float, float]:
    """E x xᵀ in each regime obeys a linear equation. Only the modes that the start excites count."""
    states, reached = len(model.states), linear.regimes
    drift, noises, jumps = (part[..., :states] for part in (linear.drift, linear.noises, linear.jumps))
    if model.starts_at_random or len(reached) * states**2 > _LARGEST_MATRIX:
        return math.nan, math.nan
    start, one = np.array([model.initial(state) for state in model.states]) - centre, np.eye(states)
    if not model.is_random:
        rate = _abscissa(drift[0], start)
        return rate, rate * (q or math.nan)
    if q != 2:
        return math.nan, math.nan
    size = states**2
    matrix = np.kron(chain.T, np.eye(size))
    for place in range(len(reached)):
        a, b = drift[place], noises[:, place]
        block = np.kron(a, one) + np.kron(one, a)
        block += np.einsum("ab,aij,bkl->ikjl", model.correlation(), b, b).reshape(size, size)
        for c, rate in zip(jumps[:, place], rates[:, place]):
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
