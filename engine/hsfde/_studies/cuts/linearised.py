"""The error of a cut that is lost in rounding, measured by stepping the linearised equation on each path."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._solver.plan import Outcome, Plan
from hsfde._solver.running.runner import Runner
from hsfde._solver.running.totals import pieces
from hsfde._solver.settings import Settings
from hsfde._studies import coupling
from hsfde._studies.coupling import Norm, at_its_largest
from hsfde._studies.fitting import powers

_SMALL = 1e-5  # of the solution's size: a difference that stays below this is linear to about as much
_WATCHED_TIMES = 16


class Linearised(NamedTuple):
    difference: np.ndarray  # (state, path), in a unit of exp(log_unit)
    log_unit: float
    small: bool  # It stayed small all the way, and finite.


def linearised(
    runner: Runner, model: Equation, reference: Settings, cuts: list[float], norm: Norm
) -> Iterator[Linearised]:
    """The difference from the reference for each cut, which is given in steps."""
    steps, paths = reference.steps, range(reference.paths)
    watched = np.linspace(0, steps, _WATCHED_TIMES + 1).round().astype(int)
    with runner.working(len(cuts) * len(paths) * steps * (2 if norm.over == "sup" else 1)):
        if norm.over == "path":
            yield from (_worst_of_paths(runner, model, reference, cut) for cut in cuts)
            return
        ends = [steps if norm.over == "end" else _worst_step(runner, model, reference, k, norm) for k in cuts]
        plans = [Plan(reference, np.union1d(watched, end), linearised_cut=k) for k, end in zip(cuts, ends)]
        for outcome, plan, end in zip(runner.run(model, plans, paths), plans, ends):
            small = _is_small(outcome.tangent, outcome.log_unit, outcome.x)
            yield Linearised(outcome.tangent[np.searchsorted(plan.kept, end)], outcome.log_unit, small)


def _is_small(tangent: np.ndarray, log_unit: float, x: np.ndarray) -> bool:
    with np.errstate(all="ignore"):
        peak = np.log(np.abs(tangent).max()) + log_unit
        return bool(peak < np.log(_SMALL * (np.abs(x).mean(axis=-1).max() or 1)))


def _at_all_steps(model: Equation, reference: Settings, cut: float) -> tuple[Plan, float]:
    """The plan, and how many paths to hold at once."""
    plan = Plan(reference, np.arange(reference.steps + 1), linearised_cut=cut)
    return plan, max(16, coupling.BATCH_NUMBERS / (len(model.states) * reference.steps))


def _worst_of_paths(runner: Runner, model: Equation, reference: Settings, cut: float) -> Linearised:
    (plan, batch), parts = _at_all_steps(model, reference, cut), []
    for some in pieces(range(reference.paths), int(batch)):
        (outcome,) = runner.run(model, [plan], some)
        parts.append([at_its_largest(outcome.tangent), at_its_largest(outcome.x)])
    tangent, x = np.concatenate(parts, axis=-1)
    return Linearised(tangent, outcome.log_unit, _is_small(tangent, outcome.log_unit, x))


def _worst_step(runner: Runner, model: Equation, reference: Settings, cut: float, norm: Norm) -> int:
    plan, batch = _at_all_steps(model, reference, cut)
    (total,) = runner.total(model, [plan], range(reference.paths), partial(_errors_by_step, norm.q), batch)
    return int(np.argmax(total))


def _errors_by_step(q: float, outcomes: Iterator[Outcome]) -> Iterator[np.ndarray]:
    return (powers(outcome.tangent, q) for outcome in outcomes)
