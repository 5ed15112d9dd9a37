"""A quantity against one or two sliders, filling in from coarse to fine."""

from collections.abc import Iterator
from functools import partial
from html import escape

import numpy as np
import xarray as xr

from hsfde import Model, _describe as describe
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._experiment.sweep import NOTHING, QUANTITIES, Choice, dials, sweep_call
from hsfde_dashboard._plots import sweeps
from hsfde_dashboard._plots.axes import number
from hsfde_dashboard._tabs.cut import q_slider
from hsfde_dashboard._tabs.readouts import Figure, Readout, row
from hsfde_dashboard._tabs.tab import Compute, Content, Remark, Result, Tab, setting_field, warnings_of
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control
from hsfde_dashboard._widgets.state import PageState
from hsfde_dashboard._widgets.style import paragraph, why

SWEEP = Result("sweep", sweep_call, "The sweep", "sweep")
_NO_REST = "This equation does not rest at 0, so paths that stay bounded have an exponent near 0."
_FAILED = "{count} of {total} cells failed and are NaN; each is marked with a cross. At {where}: {reason}"
_MEANINGS = {
    "exponent": "Below 0, almost every path dies out. Above 0, it grows.",
    "moment": "Below 0, E‖x‖^q dies out. Above 0 it grows, even if almost every path dies out.",
    **dict.fromkeys(["mean", "sd"], "Where a few paths dwarf the rest, the interval is too narrow."),
    "rate": "The error of a cut at k ≥ T falls like e^(−λk). Where the cut is exact, λ is infinite.",
}


