"""The controls beside the plots, generated from the model."""

import math
from dataclasses import replace
from functools import cache

import hsfde
from hsfde import Model, _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment.base import CUSTOM, BaseExperiment
from hsfde_dashboard._plots.axes import number, step_label
from hsfde_dashboard._tabs.tab import Tab
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control, fold
from hsfde_dashboard._widgets.state import PageState

_CUTS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.75, *(n / 4 for n in range(4, 12)), *(n / 2 for n in range(6, 16))]
_CUTS += [*range(8, 17), 18, 20, 25, 30, 40, 50, 100, 200]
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
    experiment = state.experiment
    base, groups = experiment.base, {name: list[Control]() for name in ("measure", "switching", "parameters")}
    for s in experiment.sliders:
        groups[s.group].append(controls.slider(experiment.knobs, s.name, s.low, s.high, s.step, s.key))
    kinds = [_kind_menu(state, *term) for term in enumerate(describe.named_terms(base))]
    run = [_end_field(experiment)]
    run += [controls.field(experiment, name, hosting.read_setting) for name in ("paths", "seed")]
    run.append(controls.menu(experiment, "scheme", dict(zip(describe.SCHEME_NAMES, describe.SCHEME_NAMES))))
    if experiment.scheme == "theta":
        run.append(controls.slider(experiment, "implicitness", 0, 1, 0.05))
    run += [
        replace(controls.field(experiment, key, hosting.read_setting), key=f"{key} typed")
        for key in ("k", "dt")
    ]
    steps = describe.steps_to_offer(base, experiment.T, experiment.dt)
    folds = [
        fold("Memory", kinds + groups["measure"], opened=True),
        fold("Switching", groups["switching"], opened=len(groups["switching"]) <= _MOST_IN_SIGHT),
        fold("Parameters", groups["parameters"], opened=experiment.example == CUSTOM),
        fold("Run", run, opened=False),
    ]
    listed = [
        _model_menu(state),
        *controls.name_menu(experiment, "state", base.state_names),
        controls.notched_slider(experiment, "k", _cuts(base), _cut_label),
        controls.notched_slider(experiment, "dt", steps, step_label),
        controls.slider(experiment, "r", 0.01, 2, 0.01),
        *(each for each in folds if each.inside),
    ]
    return [*(_marked(control, "", tab, base) for control in listed), _HELP]


def _model_menu(state: PageState) -> Control:
    experiment = state.experiment
    menu = controls.menu(experiment, "example", _titles())
    is_lent = experiment.source != experiment.custom_text and (experiment.custom_text or state.lesson)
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


def _end_field(experiment: BaseExperiment) -> Control:
    def change(text: str) -> None:
        """A fit range was chosen beside the knee at k = T, so it does not outlast T."""
        if (end := hosting.read_setting(text, "T")) != experiment.T:
            experiment.param.update(T=end, fit=None)

    return replace(controls.field(experiment, "T", hosting.read_setting), act=change)


def _marked(control: Control, group: str, tab: Tab, model: Model) -> Control:
    """Inactive, if it does nothing on this tab. It can still be moved, for the other tabs."""
    if control.inside:
        return replace(control, inside=[_marked(each, control.key, tab, model) for each in control.inside])
    return (
        control if tab.feels(model, control.key.removesuffix(" typed"), group) else control.showing(idle=True)
    )


def _cut_label(k: float) -> str:
    return number(k, 6)


def _cuts(model: Model) -> list[float]:
    T = describe.settings_for(model).T
    unit = 10.0 ** round(math.log10(T / 10)) if not 1 <= T <= 100 else 1
    return [*(float(f"{unit * k:.6g}") for k in _CUTS), math.inf]


def _kind_menu(state: PageState, index: int, term: str) -> Control:
    experiment = state.experiment
    kind = describe.measure_kind(experiment.base, index)
    sentence = "The shape of the weights on the past. Mixtures are written in the model's text."

    def change(chosen: str) -> None:
        """A kind that the model has had comes back with its numbers and their sliders."""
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
