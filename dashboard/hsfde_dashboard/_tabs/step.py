"""The error against Δ with its order, and the cheapest k and Δ for a tolerance."""

import math
from collections.abc import Iterator

import xarray as xr

from hsfde import _hosting as hosting
from hsfde_dashboard._experiment.snapshot import Call, Snapshot
from hsfde_dashboard._plots import errors
from hsfde_dashboard._plots.axes import number, step_label
from hsfde_dashboard._tabs.cut import q_slider
from hsfde_dashboard._tabs.tab import Compute, Content, Result, Tab, warnings_of
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.style import figure, interval, paragraph, two_decimals

_RULING_SHARE = 0.1


def _total(snapshot: Snapshot) -> Call:
    return snapshot.step_study("total_error", longer=2, tolerance=snapshot.tolerance)


STEPS = Result("step", Snapshot.step_error, "Error against Δ", "error-in-dt")
TOTAL = Result("total", _total, "Total error over (k, Δ)", "total-error")


def _contents(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    step = compute(STEPS)
    yield Content({"step": errors.against_step(step), "order": _order(step)}, warnings_of(step))
    total = compute(TOTAL)
    warnings = [f"On the map: {warning}" for warning in warnings_of(total)]
    yield Content({"total": errors.total_map(total), "advice": _advice(total)}, warnings)


def _order(step: xr.Dataset) -> str:
    value = f"order {two_decimals(float(step.order))}".replace("order none", "no order")
    headline = figure("order", "exact" if step.at_floor.all() else value, interval(step, "order"), large=True)
    return f'<div class="figures">{headline}{paragraph(_against_theory(step))}</div>'


def _against_theory(step: xr.Dataset) -> str:
    """What the order means, and why it is not the theory's."""
    order, low, high = (float(step[f"order{end}"]) for end in ("", "_low", "_high"))
    weak = "weak" in step.attrs
    if not math.isfinite(order):
        return "Only rounding is left at every step." * bool(step.at_floor.all())
    worst = float(step.worst_share.max())
    if weak:
        why = "This is the weak order. Theory gives 1 for a smooth expression, as Δ → 0."
    elif low <= 0.5 <= high:
        why = "The theory's ½ lies in the interval."
    elif order < 0.5:
        why = "The theory's ½ holds only as Δ → 0, and under its hypotheses."
    elif high >= 1:
        why = "Theory gives ½ in general, and 1 where the noise depends on neither state nor regime."
    else:
        why = "The interval is above the theory's ½, a bound for Δ → 0: errors of order 1 still count here."
    said = f"Halving Δ divides the error by {number(2**order, 2)}. {why}"
    if worst > _RULING_SHARE:
        said += f" One path makes up to {worst:.0%} of the error, so the interval may be too narrow."
    return said


def _advice(total: xr.Dataset) -> str:
    k, dt, tolerance = float(total.best_k), float(total.best_dt), number(total.attrs["tolerance"])
    pair = "no pair" if math.isnan(k) else f"k = {number(k)}, Δ = {step_label(dt)}"
    caption = f"keeps the error's 95% interval below {tolerance}" + ", at the least cost" * (
        not math.isnan(k)
    )
    return f'<div class="figures">{figure("advice", pair, caption, large=True)}</div>'


TAB = Tab(
    "Error in Δ",
    _contents,
    '"order advice" auto "step total" 1fr / 1fr 1fr',
    results=[STEPS, TOTAL],
    controls=lambda state: [
        q_slider(state),
        controls.field(state.experiment, "weak", hosting.fields.text),
        controls.field(state.experiment, "tolerance", hosting.fields.positive),
    ],
    stacked=["order", "step", "advice", "total"],
    cost=250,
)
