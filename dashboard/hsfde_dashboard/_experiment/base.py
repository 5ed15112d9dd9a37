"""The one object that holds a model and its settings, for the page and for notebooks."""

import os
import warnings
from collections.abc import Callable, Collection, Mapping
from copy import copy
from typing import Any

import param
from param.parameterized import Event, Watcher, batch_call_watchers

import hsfde
from hsfde import Model, ModelError, _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment.checked import Checked
from hsfde_dashboard._experiment.knobs import Knobs, names_of, refit
from hsfde_dashboard._experiment.settings import RUN_SETTINGS, SETTINGS, Setting, view_defaults
from hsfde_dashboard._experiment.snapshot import Snapshot

CUSTOM = "custom"


class BaseExperiment(Checked):
    """All of an `Experiment` that the page is built on. Only what docs/python.md names is public."""

    example = param.Selector(
        objects=[*hsfde.gallery(), CUSTOM],
        label="Model",
        doc="The equation to study: one of the gallery, or yours.",
    )
    source = param.String(
        constant=True, precedence=-1, doc="The model's text, before any slider. Change it with `edit`."
    )
    knobs = param.Parameter(
        constant=True, precedence=1, doc="A Parameterized with the model's parameters and switching rates."
    )
    _moves = param.Integer(precedence=-1, doc="Counts the knobs' moves, so that a batch holds them back too.")

    base: Model  # as `source` says

    def __init__(self, model: str | os.PathLike[str] | Model = "volatility", **settings: object) -> None:
        super().__init__(knobs=Knobs())
        self.custom_text = ""  # the last text that the user gave, which a visit to the gallery must not lose
        self.lent_text = ""  # the model of the open lesson, which never becomes the user's by being loaded
        self._opened = ""
        self._given: frozenset[str] = frozenset()  # the settings that the user has set
        self._refined = (0.0, "")  # a step that was chosen in the default's place, and why
        self._knob_watcher: Watcher | None = None
        self.open(model)
        self.param.update(**settings)
        if "r" in settings and "r" in self.base.parameters:  # In `Model.replace`, it would be the parameter.
            words = "An Experiment's r is the fading rate. To change your parameter r, set knobs.r."
            warnings.warn(words, hsfde.ResultWarning, stacklevel=3)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "example" and value != self._opened:
            self._open_example(self._checked(name, value))
        elif name in SETTINGS:
            value = self._checked(name, value)
            self._given |= {name}
            param.Parameterized.__setattr__(self, name, value)
        else:
            super().__setattr__(name, value)

    def _checked(self, name: str, value: Any) -> Any:
        if name == "example":
            return hosting.fields.choice(value, self.param.example.objects, "model", name)
        if name not in SETTINGS:
            return value
        value = SETTINGS[name].checked(value, name)
        if name == "T":
            _check_end(self.base, value)
        return value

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
        with batch_call_watchers(self):
            self.param.update({key: value for key, value in values.items() if key not in names})
            self.knobs.param.update({names[key]: value for key, value in values.items() if key in names})

    def follow(self, changed: Callable[..., object]) -> Watcher:
        """Call `changed` with the events, once for each change or batch: of settings, knobs or the model."""
        return self.param.watch(changed, [name for name in self.param if name != "model"])

    def adjust(self, **changes: object) -> None:
        """Set parameters as a user's move does. A fit range was chosen around k = T, so a new T clears it."""
        if changes.get("T", self.T) != self.T:
            changes["fit"] = None
        self.param.update(changes)

    def snapshot(self) -> Snapshot:
        is_refined = self.dt == self._refined[0]
        default_step = not is_refined and "dt" not in self._given and "dt" not in dict(self.base.run)
        items, note = tuple(self.values.items()), self._refined[1] if is_refined else ""
        return Snapshot(self.example, self.source, self.base, items, default_step, note)

    def refine_step(self, dt: float, reason: str) -> None:
        with batch_call_watchers(self):
            self._refined, self.dt = (dt, reason), dt
            self._given -= {"dt"}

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
        self._open_example(self.example)

    def _open_example(self, example: str) -> None:
        if example != CUSTOM:
            self.open(example)
        else:
            self.load(CUSTOM, self.source if self._opened == CUSTOM else self.custom_text or self.source)

    def _take(self, example: str, text: str, base: Model, kept: Collection[str] = ()) -> None:
        """The `kept` values stay as the user has set them, unless the new text changes them."""
        typed = _typed_values(base)
        values = typed | view_defaults()
        if kept:
            now, before = self.values, _typed_values(self.base)
            kept = {key for key in kept if typed.get(key) == before.get(key)}
            if self.dt in (self._refined[0], typed["dt"]):  # A refined step was chosen for the old model.
                kept -= {"dt"}
            if base.t0 >= self.T:
                kept -= {"T"}
            values |= {key: now[key] for key in kept}
        is_new = (self._opened, self.source) != (example, text)
        if example == CUSTOM and is_new and text != self.lent_text:
            self.custom_text = text
        self.base, self._opened, self._refined = base, example, (0.0, "")
        settings = {name: values[name] for name in SETTINGS}
        given = self._given.intersection(kept)
        # No watcher runs until all has changed.
        with batch_call_watchers(self), batch_call_watchers(self.knobs):
            if self._knob_watcher:
                self.knobs.param.unwatch(self._knob_watcher)
            refit(self.knobs, base, values)
            self._knob_watcher = self.knobs.param.watch(self._knob_moved, names_of(self.knobs))
            self._force("source", text)
            self.adjust(example=example, knobs=self.knobs, **settings)  # The event of `knobs` marks a load.
            self._given = given

    def _knob_moved(self, *events: Event) -> None:
        self._moves += 1


BaseExperiment.declare(SETTINGS)


def _check_end(model: Model, T: float) -> None:
    """A T that does not suit the step is let through, since the step may be set next."""
    try:
        describe.Run(model, T=T)
    except ModelError as error:
        if error.key == "T":
            raise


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
