"""The strong order in Δ that theory gives for a model, read off its noise."""

from typing import NamedTuple

import numpy as np

from hsfde._equation.equation import Equation, in_regime
from hsfde._equation.expressions.tree import TIME
from hsfde._solver.schemes import SCHEMES

_PROBES = np.geomspace(1e-3, 1e3, 64)  # sizes of states, at which the noise is evaluated


class Order(NamedTuple):
    value: float
    reason: str  # a clause about the model


def expected_order(model: Equation, scheme: str) -> Order:
    """1 where the noise is absent or additive. Otherwise ½, which a particular model may beat."""
    if model.jumps:
        return Order(0.5, "the equation has jumps")
    if model.rates_move:
        return Order(0.5, "the switching rates move")
    noises = _noises(model)
    if not noises:
        return Order(1, "the equation has no Brownian noise")
    if SCHEMES[scheme].in_logs:
        return Order(0.5, "the scheme steps the logarithm of a noisy state")
    names = {name for read, _ in noises for name in read}
    reads = {
        "the state": any(state.name in names for state in model.states),
        "the memory": any(term.name in names for term in model.memory),
        "the regime": any(differs for _, differs in noises),
    }
    if causes := [cause for cause, is_read in reads.items() if is_read]:
        return Order(0.5, f"the noise depends on {' and '.join(causes)}")
    if any(model.by_state(term) for term in model.memory):
        return Order(0.5, "a lag depends on the state")
    return Order(1, "the noise depends on neither state, memory nor regime")


def _noises(model: Equation) -> list[tuple[set[str], bool]]:
    """Of each coefficient that the parameters do not make 0: its names, and whether regimes differ in it."""
    moving, random = [TIME, *(item.name for item in model.moving)], np.random.default_rng(0)
    point = {name: random.permutation(np.r_[_PROBES, -_PROBES]) for name in moving}
    found = []
    for state in model.states:
        for _, coefficient in state.diffusion:
            trees = [in_regime(coefficient, regime).tree for regime in range(model.regimes)]
            with np.errstate(all="ignore"):
                values = [tree.evaluate(model.values(i) | point) for i, tree in enumerate(trees)]
            table = np.nan_to_num(np.array(np.broadcast_arrays(*values), float))
            if table.any():
                found.append(({name for tree in trees for name in tree.names}, (table != table[0]).any()))
    return found
