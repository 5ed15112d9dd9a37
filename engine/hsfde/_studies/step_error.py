"""The error of the time step, and its order."""

import math
from dataclasses import replace
from typing import Unpack

import numpy as np
import xarray as xr

from hsfde._formats.files import ModelSource
from hsfde._model import fields
from hsfde._studies.coupling import EPSILON, Norm, path_differences, read_steps
from hsfde._studies.fitting import Means
from hsfde._studies.grids import halved_steps
from hsfde._studies.study import Number, Options, Study, public_call

_HIDES = 0.3  # of the smallest error; its square is a tenth


@public_call
def step_error(
    model: ModelSource,
    *,
    k: Number | None = None,
    dts: object = None,
    k_ref: Number | None = None,
    dt_ref: Number | None = None,
    q: Number = 2,
    over: str = "end",
    **options: Unpack[Options],
) -> xr.Dataset:
    """(E|x − X_Δ|^q)^(1/q) for each step of `dts`, against a run with `dt_ref` and `k_ref`, and its order.

    All runs share one Brownian path and one regime path. By default `dt_ref` is a sixteenth of the smallest
    step, and `k_ref` is `k`, so that the error is the step's alone. The result holds `error`, `low`, `high`
    and `worst_share` over `dt`, and `order` with `order_low` and `order_high`.
    """
    given = [] if dts is None else fields.numbers_in(dts, "dts")
    study, norm = (
        Study(model, options, k, given[0] if given else None, longest_step=max(given, default=0)),
        Norm.read(q, over),
    )
    settings = study.choose_step()
    steps, finest = read_steps(settings.T, given or halved_steps(settings), dt_ref)
    reference_cut = settings.k if k_ref is None else fields.positive(k_ref, "k_ref", infinite=True)
    reference, runs = (
        replace(settings, k=reference_cut, dt=finest),
        [replace(settings, dt=dt) for dt in steps],
    )
    # The longest step again, with the reference's memory: its distance from the first is the cut's error.
    other_cut = [replace(reference, dt=max(steps))] * (bool(study.model.memory) and reference.k != settings.k)
    differences, solution = path_differences(study, reference, runs + other_cut, norm)

    means, root = Means(differences[: len(runs)], norm.q), 1 / norm.q
    at_floor = means.mean**root <= 10 * EPSILON * reference.steps * Means(solution, norm.q).mean.max() ** root
    used = np.isfinite(means.mean) & ~at_floor
    line = means.line(np.log(steps), used)
    if at_floor.any():
        study.notes.append(
            "Errors at the rounding floor are not fitted: there the scheme is exact for this model."
        )
    if math.isnan(line.slope) and not at_floor.all():
        study.warnings.append("No order: fewer than two steps have a finite error above rounding.")
    if doubt := means.doubt(used):
        study.warnings.append(doubt)
    if other_cut:
        with np.errstate(invalid="ignore"):
            cut_error = Means(differences[[np.argmax(steps)]] - differences[-1], norm.q).mean[0] ** root
        if used.any() and cut_error > _HIDES * means.mean[used].min() ** root:
            study.warnings.append(
                f"The cut hides the step: k = {settings.k:g} against k_ref = {reference.k:g} alone gives an "
                f"error of about {cut_error:.2g}, which no step removes, so the order is not the scheme's. "
                "Leave k_ref out."
            )
    if min(steps) < 3.5 * finest:
        study.notes.append("The reference step is close to the smallest step, which overstates the order.")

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
    return study.dataset("step_error", variables, {"dt": steps}, **arguments)
