"""What each tab shows: its layout, and the contents that fill it. Nothing here touches a widget."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import xarray as xr

import hsfde
from hsfde import ModelError
from hsfde import _describe as describe
from hsfde_dashboard._experiment.snapshot import Call, Snapshot
from hsfde_dashboard._plots import errors, regimes, runs
from hsfde_dashboard._plots.plot import Plot, number
from hsfde_dashboard._tabs import memory
from hsfde_dashboard._widgets import readouts

Compute = Callable[[str, Call], xr.Dataset]  # the name of a cache slot, and what to put there


@dataclass
class Content:
    """New contents for some of a tab's areas: a Plot, HTML, LaTeX (in "equation"), or None to hide it."""

    areas: dict[str, Any]
    warnings: list[str] = field(default_factory=list)
    fit: tuple[float, float, float, float] | None = None  # the span of k, and the span that was fitted


def _content(result: xr.Dataset, **areas: Any) -> Content:
    return Content(areas, result.attrs["warnings"].splitlines())


def _twin(snapshot: Snapshot, compute: Compute) -> tuple[xr.Dataset | None, list[str]]:
    """A cut run is worth showing even where the whole memory cannot be summed."""
    try:
        return compute("twin", snapshot.twin()), []
    except ModelError as error:
        return None, [f"No full-memory twin. {error}"]


def _cut_content(snapshot: Snapshot, compute: Compute, detailed: bool) -> Content:
    cut = compute("cut", snapshot.cut())
    plot, words = errors.against_k(cut, snapshot.k, detailed), readouts.rates(snapshot.model, cut, detailed)
    k, fitted = cut.k.values, cut.k.values[cut.in_fit.values if cut.in_fit.any() else slice(None)]
    warnings = [line for line in cut.attrs["warnings"].splitlines() if line != describe.bend_warning(cut)]
    return Content({"cut": plot, "rates": words}, warnings, (k[0], k[-1], fitted[0], fitted[-1]))


