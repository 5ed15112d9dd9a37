"""Errors of several runs against a reference on the same noise, path by path."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hsfde._equation import fields
from hsfde._errors import ModelError
from hsfde._limits import check_limit
from hsfde._solver.plan import Outcome, Plan
from hsfde._solver.running.totals import pieces
from hsfde._solver.settings import Settings, check_grid, is_multiple
from hsfde._studies.fitting import powers
from hsfde._studies.grids import halved_steps
from hsfde._studies.observable import Observable
from hsfde._studies.order import jump_rates_move
from hsfde._studies.study import Study

EPSILON = np.finfo(float).eps
BATCH_NUMBERS = 4e6  # kept at once in the search for the worst time
OVER = {"end": 1, "sup": 1, "path": 4}  # each with the first format that has it


@dataclass(frozen=True)
class Norm:
    """How an error is measured: E|·|^q at T, the largest of that over time, or E sup|·|^q."""

    q: float
    over: str

    @classmethod
    def read(cls, q: object, over: object) -> "Norm":
        if (moment := fields.positive(q, "q")) > 16:
            raise ModelError("give at most 16: higher powers of small errors underflow.", "q")
        return cls(moment, fields.choice(over, OVER, "value", "over"))

    @property
    def format(self) -> int:
        return OVER[self.over]


def read_cuts(ks: object, k_ref: object) -> tuple[list[float], float]:
    cuts, reference = fields.numbers_in(ks, "ks"), fields.positive(k_ref, "k_ref", infinite=True)
    if max(cuts) >= reference:
        raise ModelError(
            f"the reference must remember more than every k. Give more than {max(cuts):g}.", "k_ref"
        )
    return cuts, reference


def read_steps(settings: Settings, given: list[float], dt_ref: object) -> tuple[list[float], float]:
    T, steps = settings.T, given or halved_steps(settings)
    reference = min(steps) / 16 if dt_ref is None else fields.positive(dt_ref, "dt_ref")
    for dt in steps:
        check_grid(T, dt, "dts")
    check_grid(T, reference, "dt_ref")
    for dt in steps:
        if not is_multiple(dt, reference) or round(dt / reference) < 2:
            raise ModelError(
                f"the step {dt:.12g} is not two or more whole reference steps of {reference:.12g}, so they "
                "cannot share noise. Give a smaller dt_ref that divides every step.",
                "dt_ref",
            )
    return steps, reference


def path_differences(
    study: Study,
    reference: Settings,
    others: list[Settings],
    norm: Norm,
    nudged: bool = False,
    observable: Observable | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """x − x_ref as (run, state, path) for each of `others`, and x_ref at the times that were compared.

    `nudged` adds a last row: the reference with h changed in its last bits, which shows how far
    rounding alone moves this equation. `observable` takes the place of x, at T only.
    """

    def compared(outcome: Outcome) -> np.ndarray:
        return observable.on(outcome, reference.end) if observable else outcome.x

    model, paths = study.model, range(reference.paths)
    plans = [Plan(settings, np.array([settings.steps]), noise_dt=reference.dt) for settings in others]
    if nudged:
        plans.append(Plan(reference, np.array([reference.steps]), gain=1 + 2 * EPSILON))
    check_limit("runs", len(plans))
    check_limit("output", len(paths) * len(plans) * (len(model.states) + 3), "paths")
    ratios = np.array([reference.steps // plan.settings.steps for plan in plans])
    work = len(paths) * (reference.steps + sum(plan.settings.steps for plan in plans))
    with study.runner.working(work * (2 if norm.over == "sup" else 1)):
        if norm.over == "path":
            return _worst_of_paths(study, reference, plans, ratios)
        if norm.over == "sup":
            worst = _worst_steps(study, reference, plans, ratios, norm)
            plans = [replace(plan, kept=np.array([step])) for plan, step in zip(plans, worst)]
        kept, places = np.unique([plan.kept[0] for plan in plans] * ratios, return_inverse=True)
        every = [replace(plan, everything=bool(observable)) for plan in [Plan(reference, kept), *plans]]
        outcomes = study.runner.run(model, every, paths)
        base, differences = next(outcomes), []
        study.fates.add(reference, base)
        solution = compared(base)
        for outcome, plan, place in zip(outcomes, plans, places):
            study.fates.add(plan.settings, outcome)
            with np.errstate(all="ignore"):
                differences.append(compared(outcome)[0] - solution[place])
    return np.array(differences), solution


def _at_all_steps(
    study: Study, reference: Settings, plans: list[Plan], ratios: np.ndarray
) -> tuple[list[Plan], np.ndarray, float]:
    """The reference and the plans with all their steps kept, their strides, and a batch's size."""
    stride, states = math.gcd(*ratios), len(study.model.states)
    check_limit(
        "output", sum(plan.settings.steps for plan in plans) + 32 * states * reference.steps / stride, "over"
    )
    dense = [replace(plan, kept=np.arange(plan.settings.steps + 1)) for plan in plans]
    fine = Plan(reference, np.arange(0, reference.steps + 1, stride))
    batch = max(16, BATCH_NUMBERS / (states * min(len(fine.kept) * len(plans), len(fine.kept) + 2e5)))
    return [fine, *dense], ratios // stride, batch


def _worst_of_paths(
    study: Study, reference: Settings, plans: list[Plan], ratios: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As `path_differences`, with each path at its own worst time. Paths go in batches, to bound memory."""
    model = study.model
    if ratios.max() > 1 and jump_rates_move(model):
        study.warn(
            "jumps-shift",
            "A jump whose rate moves may fall into the next step, where the error is then the whole jump. "
            "So the error at each path's worst time need not fall with the step. Take it at T.",
        )
    dense, strides, batch = _at_all_steps(study, reference, plans, ratios)
    found = np.empty((len(dense), len(model.states), reference.paths))
    for some in pieces(range(reference.paths), int(batch)):
        outcomes = study.runner.run(model, dense, some)
        base, filled = next(outcomes), found[..., some.start : some.stop]
        study.fates.add(reference, base, some)
        filled[0] = at_its_largest(base.x)
        for outcome, plan, stride, row in zip(outcomes, plans, strides, filled[1:]):
            study.fates.add(plan.settings, outcome, some)
            with np.errstate(all="ignore"):
                row[:] = at_its_largest(outcome.x - base.x[::stride])
    return found[1:], found[:1]


def at_its_largest(values: np.ndarray) -> np.ndarray:
    """Of (step, state, path), each path at the step where its norm is largest, or is first NaN."""
    with np.errstate(all="ignore"):
        steps = np.hypot.reduce(values, axis=1, initial=0).argmax(axis=0)  # Squares would underflow.
    return np.take_along_axis(values, steps[None, None], axis=0)[0]


def _worst_steps(
    study: Study, reference: Settings, plans: list[Plan], ratios: np.ndarray, norm: Norm
) -> list[int]:
    """For each plan, the step at which the mean error is largest. Paths go in batches, likewise."""
    dense, strides, batch = _at_all_steps(study, reference, plans, ratios)
    errors = partial(_errors_by_step, strides, norm.q)
    totals = study.runner.total(study.model, dense, range(reference.paths), errors, batch)
    return [int(np.argmax(total)) for total in totals]  # A time at which it is NaN counts as the worst.


def _errors_by_step(strides: np.ndarray, q: float, outcomes: Iterator[Outcome]) -> Iterator[np.ndarray]:
    """Of each run against the first, as (step, path)."""
    base = next(outcomes)
    for outcome, stride in zip(outcomes, strides):
        with np.errstate(all="ignore"):
            errors = powers(outcome.x - base.x[::stride], q)
        yield errors
