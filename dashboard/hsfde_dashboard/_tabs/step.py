"""The error against Δ with its order, for one scheme or several, and the cheapest k and Δ for a tolerance."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import xarray as xr

from hsfde import ModelError, _describe as describe
from hsfde_dashboard._experiment.snapshot import Call, Snapshot
from hsfde_dashboard._experiment.sweep import comparison_call, scheme_call
from hsfde_dashboard._plots import errors
from hsfde_dashboard._plots.axes import number, step_label
from hsfde_dashboard._tabs.cut import q_slider
from hsfde_dashboard._tabs.offer import Offer, offered, offering
from hsfde_dashboard._tabs.readouts import Figure, Readout, interval, row
from hsfde_dashboard._tabs.tab import Compute, Content, Result, Tab, setting_field, warning, warnings_of
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control
from hsfde_dashboard._widgets.state import PageState
from hsfde_dashboard._widgets.style import paragraph, why

_WIDEST_INTERVAL = 0.25  # An order with a wider one is not quoted, as ½ and 1 could not be told apart.
_FEWEST_STEPS = 32  # of a run that is offered
_MANY_PATHS = 4000
_METHOD = (
    "Each step is compared with a much finer one, on the same noise and switches. The order is the slope of "
    "the line through those errors, and its interval comes from resampling whole paths."
)
_REMEDIES = {
    "q": "A smaller q gives the worst paths less weight.",
    "T": "A shorter run gives a path less time to stray from its finer self.",
    "paths": "More paths narrow the interval.",
}
_TIMES = {"end": "at T", "sup": "at the worst time", "path": "at each path's worst"}
_COST = (
    "The cost of a run grows with 1/Δ, and hardly with k. So the cheapest pair has the longest step, and "
    "then the shortest memory. The map's steps lie around the dt in the model's text, not the slider's."
)


def _total(snapshot: Snapshot) -> Call:
    around = snapshot.changed(dt=snapshot.own_step)
    return around.step_study("total_error", longer=2, tolerance=snapshot.tolerance)


def _steps(snapshot: Snapshot) -> Call:
    return comparison_call(snapshot) if len(snapshot.schemes) > 1 else snapshot.step_error()


STEPS = Result("step", _steps, "Error against Δ", "error-in-dt")
TOTAL = Result("total", _total, "Total error over (k, Δ)", "total-error")


def _contents(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    if len(snapshot.schemes) > 1:
        yield _comparison(snapshot, compute)
    else:
        yield from _one_scheme(snapshot, compute)
    total = compute(TOTAL)
    warnings = [remark._replace(words=f"On the map: {remark}") for remark in warnings_of(total)]
    yield Content({"total": errors.total_map(total), "advice": _advice(total)}, warnings)


def _comparison(snapshot: Snapshot, compute: Compute) -> Content:
    """Each scheme is computed apart, so adding one repeats no other. They are the cells of `STEPS`."""
    steps, refusals = dict[str, xr.Dataset](), dict[str, ModelError]()
    for scheme in snapshot.schemes:
        try:
            steps[scheme] = compute(Result(f"step of {scheme}", partial(scheme_call, scheme=scheme)))
        except ModelError as error:
            refusals[scheme] = error
    if not steps:
        raise refusals[snapshot.scheme]
    warnings = [warning("left-out", f"{name} is left out: {why.message}") for name, why in refusals.items()]
    figures, theories = [], []
    for scheme, step in steps.items():
        for remark in warnings_of(step):
            if all(remark in warnings_of(other) for other in steps.values()):
                warnings.append(remark)
            else:  # With the scheme among its values, the page takes it for no other's.
                warnings.append(
                    remark._replace(words=f"{scheme}: {remark}", values=remark.values | {"of": scheme})
                )
        caption = interval(step, "order")
        is_hidden = any(remark.code == "reference-hides-step" for remark in warnings_of(step))
        if math.isfinite(step.order) and (is_hidden or not _can_be_quoted(snapshot, step)):
            caption = "do not quote"
        figures.append(Figure(_order(step)._replace(code=f"order of {scheme}"), f"{scheme}<br>{caption}"))
        theories.append(f"{scheme}: {_theory(snapshot, step)}")
    first = next(iter(steps.values()))
    reference = (
        f"The reference of all is {first.attrs['scheme_ref']} at Δ = {step_label(first.attrs['dt_ref'])}."
    )
    words, plot = row(figures) + why(*theories, reference, _METHOD), errors.against_steps(steps)
    readouts = {"order": _order(first)} if snapshot.scheme in steps else {}
    headline = ", ".join(f"{scheme} {_order(step).text}" for scheme, step in steps.items())
    return Content({"order": words, "step": plot}, warnings, offering("step", None), readouts, headline)


def _one_scheme(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    step = compute(STEPS)
    order = _order(step)
    can_be_quoted = math.isnan(step.order) or _can_be_quoted(snapshot, step)
    words = _quoted(snapshot, step, order) if can_be_quoted else _not_quoted(snapshot, step, order)
    plot, found = errors.against_step(step), offering("step", None)
    yield Content({"step": plot, "order": words}, warnings_of(step), found, {"order": order}, order.text)
    if not can_be_quoted:
        offer = _steadier(snapshot, compute)
        yield Content({"order": _not_quoted(snapshot, step, order, offer)}, found=offering("step", offer))


def _can_be_quoted(snapshot: Snapshot, step: xr.Dataset) -> bool:
    """Whether another seed would give much the same order. The order's own value plays no part."""
    if not snapshot.model.is_random:
        return True
    return float(step.order_high - step.order_low) <= _WIDEST_INTERVAL and not _few_paths_rule(step)


def _few_paths_rule(step: xr.Dataset) -> bool:
    return any(remark.code in ("heavy-tails", "few-paths") for remark in warnings_of(step))


