"""What each tab shows: its layout, and the frames that fill it. Nothing here touches a widget."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import xarray as xr

import hsfde
from hsfde import ModelError
from hsfde._model.latex import equation_latex, model_latex
from hsfde_dashboard._experiment.snapshot import Request, Scene
from hsfde_dashboard._plots import errors, regimes, runs
from hsfde_dashboard._plots.plot import Picture, number
from hsfde_dashboard._tabs import memory
from hsfde_dashboard._widgets import readouts

Compute = Callable[[str, Request], xr.Dataset]  # the name of a cache slot, and what to put there


@dataclass
class Frame:
    """New contents for some of a tab's areas: a Picture, HTML, LaTeX (in "equation"), or None to hide it."""

    areas: dict[str, Any]
    warnings: list[str] = field(default_factory=list)
    fit: tuple[float, float, float, float] | None = None  # the span of k, and the span that was fitted


def _frame(result: xr.Dataset, **areas: Any) -> Frame:
    return Frame(areas, result.attrs["warnings"].splitlines())


def _twin(scene: Scene, compute: Compute) -> tuple[xr.Dataset | None, list[str]]:
    """A cut run is worth showing even where the whole memory cannot be summed."""
    try:
        return compute("twin", scene.twin()), []
    except ModelError as error:
        return None, [f"No full-memory twin. {error}"]


def _cut_frame(scene: Scene, compute: Compute, detailed: bool) -> Frame:
    cut = compute("cut", scene.cut())
    picture, words = errors.against_k(cut, scene.k, detailed), readouts.rates(scene.model, cut, detailed)
    k, fitted = cut.k.values, cut.k.values[cut.in_fit.values if cut.in_fit.any() else slice(None)]
    warnings = [line for line in cut.attrs["warnings"].splitlines() if line != readouts.bend_warning(cut)]
    return Frame({"cut": picture, "rates": words}, warnings, (k[0], k[-1], fitted[0], fitted[-1]))


def _overview(scene: Scene, compute: Compute) -> Iterator[Frame]:
    model, run = scene.model, compute("run", scene.run())
    strips = regimes.trajectories(model, run, runs.SHOWN_PATHS, runs.time_range(run))
    yield _frame(
        run,
        about=readouts.about(model),
        equation=equation_latex(model),
        paths=runs.ensemble(model, run, scene.shown_state),
        strips=strips if model.regimes > 1 else None,
    )
    yield _cut_frame(scene, compute, detailed=False)


def _paths(scene: Scene, compute: Compute) -> Iterator[Frame]:
    model, run, (twin, warnings) = scene.model, compute("run", scene.run()), _twin(scene, compute)
    state, path, time = scene.shown_state, scene.shown_path, scene.time
    frame = _frame(
        run,
        paths=runs.ensemble(model, run, state, time),
        distribution=runs.distribution(model, run, state, time),
        twin=runs.beside_twin(run, twin, "x", state, path, time),
        difference=runs.difference(run, twin, state, path, time),
        portrait=runs.portrait(model, run, state, path, time),
    )
    yield replace(frame, warnings=frame.warnings + warnings)


def _memory(scene: Scene, compute: Compute) -> Iterator[Frame]:
    model = scene.model
    if not model.memory:
        empty = Picture("This model has no memory term", "", "", (0, 1), (0, 1), [])
        yield Frame(dict.fromkeys(["measure", "history", "psi"], empty))
        return
    term, run, (twin, warnings) = (
        model.memory[scene.shown_term],
        compute("run", scene.run()),
        _twin(scene, compute),
    )
    read = [i for i, state in enumerate(model.states) if state.name in term.of.tree.names]
    psi = runs.beside_twin(run, twin, "memory", scene.shown_term, scene.shown_path)
    frame = _frame(
        run,
        measure=memory.measure(model, term, scene.settings),
        history=memory.history(model, term, read[0] if read else 0, scene.settings),
        psi=replace(psi, x_range=(0, scene.T)),
    )
    yield replace(frame, warnings=frame.warnings + warnings)


