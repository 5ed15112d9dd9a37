"""The two slopes of the log error against k, and whether each deserves to be called a rate."""

import math
from typing import NamedTuple

import numpy as np

from hsfde._remarks import Remark, note
from hsfde._studies.cuts.errors import CutErrors
from hsfde._studies.fitting import Line
from hsfde._studies.study import Study
from hsfde._studies.theory import critical_exponent, predicted_rate, predicted_short_rate

# The share by which a slope between neighbouring k may differ from the line's. The second is for k < T,
# where the cut also freezes the path, which bends the line a little.
_STRAIGHT, _ROUGHLY_STRAIGHT = 0.05, 0.25
_SATURATED = math.log(0.3)  # of the solution's size


class Rate(NamedTuple):
    line: Line
    used: np.ndarray
    predicted: float = math.nan
    bent: bool = False  # The points are not on a line, so its slope depends on the range.
    power: float = math.nan


def long_rate(study: Study, errors: CutErrors, chosen: np.ndarray, q: float) -> Rate:
    """The fit through the cuts `chosen`, which are those at k ≥ T unless the user chose others."""
    means, lengths, used = errors.means, errors.lengths, chosen & errors.usable
    if (chosen & errors.exact).any():
        study.note(
            "cut-exact",
            "The cut is exact from k = {k:g}: what it freezes is constant, or has no mass. "
            "There is no error to fit.",
            k=errors.ks[errors.exact].min(),
        )
        return Rate(Line(-math.inf, -math.inf, -math.inf), np.zeros_like(used), math.inf)
    line = means.line(lengths, used)
    if math.isnan(line.slope):
        if len(set(lengths[chosen])) < 2:
            study.warn("too-few-cuts", "No rate: it needs two or more k in the fit range, by default k ≥ T.")
        elif not study.fates.blown.any() and not errors.at_floor[chosen].any():
            study.warn("no-rate", "No rate: fewer than two k in the fit range have a finite error above 0.")
        return Rate(line, np.zeros_like(used), _prediction(study, lengths[chosen], q))
    if (used & ~errors.long).any():
        study.note("fit-below-T", "The fit includes k < T, where the paper's theorems do not apply.")
    if doubt := means.doubt(used):
        # A cut at k ≥ T scales every path's error alike, so the slope can be sure where the points are not.
        if means.paths > 50 and line.high - line.low < 1e-2 * abs(line.slope):
            doubt = doubt._replace(words=f"{doubt} λ is not affected.", warns=False)
        study.remarks.append(doubt)
    predicted, power = _prediction(study, lengths[used], q), _power_law(study, errors, used, line)
    bend = means.bend(lengths, used, _STRAIGHT if errors.long[used].all() else _ROUGHLY_STRAIGHT)
    large = (means.log_mean[used] > errors.log_scale + q * _SATURATED).any()
    caution: Remark | str
    if math.isfinite(power):
        caution = note(
            "power-law", "The error falls like the power law k^{p:.2f}, not exponentially", p=-power
        )
    elif large and errors.long[used].all() and abs(line.slope + predicted) > 2 * _STRAIGHT * abs(predicted):
        caution = "The error is as large as the solution itself, so it is not linear in what the cut changes"
    elif bend:
        caution = note("not-a-line", "The log error is not a line: {slopes}", slopes=_slopes(bend))
    else:
        return Rate(line, used, predicted)
    study.warn("bent", "{caution}, so λ depends on the fit range.", caution=caution)
    return Rate(line, used, predicted, True, power)


def short_rate(study: Study, errors: CutErrors, chosen: np.ndarray, q: float) -> Rate:
    used = chosen & errors.usable
    line = errors.means.line(errors.lengths, used)
    if math.isnan(line.slope):
        return Rate(line, np.zeros_like(used))
    if bend := errors.means.bend(errors.lengths, used, _ROUGHLY_STRAIGHT):
        study.note("short-bent", "For k < T the log error is not a line: {slopes}.", slopes=_slopes(bend))
    if errors.means.doubt(used) and errors.means.paths > 50:
        wording = "For k < T a few paths rule the error, so that rate's interval may be too narrow."
        study.note("short-heavy-tails", wording)
    return Rate(line, used, predicted_short_rate(study.model, errors.lengths[used], q), bool(bend))


def _slopes(bend: tuple[float, float]) -> Remark:
    wording = "between neighbouring k it falls at rates from {low:.3g} to {high:.3g}"
    return note("slopes", wording, low=0 - bend[1], high=0 - bend[0])  # −slope would print −0.


def _power_law(study: Study, errors: CutErrors, used: np.ndarray, line: Line) -> float:
    """The exponent p if the error fits k^−p and clearly does not fit an exponential; otherwise NaN."""
    power = errors.means.line(np.log(errors.lengths), used)
    enough = used.sum() >= 3 and critical_exponent(study.model) == 0
    return -power.slope if enough and line.misfit > max(1e-3, 3 * power.misfit) else math.nan


def _prediction(study: Study, lengths: np.ndarray, q: float) -> float:
    if len(lengths) == 0 or not study.model.memory:
        return math.nan
    T = study.settings.T
    ks = np.unique(lengths) + max(0.0, T - lengths.min())  # The defect is known only for k ≥ T.
    return predicted_rate(study.model, T, ks if len(ks) > 1 else ks[0] * np.array([1, 1.1]), q)
