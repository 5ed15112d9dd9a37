"""The total error over (k, Δ), and the cheapest pair that meets a tolerance."""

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
from hsfde._studies.coupling import Norm, path_differences, read_cuts, read_steps
from hsfde._studies.fitting import Means
from hsfde._studies.grids import halved_steps, long_cuts, short_cuts
from hsfde._studies.simulate import Number
from hsfde._studies.study import Report


def total_error(
    model: Equation,
    *,
    tolerance: Number,
    T: Number | None = None,
    ks: Any = None,
    dts: Any = None,
    k_ref: Number = math.inf,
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
    """(E|x − Xᵏ_Δ|^q)^(1/q) at every pair of `ks` and `dts`, and the pair to use.

    A pair meets `tolerance` when the upper end of its 95% interval does. Time goes with 1/Δ and
    hardly with k, so the cheapest is the one with the largest step, and then the shortest memory.
    The result holds `error`, `low` and `high` over (`k`, `dt`), and `best_k` and `best_dt`.
    """
    dts = None if dts is None else fields.numbers_in(dts, "dts")
    settings = settings_for(
        model, T=T, dt=dts and dts[0], paths=paths, seed=seed, scheme=scheme, radius=radius
    )
    target = fields.positive(tolerance, "tolerance")
    runner, norm, report = (
        Runner(threads, progress, executor, cancel),
        Norm.read(q, over),
        Report(model, settings),
    )
    if check_step and dts is None:
        settings = report.choose_step(runner)
    suited = short_cuts(model, settings) + long_cuts(model, settings)[::2]
    cuts, reference_cut = read_cuts(suited if ks is None else ks, k_ref)
    steps, finest = read_steps(settings.T, dts or halved_steps(settings), dt_ref)
    runs = [replace(settings, k=k, dt=dt) for k in cuts for dt in steps]
    reference = replace(settings, k=reference_cut, dt=finest)
    means = Means(path_differences(runner, report, reference, runs, norm)[0], norm.q)

    meets = np.fmax(means.high, means.mean) ** (1 / norm.q) <= target
    best = min(np.flatnonzero(meets), key=lambda i: (-runs[i].dt, runs[i].k), default=None)
    if best is None:
        report.warnings.append(f"No pair meets the tolerance {target:g}. Try smaller steps or longer cuts.")
    elif doubt := means.doubt((np.arange(len(runs)) == best) & (means.mean > 0)):
        report.warnings.append(doubt)
    variables: dict[str, Any] = {
        name: (("k", "dt"), values.reshape(len(cuts), -1) ** (1 / norm.q))
        for name, values in [("error", means.mean), ("low", means.low), ("high", means.high)]
    }
    variables |= {
        f"best_{key}": math.nan if best is None else getattr(runs[best], key) for key in ("k", "dt")
    }
    arguments = {"tolerance": target, "ks": cuts, "dts": steps, "k_ref": reference_cut, "dt_ref": finest}
    return report.dataset(
        "total_error", variables, {"k": cuts, "dt": steps}, **arguments, q=norm.q, over=norm.over
    )
