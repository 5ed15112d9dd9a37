"""The controls beside the plots, generated from the model."""

from dataclasses import replace
from functools import cache

import hsfde
from hsfde import Model, _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment.base import CUSTOM
from hsfde_dashboard._tabs.tab import Tab, setting_field
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control, fold
from hsfde_dashboard._widgets.notches import notches
from hsfde_dashboard._widgets.state import PageState

_MOST_IN_SIGHT = 6  # More switching rates than this start folded away.
_LENT = "lent"  # in the menu, a model that a lesson has brought
_HELP = Control(
    "button", "help", "Explain the controls", shown={"local": "help", "icon": "help", "look": "quiet"}
)


@cache
def _titles() -> dict[str, str]:
    first = ["volatility", "lotka-volterra", "edge"]
    return {name: hsfde.load(name).title for name in [*first, *hsfde.gallery()]} | {CUSTOM: "Your model"}


def sidebar(state: PageState, tab: Tab) -> list[Control]:
    experiment, snapshot = state.experiment, state.experiment.snapshot()
    base, groups = experiment.base, {name: list[Control]() for name in ("measure", "switching", "parameters")}
    for s in base.sliders:
        groups[s.group].append(controls.slider(experiment.knobs, s.name, s.key))
    kinds = [_kind_menu(state, term) for term in describe.Term.all_of(base) if term.is_named]
    folds = [
        fold("Memory", kinds + groups["measure"], opened=True),
        fold("Switching", groups["switching"], opened=len(groups["switching"]) <= _MOST_IN_SIGHT),
        fold("Parameters", groups["parameters"], opened=experiment.example == CUSTOM),
        fold("Run", _run_controls(state), opened=False),
    ]
    listed = [
        _model_menu(state),
        *controls.name_menu(experiment, "state", base.state_names),
        *(controls.notched_slider(experiment, name, notches(snapshot, name)) for name in ("k", "dt")),
        controls.slider(experiment, "r"),
        *(each for each in folds if each.inside),
    ]
    return [*(_marked(control, "", tab, base) for control in listed), _HELP]


def _run_controls(state: PageState) -> list[Control]:
    experiment = state.experiment
    end = replace(
        setting_field(state, "T"), act=lambda text: experiment.adjust(T=hosting.read_setting(text, "T"))
    )
    schemes = controls.menu(experiment, "scheme", {name: name for name in experiment.param.scheme.objects})
    listed = [end, setting_field(state, "paths"), setting_field(state, "seed"), schemes]
    if experiment.scheme == "theta":
        listed.append(controls.slider(experiment, "implicitness"))
    # k and Δ have sliders too, and no two controls may share a key.
    return listed + [replace(setting_field(state, key), key=f"{key} typed") for key in ("k", "dt")]


def _model_menu(state: PageState) -> Control:
    experiment = state.experiment
    menu = controls.menu(experiment, "example", _titles())
    is_lent = experiment.source != experiment.custom_text and (experiment.custom_text or experiment.lent_text)
    if experiment.example != CUSTOM or not is_lent:
        return menu

    def choose(key: str) -> None:
        if key == CUSTOM:
            experiment.custom_text = experiment.custom_text or experiment.source
            experiment.load(CUSTOM, experiment.custom_text)
        elif key != _LENT:
            experiment.example = key

    options = _titles() | {_LENT: "The lesson's model"}
    return controls.free_menu(menu.key, menu.label, menu.help, _LENT, options, choose)


def _marked(control: Control, group: str, tab: Tab, model: Model) -> Control:
    """The control, shown as inactive if it does nothing on this tab. It can still be moved."""
    if control.inside:
        return replace(control, inside=[_marked(each, control.key, tab, model) for each in control.inside])
    if tab.feels(model, control.key.removesuffix(" typed"), group):
        return control
    return control.showing(idle=True)


def _kind_menu(state: PageState, memory: describe.Term) -> Control:
    experiment, term, kind = state.experiment, memory.name, memory.kind
    sentence = "The shape of the weights on the past. Mixtures are written in the model's text."

    def change(chosen: str) -> None:
        """Going back to an earlier kind of measure restores its numbers and their sliders."""
        if chosen == kind:
            return
        model, whose = experiment.model, (experiment.example, experiment.base.title, term)
        earlier = [state.measures.get((*whose, chosen))]
        if experiment.example != CUSTOM:
            earlier.append(hsfde.load(experiment.example))
        experiment.restructure(hosting.with_measure_kind(model, term, chosen, filter(None, earlier)))
        state.measures = state.measures | {(*whose, kind): model}

    kinds = {each: each for each in [*describe.MEASURE_KINDS, kind]}
    return controls.free_menu(f"memory.{term}.measure", f"Measure of {term}", sentence, kind, kinds, change)
