"""The numbers and sentences beside the plots, as HTML. Whatever a user wrote is escaped here."""

import math
from html import escape

import numpy as np
import xarray as xr

from hsfde import Model
from hsfde import _describe as describe
from hsfde_dashboard._plots.plot import number, step_label

_TWO_SLOPES = (
    "A cut at k ≥ T freezes only the history, and λ is its rate. A shorter cut also freezes the path: "
    "the short rate is what more memory buys on a long run."
)


def paragraph(words: str, kind: str = "note") -> str:
    return f'<p class="{kind}">{escape(words)}</p>' if words else ""


def _figure(name: str, value: str, caption: str, large: bool = False) -> str:
    size = "large" if large else "small"
    return f'<div class="{size}"><b data-name="{name}">{value}</b><span>{caption}</span></div>'


def _interval(result: xr.Dataset, name: str) -> str:
    low, high = float(result[f"{name}_low"]), float(result[f"{name}_high"])
    return f"95%: {low:.2f} to {high:.2f}" if math.isfinite(high - low) else "no interval"


def _rate(value: float) -> str:
    return f"{value:.2f}" if 0.1 <= abs(value) < 1000 else number(value, 2)


def about(model: Model) -> str:
    return paragraph(model.about or model.title)


def rates(model: Model, cut: xr.Dataset, detailed: bool) -> str:
    """The rate for k ≥ T and the short rate. Where the first is exact, the second leads."""
    short_leads = float(cut.rate) == math.inf and math.isfinite(cut.short_rate)
    rows = [_long_figures(cut, large=not short_leads), _short_figures(cut, large=short_leads)]
    rows = rows[::-1] if short_leads else rows
    html = "".join(f'<div class="figures">{row}</div>' for row in rows if row) + paragraph(_why(model, cut))
    if detailed:
        verdict = describe.guarantee(model, cut.attrs["q"]).verdict
        notes = [note for note in cut.attrs["notes"].splitlines() if note != verdict]
        html += "".join(map(paragraph, [_TWO_SLOPES * bool(rows[1]), _single_paths(cut), *notes]))
    return html


def _long_figures(cut: xr.Dataset, large: bool) -> str:
    measured, power = float(cut.rate), float(cut.power_exponent)
    where = "for k ≥ T" if (cut.k[cut.in_fit] >= cut.attrs["T"]).all() else "in the fit range"
    if measured == math.inf:
        return _figure("rate", "exact", f"from k = {number(cut.k.values[cut.exact.values].min())}", large)
    if math.isnan(measured):
        value, caption = "no λ", "nothing to fit"
    elif math.isfinite(power):
        value, caption = f"k<sup>{number(-power)}</sup>", "a power law, with no λ"
    elif cut.bent:
        value, caption = "no single λ", f"not a line {where}"
    else:
        value, caption = f"λ = {_rate(measured)}", f"{where}; {_interval(cut, 'rate')}"
    names = ["guaranteed"] if cut.bent else ["predicted", "guaranteed"]
    others = [_figure(name, _rate(float(cut[f"{name}_rate"])), name) for name in names]
    return _figure("rate", value, caption, large) + "".join(others)


def _short_figures(cut: xr.Dataset, large: bool) -> str:
    if math.isnan(measured := float(cut.short_rate)) or math.isfinite(cut.power_exponent):
        return ""
    if cut.short_bent:
        return _figure(
            "short", f"short rate ≈ {number(measured, 2)}", "for k &lt; T; not a line, so an average", large
        )
    measured_figure = _figure(
        "short", f"short rate {_rate(measured)}", f"for k &lt; T; {_interval(cut, 'short_rate')}", large
    )
    return measured_figure + _figure(
        "short-predicted", _rate(float(cut.predicted_short_rate)), "from the tail"
    )


def _why(model: Model, cut: xr.Dataset) -> str:
    measured, promised = float(cut.rate), describe.guarantee(model, cut.attrs["q"])
    if measured == math.inf:
        return "Long cuts freeze only what is constant or has no mass, so they leave no error."
    if math.isnan(measured):
        return "Paths blew up, so the error has no mean." if cut.nonfinite_share else ""
    if cut.bent:
        return f"{describe.bend_warning(cut)} {promised.verdict * math.isnan(promised.rate)}"
    if (cut.in_fit & (cut.k < cut.attrs["T"])).any():
        return (
            "The fit includes k < T, where the cut freezes the path itself. The other two rates need k ≥ T."
        )
    if math.isnan(promised.rate):
        return f"The prediction comes from this history's own tail. {promised.verdict}"
    if measured <= 1.02 * promised.rate:
        met = "This history is the worst that r allows, so the guarantee is attained."
        return (
            met
            if measured > 0.98 * promised.rate
            else "The guarantee is a limit for large k, not reached here."
        )
    return "The guarantee covers the worst history that r allows. The prediction uses this milder one."


def _single_paths(cut: xr.Dataset) -> str:
    k, errors = cut.k.values[cut.in_fit.values], cut.path_error.values[:, cut.in_fit.values]
    errors = errors[(errors > 0).all(axis=1)]
    if len(k) < 2 or not len(errors) or cut.bent:
        return ""
    rate = -np.median(np.log(errors[:, -1] / errors[:, 0])) / (k[-1] - k[0]) / cut.attrs["q"]
    return (
        f"Each single path converges too: the median |error| falls at the rate {_rate(rate)}. "
        "The paper's almost-sure rate is λ/q."
    )


def order(step: xr.Dataset) -> str:
    value = (
        "exact"
        if step.at_floor.all()
        else f"order {_rate(float(step.order))}".replace("order none", "no order")
    )
    headline = _figure("order", value, _interval(step, "order"), large=True)
    sentence = "Theory gives ½ in general, and 1 where the noise depends on neither state nor regime."
    return f'<div class="figures">{headline}{paragraph(sentence)}</div>'


def advice(total: xr.Dataset) -> str:
    k, dt, tolerance = float(total.best_k), float(total.best_dt), number(total.attrs["tolerance"])
    pair = "no pair" if math.isnan(k) else f"k = {number(k)}, Δ = {step_label(dt)}"
    caption = f"keeps the whole 95% interval of the error below {tolerance}"
    return f'<div class="figures">{_figure("advice", pair, caption, large=True)}</div>'


def hypotheses(model: Model, q: float) -> str:
    promised = describe.guarantee(model, q)
    norm, critical = describe.constants(model)
    values = [("norm", "‖ξ‖<sub>r</sub>", norm), ("b", "b*", critical)]
    for index, term in enumerate(describe.terms(model)[:2]):
        moment = describe.Measure(model, index).moment(model.r)
        values.append(("moment", f"μ<sup>(b)</sup> of {escape(term)} at b = r", moment))
    figures = [_figure(name, number(value), caption) for name, caption, value in values]
    figures.append(_figure("guaranteed", _rate(promised.rate), "guaranteed λ"))
    marks = {True: ("holds", "✓ checked"), False: ("fails", "✗ fails"), None: ("note", "only declared")}
    rows = "".join(
        '<tr><td class="{}">{}</td>'.format(*marks[condition.holds])
        + f"<td>{escape(condition.statement).replace('_r', '<sub>r</sub>')}</td></tr>"
        for condition in promised.conditions
    )
    return f'<div class="figures">{"".join(figures)}</div><table>{rows}</table>{paragraph(promised.verdict)}'
