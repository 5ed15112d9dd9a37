"""Panel's own widgets, kept equal to an experiment both ways."""

import warnings
import weakref
from collections.abc import Sequence
from functools import partial
from html import escape
from typing import Any

import panel as pn
import param
from panel.viewable import Viewable
from panel.widgets import Widget
from param.parameterized import Event

from hsfde import Model, ModelError, ResultWarning, _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment import link
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._experiment.settings import SETTINGS, Notched
from hsfde_dashboard._server.notebooks import load_scripts
from hsfde_dashboard._widgets.notches import notches
from hsfde_dashboard._widgets.sliders import PreciseSlider, slider_for

_GENERATOR, _RATE = "generator", "switching.generator."
_FIRST = ("example", "k", "dt", "r")
_WIDE = {"sizing_mode": "stretch_width"}
# At the foot of the layout, but in sight: a message above a slider would move it during a drag.
_ALERT = {"position": "sticky", "bottom": "0", "z-index": "20", "padding": "0 8px", "border-radius": "4px"}
_ALERT |= {"background": "#B3261E", "color": "white", "white-space": "pre-wrap"}


def widgets(experiment: BaseExperiment, names: Sequence[str], **layout: object) -> pn.Column:
    _check_names(experiment.base, names)
    load_scripts()
    if "width" not in layout and "sizing_mode" not in layout:
        layout["width"] = 320
    column = pn.Column(**layout)
    column._linked = linked = _Linked(experiment, names, column)
    # The experiment must not keep a notebook's discarded layouts alive.
    alive = weakref.ref(linked)

    def changed(*events: Event) -> None:
        if living := alive():
            living.update(rearrange=any(event.name in ("knobs", "T") for event in events))
        else:
            experiment.param.unwatch(watcher)

    def close(context: object) -> None:
        experiment.param.unwatch(watcher)

    watcher = experiment.follow(changed)
    if getattr(pn.state.curdoc, "session_context", None):
        pn.state.on_session_destroyed(close)
    return column


def _our_names() -> dict[str, list[str]]:
    return {spelt: [name] for name in ("example", _GENERATOR, *SETTINGS) for spelt in (name, f"run.{name}")}


def _model_names(model: Model) -> dict[str, list[str]]:
    """The keys that each name stands for. A parameter's own name stands for all its regimes."""
    found: dict[str, list[str]] = {}
    for slider in model.sliders:
        names = [slider.name, f"knobs.{slider.name}", slider.key]
        table, own, *_ = slider.key.split(".")
        if table == "parameters":
            names += [own, f"parameters.{own}"]
        for name in dict.fromkeys(names):
            found.setdefault(name, []).append(slider.key)
    return found


def _check_names(model: Model, names: Sequence[str]) -> None:
    ours, own = _our_names(), _model_names(model)
    for name in names:
        if not isinstance(name, str) or name not in ours | own:
            plain = [known for known in [*_FIRST, _GENERATOR, *own, *ours] if "." not in known]
            raise hosting.unknown(
                "setting or knob", name, own | ours if "." in str(name) else dict.fromkeys(plain)
            )
        if name in ours and name in own:
            words = f'The widget "{name}" is not for your parameter {name}, which is "parameters.{name}".'
            warnings.warn(f'{words} Write "run.{name}" to keep it without this warning.', ResultWarning, 4)


def _all_keys(model: Model) -> list[str]:
    knobs = [slider.key for slider in model.sliders if slider.group != "switching"]
    settings = [name for name, setting in SETTINGS.items() if (setting.parameter.precedence or 0) >= 0]
    return [*_FIRST, *knobs, _GENERATOR, *settings]


