"""Assembling the program of one run, and reading what it recorded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._equation.expressions.tree import CHANCE, Node
from hsfde._errors import ModelError
from hsfde._limits import check_limit
from hsfde._solver.codegen.advance import piece_loop
from hsfde._solver.codegen.kernel import Kernel
from hsfde._solver.codegen.layout import Layout, layout_for
from hsfde._solver.codegen.vector.backend import Generated
from hsfde._solver.memory.defect import defect_of
from hsfde._solver.memory.history import Past
from hsfde._solver.memory.terms import add_linearised_memory, add_memory
from hsfde._solver.noise.brownian import Correlate, NoiseGrid, add_noise, mixing_of
from hsfde._solver.noise.splitting import add_splitting, switches_can_split
from hsfde._solver.noise.switching import Jumps, add_switching
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import Settings
from hsfde._solver.stages.program import Program
from hsfde._solver.stages.stage import Rows


class Watcher(Protocol):
    def add(self, program: Program, layout: Layout) -> None:
        """Add stages and records. At each step they run once x, ψ and the regime are known."""


@dataclass(frozen=True)
class Plan:
    """One run of a model."""

    settings: Settings
    kept: np.ndarray  # the steps to keep, increasing
    everything: bool = False  # keep the regime, ψ and B beside x
    noise_dt: float | None = None  # a finer step whose noise this run shares
    gain: float = 1.0  # multiplies h; a gain next to 1 shows what rounding does to a run
    nudge: tuple[float, ...] = ()  # added to x(0)
    linearised_cut: float | None = None  # also step the linearised effect of a cut at this many steps
    until: Node | None = None  # A path stays where it is from the first grid time at which this holds.
    watcher: Watcher | None = None
    population: int = 0  # The watcher copies paths over one another, within blocks of this many.

    @property
    def noise(self) -> NoiseGrid:
        return NoiseGrid.shared_with(self.noise_dt or self.settings.dt, self.settings)


class Outcome(NamedTuple):
    """What a run kept, as (step, component, path), and how each path fared."""

    x: np.ndarray
    regime: np.ndarray
    memory: np.ndarray
    brownian: np.ndarray
    tangent: np.ndarray  # that effect on x, in a unit of exp(log_unit)
    log_unit: float
    touched: np.ndarray  # it met the radius
    finite_steps: np.ndarray  # the number of grid times at which it was finite
    negative: np.ndarray  # a state was negative at the last of them
    fault: np.ndarray  # why it was made NaN, as a key of FAULTS; or 0
    stopped: np.ndarray  # the step at which the plan's `until` first held, or inf
    tail_doubt: float  # the relative error of the history's far tail, if it missed its tolerance
    watched: list[np.ndarray]  # the watcher's records


class Prepared(NamedTuple):
    program: Program
    widths: list[int]
    log_unit: float
    tail_doubt: float
    watched: int  # the number of the watcher's records, which come first

    def outcome(self, outputs: list[np.ndarray]) -> Outcome:
        watched, outputs = outputs[: self.watched], outputs[self.watched :]
        x, memory, brownian, tangent = np.split(outputs[0], np.cumsum(self.widths[:-1]), axis=1)
        touched, lifetime, fault, stopped = outputs[1][0]
        regime = outputs[2] if len(outputs) > 2 else x[:, :0]
        return Outcome(
            x,
            regime,
            memory,
            brownian,
            tangent,
            self.log_unit,
            touched > 0,
            np.abs(lifetime),
            lifetime < 0,
            fault,
            stopped,
            self.tail_doubt,
            watched,
        )


def prepare(model: Equation, plan: Plan, checkpoint: Callable[[], None]) -> Prepared:
    settings, model = plan.settings, model.lasting(plan.settings.T)
    layout = layout_for(model, SCHEMES[settings.scheme], plan.linearised_cut is not None, plan.until)
    coefficients = layout.coefficient_table(model)
    program = Program(settings.steps, population=plan.population)
    generated = partial(
        Generated,
        work=program.rows(_starting_rows(model, layout, plan, coefficients)),
        t0=settings.t0,
        dt=settings.dt,
        radius=settings.radius_for(model) if layout.scheme.projects else np.inf,
        gain=plan.gain,
        implicitness=settings.implicitness if layout.scheme.tunable else 1.0,
        seed=settings.seed,
    )
    kernel = Kernel(program, layout, generated, coefficients)
    noise = plan.noise
    add_switching(program, layout, model, coefficients, noise)
    if model.starts_at_random:
        kernel.add_start()
    kernel.add_observing()

    pasts, log_unit = [Past(model, term, settings.dt, plan.gain, checkpoint) for term in model.memory], 0.0
    with np.errstate(over="ignore", under="ignore"):
        waiting = add_memory(program, layout, pasts, settings.cut)
        if plan.linearised_cut is not None:
            defect = defect_of(model, settings, plan.linearised_cut, checkpoint)
            waiting += add_linearised_memory(program, layout, pasts, settings.cut, defect)
            log_unit = defect.log_unit

    if plan.watcher:
        plan.watcher.add(program, layout)
    watched = len(program.recordings)
    groups: list[Sequence[int]] = [
        layout.x,
        layout.psi if plan.everything else [],
        layout.brownian if plan.everything else [],
        [layout.tangent[row] for row in layout.x if layout.tangent],
    ]
    program.record([row for group in groups for row in group], plan.kept)
    program.record([layout.touched, layout.lifetime, layout.fault, layout.stopped], [settings.steps])
    if plan.everything:
        program.record([layout.regime], plan.kept, np.int16)
    for component, row in enumerate(layout.increment):
        add_noise(program, Rows(row), component, noise)
    mixing = mixing_of(model.correlation())
    if model.correlations:
        program.add(Correlate(increments=Rows(layout.increment.start), factor=mixing, count=len(mixing)))
    for process, rate in model.jumps:
        expected = float(rate.tree.evaluate(model.values_at_start())) * settings.T
        check_limit("jumps", expected, f"jumps.{process}")
    kernel.add_jumps()
    if layout.scheme.splits and switches_can_split(model):
        for jumps in [stage for stage in program.stages if isinstance(stage, Jumps)]:
            add_splitting(program, layout, jumps, mixing, generated(loop=piece_loop(layout)), kernel.timed)
    kernel.add_step(waiting)
    doubt = max([0.0, *(past.doubt for past in pasts)])
    return Prepared(program, [len(group) for group in groups], log_unit, doubt, watched)


def _starting_rows(model: Equation, layout: Layout, plan: Plan, coefficients: np.ndarray) -> np.ndarray:
    rows, scheme = np.zeros(layout.size), plan.settings.scheme
    for state, row in zip(model.states, layout.x):
        if layout.scheme.in_logs and state.neutral:
            raise ModelError(
                f"the {scheme} scheme is not supported for a neutral equation. Use euler.", "scheme"
            )
        if layout.scheme.in_logs and model.initial(state) <= 0:
            raise ModelError(
                f"the {scheme} scheme needs every state to start above 0, and {state.name}({model.t0:g}) = "
                f"{model.initial(state):g}. Change its initial value, or the scheme.",
                "scheme",
            )
        rows[row] = 0 if CHANCE in state.start.names else model.initial(state)  # A stage adds a random one.
    rows[layout.stopped], rows[layout.length] = np.inf, plan.settings.dt
    rows[layout.x] += plan.nudge or 0.0
    rows[layout.regime], rows[layout.coefficient_rows] = model.start - 1, coefficients[model.start - 1]
    return rows
