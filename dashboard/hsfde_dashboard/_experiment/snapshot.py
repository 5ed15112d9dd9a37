"""A frozen snapshot of an experiment, and the calls to the engine that it stands for."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import xarray as xr

import hsfde
from hsfde import Model
from hsfde import _describe as describe
from hsfde import _hosting as hosting

RUN_SETTINGS = ("T", "k", "dt", "paths", "seed", "scheme")
MOST_TIMES = 320  # kept for a plot, whatever Δ is
_MOST_KEPT = 3e6


class Call(NamedTuple):
    """One call of the public interface. Plots, downloads and the Python snippet all come from it."""

    function: str
    model: Model
    arguments: tuple[tuple[str, Any], ...]

    @classmethod
    def of(cls, function: str, model: Model, **arguments: Any) -> "Call":
        return cls(function, model, tuple(item for item in arguments.items() if item[1] is not None))

    def run(self, **execution: Any) -> xr.Dataset:
        return getattr(hsfde, self.function)(self.model, **dict(self.arguments), **execution)


@dataclass(frozen=True)
class Snapshot:
    """What the sliders said at one moment. It is checked only when used, off the event loop."""

    example: str
    source: str
    base: Model  # as its text says, before any slider
    moved: tuple[tuple[str, float], ...]
    r: float
    T: float
    k: float
    dt: float
    paths: int
    seed: int
    scheme: str
    q: float
    fit: tuple[float, float] | None
    tolerance: float
    path: int
    state: str
    term: str
    time: float | None
    default_step: bool = field(compare=False)  # Neither the model nor the user gave dt.
    step_note: str = field(compare=False)  # why dt was chosen for the user

    @cached_property
    def model(self) -> Model:
        return hosting.with_sliders(self.base, self.r, dict(self.moved))

    @cached_property
    def settings(self) -> describe.Settings:
        return describe.settings_for(self.model, **{key: getattr(self, key) for key in RUN_SETTINGS})

    @property
    def shown_path(self) -> int:
        return min(self.path, self.paths - 1)

    @property
    def shown_state(self) -> int:
        return next((i for i, name in enumerate(describe.states(self.base)) if name == self.state), 0)

    @property
    def shown_term(self) -> int:
        return next((i for i, name in enumerate(describe.terms(self.base)) if name == self.term), 0)

    def _call(self, function: str, **arguments: Any) -> Call:
        shared = {"T": self.T, "paths": self.paths, "seed": self.seed, "scheme": self.scheme}
        return Call.of(function, self.model, **shared | arguments)

    def _times(self) -> tuple[float, ...]:
        steps, rows = self.settings.steps, describe.numbers_a_time(self.model)
        stride = math.ceil(steps / min(MOST_TIMES, max(16, _MOST_KEPT / (self.paths * rows))))
        return tuple(step * self.T / steps for step in [*range(0, steps, stride), steps])

    def run(self) -> Call:
        return self._call("simulate", k=self.k, dt=self.dt, times=self._times())

    def twin(self) -> Call:
        """The paths up to the shown one, with the whole memory."""
        return self._call("simulate", k=math.inf, dt=self.dt, times=self._times(), paths=self.shown_path + 1)

    def cut(self) -> Call:
        ks = describe.cuts_to_plot(self.model, self.settings)
        return self._call("truncation_error", ks=ks, dt=self.dt, q=self.q, fit=self.fit)

    def step(self) -> Call:
        dts = describe.steps_to_plot(self.settings)
        return self._call("step_error", k=self.k, dts=dts, dt_ref=dts[-1] / 8, q=self.q)

    def total(self) -> Call:
        dts = describe.steps_to_plot(self.settings, longer=2)
        return self._call("total_error", tolerance=self.tolerance, dts=dts, dt_ref=dts[-1] / 8, q=self.q)
