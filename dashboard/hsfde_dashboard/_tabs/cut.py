"""The error against k, and its rates: measured, predicted and guaranteed."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from hsfde import Model, _describe as describe
from hsfde_dashboard._experiment.snapshot import Call, Snapshot
from hsfde_dashboard._plots import errors
from hsfde_dashboard._plots.axes import Span, in_prose, number
from hsfde_dashboard._tabs.readouts import Figure, Readout, interval, readouts_of, row, two_decimals
from hsfde_dashboard._tabs.tab import Compute, Content, Result, Tab, feels_all, warnings_of
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control
from hsfde_dashboard._widgets.state import PageState
from hsfde_dashboard._widgets.style import paragraph, why

_TWO_SLOPES = (
    "A cut at k ≥ T freezes only the history, and λ is its rate. A shorter cut also freezes the path: "
    "the short rate is what more memory buys on a long run."
)


def _call(snapshot: Snapshot) -> Call:
    ks = snapshot.run.cuts_to_plot
    return snapshot.call("truncation_error", ks=ks, dt=snapshot.dt, q=snapshot.q, fit=snapshot.fit)


CUTS = Result("cut", _call, "Error against k", "error-in-k")


def cut_content(
    snapshot: Snapshot, compute: Compute, detailed: bool, log10_error: float | None = None
) -> Content:
    cut = compute(CUTS)
    plot = errors.against_k(cut, snapshot.k, detailed, log10_error)
    # Where long cuts are exact, the short rate is the one that matters.
    short_leads = float(cut.rate) == math.inf and math.isfinite(cut.short_rate)
    long, short = _long_figures(cut, large=not short_leads), _short_figures(cut, large=short_leads)
    leading, lesser = (row(short) + row(long), []) if short_leads else (row(long), short)
    words = leading + paragraph(_caveat(cut))
    explanation = [_sum(snapshot.model, cut), _beside_the_guarantee(cut)]
    if detailed:
        explanation += [
            guarantee_sum(snapshot.model, snapshot.q),
            _TWO_SLOPES if short else "",
            _single_paths(cut),
        ]
        words += row(lesser) + _with_notes(explanation, cut)
    else:
        words += why(*explanation, html=_short_line(lesser[0].readout) if lesser else "")
    k, fitted = cut.k.values, cut.k.values[cut.in_fit.values if cut.in_fit.any() else slice(None)]
    warnings = [remark for remark in warnings_of(cut) if remark.code != "bent"]  # The caveat says that.
    found, readouts = {"cuts": (k[-1], fitted[0], fitted[-1])}, readouts_of(*long, *short)
    return Content({"cut": plot, "rates": words}, warnings, found, readouts, readouts["rate"].text)


def _contents(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    yield cut_content(snapshot, compute, detailed=True)


def _short_line(short: Readout) -> str:
    return f'<p class="note">Below T the cut freezes the path itself: {short.html}.</p>'


def _with_notes(explanation: list[str], cut: xr.Dataset) -> str:
    """A doubt stays in sight, and the study's other notes are folded away with the explanation."""
    notes = [note for note in describe.remarks_of(cut) if not note.warns and note.code != "guarantee"]
    doubts = [note for note in notes if note.code == "short-heavy-tails"]
    folded = why(*explanation, *(note.words for note in notes if note not in doubts))
    return "".join(paragraph(doubt.words) for doubt in doubts) + folded


def _long_figures(cut: xr.Dataset, large: bool) -> list[Figure]:
    measured, power = float(cut.rate), float(cut.power_exponent)
    where = "for k ≥ T" if fits_long_cuts(cut) else "in the fit range"
    if measured == math.inf:
        return [Figure(Readout("rate", wording="exact"), f"from k = {number(first_exact_cut(cut))}", large)]
    if math.isnan(measured):
        rate, caption = Readout("rate", wording="no λ"), "nothing to fit"
    elif math.isfinite(power):
        rate, caption = Readout("rate", wording=f"k^{number(-power)}"), "a power law, with no λ"
    elif cut.bent:
        rate, caption = Readout("rate", wording="no single λ"), f"not a line {where}"
    else:
        rate, caption = Readout("rate", measured, "λ = {}"), f"{where}; {interval(cut, 'rate')}"
    names = ["guaranteed"] if cut.bent else ["predicted", "guaranteed"]
    others = [Figure(Readout(name, float(cut[f"{name}_rate"])), name) for name in names]
    return [Figure(rate, caption, large), *others]


def _short_figures(cut: xr.Dataset, large: bool) -> list[Figure]:
    if math.isnan(measured := float(cut.short_rate)) or math.isfinite(cut.power_exponent):
        return []
    if cut.short_bent:
        average = Readout("short", measured, "short rate ≈ {}", digits=2)
        return [Figure(average, "for k &lt; T; not a line, so an average", large)]
    caption = f"for k &lt; T; {interval(cut, 'short_rate')}"
    figures = [Figure(Readout("short", measured, "short rate {}"), caption, large)]
    if (predicted := float(cut.predicted_short_rate)) > 0:
        figures.append(Figure(Readout("short_predicted", predicted), "predicted from the frozen mass"))
    return figures


