"""The one object that holds a model and its settings, for the page and for notebooks."""

import os
import warnings
from collections.abc import Collection, Mapping
from copy import copy
from typing import Any

import param
from param.parameterized import Event

import hsfde
from hsfde import Model, _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment.settings import RUN_SETTINGS, SETTINGS, Setting, view_defaults
from hsfde_dashboard._experiment.snapshot import Snapshot

CUSTOM = "custom"


class BaseExperiment(param.Parameterized):
    """All of an `Experiment` that the page is built on. Only what docs/python.md names is public."""

    example = param.Selector(
        objects=[*hsfde.gallery(), CUSTOM],
        label="Model",
        doc="The equation to study: one of the gallery, or yours.",
    )
    source = param.String(constant=True, doc="The model's text, before any slider. Change it with `edit`.")
    knobs = param.Parameter(
        constant=True, doc="A Parameterized with the model's parameters and switching rates."
    )

    base: Model  # as `source` says

    def __init__(self, model: str | os.PathLike[str] | Model = "volatility", **settings: object) -> None:
        super().__init__()
        # Copy the parameters, or `edit_constant` would unlock the class's, which other threads lock again.
        self.param.objects(instance=True)
        self.custom_text = ""  # the last text that the user gave, which a visit to the gallery must not lose
        self.lent_text = ""  # the model of the open lesson, which never becomes the user's by being loaded
        self._opened = ""
        self._default_step = False  # Neither the model nor the user has given dt.
        self._refined = (0.0, "")  # a step that was chosen in the default's place, and why
        self.open(model)
        self.param.watch(self._step_given, ["dt", "knobs"], onlychanged=False)
        self.param.update(**settings)
        if "r" in settings and "r" in self.base.parameters:  # In `Model.replace`, it would be the parameter.
            words = "An Experiment's r is the fading rate. To change your parameter r, set knobs.r."
            warnings.warn(words, hsfde.ResultWarning, stacklevel=2)
        self.param.watch(lambda event: self.reset() if self.example != self._opened else None, "example")

    @classmethod
    def declare(cls, settings: Mapping[str, Setting]) -> None:
        """Give every experiment these settings, as parameters."""
        SETTINGS.update(settings)
        for name, setting in settings.items():
            cls.param.add_parameter(name, copy(setting.parameter))
        for subclass in cls.__subclasses__():  # Each class keeps its own list of parameters.
            subclass.declare(settings)

    @property
    def model(self) -> Model:
        """The model with the sliders' values. Raises ModelError if they make it invalid."""
        return self.snapshot().model

    @property
    def values(self) -> dict[str, Any]:
        """Each setting and each knob, by its key in links."""
        knobs = {slider.key: getattr(self.knobs, slider.name) for slider in self.base.sliders}
        return {name: getattr(self, name) for name in SETTINGS} | knobs

    def assign(self, values: Mapping[str, object]) -> None:
        """Set settings and knobs by their keys in links."""
        names = {slider.key: slider.name for slider in self.base.sliders}
        self.param.update({key: value for key, value in values.items() if key not in names})
        self.knobs.param.update({names[key]: value for key, value in values.items() if key in names})

    def adjust(self, **changes: object) -> None:
        """Set parameters as a user's move does. A fit range was chosen around k = T, so a new T clears it."""
        if changes.get("T", self.T) != self.T:
            changes["fit"] = None
        self.param.update(changes)

    def snapshot(self) -> Snapshot:
        note = self._refined[1] if self.dt == self._refined[0] else ""
        items = tuple(self.values.items())
        return Snapshot(self.example, self.source, self.base, items, self._default_step, note)

    def refine_step(self, dt: float, reason: str) -> None:
        self._refined, self.dt = (dt, reason), dt

    def open(self, model: str | os.PathLike[str] | Model) -> None:
        """Start from a gallery model, a file, text or a `Model`, with its own settings."""
        self.load(str(model) if model in hsfde.gallery() else CUSTOM, hosting.text_of(model))

    def load(self, example: str, text: str) -> None:
        self._take(example, text, hsfde.loads(text))

    def edit(self, text: str) -> None:
        """Use this model text. A slider stays where it was moved to, unless the text changes its value."""
        base = hsfde.loads(text)
        self._take(CUSTOM, text, base, kept=self.values.keys() - _outdated(self.base, base))

    def restructure(self, model: Model) -> None:
        """Take a model that the page has rebuilt. Its text is new, so the comments move to the top."""
        text = hosting.in_form(self.source, model, hosting.is_notation(self.source))
        self._take(self.example, text, hsfde.loads(text), kept=SETTINGS)

    def reset(self) -> None:
        """Put every slider back to what the model's text says."""
        if self.example != CUSTOM:
            self.open(self.example)
        else:
            self.load(CUSTOM, self.source if self._opened == CUSTOM else self.custom_text or self.source)

    def _take(self, example: str, text: str, base: Model, kept: Collection[str] = ()) -> None:
        """The `kept` values stay as the user has set them, unless the new text changes them."""
        typed = _typed_values(base)
        values = typed | view_defaults()
        if kept:
            now, before = self.values, _typed_values(self.base)
            values |= {key: now[key] for key in kept if typed.get(key) == before.get(key)}
        if self.dt == self._refined[0]:  # That step was chosen for the old model.
            values["dt"] = typed["dt"]
        self._default_step = values["dt"] == typed["dt"] and "dt" not in dict(base.run)
        is_new = (self._opened, self.source) != (example, text)
        if example == CUSTOM and is_new and text != self.lent_text:
            self.custom_text = text
        self.base, self._opened, self._refined = base, example, (0.0, "")
        settings = {name: values[name] for name in SETTINGS}
        with param.parameterized.edit_constant(self):
            self.adjust(example=example, source=text, knobs=_knobs(base, values), **settings)

    def _step_given(self, *events: Event) -> None:
        if all(event.name == "dt" for event in events):  # A load sets dt too, along with new knobs.
            self._default_step = False


BaseExperiment.declare(SETTINGS)


def _outdated(old: Model, new: Model) -> set[str]:
    """The ways of looking at a model that would mislead for an edited one."""
    found = set()
    if describe.Run(old).settings.end != describe.Run(new).settings.end:
        found.add("time")
    if old.latex(full=False) != new.latex(full=False):
        found |= {"fit", "about"}
    if old.state_names != new.state_names:
        found |= {"weak", "state"}
    return found


def _typed_values(model: Model) -> dict[str, object]:
    settings = describe.Run(model).settings
    values = {name: getattr(settings, name) for name in RUN_SETTINGS} | {"r": model.r, "T": settings.end}
    return values | {slider.key: slider.value for slider in model.sliders}


class _Knobs(param.Parameterized):
    def __setattr__(self, name: str, value: object) -> None:
        """Refuse a misspelt knob. Python would accept it, and the model would run unchanged."""
        if not name.startswith("_param") and name not in self.param:
            raise hosting.unknown("knob", name, [knob for knob in self.param if knob != "name"])
        super().__setattr__(name, value)


def _knobs(model: Model, values: dict[str, object]) -> param.Parameterized:
    """A class of its own for each model: parameters added to a shared class would reach other visitors."""
    declared = {}
    for s in model.sliders:
        words = {"label": s.label, "doc": s.help}
        declared[s.name] = param.Number(values[s.key], softbounds=(s.low, s.high), step=s.step, **words)
    return type("Knobs", (_Knobs,), declared)(name="Knobs")
