"""Controls as plain values: what each shows now, and what a move of it does.

They are made afresh from the state whenever anything changes, so none can fall out of step with it.
"""

import base64
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field as dataclass_field, replace
from functools import partial
from typing import Any

import param

from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._experiment.base import BaseExperiment

Act = Callable[[Any], object]  # takes what the browser sent, which is untrusted


@dataclass(frozen=True)
class Control:
    kind: str  # a maker of web/controls.js
    key: str  # unique on the page; a setting's is its key in links
    label: str = ""
    help: str = ""
    act: Act | None = None
    shown: Mapping[str, object] = dataclass_field(default_factory=dict)
    inside: Sequence["Control"] = ()

    def described(self) -> dict[str, object]:
        common = {"kind": self.kind, "key": self.key, "label": self.label, "help": self.help, **self.shown}
        return common | {"inside": self.inside} if self.kind in ("group", "actions") else common

    def showing(self, **more: object) -> "Control":
        return replace(self, shown={**self.shown, **more})

    def reaching(self, key: str, goal: float) -> "Control":
        """A copy in which the slider with that key is long enough to reach `goal`."""
        if self.kind != "slider" or self.key != key:
            return replace(self, inside=[each.reaching(key, goal) for each in self.inside])
        shown: Mapping[str, Any] = self.shown
        if "notches" not in shown:
            return self.showing(low=min(shown["low"], goal), high=max(shown["high"], goal))
        notches = {repr(float(goal)): f"{goal:g}"} | dict(shown["notches"])
        return self.showing(notches=sorted(notches.items(), key=lambda notch: float(notch[0])))


def flattened(controls: Iterable[Control]) -> Iterator[Control]:
    for control in controls:
        yield control
        yield from flattened(control.inside)


def _words(owner: param.Parameterized, name: str) -> tuple[str, str]:
    return owner.param[name].label, owner.param[name].doc


def free_slider(
    key: str,
    label: str,
    sentence: str,
    value: float,
    ends: Sequence[float],
    step: float,
    act: Callable[[float], object],
) -> Control:
    """Its ends widen to hold a value that came from elsewhere."""
    shown = {"value": value, "low": min(ends[0], value), "high": max(ends[1], value), "step": step}
    return Control("slider", key, label, sentence, lambda sent: act(hosting.fields.number(sent, key)), shown)


def slider(owner: param.Parameterized, name: str, key: str = "") -> Control:
    own, act = owner.param[name], partial(setattr, owner, name)
    value = float(getattr(owner, name))
    return free_slider(key or name, own.label, own.doc, value, own.softbounds, own.step, act)


def notched_slider(owner: param.Parameterized, name: str, notches: Mapping[str, float]) -> Control:
    """`notches` gives each label's value."""
    listed = [(repr(value), label) for label, value in notches.items()]
    shown = {"value": repr(float(getattr(owner, name))), "notches": listed}
    return Control("slider", name, *_words(owner, name), partial(setattr, owner, name), shown)


def field(owner: param.Parameterized, name: str, read: Callable[[str, str], object]) -> Control:
    """A box that takes a number as a model file would: 0.1, 1/64, 2^-6, inf."""
    shown = {"value": str(getattr(owner, name)).removesuffix(".0")}
    return Control(
        "field", name, *_words(owner, name), lambda sent: setattr(owner, name, read(sent, name)), shown
    )


def free_menu(
    key: str, label: str, sentence: str, value: str, options: Mapping[str, str], act: Callable[[str], object]
) -> Control:
    """`options` gives each value's label."""

    def choose(sent: object) -> None:
        if not isinstance(sent, str) or sent not in options:
            raise hosting.unknown("choice", sent, options, key)
        act(sent)

    return Control("menu", key, label, sentence, choose, {"value": value, "options": list(options.items())})


def menu(owner: param.Parameterized, name: str, options: Mapping[str, str]) -> Control:
    value = getattr(owner, name)
    shown = value if value in options else next(iter(options))
    return free_menu(name, *_words(owner, name), shown, options, partial(setattr, owner, name))


def name_menu(experiment: BaseExperiment, name: str, names: Sequence[str]) -> list[Control]:
    """A menu of the model's states or memory terms, if there is a choice."""
    return [menu(experiment, name, dict(zip(names, names)))] if len(names) > 1 else []


def button(key: str, label: str, sentence: str, action: Callable[[], object], **shown: object) -> Control:
    """`shown` may give an `icon`, a `look` (main, quiet, chip), and whether it is `pressed` or `disabled`."""
    return Control("button", key, label, sentence, lambda sent: action(), shown)


def actions(key: str, label: str, sentence: str, buttons: Sequence[Control], **shown: object) -> Control:
    return Control("actions", key, label, sentence, None, shown, buttons)


def upload(key: str, label: str, sentence: str, largest: int, use: Callable[[bytes, str], object]) -> Control:
    def receive(sent: Mapping[str, str | None]) -> None:
        if sent["data"] is None:
            raise ModelError(f"This file could not be read, or is too large: over {largest / 1000:g} kB.")
        use(base64.b64decode(sent["data"])[: largest + 1], str(sent["name"]))

    return Control("upload", key, label, sentence, receive, {"largest": largest})


def text(key: str, html: str) -> Control:
    return Control("text", key, shown={"html": html})


def row(key: str, *inside: Control) -> Control:
    return Control("group", key, inside=inside)


def fold(heading: str, inside: Sequence[Control], opened: bool) -> Control:
    return Control("group", heading.lower(), heading, shown={"open": opened}, inside=inside)
