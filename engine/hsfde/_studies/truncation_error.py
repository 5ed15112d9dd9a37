"""The error of the memory cut, and its exponential rate λ."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Unpack

import numpy as np
import xarray as xr

from hsfde._catalogue import Declaration
from hsfde._equation import fields
from hsfde._errors import ModelError
from hsfde._files.models import ModelSource
from hsfde._solver.settings import Settings
from hsfde._studies.calls import Number, Options, Parts, public_call
from hsfde._studies.coupling import Norm, read_cuts
from hsfde._studies.cuts.errors import cut_errors
from hsfde._studies.cuts.rates import Rate, long_rate, short_rate
from hsfde._studies.grids import long_cuts, short_cuts
from hsfde._studies.study import Study
from hsfde._studies.summaries import error_table, with_interval
from hsfde._studies.theory import guarantee


def _summary(cut: xr.Dataset) -> Iterator[str]:
    yield error_table(cut, ["worst_share", "log10_error"] if cut.linearised.any() else ["worst_share"])
    others = f"predicted {float(cut.predicted_rate):.4g}; guaranteed {float(cut.guaranteed_rate):.4g}"
    yield f"rate {with_interval(cut, 'rate')}; {others.replace('nan', 'none')}"
    if np.isfinite(cut.short_rate):
        predicted = float(cut.predicted_short_rate)
        yield f"short rate, for k < T: {with_interval(cut, 'short_rate')}; predicted {predicted:.4g}"


_STUDY = Declaration(
    headlines=["rate", "short_rate"], format=1, rows=["k", "dt"], short_name="truncation", summary=_summary
)


@public_call(_STUDY)
def truncation_error(
    model: ModelSource,
    *,
    ks: object = None,
    short_ks: object = None,
    k_ref: Number = math.inf,
    dt: Number | None = None,
    q: Number = 2,
    over: str = "end",
    fit: tuple[Number, Number] | None = None,
    **options: Unpack[Options],
) -> Parts:
    """E|x − xᵏ|^q for each k of `ks`, against the cut `k_ref` on the same noise, and its rate.

    `over` is "end" (at T), "sup" (at the worst time) or "path" (at each path's own worst time). The result
    holds `error`, `log10_error`, `low`, `high` and `fitted` over `k`. `rate` is the slope for k ≥ T, or
    within `fit`, and inf where the cut is exact. `short_rate` is the slope for k < T, through `short_ks`:
    by default those of `ks` below T.
    """
    study, norm, span = Study(model, options, dt=dt), Norm.read(q, over), _read_fit(fit)
    cuts, reference_cut = read_cuts(long_cuts(study.model, study.settings) if ks is None else ks, k_ref)
    study.settings, asked_step = replace(study.settings, k=reference_cut), study.settings.dt
    with study.checking_step() as reference, study.runner.working(0):
        if ks is None and reference.dt != asked_step:  # The default cuts lie on the grid.
            cuts, _ = read_cuts(long_cuts(study.model, reference), k_ref)
        short = _read_short(
            short_ks, reference, cuts if ks is not None else short_cuts(study.model, reference)
        )
        errors = cut_errors(study, reference, list(dict.fromkeys(cuts + short)), norm)

    asked, means = np.arange(len(errors.ks)) < len(cuts), errors.means
    if span:
        chosen = (span[0] <= errors.ks) & (errors.ks <= span[1])
    else:
        chosen = errors.long if errors.long[asked].any() else asked
    rate = long_rate(study, errors, asked & chosen, norm.q)
    early = short_rate(study, errors, np.isin(errors.ks, short), norm.q)
    promised = guarantee(study.model, norm.q)
    if math.isnan(promised.rate):
        study.remarks.append(promised.remark)

    with np.errstate(all="ignore"):
        by_k = {
            "error": means.mean,
            "log10_error": means.log_mean / math.log(10),
            "low": means.low,
            "high": means.high,
            "fitted": np.exp(rate.line.intercept + rate.line.slope * errors.lengths),
            "in_fit": rate.used,
            "at_floor": errors.at_floor,
            "linearised": errors.linearised,
            "exact": errors.exact,
            "worst_share": means.worst_share,
        }
    variables = {
        **{name: ("k", values[asked]) for name, values in by_k.items()},
        "path_error": (("path", "k"), means.by_path[asked].T),
        "short_error": ("short_k", means.mean[[list(errors.ks).index(k) for k in short]]),
        **_rate_variables(rate, ""),
        **_rate_variables(early, "short_"),
        "guaranteed_rate": promised.rate,
        "power_exponent": rate.power,
        "floor": np.exp(errors.log_floor),
    }
    arguments = {"ks": cuts, "k_ref": reference_cut, "dt": reference.dt, "q": norm.q, "over": norm.over}
    optional = {key: value for key, value in [("fit", span), ("short_ks", short)] if value}
    coords = {"k": cuts, "short_k": np.array(short, float)}
    return study.parts(variables, coords, **arguments, **optional).needing(norm.format)


def _rate_variables(rate: Rate, prefix: str) -> dict[str, float]:
    return {
        f"{prefix}rate": -rate.line.slope,
        f"{prefix}rate_low": -rate.line.high,
        f"{prefix}rate_high": -rate.line.low,
        f"predicted_{prefix}rate": rate.predicted,
        f"{prefix}bent": rate.bent,
    }


def _read_short(short_ks: object, reference: Settings, default: list[float]) -> list[float]:
    def is_short(k: float) -> bool:
        return replace(reference, k=k).cut < reference.steps and k < reference.k

    if short_ks is None:
        return list(filter(is_short, default))
    short = fields.numbers_in(short_ks, "short_ks") if fields.listed(short_ks) else []
    if not all(map(is_short, short)):
        raise ModelError(f"give cuts below T = {reference.T:g} and k_ref. Longer ones go in ks.", "short_ks")
    return short


def _read_fit(fit: object) -> list[float] | None:
    if fit is None:
        return None
    ends = [fields.number(end, "fit", infinite=True) for end in fields.listed(fit)]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ModelError("give the range of k to fit as (lowest, highest).", "fit")
    return ends