def _contents(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    choice, state = Choice.of(snapshot), snapshot.base.state_names[snapshot.shown_state]
    here = [snapshot.values[dial.key] for dial in choice.axes]
    for sweep in compute.in_stages(SWEEP):
        cells, values = sweeps.cells_of(sweep, QUANTITIES[choice.quantity].variable, state)
        axes = [(dial.label, along) for dial, (_, along) in zip(choice.axes, values)]
        areas = {"sweep": sweeps.chart_of(cells, axes, here)}
        words = (
            _nearest(choice, cells, here)
            + _doubts(choice, sweep, here)
            + _explanation(snapshot, choice, sweep, cells)
        )
        said = [] if "pending" in sweep else warnings_of(sweep)
        warnings = [_in_the_pages_words(remark, choice, snapshot.base) for remark in said]
        yield Content({**areas, "reading": words}, warnings, {"swept": choice})


def _in_the_pages_words(remark: Remark, choice: Choice, model: Model) -> Remark:
    """The page has crosses where a result has variables, and labels where a call has keys."""
    words = remark.words
    if remark.code == "cells-failed":
        words = _FAILED.format(**remark.values)
    for dial in choice.axes:
        words = words.replace(f" {dial.swept_as(model)} = ", f" {dial.label} = ")
    return remark._replace(words=words)


def _cell_at(choice: Choice, point: list[float]) -> tuple[int, ...] | None:
    index = []
    for values, at in zip(choice.values, point):
        index.append(int(np.argmin(np.abs(np.array(values) - at))))
        if abs(values[index[-1]] - at) > 0.51 * np.diff(values).max():
            return None
    return tuple(index)


def _nearest(choice: Choice, cells: sweeps.Cells, here: list[float]) -> str:
    if (index := _cell_at(choice, here)) is None:
        return paragraph("The sliders stand beyond this chart.")
    where = ", ".join(f"{d.label} = {number(v[i], 4)}" for d, v, i in zip(choice.axes, choice.values, index))
    if np.isnan(cells.value[index]):
        return paragraph(f"At {where}: {sweeps.reading(cells, index)}")
    value, _, interval = sweeps.reading(cells, index).partition(" ")
    captions = [interval.strip("()")] if interval else []
    if cells.signed:
        verdict = "sign unsure" if cells.unsure[index] else "stable" if cells.value[index] < 0 else "unstable"
        captions.insert(0, verdict)
    cell = Figure(Readout("cell", cells.value[index], value), escape("; ".join(captions)), large=True)
    return row([cell]) + paragraph(f"The cell nearest the sliders: {where}.")


def _doubts(choice: Choice, sweep: xr.Dataset, here: list[float]) -> str:
    index = _cell_at(choice, here)
    lines = sweep.cell_warnings.values[index].splitlines() if index else []
    unread = [
        remark.words for remark in warnings_of(sweep) if remark.code == "unread"
    ]  # The status line has these.
    return "".join(paragraph(line, "warning") for line in lines if line not in unread)


def _explanation(snapshot: Snapshot, choice: Choice, sweep: xr.Dataset, cells: sweeps.Cells) -> str:
    paths, size = sweep.attrs["paths"], cells.value.size
    fewer = f", not {snapshot.paths}," if paths < snapshot.paths else ""
    is_about_zero = cells.signed and snapshot.about.strip() in ("", "0")
    sentences = [_MEANINGS.get(choice.quantity, "")]
    if is_about_zero and not describe.rests_at_zero(sweep_call(snapshot).model):
        sentences.append(_NO_REST)
    if cells.unsure.any():
        sentences.append(f"In {cells.unsure.sum()} of the cells the 95% interval does not settle the sign.")
    if cells.pending.any():
        sentences.append(f"{size - cells.pending.sum()} of {size} cells are done.")
    hint = paragraph("Click the chart to move the sliders there.", "note needs-server")
    return "".join([*map(paragraph, sentences), hint]) + why(
        f"Each of the {size} cells has {paths} paths{fewer} to T = {number(sweep.attrs['T'], 6)}, "
        "on the same noise. The step is checked only where the sliders stand."
    )


def _clicked(state: PageState, x: float, y: float) -> None:
    choice = Choice.of(state.experiment.snapshot())
    if state.found.get("swept") != choice:  # The chart on the screen is of other axes.
        return
    if index := _cell_at(choice, [x, y]):
        cell = {dial.key: values[i] for dial, values, i in zip(choice.axes, choice.values, index)}
        state.experiment.assign(cell)


def _controls(state: PageState) -> list[Control]:
    experiment, choice = state.experiment, Choice.of(state.experiment.snapshot())
    keys = [*(dial.key for dial in choice.axes), NOTHING]
    now = {"quantity": choice.quantity, "across": keys[0], "up": keys[1]}
    across = {key: dial.label for key, dial in dials(experiment.base, choice.quantity).items()}
    options = {
        "quantity": {key: quantity.title for key, quantity in QUANTITIES.items()},
        "across": across,
        "up": {NOTHING: "Nothing: a curve"}
        | {key: label for key, label in across.items() if key != now["across"]},
    }

    def choose(name: str, value: str) -> None:
        # Set all three. Otherwise a menu that shows its default could change with this choice.
        swapped = {"up": now["across"]} if name == "across" and value == now["up"] else {}
        experiment.param.update(now | swapped | {name: value})

    menus = []
    for name, listed in options.items():
        words = experiment.param[name].label, experiment.param[name].doc
        menus.append(controls.free_menu(name, *words, now[name], listed, partial(choose, name)))
    if choice.quantity in ("exponent", "moment"):
        menus.append(setting_field(state, "about"))
    if choice.quantity in ("moment", "rate"):
        menus.append(q_slider(state))
    return menus


def _comparable(snapshot: Snapshot, pinned: Snapshot) -> bool:
    """Only a curve can lie behind another, and only along the same slider."""
    choice = Choice.of(snapshot)
    return len(choice.axes) == 1 and choice == Choice.of(pinned)


TAB = Tab(
    "Sweep",
    _contents,
    '"sweep reading" 1fr / 72fr 28fr',
    results=[SWEEP],
    controls=_controls,
    fills_in=True,
    comparable=_comparable,
    clicked=_clicked,
)