class _Linked:
    """A widget lasts as long as its key does, so that users' own links to it last too."""

    def __init__(self, experiment: BaseExperiment, names: Sequence[str], column: pn.Column) -> None:
        self.experiment, self.names, self.column = experiment, names, column
        self.shown: dict[tuple[type[Widget], str], Widget] = {}
        self.matrix, self.caption = pn.GridBox(**_WIDE), pn.pane.HTML(margin=(5, 10, 0, 10))
        self.message = pn.pane.HTML(visible=False, styles=_ALERT, **_WIDE)
        self.update(rearrange=True)

    def update(self, rearrange: bool = False, refusal: str = "") -> None:
        if rearrange:
            self._arrange()
        for (_, key), widget in list(self.shown.items()):
            if (value := self._value(key)) != widget.value:
                widget.value = value
            if isinstance(widget, PreciseSlider) and not widget.start <= value <= widget.end:
                # Its ends never shrink again before a load, or they would move during a drag.
                widget.param.update(start=min(widget.start, value), end=max(widget.end, value))
        problem = refusal or self._problem()
        self.message.param.update(object=escape(problem), visible=bool(problem))

    def _problem(self) -> str:
        """Why these values cannot be run. The user's own plots may be unable to say so."""
        try:
            describe.Run(self.experiment.model, **self.experiment.snapshot().run_settings)
        except ModelError as error:
            return f"These values cannot be run. {error}"
        return ""

    def _value(self, key: str) -> Any:
        experiment = self.experiment
        if key in self.knobs:
            return getattr(experiment.knobs, self.knobs[key])
        if key.startswith(_RATE):  # on the diagonal
            row = key.rpartition(".")[0] + "."
            return (
                float(f"{-sum(self._value(other) for other in self.knobs if other.startswith(row)):.12g}") + 0
            )
        if key == "fit":
            return "" if experiment.fit is None else link.written(experiment.fit)
        return getattr(experiment, key)

    def _moved(self, widget: Widget, key: str, event: Event) -> None:
        if self.shown.get((type(widget), key)) is not widget or event.new == self._value(key):
            return
        try:
            if key in self.knobs:
                self.experiment.assign({key: event.new})
            else:
                self.experiment.adjust(**{key: event.new})
        except ModelError as error:  # Either the value was refused, or a function bound to the model failed.
            self.update(refusal="" if self._problem().endswith(str(error)) else str(error))

    def _arrange(self) -> None:
        """For the model that is now loaded. A name that it lacks shows nothing."""
        base = self.experiment.base
        self.knobs = {slider.key: slider.name for slider in base.sliders}
        self.earlier, self.shown = self.shown, {}
        known = _model_names(base) | _our_names()
        keys = [key for name in self.names for key in known.get(name, [])] if self.names else _all_keys(base)
        parts = [
            part for key in keys for part in (self._generator() if key == _GENERATOR else [self._one(key)])
        ]
        if (objects := [*dict.fromkeys(parts), self.message]) != self.column.objects:
            self.column.objects = objects
        for place, widget in self.earlier.items():
            if place not in self.shown:  # The user may have put it in another layout.
                widget.disabled = True
        self.earlier = {}

    def _generator(self) -> list[Viewable]:
        base = self.experiment.base
        regimes = range(1, len(base.generator) + 1)
        if len(regimes) == 1:
            self.caption.object = "The model has one regime, and so no switching rates."
            return [self.caption]
        if not any(key.startswith(_RATE) for key in self.knobs):
            self.caption.object = "The switching rates are formulas in the model's text."
            return [self.caption, *(self._one(s.key) for s in base.sliders if s.group == "switching")]
        self.caption.object = "Generator Γ: the rates of switching"
        cells = [self._cell(i, j) for i in regimes for j in regimes]
        if cells != self.matrix.objects:
            self.matrix.param.update(ncols=len(regimes), objects=cells, margin=(0, 7))
        return [self.caption, self.matrix]

    def _cell(self, i: int, j: int) -> Widget:
        key, look = f"{_RATE}{i}.{j}", {"label": f"{i} → {j}", "margin": 3, "min_width": 60}
        if i == j:
            return self._widget(pn.widgets.FloatInput, key, disabled=True, **look)
        step = self.experiment.knobs.param[self.knobs[key]].step
        return self._widget(pn.widgets.FloatInput, key, step=step, **look)

    def _one(self, key: str) -> Widget:
        experiment = self.experiment
        own = experiment.knobs.param[self.knobs[key]] if key in self.knobs else experiment.param[key]
        if isinstance(own, Notched):
            options = notches(experiment.snapshot(), key)
            return self._widget(slider_for(own), key, label=own.label, options=options)
        if getattr(own, "softbounds", None):
            start, end = own.softbounds
            return self._widget(PreciseSlider, key, label=own.label, start=start, end=end, step=own.step)
        words = {"label": own.label, "description": own.doc}
        if isinstance(own, param.Selector):
            return self._widget(pn.widgets.Select, key, options=list(own.objects), **words)
        if isinstance(own, param.Integer):
            return self._widget(pn.widgets.IntInput, key, **words)
        if isinstance(own, param.Number):
            return self._widget(pn.widgets.FloatInput, key, **words)
        return self._widget(pn.widgets.TextInput, key, placeholder="10~14" if key == "fit" else "", **words)

    def _widget(self, kind: type[Widget], key: str, **look: object) -> Widget:
        if widget := self.shown.get((kind, key)) or self.earlier.get((kind, key)):
            widget.param.update(value=self._value(key), **look)
        else:
            widget = kind(value=self._value(key), **look, **_WIDE)
            widget.param.watch(partial(self._moved, widget, key), "value")
        self.shown[kind, key] = widget
        return widget
