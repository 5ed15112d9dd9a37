"""What the cut does to the measure, to the history, and to what a path remembers."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hsfde import Model, _describe as describe
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._plots.axes import number, span, within
from hsfde_dashboard._plots.plot import CUT, GUIDE, MAIN, Layer, Plot, band, dots, framed, line, text
from hsfde_dashboard._plots.runs import run_span
from hsfde_dashboard._tabs.offer import offered, offering
from hsfde_dashboard._tabs.paths import RUN, beside_twin, path_field, run_and_twin, visible_cut
from hsfde_dashboard._tabs.tab import Compute, Content, Tab, unread
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.state import PageState

PAST_LABEL = "past time u"
_FURTHER = np.geomspace(1, 40, 100)  # Curves go on to these multiples of the horizon, for a held axis.


def _contents(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    model = snapshot.model
    if not (terms := snapshot.run.terms):
        empty = Plot("This model has no memory term", "", "", (0, 1), (0, 1), [])
        areas = dict.fromkeys(["measure", "history", "psi"], empty)
        yield Content(areas, unread(model, snapshot.weak), offering("memory", None))
        return
    measure = terms[snapshot.shown_term]
    run, twin, warnings = run_and_twin(compute)
    psi = beside_twin(snapshot.model, run, twin, "memory", snapshot.shown_term, snapshot.shown_path)
    plots = {
        "measure": _weights(measure, snapshot.run),
        "history": _history(model, measure, snapshot.run),
    }
    offer = visible_cut(snapshot, run, twin, "memory", snapshot.shown_term)
    yield Content(plots | {"psi": replace(psi, x_range=run_span(run))}, warnings, offering("memory", offer))


def _horizon(measure: describe.Term, T: float) -> float:
    """How far back to look. It does not depend on k, so the axis stays still while k moves."""
    faded, bulk, quarter = (measure.lag_beyond(share, T) for share in (1e-3, 0.1, 0.75))
    # The bulk of a heavy tail lies so far out that nothing of its shape would show.
    in_sight = max(T, 12 * quarter, *(lag for _, lag in measure.atoms))
    reach = 1.1 * min(faded, 3 * bulk, in_sight)
    if measure.tail(np.array([1e-6 * T]))[0] <= 0:
        return T
    return span(0, min(reach, T) if measure.since_start else reach)[1]


def _weights(measure: describe.Term, run: describe.Run) -> Plot:
    horizon, k = _horizon(measure, run.settings.T), run.acting_cut
    drawn = horizon * np.r_[np.linspace(0.001, 1, 300), _FURTHER[1:]]
    edge = min(k, drawn[-1])
    kept, frozen = np.r_[drawn[drawn < edge], edge], np.r_[edge, drawn[drawn > edge]]
    near, far, whole = map(measure.density, (kept, frozen, np.linspace(horizon / 100, horizon, 200)))
    top = span(0, 1.15 * (np.abs(whole).max() or 1))[1]
    weights, lags = np.reshape(measure.atoms, (-1, 2)).T
    limits = (-top if min([whole.min(), *weights]) < 0 else 0, top)
    heights = 0.8 * top * weights / np.abs(weights).max(initial=1)
    is_frozen = np.array([run.freezes(lag) for lag in lags], bool)
    marker, side = [-k] if k < math.inf else [], "right" if k < 0.7 * horizon else "left"
    layers = [
        band(-kept, 0, within(near, limits), alpha=0.45, label="kept"),
        band(
            -frozen, 0, within(far, limits), colour=CUT, alpha=0.45, label="frozen, beyond k", name="frozen"
        ),
        line(-np.r_[kept, frozen], within(np.r_[near, far], limits), compared=True, size=1.5, name="density"),
        *_point_masses(lags, weights, heights, ~is_frozen, MAIN, "point mass"),
        *_point_masses(lags, weights, heights, is_frozen, CUT, "frozen point mass"),
        framed(line(np.c_[marker, marker], limits, colour=CUT, dash="dashed")),
        framed(text(marker, 0.93 * top, "  u = −k  ", colour=CUT, align=side)),
    ]
    title = f"The measure: mass {number(measure.frozen_mass(run))} is frozen at lag k = {number(k)}"
    title = title if k < math.inf else "The measure: nothing is frozen"
    if measure.moves:
        title = "The lag moves; its longest is drawn. One above k reads x(t − k)"
    elif measure.since_start:
        title = "The kernel, read back to the start. Lags above k are frozen"
    return Plot(title, PAST_LABEL, "density", (-horizon, horizon / 50), limits, layers)


def _point_masses(
    lags: np.ndarray, weights: np.ndarray, heights: np.ndarray, chosen: np.ndarray, colour: str, name: str
) -> list[Layer]:
    if not chosen.any():
        return []
    u, heights = -lags[chosen], heights[chosen]
    return [
        line(np.c_[u, u], np.c_[0 * heights, heights], colour=colour, size=3),
        dots(u, heights, colour=colour, name=name),
        text(u, heights, [f"mass {number(w)}  " for w in weights[chosen]], colour=colour, align="right"),
    ]


def _history(model: Model, measure: describe.Term, run: describe.Run) -> Plot:
    horizon, k, state = _horizon(measure, run.settings.T), run.acting_cut, measure.first_state
    u = -horizon * np.r_[_FURTHER[:0:-1], np.linspace(1, 0, 300)]
    full, cut = (describe.history(model, state, values) for values in (u, np.maximum(u, -k)))
    limits = span(full[u >= -horizon])
    full, cut = within(full, limits), within(cut, limits)
    layers = [
        band(u, full, cut, colour=CUT, alpha=0.3, label="what the cut changes"),
        line(u, full, colour=GUIDE, size=4, label="history ξ"),
        line(u, cut, compared=True, label="cut at k"),
    ]
    name, x_range = model.state_names[state], (-horizon, horizon / 50)
    return Plot("The history, and its cut version", PAST_LABEL, name, x_range, limits, layers)


def _controls(state: PageState) -> list[controls.Control]:
    names = [term.name for term in describe.Term.all_of(state.experiment.base)]
    return [*controls.name_menu(state.experiment, "term", names), path_field(state), *offered(state)]


TAB = Tab("Memory", _contents, '"measure history" 1fr "psi psi" 1fr / 1fr 1fr', [RUN], _controls)
