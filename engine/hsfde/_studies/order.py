"""The strong order in Δ that theory gives for a model and a scheme, read off the model's noise."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hsfde._equation.equation import Equation, in_regime
from hsfde._equation.expressions.derivative import derivative
from hsfde._equation.expressions.tree import TIME, Node
from hsfde._equation.measures.kinds import Dirac
from hsfde._remarks import Remark, note
from hsfde._solver.noise.splitting import switches_can_split
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import Settings, is_multiple
from hsfde._studies.theory import cut_is_exact

_PROBES = np.geomspace(1e-3, 1e3, 64)  # sizes of states, at which the noise is evaluated
_CANCELLED = 1e-8  # of the size of its terms: a sum below this is 0


class Order(NamedTuple):
    value: float
    reason: str  # a clause about the model


def expected_order(model: Equation, scheme: str) -> Order:
    """For smooth coefficients. A particular model may beat it."""
    if model.jumps:
        return Order(0.5, "the equation has jumps")
    if model.rates_move:
        return Order(0.5, "the switching rates move")
    noises = _noises(model)
    if not noises and SCHEMES[scheme].looks_ahead and model.regimes == 1:
        return Order(2, "the equation has neither Brownian noise nor switches")
    if not noises:
        return Order(1, "the equation has no Brownian noise")
    if SCHEMES[scheme].in_logs:
        return Order(0.5, "the scheme steps the logarithm of a noisy state")
    names, by_regime = {name for read, _ in noises for name in read}, any(differs for _, differs in noises)
    reads = {
        "the state": any(state.name in names for state in model.states),
        "the memory": any(term.name in names for term in model.memory),
        "the regime": by_regime,
    }
    causes = [cause for cause, is_read in reads.items() if is_read]
    if causes and not SCHEMES[scheme].splits:
        return Order(0.5, f"the noise depends on {' and '.join(causes)}")
    if any(model.by_state(term) for term in model.memory):
        return Order(0.5, "a lag depends on the state")
    if causes:
        return _order_of_milstein(model, names, by_regime)
    return Order(1, "the noise depends on neither state, memory nor regime")


def order_of_run(model: Equation, settings: Settings) -> Order:
    """With its cut, whose rounding is an error of order 1."""
    order = expected_order(model, settings.scheme)
    is_rounded = settings.k < math.inf and not is_multiple(settings.k, settings.dt)
    if order.value > 1 and is_rounded and not cut_is_exact(model, [settings])[0]:
        return Order(1, "the cut k is rounded up to whole steps")
    return order


def order_notes(model: Equation, scheme: str) -> list[Remark]:
    """Why Milstein's scheme falls short of the order for which it is chosen, if it does."""
    if SCHEMES[scheme].splits and (order := expected_order(model, scheme)).value < 1:
        wording = "Theory promises {scheme} only the strong order ½ here, since {reason}."
        return [note("half-order", wording, scheme=scheme, reason=order.reason)]
    return []


def jump_rates_move(model: Equation) -> bool:
    """With the time, a state or the regime."""
    return any(np.ptp(_by_regime(model, [rate.tree])) > 0 for _, rate in model.jumps)


def _order_of_milstein(model: Equation, names: set[str], by_regime: bool) -> Order:
    """`names` are those that the noise reads."""
    lags = {
        term.name
        for term in model.memory
        if term.moves or any(isinstance(measure, Dirac) for _, measure in model.mixture(term))
    }
    if names & lags:
        return Order(0.5, "the noise reads a delayed value")
    for carried in filter(None, (state.carried for state in model.states if state.name in names)):
        table = _by_regime(model, [carried])
        if carried.names & lags or (table != table[0]).any():
            return Order(0.5, "the noise reads a state whose neutral term holds a delayed value or switches")
    if by_regime and not switches_can_split(model):
        kind = "neutral equation" if any(state.neutral for state in model.states) else "chain this fast"
        return Order(0.5, f"the noise depends on the regime, and the steps of a {kind} cannot be split")
    if not all(_commutes(model, regime) for regime in range(model.regimes)):
        return Order(0.5, "the noise does not commute")
    return Order(1, "the noise commutes and reads no delayed value")


def _probes(model: Equation) -> dict[str, np.ndarray]:
    moving, random = [TIME, *(item.name for item in model.moving)], np.random.default_rng(0)
    return {name: random.permutation(np.r_[_PROBES, -_PROBES]) for name in moving}


def _by_regime(model: Equation, trees: Sequence[Node]) -> np.ndarray:
    """The values at the probes, with a row for each regime."""
    point = _probes(model)
    values = [in_regime(trees, i).evaluate(model.values(i) | point) for i in range(model.regimes)]
    return np.nan_to_num(np.array(np.broadcast_arrays(*values), float))


def _noises(model: Equation) -> list[tuple[set[str], bool]]:
    """Of each coefficient that the parameters do not make 0: its names, and whether regimes differ in it."""
    found = []
    for state in model.states:
        for _, coefficient in state.diffusion:
            trees = [expression.tree for expression in coefficient]
            if (table := _by_regime(model, trees)).any():
                found.append(({name for tree in trees for name in tree.names}, (table != table[0]).any()))
    return found


@np.errstate(all="ignore")
def _commutes(model: Equation, regime: int) -> bool:
    """Whether Σⱼ G(j, m)·∂G(i, n)/∂x(j) is the same with the motions m and n exchanged."""
    point, rho = model.values(regime) | _probes(model), model.correlation()
    number = {motion: index for index, motion in enumerate(model.noises)}
    trees = {s.name: {number[m]: in_regime(g, regime).tree for m, g in s.diffusion} for s in model.states}
    values = {name: {m: g.evaluate(point) for m, g in row.items()} for name, row in trees.items()}
    for row in trees.values():
        brackets = defaultdict(list)
        for n, g in row.items():
            for other in model.states_in(g):
                slope = derivative(g, other.name).evaluate(point)
                for m, push in values[other.name].items():
                    if abs(rho[m, n]) < 1:  # Otherwise they are one motion.
                        brackets[min(m, n), max(m, n)].append(np.sign(m - n) * push * slope)
        if any(np.any(abs(sum(terms)) > _CANCELLED * sum(map(abs, terms))) for terms in brackets.values()):
            return False
    return True
