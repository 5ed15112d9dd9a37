"""The error of the time step, and its order."""

import math
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hsfde._model import fields
from hsfde._model.equation import Equation
from hsfde._solver.ensemble import Progress, Runner, Signal
from hsfde._solver.settings import settings_for
from hsfde._studies.coupling import EPSILON, Norm, path_differences, read_steps
from hsfde._studies.fitting import Means
from hsfde._studies.grids import halved_steps
from hsfde._studies.simulate import Number
from hsfde._studies.study import Report

_HIDES = 0.3  # of the smallest error; its square is a tenth


def step_error(
    model: Equation,
    *,
    T: Number | None = None,
    k: Number | None = None,
    dts: Any = None,
    k_ref: Number | None = None,
    dt_ref: Number | None = None,
    paths: int | None = None,
    seed: int | None = None,
    scheme: str | None = None,
    radius: Number | None = None,
    q: Number = 2,
    over: str = "end",
    check_step: bool = True,
    threads: int | None = None,
    progress: Progress = None,
    executor: Executor | None = None,
    cancel: Signal | None = None,
) -> xr.Dataset:
    """(E|x − X_Δ|^q)^(1/q) for each step of `dts`, against a run with `dt_ref` and `k_ref`, and its order.

    All runs share one Brownian path and one regime path. By default `dt_ref` is a sixteenth of the smallest
    step, and `k_ref` is `k`, so that the error is the step's alone. The result holds `error`, `low`, `high`
    and `worst_share` over `dt`, and `order` with `order_low` and `order_high`.
    """
    dts = None if dts is None else fields.numbers_in(dts, "dts")
    settings = settings_for(
        model, T=T, k=k, dt=dts and dts[0], paths=paths, seed=seed, scheme=scheme, radius=radius
    )
    runner, norm, report = (
        Runner(threads, progress, executor, cancel),
        Norm.read(q, over),
        Report(model, settings),
    )
    if check_step and dts is None:
        settings = report.choose_step(runner)
    steps, finest = read_steps(settings.T, dts or halved_steps(settings), dt_ref)
    reference_cut = settings.k if k_ref is None else fields.positive(k_ref, "k_ref", infinite=True)
    reference, runs = (
        replace(settings, k=reference_cut, dt=finest),
        [replace(settings, dt=dt) for dt in steps],
    )
    # The longest step again, with the reference's memory: its distance from the first is the cut's error.
    other_cut = [replace(reference, dt=max(steps))] * (bool(model.memory) and reference.k != settings.k)
    differences, solution = path_differences(runner, report, reference, runs + other_cut, norm)

    means, root = Means(differences[: len(runs)], norm.q), 1 / norm.q
    at_floor = means.mean**root <= 10 * EPSILON * reference.steps * Means(solution, norm.q).mean.max() ** root
    used = np.isfinite(means.mean) & ~at_floor
    line = means.line(np.log(steps), used)
    if at_floor.any():
        report.notes.append(
            "Errors at the rounding floor are not fitted: there the scheme is exact for this model."
        )
    if math.isnan(line.slope) and not at_floor.all():
        report.warnings.append("No order: fewer than two steps have a finite error above rounding.")
    if doubt := means.doubt(used):
        report.warnings.append(doubt)
    if other_cut:
        with np.errstate(invalid="ignore"):
            cut_error = Means(differences[[np.argmax(steps)]] - differences[-1], norm.q).mean[0] ** root
        if used.any() and cut_error > _HIDES * means.mean[used].min() ** root:
            report.warnings.append(
                f"The cut hides the step: k = {settings.k:g} against k_ref = {reference.k:g} alone gives an "
                f"error of about {cut_error:.2g}, which no step removes, so the order is not the scheme's. "
                "Leave k_ref out."
            )
    if min(steps) < 3.5 * finest:
        report.notes.append("The reference step is close to the smallest step, which overstates the order.")

    variables = {
        "error": ("dt", means.mean**root),
        "low": ("dt", means.low**root),
        "high": ("dt", means.high**root),
        "fitted": ("dt", np.exp(root * (line.intercept + line.slope * np.log(steps)))),
        "at_floor": ("dt", at_floor),
        "worst_share": ("dt", means.worst_share),
        "order": root * line.slope,
        "order_low": root * line.low,
        "order_high": root * line.high,
    }
    arguments = {
        "k": settings.k,
        "dts": steps,
        "k_ref": reference.k,
        "dt_ref": finest,
        "q": norm.q,
        "over": norm.over,
    }
    return report.dataset("step_error", variables, {"dt": steps}, **arguments)