def _overview(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    model, run = snapshot.model, compute("run", snapshot.run())
    strips = regimes.trajectories(model, run, runs.SHOWN_PATHS, runs.time_range(run))
    yield _content(
        run,
        about=readouts.about(model),
        equation=describe.equation_latex(model),
        paths=runs.ensemble(model, run, snapshot.shown_state),
        strips=strips if len(model.generator) > 1 else None,
    )
    yield _cut_content(snapshot, compute, detailed=False)


def _paths(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    model, run, (twin, warnings) = snapshot.model, compute("run", snapshot.run()), _twin(snapshot, compute)
    state, path, time = snapshot.shown_state, snapshot.shown_path, snapshot.time
    content = _content(
        run,
        paths=runs.ensemble(model, run, state, time),
        distribution=runs.distribution(model, run, state, time),
        twin=runs.beside_twin(run, twin, "x", state, path, time),
        difference=runs.difference(run, twin, state, path, time),
        portrait=runs.portrait(model, run, state, path, time),
    )
    yield replace(content, warnings=content.warnings + warnings)


def _memory(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    model = snapshot.model
    if not describe.terms(model):
        empty = Plot("This model has no memory term", "", "", (0, 1), (0, 1), [])
        yield Content(dict.fromkeys(["measure", "history", "psi"], empty))
        return
    term, run, (twin, warnings) = (
        describe.Measure(model, snapshot.shown_term),
        compute("run", snapshot.run()),
        _twin(snapshot, compute),
    )
    psi = runs.beside_twin(run, twin, "memory", snapshot.shown_term, snapshot.shown_path)
    content = _content(
        run,
        measure=memory._weights(term, snapshot.settings),
        history=memory._history(model, term, snapshot.settings),
        psi=replace(psi, x_range=(0, snapshot.T)),
    )
    yield replace(content, warnings=content.warnings + warnings)


def _regimes(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    model, run = snapshot.model, compute("run", snapshot.run())
    yield _content(
        run,
        regimes=regimes.trajectories(model, run, 30, (0, snapshot.T)),
        occupancy=regimes.occupancy(model, run),
    )


def _cut(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    yield _cut_content(snapshot, compute, detailed=True)


def _step(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    step = compute("step", snapshot.step())
    yield _content(step, step=errors.against_step(step), order=readouts.order(step))
    total = compute("total", snapshot.total())
    content = _content(total, total=errors.total_map(total), advice=readouts.advice(total))
    yield replace(content, warnings=[f"On the map: {warning}" for warning in content.warnings])


def _model(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    _ = snapshot.settings  # A bad setting is reported on this tab too.
    yield Content(
        {
            "equation": describe.model_latex(snapshot.model),
            "hypotheses": readouts.hypotheses(snapshot.model, snapshot.q),
        }
    )


def _paper(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    """The paper's two figures at its own sizes. Of the sliders, only the seed and the paths apply."""
    examples = [("volatility", range(10, 15), 50), ("lotka-volterra", range(10, 19, 2), 30)]
    shared = {"T": 10, "k_ref": 200, "paths": snapshot.paths, "seed": snapshot.seed}
    for index, (name, ks, _) in enumerate(examples, start=1):
        cut = compute(f"cut{index}", Call.of("truncation_error", hsfde.load(name), ks=ks, dt=2**-6, **shared))
        title = f"Figure {index}(a), {name}: λ = {float(cut.rate):.2f}"
        plot = replace(errors.against_k(cut, detailed=False), title=title, x_range=(9, ks[-1] + 1))
        yield _content(cut, **{f"cut{index}": plot})
    for index, (name, _, k) in enumerate(examples, start=1):
        dts = tuple(2.0**-power for power in range(6, 15, 2))
        step = compute(
            f"step{index}", Call.of("step_error", hsfde.load(name), k=k, dts=dts, dt_ref=2**-18, **shared)
        )
        value, low, high = (number(float(step[f"order{end}"]), 2) for end in ("", "_low", "_high"))
        title = f"Figure {index}(b), {name}: order {value} ({low} to {high})"
        yield _content(step, **{f"step{index}": replace(errors.against_step(step), title=title)})


class Tab(NamedTuple):
    title: str
    contents: Callable[[Snapshot, Compute], Iterator[Content]]
    grid: str  # a CSS grid-template, which names the areas
    tools: tuple[str, ...] = ()
    result: str = "run"  # what Download offers first
    runs: float = 1  # its cost, in runs at the current step

    @property
    def checks_step(self) -> bool:
        return 0 < self.runs < math.inf


TABS = {
    "overview": Tab(
        "Overview",
        _overview,
        '"about rates" auto "equation rates" auto "paths cut" 1fr "strips cut" auto / 58fr 42fr',
        runs=15,
    ),
    "paths": Tab(
        "Paths",
        _paths,
        '"paths distribution" 8fr "twin portrait" 6fr "difference portrait" 5fr / 62fr 38fr',
        ("play", "time", "path"),
    ),
    "memory": Tab("Memory", _memory, '"measure history" 1fr "psi psi" 1fr / 1fr 1fr', ("term", "path")),
    "regimes": Tab("Regimes", _regimes, '"regimes" 1fr "occupancy" 1fr / 1fr', ("regimes",)),
    "cut": Tab("Error in k", _cut, '"cut rates" 1fr / 60fr 40fr', ("q", "fit"), "cut", 14),
    "step": Tab(
        "Error in Δ", _step, '"order advice" auto "step total" 1fr / 1fr 1fr', ("q", "tolerance"), "step", 250
    ),
    "model": Tab("Model", _model, '"editor equation" auto "editor hypotheses" 1fr / 45fr 55fr', runs=0),
    "paper": Tab("The paper", _paper, '"cut1 step1" 1fr "cut2 step2" 1fr / 1fr 1fr', runs=math.inf),
}
