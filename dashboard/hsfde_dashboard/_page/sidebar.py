"""The controls beside the plots, generated from the model."""

import math
from functools import cache

import panel as pn
import panel_material_ui as ui
from panel.viewable import Viewable
from param.parameterized import Event

import hsfde
from hsfde import _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment.base import CUSTOM
from hsfde_dashboard._plots.axes import number, step_label
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.state import PageState
from hsfde_dashboard._widgets.style import html, paragraph

_CUTS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.75, *(n / 4 for n in range(4, 12)), *(n / 2 for n in range(6, 16))]
_CUTS += [*range(8, 17), 18, 20, 25, 30, 40, 50, 100, 200]
_MOST_IN_SIGHT = 6  # More switching rates than this are folded away.


@cache
def _titles() -> dict[str, str]:
    first = ["volatility", "lotka-volterra", "edge"]
    return {hsfde.load(name).title: name for name in [*first, *hsfde.gallery()]} | {"Your model": CUSTOM}


def _heading(words: str) -> Viewable:
    return html(f"<h4>{words}</h4>", margin=(10, 14, 2, 14))


class Sidebar:
    def __init__(self, state: PageState) -> None:
        self.experiment, self.act = experiment, act = state.experiment, state.act
        look = controls.FIELD | {"sizing_mode": "stretch_width", "margin": (14, 10, 8, 10)}
        chooser = ui.Select(options=_titles(), **controls.described(experiment, "example"), **look)

        def choose(name: str) -> None:
            act(lambda: setattr(experiment, "example", name))

        def show() -> None:
            chooser.value = experiment.example

        controls.Binding(chooser, choose, show).follow(experiment, "example")
        self.generated = pn.Column(sizing_mode="stretch_width")
        self.parameters = pn.Column(sizing_mode="stretch_width")
        names = ("T", "paths", "seed", "k", "dt")
        boxes = [controls.field(state, name, hosting.read_setting, width=126) for name in names]
        scheme = ui.Select.from_param(experiment.param.scheme, width=126, **controls.FIELD)
        implicitness = controls.slider(experiment, "implicitness", 0, 1, 0.05)

        def show_for_theta(*events: Event) -> None:
            implicitness.visible = experiment.scheme == "theta"

        experiment.param.watch(show_for_theta, "scheme")
        show_for_theta()
        run = pn.Column(pn.FlexBox(*boxes[:3], scheme, *boxes[3:]), implicitness, sizing_mode="stretch_width")
        folded = ui.Accordion(
            ("Parameters", self.parameters),
            ("Run", run),
            disable_gutters=True,
            elevation=0,
            title_variant="body1",
            sizing_mode="stretch_width",
            margin=(4, 0),
            sx={"& .MuiAccordionDetails-root": {"p": 0}, "& .MuiAccordionSummary-root": {"minHeight": 36}},
        )
        self.view = pn.Column(
            chooser,
            controls.name_menu(experiment, "state", describe.states, sizing_mode="stretch_width"),
            controls.notched_slider(experiment, "k", self._cuts, lambda k: number(k, 6), "source"),
            controls.notched_slider(experiment, "dt", self._steps, step_label, "T", "source"),
            self.generated,
            folded,
            sizing_mode="stretch_width",
        )
        self.fading = controls.slider(experiment, "r", 0.01, 2, 0.01)
        experiment.param.watch(self._generate, "knobs")
        self._generate()

    def _cuts(self) -> list[float]:
        T = describe.settings_for(self.experiment.base).T
        unit = 10.0 ** round(math.log10(T / 10)) if not 1 <= T <= 100 else 1
        return [*(float(f"{unit * k:.6g}") for k in _CUTS), math.inf]

    def _steps(self) -> list[float]:
        return describe.steps_to_offer(self.experiment.base, self.experiment.T, self.experiment.dt)

    def _generate(self, *events: Event) -> None:
        experiment = self.experiment
        groups: dict[str, list[Viewable]] = {"measure": [], "switching": [], "parameters": []}
        for s in experiment.sliders:
            groups[s.group].append(controls.slider(experiment.knobs, s.name, s.low, s.high, s.step))
        shown = [self.fading]
        kinds = [self._kind_menu(*term) for term in enumerate(describe.named_terms(experiment.base))]
        if kinds or groups["measure"]:
            shown += [_heading("Memory"), *kinds, *groups["measure"]]
        if rates := groups["switching"]:
            place = shown if len(rates) <= _MOST_IN_SIGHT else groups["parameters"]
            place += [_heading("Switching"), *rates]
        self.generated.objects = shown
        self.parameters.objects = groups["parameters"] or [html(paragraph("This model has no others."))]

    def _kind_menu(self, index: int, term: str) -> Viewable:
        kind = describe.Measure(self.experiment.base, index).kind
        sentence = "The shape of the weights on the past. Mixtures are written in the model's text."
        kinds = list(dict.fromkeys([*describe.MEASURE_KINDS, kind]))
        look = controls.FIELD | {"sizing_mode": "stretch_width"}
        menu = ui.Select(label=f"Measure of {term}", value=kind, options=kinds, description=sentence, **look)

        def change() -> None:
            self.experiment.restructure(hosting.with_measure_kind(self.experiment.model, term, menu.value))

        menu.param.watch(lambda event: self.act(change) if menu.value != kind else None, "value")
        return menu
