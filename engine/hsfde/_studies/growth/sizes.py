"""log‖x − about‖ along paths, however large or small."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hsfde._limits import check_limit
from hsfde._solver.codegen.layout import Layout
from hsfde._solver.far.ends import Ends
from hsfde._solver.far.resampling import add_resampling
from hsfde._solver.far.rescaling import add_rescaling
from hsfde._solver.memory.recurrences import needs_convolution
from hsfde._solver.plan import Outcome, Plan
from hsfde._solver.settings import Settings
from hsfde._solver.stages.program import Program
from hsfde._studies.coupling import EPSILON
from hsfde._studies.study import Study

TIMES = 160
FEWEST_STEPS = 8
_SCOUTS = 16


class Resampling(NamedTuple):
    tilt: float  # Paths are split in proportion to this power of their size.
    every: int  # steps
    population: int


@dataclass(frozen=True)
class _Follower:
    ends: Ends
    kept: np.ndarray
    seed: int
    resampling: Resampling | None
    local: bool

    def add(self, program: Program, layout: Layout) -> None:
        rescaled = add_rescaling(program, layout, self.ends, self.local)
        rows = [rescaled.log_unit]
        if self.resampling:
            rows.append(add_resampling(program, layout, rescaled, *self.resampling[:2], self.seed))
        program.record([row.first for row in rows], self.kept)


class Sizes(NamedTuple):
    time: np.ndarray  # since the start
    log: np.ndarray  # (time, path); −inf where nothing of the distance is left
    log_weight: np.ndarray
    outcome: Outcome

    def until(self, count: int) -> "Sizes":
        return Sizes(self.time[:count], self.log[:count], self.log_weight[:count], self.outcome)

    @property
    def filled(self) -> np.ndarray:
        """A path may pass through the point on its way. It then counts as at its nearest other time."""
        if not (zero := self.log == -np.inf).any():
            return self.log
        return np.where(zero, np.min(self.log, axis=0, where=~zero, initial=0), self.log)

    @property
    def last_seen(self) -> np.ndarray:
        """For each path, the number of times until it stays at −inf."""
        seen = self.log != -np.inf
        return np.where(seen.any(axis=0), len(seen) - np.argmax(seen[::-1], axis=0), 0)

    @property
    def legible(self) -> int:
        """The number of times until a path sinks into rounding, rather than drop onto the point from afar."""
        count, paths = self.last_seen, np.arange(self.log.shape[1])
        faded = (count > 0) & (self.log[count - 1, paths] < self.log.max(axis=0) - 15)
        return int(count[faded].min(initial=len(self.time)))

    def until_faded(self) -> "Sizes":
        return self.until(count) if (count := self.legible) > FEWEST_STEPS else self


def sizes(
    study: Study,
    ends: Ends,
    settings: Settings,
    resampling: Resampling | None = None,
    gain: float = 1,
    grid_steps: int = 0,
    local: bool = False,
) -> Sizes:
    """With `grid_steps`, the times kept are those of a run of that many steps.

    `local` paths follow the linearisation, from a start that is moved so that it hides no direction.
    """
    steps = grid_steps or settings.steps
    kept = np.unique(np.linspace(0, steps, TIMES + 1).round().astype(int)) * (settings.steps // steps)
    check_limit("output", settings.paths * len(kept) * (len(ends.centre) + 2), "paths")
    plan = Plan(
        settings,
        kept,
        gain=gain,
        nudge=_any_direction(ends) if local else (),
        watcher=_Follower(ends, kept, settings.seed, resampling, local),
        population=resampling.population if resampling else 0,
    )
    check_limit("work", settings.paths * settings.steps, "paths")
    (outcome,) = study.runner.run(ends.model, [plan], range(settings.paths))
    (units,), floor = outcome.watched, max(1e-290, 1e3 * EPSILON * np.abs(ends.centre).max())
    with np.errstate(all="ignore"):
        offsets = np.abs(outcome.x - ends.centre[:, None])
        distance = offsets[:, 0] if len(ends.centre) == 1 else np.hypot.reduce(offsets, axis=1)
        log = np.log(np.where(distance <= floor, 0, distance)) + units[:, 0]
    log[log == np.inf] = np.nan
    return Sizes(kept * settings.dt, log, units[:, -1], outcome)


def _any_direction(ends: Ends) -> tuple[float, ...]:
    start = np.array([ends.model.initial(state) for state in ends.model.states])
    size = np.abs(start - ends.centre).max() or np.abs(start).max() or 1
    return tuple(size * np.random.default_rng(0).uniform(0.2, 0.9, len(start)))


def sound_length(study: Study, ends: Ends, settings: Settings, local: bool) -> Settings:
    """The run, cut short where rounding hides the distance. Rescaling prevents that, except under an FFT."""
    convolves = any(map(needs_convolution, ends.model.measures))
    if not ends.at_rest or (ends.near and not convolves):
        return settings
    scouts = replace(settings, paths=min(_SCOUTS, settings.paths))
    first = sizes(study, ends, scouts, local=local)
    count = first.legible
    if convolves:  # An FFT rounds relative to the largest value that it reads.
        with np.errstate(invalid="ignore"):
            apart = (
                np.abs(first.log - sizes(study, ends, scouts, gain=1 + 2 * EPSILON, local=local).log) > 1e-3
            )
            apart &= first.log < np.maximum.accumulate(first.log) - 15  # Large paths part by chaos.
        count = min(count, *np.flatnonzero(apart.any(axis=1))[:1], len(first.time))
    T = float(first.time[max(count - 1, 1)])
    return replace(settings, T=T) if count < len(first.time) and FEWEST_STEPS * settings.dt <= T else settings
