"""The regime chain: its paths, their shares against the exact law, and regimes added and removed."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr
from scipy.linalg import expm

from hsfde import Model, _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._plots import runs
from hsfde_dashboard._plots.axes import number
from hsfde_dashboard._plots.plot import GUIDE, INK, Plot, line, regime_colour, text
from hsfde_dashboard._plots.runs import TIME_LABEL
from hsfde_dashboard._tabs.paths import RUN
from hsfde_dashboard._tabs.tab import Compute, Content, Tab, feels_the_run, warnings_of
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control
from hsfde_dashboard._widgets.state import PageState


def _contents(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    model, run = snapshot.model, compute(RUN)
    strips = runs.regime_strips(model, run, range(min(30, run.sizes["path"])), runs.run_span(run))
    yield Content({"regimes": strips, "occupancy": _occupancy(model, run)}, warnings_of(run))


def _occupancy(model: Model, run: xr.Dataset) -> Plot:
    t, generator, start = run.time.values, np.array(model.generator), model.start - 1
    times = np.linspace(t[0], t[-1], 81)
    step, exact = expm((times[1] - t[0]) * generator), [np.eye(len(generator))[start]]
    for _ in times[1:]:
        exact.append(exact[-1] @ step)
    stationary = describe.stationary_shares(model)
    layers = []
    for regime in range(1, len(generator) + 1):
        share = (run.regime.values == regime).mean(axis=0)
        layers.append(line(t, share, True, colour=regime_colour(regime), size=3, name=f"regime {regime}"))
        # Each label has a time of its own, so that equal shares do not pile them up.
        at = round((len(t) - 1) * (0.3 + 0.65 * regime / (len(generator) + 1)))
        height = share[at] + (0.07 if share[at] < 0.85 else -0.07)
        label = f"regime {regime}" if len(generator) < 4 else str(regime)
        layers.append(text(t[at], height, label, colour=INK, align="center"))
    title = "Share of paths in each regime"
    if stationary is not None:  # No law is known where the rates move.
        levels = np.c_[stationary, stationary]
        layers += [
            line(times, np.transpose(exact), colour=INK, size=1, label="exact: exp(tΓ)", name="exp(tΓ)"),
            line(t[[0, -1]], levels, colour=GUIDE, dash="dotted", label="stationary law"),
        ]
        title += f"; in the long run {', '.join(f'{number(round(100 * share, 6))}%' for share in stationary)}"
    return Plot(title, TIME_LABEL, "share", runs.run_span(run), (-0.03, 1.03), layers)


def _add_and_remove(state: PageState) -> list[Control]:
    experiment = state.experiment

    def change(edit: Callable[..., Model], *arguments: int) -> Callable[[], None]:
        return lambda: experiment.restructure(edit(experiment.model, *arguments))

    regimes = range(1, len(experiment.base.generator) + 1)
    each = [
        controls.button(f"regime {i}", f"Regime {i}", "", change(hosting.without_regime, i)) for i in regimes
    ]
    adds = "Adds a copy of the last regime, with sliders of its own."
    removes = "Takes one out of the model."
    return [
        controls.button("add", "Add regime", adds, change(hosting.with_regime_added), icon="add"),
        controls.actions("remove", "Remove regime", removes, each, icon="minus", disabled=len(each) == 1),
    ]


def _feels(model: Model, key: str, group: str) -> bool:
    """Constant rates drive the chain alone. Rates that move let everything act on it."""
    if model.rates_move:
        return feels_the_run(model, key, group)
    return group == "switching" or key in ("example", "T", "dt", "paths", "seed")


TAB = Tab("Regimes", _contents, '"regimes" 1fr "occupancy" 1fr / 1fr', [RUN], _add_and_remove, feels=_feels)
