"""The total error over (k, Δ), and the cheapest pair that meets a tolerance."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Unpack

import numpy as np
import xarray as xr

from hsfde._catalogue import Declaration, Flag
from hsfde._equation import fields
from hsfde._files.models import ModelSource
from hsfde._studies.calls import Number, Options, Parts, public_call
from hsfde._studies.coupling import Norm, path_differences, read_cuts, read_steps
from hsfde._studies.fitting import Means
from hsfde._studies.grids import long_cuts, short_cuts
from hsfde._studies.study import Study
from hsfde._studies.summaries import error_table


def _summary(total: xr.Dataset) -> Iterator[str]:
    yield error_table(total)
    if not np.isnan(total.best_k):
        yield f"cheapest within the tolerance: k = {float(total.best_k):g}, dt = {float(total.best_dt):g}"


_STUDY = Declaration(
    headlines=["best_dt", "best_k"],
    format=1,
    rows=["k", "dt"],
    flags={
        "tolerance": Flag(
            "the largest acceptable error, in a total study",
            missing="give the largest error that you would accept, as in --tolerance 0.05.",
        )
    },
    short_name="total",
    summary=_summary,
)


@public_call(_STUDY)
def total_error(
    model: ModelSource,
    *,
    tolerance: Number,
    ks: object = None,
    dts: object = None,
    k_ref: Number = math.inf,
    dt_ref: Number | None = None,
    q: Number = 2,
    over: str = "end",
    **options: Unpack[Options],
) -> Parts:
    """(E|x − Xᵏ_Δ|^q)^(1/q) at every pair of `ks` and `dts`, and the pair to use.

    A pair meets `tolerance` when the upper end of its 95% interval does. Time goes with 1/Δ and
    hardly with k, so the cheapest is the one with the largest step, and then the shortest memory.
    The result holds `error`, `low` and `high` over (`k`, `dt`), and `best_k` and `best_dt`.
    """
    study, given = Study.of_steps(model, options, None, dts)
    norm = Norm.read(q, over)
    target, settings = fields.positive(tolerance, "tolerance"), study.choose_step()
    suited = short_cuts(study.model, settings) + long_cuts(study.model, settings)[::2]
    cuts, reference_cut = read_cuts(suited if ks is None else ks, k_ref)
    steps, finest = read_steps(settings, given, dt_ref)
    runs = [replace(settings, k=k, dt=dt) for k in cuts for dt in steps]
    reference = replace(settings, k=reference_cut, dt=finest)
    means = Means(path_differences(study, reference, runs, norm)[0], norm.q)

    meets = np.fmax(means.high, means.mean) ** (1 / norm.q) <= target
    best = min(np.flatnonzero(meets), key=lambda i: (-runs[i].dt, runs[i].k), default=None)
    if best is None:
        wording = "No pair meets the tolerance {tolerance:g}. Try smaller steps or longer cuts."
        study.warn("no-pair", wording, tolerance=target)
    elif doubt := means.doubt((np.arange(len(runs)) == best) & (means.mean > 0)):
        study.remarks.append(doubt)
    variables: dict[str, object] = {
        name: (("k", "dt"), values.reshape(len(cuts), -1) ** (1 / norm.q))
        for name, values in [("error", means.mean), ("low", means.low), ("high", means.high)]
    }
    variables |= {
        f"best_{key}": math.nan if best is None else getattr(runs[best], key) for key in ("k", "dt")
    }
    arguments = {"tolerance": target, "ks": cuts, "dts": steps, "k_ref": reference_cut, "dt_ref": finest}
    parts = study.parts(variables, {"k": cuts, "dt": steps}, **arguments, q=norm.q, over=norm.over)
    return parts.needing(norm.format)
