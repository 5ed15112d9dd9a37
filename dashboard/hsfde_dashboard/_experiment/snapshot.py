"""A frozen snapshot of an experiment, and the calls to the engine that it stands for."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import xarray as xr

import hsfde
from hsfde import Model, ModelError, _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment.settings import RUN_SETTINGS, SETTINGS, scheme_names


class Call(NamedTuple):
    """One call of the public interface. Plots, downloads and the Python snippet all come from it."""

    function: str
    model: Model
    arguments: tuple[tuple[str, object], ...]

    @classmethod
    def of(cls, function: str, model: Model, **arguments: object) -> "Call":
        return cls(function, model, tuple(item for item in arguments.items() if item[1] is not None))

    def run(self, **more: object) -> xr.Dataset:
        try:
            return getattr(hsfde, self.function)(self.model, **dict(self.arguments) | more)
        except ModelError as error:  # The solver knows that a sum diverges, but not which slider is to blame.
            if error.code == "diverges" and (cause := describe.why_memory_diverges(self.model)):
                raise ModelError(cause) from error
            raise


@dataclass(frozen=True)
class Snapshot:
    """What the sliders said at one moment. It is checked only when used, off the event loop.

    Each setting is also an attribute, as in `snapshot.k`.
    """

    example: str
    source: str
    base: Model  # as its text says, before any slider
    items: tuple[tuple[str, Any], ...]  # of `values`, in a form that can be hashed
    default_step: bool = field(compare=False)  # Neither the model nor the user gave dt.
    step_note: str = field(compare=False)  # why dt was chosen for the user

    def __getattr__(self, name: str) -> Any:
        if name not in SETTINGS:
            raise AttributeError(name)
        return self.values[name]

    @cached_property
    def values(self) -> dict[str, Any]:
        """Each setting and each slider, by its key in links."""
        return dict(self.items)

    @property
    def moved(self) -> dict[str, float]:
        """The sliders that stand elsewhere than the text says."""
        return {s.key: self.values[s.key] for s in self.base.sliders if self.values[s.key] != s.value}

    def changed(self, **values: object) -> "Snapshot":
        return replace(self, items=tuple((self.values | values).items()))

    @cached_property
    def model(self) -> Model:
        return hosting.with_sliders(self.base, self.r, self.moved)

    @cached_property
    def run(self) -> describe.Run:
        """Raises ModelError if a setting is invalid."""
        return describe.Run(self.model, **{key: self.values[key] for key in RUN_SETTINGS})

    @property
    def schemes(self) -> list[str]:
        """Its own, and then those that are compared with it."""
        return list(dict.fromkeys([self.scheme, *scheme_names(self.compare, "compare")]))

    @property
    def run_settings(self) -> dict[str, object]:
        """Those that matter to its scheme, so that no file or link needs a newer format for nothing."""
        return {
            key: getattr(self, key) for key in RUN_SETTINGS if key != "implicitness" or self.scheme == "theta"
        }

    @property
    def point(self) -> tuple[str, ...]:
        """The coordinates in `about`, split at the commas outside brackets. The engine reads each."""
        return tuple(part.strip() for part in re.split(r",(?![^(]*\))", self.about.strip() or "0"))

    @property
    def shown_path(self) -> int:
        return min(self.path, self.paths - 1)

    @property
    def shown_state(self) -> int:
        return next((i for i, name in enumerate(self.base.state_names) if name == self.state), 0)

    @property
    def shown_term(self) -> int:
        return next(
            (i for i, term in enumerate(describe.Term.all_of(self.base)) if term.name == self.term), 0
        )

    @property
    def own_step(self) -> float:
        """The step of the model's text, or one near it that divides the run."""
        typed, length = describe.Run(self.base).settings.dt, max(self.T - self.base.t0, 1e-12)
        if describe.is_multiple(length, typed):
            return typed
        return length / describe.round_up(max(length / typed, 1))

    def call(self, function: str, **arguments: object) -> Call:
        """A call with the model and the settings that every call takes."""
        shared = {key: value for key, value in self.run_settings.items() if key not in ("k", "dt")}
        return Call.of(function, self.model, **shared | arguments)

    def step_study(self, function: str, longer: int = 0, **arguments: object) -> Call:
        """A study of the step and three halvings of it, after up to `longer` doublings."""
        settings = self.run.settings
        steps = (settings.dt * 2.0**power for power in range(longer, -4, -1))
        dts = tuple(dt for dt in steps if describe.is_multiple(settings.T, dt))
        over = None if self.over == "end" or arguments.get("weak") else self.over
        return self.call(function, **arguments, dts=dts, dt_ref=dts[-1] / 8, q=self.q, over=over)

    def step_error(self, **arguments: object) -> Call:
        weak = self.weak.strip() or None  # A weak error stands out from the noise only at longer steps.
        return self.step_study("step_error", longer=2 if weak else 0, k=self.k, weak=weak, **arguments)
