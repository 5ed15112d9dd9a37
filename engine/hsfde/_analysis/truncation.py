"""The error of the memory cut, and its exponential rate λ."""

import math
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hsfde._analysis.coupling import EPSILON, Norm, path_errors, read_cuts
from hsfde._analysis.fitting import Line, Means
from hsfde._analysis.grids import long_cuts
from hsfde._analysis.results import Report
from hsfde._analysis.simulate import Number
from hsfde._analysis.theory import critical_exponent, cut_is_exact, guarantee, predicted_rate
from hsfde._errors import ModelError
from hsfde._model import fields
from hsfde._model.model import Model
from hsfde._model.settings import settings_for
from hsfde._solver.ensemble import Progress, Runner, Signal

_ABOVE_FLOOR = 100  # An error must be this many times the size of rounding to be fitted.


def truncation_error(
    model: Model,
    *,
    T: Number | None = None,
    ks: Any = None,
    k_ref: Number = math.inf,
    dt: Number | None = None,
    paths: int | None = None,
    seed: int | None = None,
    scheme: str | None = None,
    radius: Number | None = None,
    q: Number = 2,
    over: str = "end",
    fit: tuple[Number, Number] | None = None,
    threads: int | None = None,
    progress: Progress = None,
    executor: Executor | None = None,
    cancel: Signal | None = None,
) -> xr.Dataset:
    """E|x − xᵏ|^q for each k of `ks`, against the cut `k_ref` on the same noise, and its rate.

    `over` is "end" (at T) or "sup" (at the worst time). `fit` is the range of k for the fitted line;
    by default it is k ≥ T. The result holds `error`, `low`, `high` and `fitted` over `k`, and `rate`
    (inf where the cut is exact) with `rate_low`, `rate_high`, `predicted_rate` and `guaranteed_rate`.
    """
    settings = settings_for(model, T=T, dt=dt, paths=paths, seed=seed, scheme=scheme, radius=radius)
    cuts, reference_cut = read_cuts(long_cuts(model, settings) if ks is None else ks, k_ref)
    norm, span, report = Norm.read(q, over), _read_fit(fit), Report(model, settings)
    runs, runner = [replace(settings, k=k) for k in cuts], Runner(threads, progress, executor, cancel)
    errors, scale = path_errors(runner, report, replace(settings, k=reference_cut), runs, norm, nudged=True)

    exact = cut_is_exact(model, runs)
    floor = np.fmax(errors[-1].mean(), EPSILON**norm.q * scale)
    errors = np.where(exact[:, None] & np.isfinite(errors[:-1]), 0.0, errors[:-1])
    means = Means(errors)
    exact &= means.mean == 0
    at_floor = ~exact & (means.mean <= _ABOVE_FLOOR**norm.q * floor)
    usable = np.isfinite(means.mean) & ~exact & ~at_floor
    lengths = np.array([run.cut * settings.dt for run in runs])  # A cut between grid points acts at the next.
    long = np.array([run.cut >= settings.steps for run in runs])

    chosen = long if span is None else (span[0] <= np.array(cuts)) & (np.array(cuts) <= span[1])
    if span is None and np.count_nonzero(chosen & usable) < 2 and not (chosen & exact).any():
        chosen = np.ones(len(cuts), bool)
    used = chosen & usable & ~(chosen & exact).any()
    line = means.line(lengths, used)
    used &= math.isfinite(line.slope)
    if (chosen & exact).any():
        line = Line(-math.inf, -math.inf, -math.inf)
        report.notes.append(
            f"The cut is exact from k = {min(np.array(cuts)[exact]):g}: what it freezes is constant, "
            "or has no mass. There is no error to fit."
        )
    elif not used.any():
        report.warnings.append(
            "No rate: fewer than two k in the fit range have a finite error above rounding."
        )
    elif (used & ~long).any():
        reason = "Fewer than two k ≥ T could be fitted, so the" if span is None else "The"
        report.notes.append(f"{reason} fit includes k < T, where the paper's theorems do not apply.")
    if at_floor.any():
        listed = ", ".join(f"{k:g}" for k in np.array(cuts)[at_floor])
        report.notes.append(
            f"At k = {listed} the error is at the rounding floor ({floor:.0e}) and is not fitted."
        )
    if doubt := means.doubt(used if used.any() else usable):
        # A cut at k ≥ T scales every path's error alike, so the slope can be sure where the points are not.
        sure = settings.paths > 50 and line.high - line.low < 1e-3 * abs(line.slope)
        (report.notes if sure else report.warnings).append(doubt + " λ is not affected." * bool(sure))
    power = _power_law(model, means, lengths, used, line)
    if math.isfinite(power):
        report.warnings.append(
            f"The error falls like the power law k^{-power:.2f}, not exponentially, "
            "so λ depends on the fit range."
        )
    promised = guarantee(model, norm.q)
    if math.isnan(promised.rate):
        report.notes.append(promised.verdict)

    variables = {
        "error": ("k", means.mean),
        "low": ("k", means.low),
        "high": ("k", means.high),
        "fitted": ("k", np.exp(line.intercept + line.slope * lengths)),
        "in_fit": ("k", used),
        "at_floor": ("k", at_floor),
        "exact": ("k", exact),
        "worst_share": ("k", means.worst_share),
        "path_error": (("path", "k"), errors.T),
        "rate": -line.slope,
        "rate_low": -line.high,
        "rate_high": -line.low,
        "predicted_rate": _prediction(
            model, settings.T, lengths[used if used.sum() > 1 else chosen], norm.q, line
        ),
        "guaranteed_rate": promised.rate,
        "power_exponent": power,
        "floor": floor,
    }
    arguments = {"ks": cuts, "k_ref": reference_cut, "dt": settings.dt, "q": norm.q, "over": norm.over}
    return report.dataset(
        "truncation_error", variables, {"k": cuts}, **arguments, **({"fit": span} if span else {})
    )


def _read_fit(fit: Any) -> list[float] | None:
    if fit is None:
        return None
    ends = [fields.number(end, "fit", infinite=True) for end in fields.listed(fit)]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ModelError("give the range of k to fit as (lowest, highest).", "fit")
    return ends


def _power_law(model: Model, means: Means, lengths: np.ndarray, used: np.ndarray, line: Line) -> float:
    """The exponent p if the error fits k^−p and clearly does not fit an exponential; otherwise NaN."""
    power = means.line(np.log(lengths), used)
    enough = used.sum() >= (3 if critical_exponent(model) == 0 else 5)
    return -power.slope if enough and line.misfit > max(1e-3, 3 * power.misfit) else math.nan


def _prediction(model: Model, T: float, lengths: np.ndarray, q: float, line: Line) -> float:
    if line.slope == -math.inf:
        return math.inf
    if len(lengths) == 0 or not model.memory:
        return math.nan
    ks = np.unique(lengths) + max(0.0, T - lengths.min())  # The defect is known only for k ≥ T.
    return predicted_rate(model, T, ks if len(ks) > 1 else ks[0] * np.array([1, 1.1]), q)
