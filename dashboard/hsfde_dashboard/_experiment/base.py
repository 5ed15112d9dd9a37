"""The one object that holds a model and its settings, for the page and for notebooks."""

import os
from typing import Any

import param
import xarray as xr

import hsfde
from hsfde import Model
from hsfde import _describe as describe
from hsfde import _hosting as hosting
from hsfde_dashboard._experiment.snapshot import RUN_SETTINGS, Snapshot

CUSTOM = "custom"
VIEW_SETTINGS = ("q", "fit", "tolerance", "path", "state", "term", "time")


class Experiment(param.Parameterized):
    """A model with a slider for each of its numbers.

    Give a gallery name, a path or a `Model`, and any settings. In a notebook, displaying it shows the
    sliders and plots. The model's own numbers are on `knobs`, and `model` is the model as they stand.
    """

    example = param.Selector(
        objects=[*hsfde.gallery(), CUSTOM],
        label="Model",
        doc="The equation to study: one of the gallery, or yours.",
    )
    source = param.String(constant=True, doc="The model's text, before any slider. Change it with `edit`.")
    knobs = param.Parameter(
        constant=True, doc="A Parameterized with the model's parameters and switching rates."
    )

    k = param.Number(
        10, label="Memory cut k", doc="How far back the equation remembers. Older values are frozen."
    )
    dt = param.Number(2**-6, label="Step Δ", doc="The time step. Halving it refines the same random paths.")
    r = param.Number(
        0.1, label="Fading rate r", doc="Sets which histories are allowed, and so what is guaranteed."
    )
    T = param.Number(10, label="End time T", doc="How long the paths run. It must be a multiple of Δ.")
    paths = param.Integer(
        1000, label="Paths", doc="How many paths are simulated. More give narrower intervals."
    )
    seed = param.Integer(
        0, label="Seed", doc="Picks the noise and the switches. No other control changes them."
    )
    scheme = param.Selector(
        objects=describe.SCHEME_NAMES,
        label="Scheme",
        doc="How a step is taken. Only euler never alters the equation.",
    )

    q = param.Number(
        2, label="Moment q", doc="The power to which errors are raised before they are averaged."
    )
    fit = param.Range(
        None, label="Fit range of k", doc="The cuts through which the line is fitted; at first k ≥ T."
    )
    tolerance = param.Number(0.05, label="Tolerance", doc="The largest total error that you would accept.")
    path = param.Integer(0, bounds=(0, None), label="Path", doc="The number of the path to follow, from 0.")
    state = param.String(label="Plotted state", doc="The state whose paths are drawn.")
    term = param.String(label="Memory term", doc="The memory term to plot.")
    time = param.Number(None, label="Time t", doc="The paths are shown up to this time.")

    _base: Model  # as `source` says
    _knobs: list[describe.Slider]

    def __init__(self, model: str | os.PathLike[str] | Model = "volatility", **settings: Any) -> None:
        super().__init__()
        self._custom = ""  # the last text that the user gave, which a visit to the gallery must not lose
        self._opened = ""
        self._default_dt: float | None = None  # the step, while neither the model nor the user has given one
        self._chosen_step = (0.0, "")  # a step that was chosen in its place, and why
        self.open(model)
        self._sliders_last_load = self.knobs
        self.param.watch(self._step_given, "dt", onlychanged=False)
        self.param.update(**settings)
        self.param.watch(lambda event: self.reset() if self.example != self._opened else None, "example")

    @property
    def model(self) -> Model:
        """The model with the sliders' values. Raises ModelError if they make it invalid."""
        return self._snapshot().model

    def open(self, model: str | os.PathLike[str] | Model) -> None:
        """Start from a gallery model, a file or a `Model`, with its own settings."""
        if model in hsfde.gallery():
            self._load(str(model), hosting.source_of(model))  # type: ignore[arg-type]
        else:
            self._load(CUSTOM, hsfde.dumps(model) if isinstance(model, Model) else hosting.source_of(model))

    def edit(self, text: str) -> None:
        """Use this model text. A slider stays where it was moved to, unless the text changes its value."""
        self._load(CUSTOM, text, keep=True)

    def reset(self) -> None:
        """Put every slider back to what the model's text says."""
        self._load(
            self.example,
            (self._custom or self.source) if self.example == CUSTOM else hosting.source_of(self.example),
        )

    def simulate(self, **arguments: Any) -> xr.Dataset:
        """`hsfde.simulate` with the current model and settings, and any other arguments."""
        return hsfde.simulate(self.model, **self._settings(*RUN_SETTINGS) | self._step() | arguments)

    def truncation_error(self, **arguments: Any) -> xr.Dataset:
        """`hsfde.truncation_error`, likewise."""
        settings = self._settings("T", "dt", "paths", "seed", "scheme", "q", "fit")
        return hsfde.truncation_error(self.model, **settings | self._step() | arguments)

    def step_error(self, **arguments: Any) -> xr.Dataset:
        """`hsfde.step_error`, likewise."""
        return hsfde.step_error(self.model, **dict(self._snapshot().step().arguments) | arguments)

    def view(self) -> Any:
        """The sliders and live plots, as a Panel object."""
        from hsfde_dashboard._page.dashboard import Dashboard  # Panel is slow to import.

        return Dashboard(self).inline()

    def __panel__(self) -> Any:
        return self.view()

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        return self.view()._repr_mimebundle_(include, exclude)

    def _settings(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}

    def _step(self) -> dict[str, Any]:
        return {"dt": None if self.dt == self._default_dt else self.dt}

    def _step_given(self, event: param.parameterized.Event) -> None:
        if self._sliders_last_load is self.knobs:  # A load replaces the knobs as it sets dt.
            self._default_dt = None
        self._sliders_last_load = self.knobs

    def _choose_step(self, dt: float, reason: str) -> None:
        self._chosen_step, self.dt = (dt, reason), dt

    def _knob_values(self) -> dict[str, float]:
        return {knob.key: getattr(self.knobs, knob.name) for knob in self._knobs}

    def _snapshot(self) -> Snapshot:
        values = self._knob_values()
        moved = tuple((knob.key, values[knob.key]) for knob in self._knobs if values[knob.key] != knob.value)
        settings = self._settings("example", "source", "r", *RUN_SETTINGS, *VIEW_SETTINGS)
        note = self._chosen_step[1] if self.dt == self._chosen_step[0] else ""
        return Snapshot(
            base=self._base, moved=moved, default_step=self.dt == self._default_dt, step_note=note, **settings
        )

    def _restructure(self, model: Model) -> None:
        """Take a model that the page has rebuilt. Its text is new, so the comments move to the top."""
        self._load(self.example, hosting.rewritten(self.source, model), keep=True, keep_knobs=False)

    def _load(self, example: str, text: str, keep: bool = False, keep_knobs: bool = True) -> None:
        base = hsfde.loads(text)
        knobs, typed = describe.sliders(base), _typed_values(base)
        values = typed | {name: self.param[name].default for name in VIEW_SETTINGS}
        if keep:
            before, now = _typed_values(self._base), self._settings("r", *RUN_SETTINGS, *VIEW_SETTINGS)
            now |= self._knob_values() if keep_knobs else {}
            values |= {key: value for key, value in now.items() if typed.get(key) == before.get(key)}
        if self.dt == self._chosen_step[0]:  # The new text gets its own choice.
            values["dt"] = typed["dt"]
        self._default_dt = None if "dt" in dict(base.run) else typed["dt"]
        self._chosen_step = (0.0, "")
        self._base, self._knobs, self._opened = base, knobs, example
        self._custom = text if example == CUSTOM else self._custom
        settings = {name: values[name] for name in ("r", *RUN_SETTINGS, *VIEW_SETTINGS)}
        with param.parameterized.edit_constant(self):
            self.param.update(example=example, source=text, knobs=_as_parameters(knobs, values), **settings)


def _typed_values(model: Model) -> dict[str, Any]:
    settings = describe.settings_for(model)
    values = {name: getattr(settings, name) for name in RUN_SETTINGS} | {"r": model.r}
    return values | {knob.key: knob.value for knob in describe.sliders(model)}


def _as_parameters(knobs: list[describe.Slider], values: dict[str, Any]) -> param.Parameterized:
    """A class of its own for each model: parameters added to a shared class would reach other visitors."""
    declared = {
        k.name: param.Number(
            values[k.key], softbounds=(k.low, k.high), step=k.step, label=k.label, doc=k.help
        )
        for k in knobs
    }
    return type("Knobs", (param.Parameterized,), declared)(name="Knobs")
