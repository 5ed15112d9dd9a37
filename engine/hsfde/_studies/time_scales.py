"""The lengths of time that a model names, and that a long run must outlast."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from hsfde._equation.equation import Equation
from hsfde._equation.expressions.tree import TIME

_CYCLES = {"sin": 2 * math.pi, "cos": 2 * math.pi, "tan": math.pi, "floor": 1, "ceil": 1}
LAGS = 2.0 ** np.arange(-50, 50, 0.25)  # all that a run can tell apart


class TimeScale(NamedTuple):
    name: str  # as a sentence calls it
    length: float
    repeats: int  # A default run lasts so many times as long.


def time_scales(model: Equation, k: float) -> list[TimeScale]:
    return [
        *(TimeScale("a lag", min(lag, k), 40) for lag in _lags(model) if lag > 0),
        *(TimeScale("a period", period, 15) for period in periods(model)),
        *(TimeScale("the regimes' time to mix", time, 20) for time in _mixing_times(model)),
    ]


def periods(model: Equation) -> Iterator[float]:
    """Of each function of time alone that repeats. A phase that speeds up counts at its mean speed."""
    times = model.t0 + np.array([0, model.duration])
    for node in model.nodes:
        if (node.op in _CYCLES or node.op == "mod") and TIME in node.names:
            for values in map(model.values, range(model.regimes)):
                if node.names <= {TIME, *values}:
                    first, last = node.args[0].evaluate(values | {TIME: times}) + np.zeros(2)
                    cycle = _CYCLES.get(node.op) or node.args[1].evaluate(values | {TIME: model.t0})
                    if 0 < abs(last - first) < math.inf and cycle:
                        yield float(abs(cycle * model.duration / (last - first)))


def reached_regimes(model: Equation) -> np.ndarray:
    """Those that constant rates lead to from the start, counted from 0."""
    links = np.array(model.generator) > 0
    if links.sum() == model.regimes * (model.regimes - 1):  # This is the usual case, and the search is slow.
        return np.arange(model.regimes)
    return np.sort(csgraph.breadth_first_order(links, model.start - 1, return_predecessors=False))


def _lags(model: Equation) -> Iterator[float]:
    """A kernel counts by its median. No run outlasts a memory that grows with it, so that does not count."""
    for term in model.memory:
        if term.moves:
            yield model.reach(term)
        elif not term.since_start:
            for _, measure in model.mixture(term):
                if (reach := measure.reach) == math.inf or measure.tail(0.99 * reach) < 0.5:
                    reach = LAGS[np.count_nonzero(measure.tail(LAGS[:-1]) > 0.5)]
                yield float(reach)


def _mixing_times(model: Equation) -> Iterator[float]:
    """Between two regimes, this is a little less than the shorter holding time."""
    if model.regimes > 1 and not model.rates_move:
        reached = reached_regimes(model)
        rates = -np.linalg.eigvals(np.array(model.generator)[np.ix_(reached, reached)]).real
        yield from (float(1 / rate) for rate in rates if rate > 1e-14 * rates.max())