def _remedies(snapshot: Snapshot) -> Iterator[dict[str, float]]:
    """Ever larger changes that lessen the sway of single paths."""
    settings = snapshot.run.settings
    changes: dict[str, float] = {}
    if snapshot.q > 1 and not snapshot.weak.strip():
        changes = {"q": 1}
        yield changes
    steps = math.ceil(describe.round_up(settings.T / 10) / settings.dt - 1e-9)
    if (steps := max(steps, _FEWEST_STEPS)) < settings.steps:
        changes = changes | {"T": float(f"{settings.t0 + steps * settings.dt:.12g}")}
        yield changes
    if snapshot.paths < _MANY_PATHS:
        yield changes | {"paths": _MANY_PATHS}


def _steadier(snapshot: Snapshot, compute: Compute) -> Offer | None:
    """The first remedy that does give an order to quote. Each is run, so that the offer is true."""
    for index, changes in enumerate(_remedies(snapshot)):
        trial = snapshot.changed(**changes)
        with suppress(ModelError):  # The trial may be beyond the page's limits.
            if _can_be_quoted(trial, compute(Result(f"remedy {index}", STEPS.call), trial)):
                return Offer(changes)
    return None


def _order(step: xr.Dataset) -> Readout:
    if math.isnan(step.order):
        return Readout("order", wording="exact" if step.at_floor.all() else "no order")
    return Readout("order", float(step.order), "order {}")


def _quoted(snapshot: Snapshot, step: xr.Dataset, order: Readout) -> str:
    if math.isnan(order.value):
        words = "Only rounding is left at every step." if step.at_floor.all() else ""
        return row([Figure(order, "no interval", large=True)], paragraph(words))
    found, reason = _against_theory(step)
    gain = number(2**order.value, 2)
    words = f"Halving Δ divides the error by {gain}. {_theory(snapshot, step)} {found}"
    return row([Figure(order, interval(step, "order"), large=True)], paragraph(words)) + why(reason, _METHOD)


def _not_quoted(snapshot: Snapshot, step: xr.Dataset, order: Readout, offer: Offer | None = None) -> str:
    verdict = Figure(Readout("verdict", wording="Do not quote"), "it depends on the seed", large=True)
    cause = "A few paths rule the error" if _few_paths_rule(step) else "The interval is wide"
    words = f"{cause}, so another seed may give quite another order."
    if offer:
        words += f" With {offer.words} it is steady."
    remedies = [_REMEDIES[key] for key in (offer.settings if offer else _REMEDIES)]
    explained = why(_theory(snapshot, step), _METHOD, " ".join(remedies))
    return row([verdict, Figure(order, interval(step, "order"))], paragraph(words)) + explained


def _theory(snapshot: Snapshot, step: xr.Dataset) -> str:
    order = float(step.predicted_order)
    if "weak" in step.attrs:
        return f"This is the weak order, and theory gives {order:g} for a smooth expression."
    reason = snapshot.changed(scheme=step.attrs["scheme"]).run.order.reason
    return (
        f"Theory gives {order:g}, since {reason}."
        if order >= 1
        else f"Theory promises only ½, since {reason}."
    )


def _against_theory(step: xr.Dataset) -> tuple[str, str]:
    """Where the interval lies, as it is printed, and what that means."""
    order = float(step.predicted_order)
    low, high = (round(float(step[f"order_{end}"]), 2) for end in ("low", "high"))
    limit = "Theory speaks of the limit Δ → 0, and needs smooth coefficients."
    if low > order:
        return "These steps do better.", f"{limit} At these steps, errors that fall faster still count."
    if high < order:
        return "These steps fall short of that.", f"{limit} Try a smaller Δ."
    return "That lies in the interval." if low <= high else "", limit


def _advice(total: xr.Dataset) -> str:
    k, dt, tolerance = float(total.best_k), float(total.best_dt), number(total.attrs["tolerance"])
    pair = f"k = {number(k)}, Δ = {step_label(dt)}"
    meets = f"keeps the error's 95% interval below {tolerance}"
    if math.isnan(k):
        pair, caption = "no pair", f"on this map {meets}. For finer steps, lower dt in the model's text."
    elif dt == total.dt.max() or k in (total.k.min(), total.k.max()):
        caption = f"{meets}. It is at the map's edge, so a cheaper pair may lie beyond."
    else:
        caption = f"{meets}, at the least cost on this map"
    return row([Figure(Readout("advice", wording=pair), caption, large=True)]) + why(_COST)


def _scheme_list(state: PageState) -> Control:
    experiment = state.experiment
    chosen = experiment.compare.replace(",", " ").split()  # The calculation refuses a wrong name.

    def toggle(scheme: str) -> Control:
        after = [name for name in chosen if name != scheme] if scheme in chosen else [*chosen, scheme]
        label, act = (
            "Remove" if scheme in chosen else "Add",
            partial(experiment.adjust, compare=",".join(after)),
        )
        return controls.button(f"compare {scheme}", f"{label} {scheme}", "", act)

    buttons = [toggle(scheme) for scheme in describe.SCHEME_NAMES if scheme != experiment.scheme]
    return controls.actions("compare", experiment.param.compare.label, experiment.param.compare.doc, buttons)


TAB = Tab(
    "Error in Δ",
    _contents,
    '"order advice" auto "step total" 1fr / 1fr 1fr',
    results=[STEPS, TOTAL],
    controls=lambda state: [
        q_slider(state),
        controls.menu(state.experiment, "over", _TIMES),
        setting_field(state, "weak"),
        setting_field(state, "tolerance"),
        _scheme_list(state),
        *offered(state),
    ],
    stacked=["order", "step", "advice", "total"],
    readouts=["order"],
    cost=250,
)
