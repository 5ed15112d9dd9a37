"""What is kept of a long run: sums over every step of each block of time, and a sample of bounded size."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._limits import check_limit
from hsfde._solver.block_moments import record_sums
from hsfde._solver.codegen.layout import Layout
from hsfde._solver.plan import Outcome, Plan
from hsfde._solver.running.runner import Runner
from hsfde._solver.settings import Settings
from hsfde._solver.stages.program import Program

BLOCKS = 64
HALF, LATE = BLOCKS // 2, BLOCKS * 3 // 4
SAMPLES = 2**20  # of each state, over all paths
_STATES_IN_FULL = 4  # More states than this share their samples.
_WINDOW_SAMPLES = 2**17
_MOST_WINDOWS = 6


@dataclass(frozen=True)
class _Watcher:
    regimes: int
    ends: np.ndarray
    sampled: np.ndarray
    windows: list[np.ndarray]

    def add(self, program: Program, layout: Layout) -> None:
        record_sums(program, layout, self.regimes, self.ends)
        program.record([layout.regime], self.sampled, np.int16)
        for steps in self.windows:
            program.record(layout.x, steps)


@dataclass(frozen=True)
class Record:
    """The last axis of each array is the path."""

    ends: np.ndarray  # the last step of each block
    origin: np.ndarray  # (block, state)
    sums: np.ndarray  # (block, regime, row), as `record_sums` lays them out
    x: np.ndarray  # (block, sample, state)
    regime: np.ndarray  # (block, sample)
    windows: dict[int, np.ndarray]  # by stride: (time, state) at even times up to the end

    @property
    def paths(self) -> int:
        return self.x.shape[-1]

    @property
    def states(self) -> int:
        return self.x.shape[2]

    @property
    def regimes(self) -> int:
        return self.sums.shape[1]

    def of_paths(self, paths: np.ndarray | slice) -> "Record":
        arrays = (array[..., paths] for array in (self.origin, self.sums, self.x, self.regime))
        origin, sums, x, regime = arrays
        windows = {stride: window[..., paths] for stride, window in self.windows.items()}
        return Record(self.ends, origin, sums, x, regime, windows)

    @cached_property
    def _quartiles(self) -> np.ndarray:
        return np.quantile(
            self.x[HALF:, :: math.ceil(self.x.shape[1] / 4)], [0.25, 0.5, 0.75], axis=(0, 1, 3)
        )

    @property
    def centre(self) -> np.ndarray:
        return self._quartiles[1]

    @cached_property
    def scale(self) -> np.ndarray:
        """A typical distance from the centre, which heavy tails do not move."""
        width = self._quartiles[2] - self._quartiles[0]
        mean = np.abs(self.x[HALF:] - self.centre[:, None]).mean(axis=(0, 1, 3))
        return np.where(width > 0, width, np.where(mean > 0, mean, 1.0))

    @cached_property
    def squashed(self) -> np.ndarray:
        return squash(self.x, self.centre, self.scale)

    def powers(self, centre: np.ndarray) -> np.ndarray:
        """Sums of (x − centre)^n, as (n, block, regime, state, path) for n = 0, 1, 2."""
        count, total, squares = np.split(self.sums, [1, 1 + self.states], axis=2)
        shift = (self.origin - centre[:, None])[:, None]
        moved = total + count * shift
        return np.array(np.broadcast_arrays(count, moved, squares + (total + moved) * shift))


def squash(x: np.ndarray, centre: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """States (…, state, path) mapped into (−1, 1), where every law has all its moments."""
    offset = x - centre[:, None]
    return np.divide(offset, scale[:, None] + np.abs(offset), out=offset)


def record_run(
    model: Equation, settings: Settings, runner: Runner, samples: int = SAMPLES, windows: bool = False
) -> tuple[Record, Outcome]:
    """Run `settings.paths` paths. With `windows`, keep what the autocorrelation needs too."""
    steps, paths, states = settings.steps, settings.paths, len(model.states)
    columns = paths * math.ceil(states / _STATES_IN_FULL)
    count = BLOCKS * max(1, min(samples // columns, steps) // BLOCKS)
    # One step at random from each stretch, since evenly spaced ones could keep time with a period.
    edges = np.arange(count + 1) * steps // count
    sampled = edges[1:] - (np.random.default_rng(0).random(count) * np.diff(edges)).astype(int)
    strides, length = _strides(steps, columns) if windows else ([], 0)
    ends = np.arange(1, BLOCKS + 1) * steps // BLOCKS
    kept = count * (states + 1) + len(strides) * length * states + BLOCKS * model.regimes * (1 + 2 * states)
    check_limit("output", paths * kept, "paths")
    times = [steps - stride * np.arange(length)[::-1] for stride in strides]
    plan = Plan(settings, sampled, watcher=_Watcher(model.regimes, ends, sampled, times))
    (outcome,) = runner.run(model, [plan], range(paths))
    origin, sums, regime, *dense = outcome.watched
    record = Record(
        ends,
        origin,
        sums.reshape(BLOCKS, model.regimes, -1, paths),
        outcome.x.reshape(BLOCKS, -1, states, paths),
        regime.reshape(BLOCKS, -1, paths),
        dict(zip(strides, dense)),
    )
    return record, outcome


def _strides(steps: int, columns: int) -> tuple[list[int], int]:
    """Windows of one length, from every step to the whole second half: the time scale is not yet known."""
    length = min(max(32, _WINDOW_SAMPLES // columns), steps // 2)
    longest = steps // 2 // length
    count = min(_MOST_WINDOWS, 1 + math.ceil(math.log(longest, 3)))
    return sorted({round(stride) for stride in np.geomspace(1, longest, count)}), length


def survivors(record: Record, outcome: Outcome) -> Record | None:
    finite = outcome.finite_steps > record.ends[-1]
    return record if finite.all() else record.of_paths(finite) if finite.any() else None
