"""Jumps and regimes that are too rare for a run to meet. Its paths cannot show them, but the rates do."""

import math

import numpy as np
from scipy.sparse import csgraph

from hsfde._equation.equation import Equation
from hsfde._equation.expressions.tree import TIME, Expression
from hsfde._equation.switching import with_diagonal
from hsfde._remarks import Remark, note


def rare_event(
    model: Equation, T: float, paths: int, fewest: float = 5, since: float = 0, x: np.ndarray | None = None
) -> Remark | None:
    """A clause on what all these paths together meet under `fewest` times, between `since` and T.

    Both times count from the start. Rates that move are averaged over the states `x`, as (state, sample),
    or else taken at the start's.
    """
    values = [_values(model, regime, since, T, x) for regime in range(model.regimes)]
    rates = [[_mean(entry, own) for entry in row] for row, own in zip(model.typed_generator, values)]
    generator = np.array(with_diagonal(rates))
    _, early, first = _visits(generator, np.eye(model.regimes)[model.start - 1], since)
    shares, visits, _ = _visits(generator, first, T - since)
    moves = np.isfinite(csgraph.shortest_path(generator > 0))
    passing = (moves & ~moves.T).any(axis=1)
    # A regime that the chain leaves for good has its visits early, and needs none if most paths meet it.
    visits = np.where(passing, early + visits - first, visits)
    usual = np.where(passing, visits, shares) > 0.5
    if (rare := moves[model.start - 1] & ~usual & (paths * visits < fewest)).any():
        regime = int(np.argmin(np.where(rare, shares, np.inf)))
        event = note("regime-entered", "regime {regime} is entered", regime=regime + 1)
        return _too_rare(event, paths * visits[regime])
    for process, rate in model.jumps:
        by_regime = np.array([_mean(rate, own) for own in values])
        count = paths * (T - since) * shares @ by_regime
        if by_regime[moves[model.start - 1] & ~passing].any() and count < fewest:
            return _too_rare(note("process-jumps", "{process} jumps", process=process), count)
    return None


def _too_rare(event: Remark, count: float) -> Remark:
    wording = "{event} too rarely to be seen: about {count:.2g} times on all paths together"
    return note("too-rare", wording, event=event, count=count)


def _values(
    model: Equation, regime: int, since: float, T: float, x: np.ndarray | None
) -> dict[str, np.ndarray | float]:
    """Each memory term is as if the past were constant."""
    values: dict[str, np.ndarray | float] = {**model.values_at_start(regime)}
    count = 256 if x is None else x.shape[1]
    values[TIME] = model.t0 + np.random.default_rng(0).uniform(since, T, count)  # Even ones could keep time.
    if x is not None:
        values |= {state.name: row for state, row in zip(model.states, x)}
    return values | {term.name: term.of.tree.evaluate(values) for term in model.memory}


def _mean(rate: Expression, values: dict[str, np.ndarray | float]) -> float:
    return float(np.mean(np.nan_to_num(rate.tree.evaluate(values)).clip(0, 1e15)))


def _visits(generator: np.ndarray, first: np.ndarray, time: float) -> tuple[np.ndarray, ...]:
    """From the shares `first`: each regime's share of this time, one path's stays in it, and the last shares.

    The time is reached by doubling, which never subtracts, so tiny shares stay accurate.
    """
    doublings = 20 + math.ceil(math.log2(1 + time * generator.max()))
    mean = np.eye(len(generator))
    moved = mean + math.ldexp(time, -doublings) * generator
    for _ in range(doublings):
        mean, moved = (mean + moved @ mean) / 2, moved @ moved
        moved /= moved.sum(axis=1, keepdims=True)
    shares = first @ mean
    return shares, first + time * shares @ generator.clip(min=0), first @ moved
