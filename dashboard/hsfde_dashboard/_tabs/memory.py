"""What the cut does to the measure, to the history, and to what a path remembers."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hsfde import Model, _describe as describe
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._plots.axes import number, span, within
from hsfde_dashboard._plots.plot import CUT, GUIDE, MAIN, Plot, band, dots, line, text
from hsfde_dashboard._plots.runs import run_span
from hsfde_dashboard._tabs.paths import RUN, beside_twin, path_field, run_and_twin
from hsfde_dashboard._tabs.tab import Compute, Content, Tab
from hsfde_dashboard._widgets import controls

PAST_LABEL = "past time u"


def _contents(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    model = snapshot.model
    if not describe.terms(model):
        empty = Plot("This model has no memory term", "", "", (0, 1), (0, 1), [])
        yield Content(dict.fromkeys(["measure", "history", "psi"], empty))
        return
    measure, (run, twin, warnings) = (
        describe.Measure(model.lasting(snapshot.settings.T), snapshot.shown_term),
        run_and_twin(compute),
    )
    psi = beside_twin(snapshot.model, run, twin, "memory", snapshot.shown_term, snapshot.shown_path)
    plots = {
        "measure": _weights(measure, snapshot.settings),
        "history": _history(model, measure, snapshot.settings),
    }
    yield Content(plots | {"psi": replace(psi, x_range=run_span(run))}, warnings)


def _horizon(measure: describe.Measure, T: float) -> float:
    """How far back to look. It does not depend on k, so the axis stays still while k moves."""
    lags = np.geomspace(1e-6, 1e9, 600) * T
    tails = measure.tail(lags)
    faded, bulk = (lags[min(int(np.sum(tails > level)), 599)] for level in (1e-3, 0.1))
    return (
        span(0, min(1.1 * min(faded, 3 * bulk), T if measure.since_start else math.inf))[1]
        if tails[0] > 0
        else T
    )


def _weights(measure: describe.Measure, settings: describe.Settings) -> Plot:
    horizon, k = _horizon(measure, settings.T), describe.acting_cut(settings)
    edge = min(k, horizon)
    kept, frozen = np.linspace(horizon / 1000, edge, 200), np.linspace(edge, horizon, 200)
    near, far, whole = map(measure.density, (kept, frozen, np.linspace(horizon / 100, horizon, 200)))
    top = span(0, 1.15 * (np.abs(whole).max() or 1))[1]
    weights, lags = np.reshape(measure.atoms, (-1, 2)).T
    limits = (-top if min([whole.min(), *weights]) < 0 else 0, top)
    heights, masses = (
        0.8 * top * weights / np.abs(weights).max(initial=1),
        [f"mass {number(w)}  " for w in weights],
    )
    marker = [-k] if k <= horizon else []
    layers = [
        band(-kept, 0, within(near, limits), alpha=0.45, label="kept"),
        band(
            -frozen, 0, within(far, limits), colour=CUT, alpha=0.45, label="frozen, beyond k", name="frozen"
        ),
        line(-np.r_[kept, frozen], within(np.r_[near, far], limits), compared=True, size=1.5, name="density"),
        line(np.c_[-lags, -lags], np.c_[0 * weights, heights], size=3),
        dots(-lags, heights, name="point mass"),
        text(-lags, heights, masses, colour=MAIN, align="right"),
        line(np.c_[marker, marker], limits, colour=CUT, dash="dashed"),
        text(marker, 0.93 * top, "  u = −k  ", colour=CUT, align="right" if k < 0.7 * horizon else "left"),
    ]
    title = f"The measure: mass {number(measure.frozen_mass(settings))} is frozen at lag k"
    title += ", off this axis" * (horizon < k < math.inf)
    title = title if k < math.inf else "The measure: nothing is frozen"
    if measure.moves:
        title = "The lag moves; its longest is drawn. One above k reads x(t − k)"
    elif measure.since_start:
        title = "The kernel, read back to the start. Lags above k are frozen"
    return Plot(title, PAST_LABEL, "density", (-horizon, horizon / 50), limits, layers)


def _history(model: Model, measure: describe.Measure, settings: describe.Settings) -> Plot:
    horizon, k, state = _horizon(measure, settings.T), describe.acting_cut(settings), measure.first_state
    u = np.linspace(-horizon, 0, 300)
    full, cut = (describe.history(model, state, values) for values in (u, np.maximum(u, -k)))
    limits = span(full)
    full, cut = within(full, limits), within(cut, limits)
    layers = [
        band(u, full, cut, colour=CUT, alpha=0.3, label="what the cut changes"),
        line(u, full, colour=GUIDE, size=4, label="history ξ"),
        line(u, cut, compared=True, label="cut at k"),
    ]
    name, x_range = describe.states(model)[state], (-horizon, horizon / 50)
    return Plot("The history, and its cut version", PAST_LABEL, name, x_range, limits, layers)


TAB = Tab(
    "Memory",
    _contents,
    '"measure history" 1fr "psi psi" 1fr / 1fr 1fr',
    [RUN],
    controls=lambda state: [*controls.name_menu(state.experiment, "term", describe.terms), path_field(state)],
)
