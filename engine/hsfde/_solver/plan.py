"""Assembling the program of one run, and reading what it recorded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from hsfde._errors import ModelError
from hsfde._limits import check_limit
from hsfde._model.equation import Equation, Mixture
from hsfde._model.measures.kinds import Dirac
from hsfde._solver.kernel import Generated, Kernel, kernel_for
from hsfde._solver.memory.defect import Defect, defect_of
from hsfde._solver.memory.history import Past, Unchanged
from hsfde._solver.memory.recurrences import AddKnown, MemoryBuilder
from hsfde._solver.noise.brownian import NoiseGrid, add_noise
from hsfde._solver.noise.switching import Current, add_switching
from hsfde._solver.program import Program
from hsfde._solver.settings import Settings
from hsfde._solver.stage import Rows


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
    tail_doubt: float  # the relative error of the history's far tail, if it missed its tolerance


class Prepared(NamedTuple):
    program: Program
    widths: list[int]
    log_unit: float
    tail_doubt: float

    def outcome(self, outputs: list[np.ndarray]) -> Outcome:
        x, memory, brownian, tangent = np.split(outputs[0], np.cumsum(self.widths[:-1]), axis=1)
        touched, lifetime = outputs[1][0]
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
            self.tail_doubt,
        )


def prepare(model: Equation, plan: Plan, checkpoint: Callable[[], None]) -> Prepared:
    settings = plan.settings
    kernel = kernel_for(model, settings.scheme, plan.linearised_cut is not None)
    coefficients = kernel.coefficient_table(model)
    start = np.zeros(kernel.size)
    start[kernel.x] = [model.initial(state) for state in model.states]
    start[kernel.x] += plan.nudge or 0.0
    start[kernel.regime], start[kernel.coefficient_rows] = model.start - 1, coefficients[model.start - 1]
    for state, value in zip(model.states, start[kernel.x]):
        if kernel.scheme.in_logs and value <= 0:
            raise ModelError(
                f"the {settings.scheme} scheme needs every state to start above 0, and {state.name}(0) = "
                f"{value:g}. Change its initial value, or the scheme.",
                "scheme",
            )
    program = Program(settings.steps)
    work = program.rows(start)
    radius = settings.radius_for(model) if kernel.scheme.projects else np.inf
    generated = partial(
        Generated,
        work=work,
        dt=settings.dt,
        radius=radius,
        gain=plan.gain,
        coefficients=coefficients,
        regimes=model.regimes,
    )
    noise = NoiseGrid.shared_with(plan.noise_dt or settings.dt, settings)

    current = Current(Rows(kernel.regime), Rows(kernel.coefficient_rows.start), coefficients)
    add_switching(program, current, np.array(model.generator), noise)
    program.add(generated(code=kernel.observe))
    pasts = [Past(model, term, settings.dt, plan.gain, checkpoint) for term in model.memory]
    for past, h, psi in zip(pasts, kernel.h, kernel.psi):
        with np.errstate(over="ignore", under="ignore"):
            builder = MemoryBuilder(program, Rows(h), Rows(psi), past, settings.cut)
            builder.add(model.mixture(past.term))
            builder.keep_sign()
        check_limit("window", program.buffered, "k")
    log_unit = 0.0
    if plan.linearised_cut is not None:
        defect = defect_of(model, settings, plan.linearised_cut, checkpoint)
        log_unit = defect.log_unit
        with np.errstate(over="ignore", under="ignore"):
            _add_linearised_memory(program, kernel, pasts, settings.cut, defect)
    groups: list[Sequence[int]] = [
        kernel.x,
        kernel.psi if plan.everything else [],
        kernel.brownian if plan.everything else [],
        [kernel.tangent[row] for row in kernel.x if kernel.tangent],
    ]
    program.record([row for group in groups for row in group], plan.kept)
    program.record([kernel.touched, kernel.lifetime], [settings.steps])
    if plan.everything:
        program.record([kernel.regime], plan.kept, np.int16)
    for component, row in enumerate(kernel.increment):
        add_noise(program, Rows(row), component, noise)
    program.add(generated(code=kernel.advance))
    doubt = max([0.0, *(past.doubt for past in pasts)])
    return Prepared(program, [len(group) for group in groups], log_unit, doubt)


def _add_linearised_memory(
    program: Program, kernel: Kernel, pasts: list[Past], cut: float, defect: Defect
) -> None:
    """The change of ψ: the memory of the change of h, which is 0 before time 0, and the cut's defect."""
    for index, (past, h, psi) in enumerate(zip(pasts, kernel.h, kernel.psi)):
        change, unchanged = Rows(kernel.tangent[psi]), Unchanged(past)
        MemoryBuilder(program, Rows(kernel.tangent[h]), change, unchanged, cut).add(
            past.model.mixture(past.term)
        )
        if defect.known:
            program.add(AddKnown(psi=change, by_step=defect.known[index]))
        elif frozen := defect.frozen[index]:
            at_the_cut: Mixture = [(sum(weight for weight, _ in frozen), Dirac(defect.cut * past.dt))]
            MemoryBuilder(program, Rows(h), change, past, cut).add(
                at_the_cut + [(-w, law) for w, law in frozen]
            )
