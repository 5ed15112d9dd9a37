"""A model's own numbers as parameters. One object serves all the models of an experiment."""

from collections.abc import Mapping

import param

from hsfde import Model, _hosting as hosting
from hsfde_dashboard._experiment.checked import Checked


class Knobs(Checked):
    """Any name without a first underscore may be a knob's, so it has no public methods."""

    def __init__(self) -> None:
        super().__init__(name="Knobs")
        self._param_absent: dict[str, param.Number] = {}  # knobs that have gone, and are still watched

    def _checked(self, name: str, value: object) -> object:
        if name == "name" or name.startswith("_param"):
            return value
        if name not in self.param:  # Python would accept it, and the model would run unchanged.
            raise hosting.unknown("knob", name, names_of(self))
        return hosting.fields.number(value, name)


def names_of(knobs: Knobs) -> list[str]:
    return [name for name in knobs.param if name != "name"]


def refit(knobs: Knobs, model: Model, values: Mapping[str, object]) -> None:
    """Give it this model's knobs, with these values by key. A name keeps its watchers and widgets."""
    wanted = {
        s.name: {"softbounds": (s.low, s.high), "step": s.step, "label": s.label, "doc": s.help}
        for s in model.sliders
    }
    for name in names_of(knobs):
        if name not in wanted:
            _put_away(knobs, name)
    # A class of its own each time: parameters added to a shared class would reach other experiments.
    declared = {s.name: param.Number(s.value, **wanted[s.name]) for s in model.sliders}
    object.__setattr__(knobs, "__class__", type("Knobs", (Knobs,), declared))
    existing = knobs._param__private.params
    for name, slots in wanted.items():
        if name in knobs._param_absent:
            existing[name] = knobs._param_absent.pop(name)
        if name in existing:
            _redeclare(existing[name], slots)
    knobs.param.update({s.name: values[s.key] for s in model.sliders})


def _put_away(knobs: Knobs, name: str) -> None:
    """Panel disables its widgets until the name comes back."""
    private, parameter = knobs._param__private, knobs.param[name]
    del private.params[name]  # Param has no public way to remove a parameter.
    if parameter.watchers or private.watchers.get(name, {}).get("value"):
        parameter.constant = True
        knobs._param_absent[name] = parameter
    else:
        private.values.pop(name, None)
        private.watchers.pop(name, None)


def _redeclare(parameter: param.Number, slots: Mapping[str, object]) -> None:
    if parameter.softbounds != slots["softbounds"]:
        # Panel's sliders read their soft bounds again only when the hard ones change. Both of these are open.
        parameter.bounds = None if parameter.bounds else (None, None)
    for slot, value in {**slots, "constant": False}.items():
        setattr(parameter, slot, value)
