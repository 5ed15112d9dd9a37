"""Assembling the program of one run, and reading what it recorded."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hsfde._errors import ModelError
from hsfde._limits import check_limit
from hsfde._model.model import Model
from hsfde._model.settings import Settings
from hsfde._solver.history import Past
from hsfde._solver.kernel import kernel_for
from hsfde._solver.memory import MemoryBuilder
from hsfde._solver.noise import add_noise
from hsfde._solver.program import Program, Rows
from hsfde._solver.switching import add_switching


@dataclass(frozen=True)
class Plan:
    """One run of a model."""

    settings: Settings
    kept: np.ndarray  # the steps to keep, increasing
    everything: bool = False  # keep the regime, ψ and B beside x
    noise_dt: float | None = None  # a finer step whose noise this run shares
    gain: float = 1.0  # multiplies h; a gain next to 1 shows what rounding does to a run


class Outcome(NamedTuple):
    """What a run kept, as (step, component, path), and how each path fared."""

    x: np.ndarray
    regime: np.ndarray
    memory: np.ndarray
    brownian: np.ndarray
    touched: np.ndarray  # it met the radius
    finite_steps: np.ndarray  # the number of grid times at which it was finite
    negative: np.ndarray  # a state was negative at the last of them
    tail_doubt: float  # the relative error of the history's far tail, if it missed its tolerance


class Prepared(NamedTuple):
    program: Program
    widths: list[int]
    tail_doubt: float

    def outcome(self, outputs: list[np.ndarray]) -> Outcome:
        x, regime, memory, brownian = np.split(outputs[0], np.cumsum(self.widths[:3]), axis=1)
        touched, lifetime = outputs[1][0]
        return Outcome(
            x, regime, memory, brownian, touched > 0, np.abs(lifetime), lifetime < 0, self.tail_doubt
        )


def prepare(model: Model, plan: Plan, checkpoint: Callable[[], None]) -> Prepared:
    settings = plan.settings
    kernel = kernel_for(model, settings.scheme)
    coefficients = kernel.coefficient_table(model)
    start = np.zeros(kernel.size)
    start[kernel.x] = [model.initial(state) for state in model.states]
    start[kernel.regime :] = [model.start - 1, *coefficients[model.start - 1]]
    for state, value in zip(model.states, start[kernel.x]):
        if kernel.scheme.positive and value <= 0:
            raise ModelError(
                f"the {settings.scheme} scheme needs every state to start above 0, and {state.name}(0) = "
                f"{value:g}. Change its initial value, or the scheme.",
                "scheme",
            )
    program = Program(settings.steps)
    work = program.rows(start)
    radius = settings.radius_for(model) if kernel.scheme.projects else np.inf
    constants = np.r_[settings.dt, radius, plan.gain, coefficients.ravel()]
    leaf, substeps = _noise_grid(settings.dt, plan.noise_dt or settings.dt)

    add_switching(
        program, Rows(kernel.regime), coefficients, np.array(model.generator), settings.seed, leaf, substeps
    )
    program.add(kernel.observe, work, constants, model.regimes)
    pasts = [Past(model, term, settings.dt, plan.gain, checkpoint) for term in model.memory]
    for past, h, psi in zip(pasts, kernel.h, kernel.psi):
        with np.errstate(over="ignore", under="ignore"):
            MemoryBuilder(program, Rows(h), Rows(psi), past, settings.cut).add(model.mixture(past.term))
        check_limit("window", program.buffered, "k")
    groups = [
        kernel.x,
        *([[kernel.regime], kernel.psi, kernel.brownian] if plan.everything else [[], [], []]),
    ]
    program.record([row for group in groups for row in group], plan.kept)
    program.record([kernel.touched, kernel.lifetime], [settings.steps])
    for component, row in enumerate(kernel.increment):
        add_noise(program, Rows(row), settings.seed, component, leaf, substeps)
    program.add(kernel.advance, work, constants, model.regimes)
    return Prepared(program, [len(group) for group in groups], max([0.0, *(past.doubt for past in pasts)]))


def _noise_grid(dt: float, finest: float) -> tuple[float, int]:
    """The coarsest level of `finest`'s tree whose increments add up to steps of `dt`, and how many do."""
    ratio = round(dt / finest)
    power_of_two = ratio & -ratio
    return finest * power_of_two, ratio // power_of_two
