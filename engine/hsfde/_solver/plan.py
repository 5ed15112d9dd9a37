"""Assembling the program of one run, and reading what it recorded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._equation.expressions.tree import CHANCE
from hsfde._equation.measures.kinds import Dirac
from hsfde._equation.memory import Mixture
from hsfde._errors import ModelError
from hsfde._limits import check_limit
from hsfde._solver.codegen.kernel import Generated, Kernel, kernel_for
from hsfde._solver.memory.defect import Defect, defect_of
from hsfde._solver.memory.history import NoPast, Past
from hsfde._solver.memory.recurrences import AddKnown, MemoryBuilder
from hsfde._solver.memory.terms import add_moving, add_term, one_step_ahead, reading_past
from hsfde._solver.noise.brownian import NoiseGrid, add_correlation, add_noise
from hsfde._solver.noise.switching import Current, add_moving_rates, add_stepwise_switching, add_switching
from hsfde._solver.settings import Settings
from hsfde._solver.stages.program import Program
from hsfde._solver.stages.stage import Rows


class Watcher(Protocol):
    def add(self, program: Program, kernel: Kernel) -> None:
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
    fault: np.ndarray  # why it was stopped, as a key of FAULTS; or 0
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
        touched, lifetime, fault = outputs[1][0]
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
            self.tail_doubt,
            watched,
        )


def prepare(model: Equation, plan: Plan, checkpoint: Callable[[], None]) -> Prepared:
    settings, model = plan.settings, model.lasting(plan.settings.T)
    kernel = kernel_for(model, settings.scheme, plan.linearised_cut is not None)
    coefficients, program = (
        kernel.coefficient_table(model),
        Program(settings.steps, population=plan.population),
    )
    generated = partial(
        Generated,
        work=program.rows(_starting_rows(model, kernel, plan, coefficients)),
        t0=settings.t0,
        dt=settings.dt,
        radius=settings.radius_for(model) if kernel.scheme.projects else np.inf,
        gain=plan.gain,
        implicitness=settings.implicitness,
        seed=settings.seed,
        coefficients=coefficients,
        regimes=model.regimes,
    )
    noise = plan.noise
    current = Current(Rows(kernel.regime), Rows(kernel.coefficient_rows.start), coefficients)
    if kernel.rates:
        add_moving_rates(
            program, current, Rows(kernel.rates.start), Rows(kernel.x.start), Rows(kernel.fault), noise
        )
    elif plan.population:
        add_stepwise_switching(program, current, np.array(model.generator), noise)
    else:
        add_switching(program, current, np.array(model.generator), noise)
    if model.starts_at_random:
        program.add(generated(code=kernel.start))
    program.add(generated(code=kernel.observe))

    pasts, log_unit = [Past(model, term, settings.dt, plan.gain, checkpoint) for term in model.memory], 0.0
    with np.errstate(over="ignore", under="ignore"):
        _add_memory(program, kernel, pasts, settings.cut, Rows)
        if (
            plan.linearised_cut is not None
        ):  # The change of ψ is the memory of the change of h, and the defect.
            defect = defect_of(model, settings, plan.linearised_cut, checkpoint)
            _add_memory(
                program, kernel, [*map(NoPast, pasts)], settings.cut, lambda row: Rows(kernel.tangent[row])
            )
            _add_defect(program, kernel, pasts, settings.cut, defect)
            log_unit = defect.log_unit

    if plan.watcher:
        plan.watcher.add(program, kernel)
    watched = len(program.recordings)
    groups: list[Sequence[int]] = [
        kernel.x,
        kernel.psi if plan.everything else [],
        kernel.brownian if plan.everything else [],
        [kernel.tangent[row] for row in kernel.x if kernel.tangent],
    ]
    program.record([row for group in groups for row in group], plan.kept)
    program.record([kernel.touched, kernel.lifetime, kernel.fault], [settings.steps])
    if plan.everything:
        program.record([kernel.regime], plan.kept, np.int16)
    for component, row in enumerate(kernel.increment):
        add_noise(program, Rows(row), component, noise)
    if model.correlations:
        add_correlation(program, Rows(kernel.increment.start), model.correlation())
    for process, rate in model.jumps:
        check_limit(
            "jumps", float(rate.tree.evaluate(model.values_at_start())) * settings.T, f"jumps.{process}"
        )
    if model.jumps:
        program.add(generated(code=kernel.jump))
    program.add(generated(code=kernel.advance))
    doubt = max([0.0, *(past.doubt for past in pasts)])
    return Prepared(program, [len(group) for group in groups], log_unit, doubt, watched)


def _starting_rows(model: Equation, kernel: Kernel, plan: Plan, coefficients: np.ndarray) -> np.ndarray:
    rows, scheme = np.zeros(kernel.size), plan.settings.scheme
    for state, row in zip(model.states, kernel.x):
        if kernel.scheme.in_logs and state.neutral:
            raise ModelError(
                f"the {scheme} scheme is not supported for a neutral equation. Use euler.", "scheme"
            )
        if kernel.scheme.in_logs and model.initial(state) <= 0:
            raise ModelError(
                f"the {scheme} scheme needs every state to start above 0, and {state.name}({model.t0:g}) = "
                f"{model.initial(state):g}. Change its initial value, or the scheme.",
                "scheme",
            )
        rows[row] = 0 if CHANCE in state.start.names else model.initial(state)  # A stage adds a random one.
    rows[kernel.x] += plan.nudge or 0.0
    rows[kernel.regime], rows[kernel.coefficient_rows] = model.start - 1, coefficients[model.start - 1]
    return rows


def _add_memory(
    program: Program, kernel: Kernel, pasts: list[Past], cut: float, at: Callable[[int], Rows]
) -> None:
    for given, h, psi, first_h in zip(pasts, kernel.h, kernel.psi, kernel.first_h):
        name, mixture = given.term.name, given.model.mixture(given.term)
        with program.noting(program.terms), reading_past(program, given, Rows(first_h)) as past:
            if past.term.moves:
                add_moving(program, at(h), at(psi), Rows(kernel.lag[name]), Rows(kernel.fault), past, cut)
            else:
                add_term(program, at(h), at(psi), past, cut, mixture)
            if name in kernel.ahead:
                ahead = one_step_ahead(mixture, past.dt)
                add_term(program, at(h), at(kernel.ahead[name]), past, cut - 1, ahead)
        check_limit("window", program.buffered, "k")


def _add_defect(program: Program, kernel: Kernel, pasts: list[Past], cut: float, defect: Defect) -> None:
    for index, (past, h, psi) in enumerate(zip(pasts, kernel.h, kernel.psi)):
        change = Rows(kernel.tangent[psi])
        if defect.known:
            program.add(AddKnown(psi=change, by_step=defect.known[index]))
        elif frozen := defect.frozen[index]:
            at_the_cut: Mixture = [(sum(weight for weight, _ in frozen), Dirac(defect.cut * past.dt))]
            with reading_past(program, past, Rows(kernel.first_h[index])) as read:
                MemoryBuilder(program, Rows(h), change, read, cut).add(
                    at_the_cut + [(-w, measure) for w, measure in frozen]
                )