def _regimes(scene: Scene, compute: Compute) -> Iterator[Frame]:
    model, run = scene.model, compute("run", scene.run())
    yield _frame(
        run,
        regimes=regimes.trajectories(model, run, 30, (0, scene.T)),
        occupancy=regimes.occupancy(model, run),
    )


def _cut(scene: Scene, compute: Compute) -> Iterator[Frame]:
    yield _cut_frame(scene, compute, detailed=True)


def _step(scene: Scene, compute: Compute) -> Iterator[Frame]:
    step = compute("step", scene.step())
    yield _frame(step, step=errors.against_step(step), order=readouts.order(step))
    total = compute("total", scene.total())
    frame = _frame(total, total=errors.total_map(total), advice=readouts.advice(total))
    yield replace(frame, warnings=[f"On the map: {warning}" for warning in frame.warnings])


def _model(scene: Scene, compute: Compute) -> Iterator[Frame]:
    _ = scene.settings  # A bad setting is reported on this tab too.
    yield Frame(
        {"equation": model_latex(scene.model), "hypotheses": readouts.hypotheses(scene.model, scene.q)}
    )


def _paper(scene: Scene, compute: Compute) -> Iterator[Frame]:
    """The paper's two figures at its own sizes. Of the sliders, only the seed and the paths apply."""
    examples = [("volatility", range(10, 15), 50), ("lotka-volterra", range(10, 19, 2), 30)]
    shared = {"T": 10, "k_ref": 200, "paths": scene.paths, "seed": scene.seed}
    for index, (name, ks, _) in enumerate(examples, start=1):
        cut = compute(
            f"cut{index}", Request.of("truncation_error", hsfde.load(name), ks=ks, dt=2**-6, **shared)
        )
        title = f"Figure {index}(a), {name}: λ = {float(cut.rate):.2f}"
        picture = replace(errors.against_k(cut, detailed=False), title=title, x_range=(9, ks[-1] + 1))
        yield _frame(cut, **{f"cut{index}": picture})
    for index, (name, _, k) in enumerate(examples, start=1):
        dts = tuple(2.0**-power for power in range(6, 15, 2))
        step = compute(
            f"step{index}", Request.of("step_error", hsfde.load(name), k=k, dts=dts, dt_ref=2**-18, **shared)
        )
        value, low, high = (number(float(step[f"order{end}"]), 2) for end in ("", "_low", "_high"))
        title = f"Figure {index}(b), {name}: order {value} ({low} to {high})"
        yield _frame(step, **{f"step{index}": replace(errors.against_step(step), title=title)})


class Sheet(NamedTuple):
    title: str
    frames: Callable[[Scene, Compute], Iterator[Frame]]
    grid: str  # a CSS grid-template, which names the areas
    tools: tuple[str, ...] = ()
    result: str = "run"  # what Download offers first
    runs: float = 1  # its cost, in runs at the current step

    @property
    def checks_step(self) -> bool:
        return 0 < self.runs < math.inf


SHEETS = {
    "overview": Sheet(
        "Overview",
        _overview,
        '"about rates" auto "equation rates" auto "paths cut" 1fr "strips cut" auto / 58fr 42fr',
        runs=15,
    ),
    "paths": Sheet(
        "Paths",
        _paths,
        '"paths distribution" 8fr "twin portrait" 6fr "difference portrait" 5fr / 62fr 38fr',
        ("play", "time", "path"),
    ),
    "memory": Sheet("Memory", _memory, '"measure history" 1fr "psi psi" 1fr / 1fr 1fr', ("term", "path")),
    "regimes": Sheet("Regimes", _regimes, '"regimes" 1fr "occupancy" 1fr / 1fr', ("regimes",)),
    "cut": Sheet("Error in k", _cut, '"cut rates" 1fr / 60fr 40fr', ("q", "fit"), "cut", 14),
    "step": Sheet(
        "Error in Δ", _step, '"order advice" auto "step total" 1fr / 1fr 1fr', ("q", "tolerance"), "step", 250
    ),
    "model": Sheet("Model", _model, '"editor equation" auto "editor hypotheses" 1fr / 45fr 55fr', runs=0),
    "paper": Sheet("The paper", _paper, '"cut1 step1" 1fr "cut2 step2" 1fr / 1fr 1fr', runs=math.inf),
}
