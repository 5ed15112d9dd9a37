"""The first screen: a path parts from its full-memory twin, and that gap is a point on the error plot."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._plots import errors, runs, twins
from hsfde_dashboard._plots.axes import number, power_of_ten
from hsfde_dashboard._plots.plot import Plot
from hsfde_dashboard._tabs.cut import CUTS, cut_content, first_exact_cut, fits_long_cuts
from hsfde_dashboard._tabs.paths import RUN, run_and_twin
from hsfde_dashboard._tabs.readouts import Readout, two_decimals
from hsfde_dashboard._tabs.tab import Compute, Content, Result, Tab, feels_all, warnings_of
from hsfde_dashboard._widgets.style import equation, paragraph

# What a bare address opens on, as a link's keys: a short cut, and a path on which it shows.
OPENING = {"k": "0.5", "path": "28"}

# Like the cut study, it does not depend on k. So a move of k costs one run.
_WHOLE_ENDS = Result("ends", lambda s: s.call("simulate", k=math.inf, dt=s.dt, times=(s.run.settings.end,)))
_ABOVE_ROUNDING = 100  # A gap between two runs is trusted if it is this many times the rounding error.


def _contents(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    model, path, (run, twin, _) = snapshot.model, snapshot.shown_path, run_and_twin(compute)
    rows = [*range(min(runs.SHOWN_PATHS, snapshot.paths))]
    rows = rows if path in rows else [*rows[:-1], path]
    strips = runs.regime_strips(model, run, rows, twins.time_range(run))
    areas: dict[str, Plot | str | None] = {
        "equation": paragraph(model.about or model.title, "note aside") + equation(model),
        "paths": twins.parting(model, run, twin, snapshot.shown_state, path),
        "strips": strips if len(model.generator) > 1 else None,
    }
    yield Content(areas, warnings_of(run))  # If there is no twin, the study of cuts fails and says why.
    cut = compute(CUTS)
    power, error = _error_now(snapshot, run, compute(_WHOLE_ENDS), cut)
    sentence = Content({"sentence": _sentence(snapshot, cut, error)}, readouts={error.code: error})
    yield cut_content(snapshot, compute, detailed=False, log10_error=power).then(sentence)


def _error_now(
    snapshot: Snapshot, run: xr.Dataset, whole: xr.Dataset, cut: xr.Dataset
) -> tuple[float, Readout]:
    """The error at the slider's k: its log₁₀, or NaN if there is no point to draw, and its readout."""
    with np.errstate(all="ignore"):
        gaps = np.linalg.norm(run.x.values[:, -1] - whole.x.values[:, -1], axis=1)
        error = float(np.mean(gaps**snapshot.q))
    if not math.isfinite(error):
        return math.nan, Readout("error", wording="undefined, as paths blew up")
    if error > float(cut.floor) * _ABOVE_ROUNDING**snapshot.q:
        return math.log10(error), Readout("error", error, digits=2)
    if error == 0 and snapshot.run.loses_nothing:
        return -math.inf, Readout("error", 0.0)
    # The difference of two runs is lost in rounding. The study's linearised errors on either side are not.
    powers = np.where(cut.at_floor | cut.exact, np.nan, cut.log10_error)
    power = float(np.interp(snapshot.run.acting_cut, cut.k.values, powers, left=math.nan, right=math.nan))
    if not math.isfinite(power):
        return power, Readout("error", wording="lost in rounding")
    return power, Readout("error", 10 ** min(power, 308), f"about {power_of_ten(power)}", digits=2)


def _sentence(snapshot: Snapshot, cut: xr.Dataset, error: Readout) -> str:
    shown, k = error.html, number(snapshot.k)
    if not snapshot.run.terms:
        return f'<p class="lead">This equation has no memory to cut: at every k, the error is {shown}.</p>'
    paths = "1 path" if snapshot.paths == 1 else f"{snapshot.paths} paths"
    if len(snapshot.model.state_names) > 1:
        paths += " in all states"
    return (
        f'<p class="lead">With its memory cut at k = {k}, a path ends a <em>gap</em> away from its '
        "full-memory twin. "
        f"The <em>error</em>, the mean {errors.gap_power(cut)} of {paths}, is {shown}{_decay(cut)}.</p>"
    )


def _decay(cut: xr.Dataset) -> str:
    rate, power = float(cut.rate), float(cut.power_exponent)
    if rate == math.inf:
        return f"; from k = {number(first_exact_cut(cut))} on, the cut loses nothing"
    if math.isnan(rate):
        return ""
    if math.isfinite(power):
        return f"; it falls like k<sup>{number(-power)}</sup>, too slowly for a rate λ"
    if cut.bent:
        return "; it does not fall like e<sup>−λk</sup> for any one λ"
    where = "past k = T" if fits_long_cuts(cut) else "in the fit range"
    return f"; {where} it goes like e<sup>−λk</sup>, with λ&nbsp;=&nbsp;{two_decimals(rate)}"


TAB = Tab(
    "Overview",
    _contents,
    '"sentence sentence" auto "paths cut" 1fr "strips rates" auto "equation rates" auto / 58fr 42fr',
    results=[RUN],
    stacked=["sentence", "paths", "cut", "rates", "strips"],
    readouts=["error", "rate", "predicted", "guaranteed"],
    feels=feels_all,
    cost=16,
)
