"""How far a path without noise is from the solution, timing included.

The solution is a run of `heun` at a finer step. That scheme rounds no lag, and shares no error with Euler's.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._errors import ModelError
from hsfde._solver.plan import Plan
from hsfde._solver.running.runner import Runner
from hsfde._solver.settings import Settings
from hsfde._studies.step_check.pilot import nudge_growth, range_of

_FINER = 4
_SENSITIVE = 1e4  # Errors that grow so much leave Euler's scheme no hope.


class Gap(NamedTuple):
    size: float  # at most, in the worst state's range
    state: int
    time: float  # when it first passed the tolerance


class Reference:
    """The solution at the times of `grid`, and a bound on its own error."""

    def __init__(self, model: Equation, grid: Settings, most_steps: float, runner: Runner) -> None:
        self.model, self.grid, self.most_steps, self.runner = model, grid, most_steps, runner
        for scheme in ("heun", grid.scheme):  # Stiffness, or a root near 0, can be too much for heun.
            self._settings = replace(grid, scheme=scheme, dt=grid.dt / _FINER)
            self._x = self._path(self._settings)
            if np.isfinite(self._x).all():
                break
        self._doubt = self._errors(self._path(replace(self._settings, dt=grid.dt))) / (_FINER - 1)

    def sharpen(self, goal: float) -> None:
        """Bring its own error down to `goal`, as far as can be afforded."""
        while self._doubt.max() > goal and _FINER * self._settings.steps <= self.most_steps:
            finer = replace(self._settings, dt=self._settings.dt / _FINER)
            if not np.isfinite(x := self._path(finer)).all():
                return
            before, self._x, self._settings = self._x, x, finer
            self._doubt = self._errors(before) / (_FINER - 1)  # A kink leaves any scheme only order 1.

    def gap(self, scheme: str, dt: float, tolerance: float) -> Gap:
        """Of a run whose step is the grid's times a power of two."""
        stride = max(1, round(dt / self.grid.dt))
        if stride > self.grid.steps:
            return Gap(np.inf, 0, 0.0)
        x = self._path(replace(self.grid, scheme=scheme, dt=dt), stride)
        errors = (self._errors(x, stride) + self._doubt[::stride])[..., 0]
        when = int(np.argmax(errors.max(axis=1) > tolerance))
        return Gap(float(errors.max()), int(np.argmax(errors[when])), when * stride * self.grid.dt)

    def admits(self, scheme: str, dt: float, tolerance: float) -> bool:
        """Whether this is another scheme than the grid's, and within the tolerance at this step."""
        return scheme != self.grid.scheme and self.gap(scheme, dt, tolerance).size <= tolerance

    def is_sensitive(self) -> bool:
        """Whether a nudge of the start grows as it does in chaos."""
        growth = nudge_growth(self.model, self._plan(self._settings), self._x, self._size, self.runner)
        return bool(growth[-len(growth) // 5 :].max() > _SENSITIVE)

    @property
    def _size(self) -> np.ndarray:
        return range_of(self._x, self._x)

    def _errors(self, x: np.ndarray, stride: int = 1) -> np.ndarray:
        return np.nan_to_num(np.abs(x - self._x[::stride]) / self._size, nan=np.inf, posinf=np.inf)

    def _plan(self, settings: Settings, stride: int = 1) -> Plan:
        places = np.arange(0, self.grid.steps + 1, stride)
        kept = (places * (self.grid.dt / settings.dt)).round().astype(int)
        return Plan(replace(settings, T=kept[-1] * settings.dt), kept)

    def _path(self, settings: Settings, stride: int = 1) -> np.ndarray:
        plan = self._plan(settings, stride)
        try:
            (outcome,) = self.runner.run(self.model, [plan], range(1))
        except ModelError:  # It passes a limit, so it cannot be shown to be right.
            return np.full((len(plan.kept), len(self.model.states), 1), np.nan)
        return outcome.x