def first_exact_cut(cut: xr.Dataset) -> float:
    return cut.k.values[cut.exact.values].min()


def _sum(model: Model, cut: xr.Dataset) -> str:
    """λ from the model's own numbers, where they do add up to what was measured."""
    terms, q = describe.Term.all_of(model), cut.attrs["q"]
    parts = terms[0].fading_rates(_length(cut)) if len(terms) == 1 else None
    if not parts or cut.bent or not math.isclose(rate := q * sum(parts), cut.rate, rel_tol=0.01):
        return ""
    (measure, history), remembered = parts, in_prose(terms[0].remembered)
    sign, verb = ("−", "grows") if history < 0 else ("+", "fades")
    return (
        f"{number(rate)} = {number(q)} × ({number(measure)} {sign} {number(abs(history))}). "
        "These are the moment q, how fast the memory's weight fades, "
        f"and how fast the history of {remembered} {verb} into the past."
    )


def guarantee_sum(model: Model, q: float) -> str:
    theory = describe.guarantee(model, q)
    return f"The guaranteed {two_decimals(theory.rate)} is {theory.formula}." if theory.formula else ""


def fits_long_cuts(cut: xr.Dataset) -> bool:
    return bool((cut.k.values[cut.in_fit.values] >= _length(cut)).all())


def _length(cut: xr.Dataset) -> float:
    return cut.attrs["T"] - cut.attrs.get("t0", 0)


def _caveat(cut: xr.Dataset) -> str:
    """What the figures must not be read without."""
    measured, said = float(cut.rate), {remark.code: remark.words for remark in describe.remarks_of(cut)}
    no_guarantee = said.get("guarantee", "")  # A result has this note only to say why it has no such rate.
    if measured == math.inf:
        return "Long cuts freeze only what is constant or has no mass, so they leave no error."
    if math.isnan(measured):
        return "Paths blew up, so the error has no mean." if cut.nonfinite_share else ""
    if cut.bent:
        return f"{said['bent']} {no_guarantee}"
    if (cut.in_fit & (cut.k < _length(cut))).any():
        return (
            "The fit includes k < T, where the cut freezes the path itself. The other two rates need k ≥ T."
        )
    return no_guarantee


def _beside_the_guarantee(cut: xr.Dataset) -> str:
    measured, promised = float(cut.rate), float(cut.guaranteed_rate)
    if not math.isfinite(measured) or cut.bent or not fits_long_cuts(cut):
        return ""
    if math.isnan(promised):
        return "The prediction comes from this history's own tail."
    if measured <= 0.98 * promised:
        return "The prediction is for these k. The guarantee is a limit for large k, not reached here."
    if measured <= 1.02 * promised:
        return "This history is the worst that r allows, so the guarantee is attained."
    return "The prediction is for this history. The guarantee is for the worst that r allows."


def _single_paths(cut: xr.Dataset) -> str:
    k, errors = cut.k.values[cut.in_fit.values], cut.path_error.values[:, cut.in_fit.values]
    errors = errors[(errors > 0).all(axis=1)]
    if len(k) < 2 or not len(errors) or cut.bent:
        return ""
    rate = -np.median(np.log(errors[:, -1] / errors[:, 0])) / (k[-1] - k[0]) / cut.attrs["q"]
    return (
        f"Each single path converges too: the median |error| falls at the rate {two_decimals(rate)}. "
        "The paper's almost-sure rate is λ/q."
    )


def q_slider(state: PageState) -> Control:
    return controls.slider(state.experiment, "q")


def _controls(state: PageState) -> list[Control]:
    experiment = state.experiment
    last, *fitted = map(float, state.found.get("cuts", (1, 0, 1)))
    low, high = (min(max(end, 0), last) for end in experiment.fit or fitted)
    step = describe.round_up(last / 50)

    def fit(ends: Span | None) -> None:
        experiment.fit = ends

    def end(key: str, label: str, value: float, act: Callable[[float], None]) -> Control:
        return controls.free_slider(key, label, experiment.param.fit.doc, value, (0, last), step, act)

    return [
        q_slider(state),
        end("fit", "Fit from k", low, lambda k: fit((min(k, high - step), high))),
        end("fit to", "Fit to k", high, lambda k: fit((low, max(k, low + step)))),
        controls.button("refit", "Fit k ≥ T", "Fits where the theorems apply.", lambda: fit(None)),
    ]


TAB = Tab(
    "Error in k",
    _contents,
    '"cut rates" 1fr / 60fr 40fr',
    results=[CUTS],
    controls=_controls,
    readouts=["rate", "predicted", "guaranteed", "short", "short_predicted"],
    feels=feels_all,
    cost=14,
)
