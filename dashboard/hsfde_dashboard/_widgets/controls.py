"""Widgets tied to an experiment's parameters in ways that `from_param` does not offer."""

from collections.abc import Callable
from functools import partial

import panel_material_ui as ui
import param
from bokeh.models import PrintfTickFormatter
from panel.widgets import WidgetBase
from param.parameterized import Event

from hsfde import Model
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._server import workarounds
from hsfde_dashboard._widgets.state import PageState

BUTTON = {"size": "small", "variant": "outlined", "align": "center", "margin": (4, 6)}
INLINE = {"sizing_mode": None, "width": 260, "align": "center"}  # a slider above a tab's plots
SLIDER = {"size": "small", "sizing_mode": "stretch_width", "margin": (0, 14)}
FIELD = {"size": "small", "margin": (8, 10, 6, 10)}


Notches = Callable[[], list[float]]


class Binding:
    """Two-way traffic between a widget and a parameter, which does not echo."""

    def __init__(self, widget: WidgetBase, read: Callable[..., object], show: Callable[[], None]) -> None:
        self.widget, self._show, self._busy = widget, show, False
        widget.param.watch(lambda event: self._quietly(lambda: read(event.new)), "value")

    def follow(self, owner: param.Parameterized, *names: str) -> WidgetBase:
        """Show the value now, and again whenever one of `names` changes."""
        owner.param.watch(self.refresh, list(names))
        self.refresh()
        return self.widget

    def refresh(self, *events: Event) -> None:
        self._quietly(self._show)

    def _quietly(self, action: Callable[[], object]) -> None:
        if not self._busy:
            self._busy = True
            try:
                action()
            finally:
                self._busy = False


def described(owner: param.Parameterized, name: str) -> dict[str, str]:
    return {"label": owner.param[name].label, "description": owner.param[name].doc}


def slider(
    owner: param.Parameterized, name: str, low: float, high: float, step: float, **options: object
) -> WidgetBase:
    """Its ends widen to hold a value that came from elsewhere."""
    options = described(owner, name) | SLIDER | {"format": PrintfTickFormatter(format="%.6g")} | options
    widget = ui.FloatSlider(start=low, end=high, value=low, step=step, **options)

    def show() -> None:
        value = getattr(owner, name)
        widget.param.update(start=min(low, value), end=max(high, value), value=value)

    # Arrow keys add steps up in floating point, and reach 1.5000000000000004.
    binding = Binding(widget, lambda value: setattr(owner, name, float(f"{value:.12g}")), show)
    return binding.follow(owner, name)


def notched_slider(
    owner: param.Parameterized, name: str, notches: Notches, label: Callable[[float], str], *others: str
) -> WidgetBase:
    """A slider over `notches` and the current value. They are listed again when one of `others` changes."""
    widget = ui.DiscreteSlider(options={"": 0}, **described(owner, name), **SLIDER)

    def show() -> None:
        value = getattr(owner, name)
        options = {label(notch): notch for notch in notches()} | {label(value): value}
        widget.param.update(options=dict(sorted(options.items(), key=lambda item: item[1])), value=value)
        workarounds.resend_value(widget)

    return Binding(widget, partial(setattr, owner, name), show).follow(owner, name, *others)


def field(state: PageState, name: str, read: Callable[[str, str], object], **options: object) -> WidgetBase:
    """A box that takes a number as a model file would: 0.1, 1/64, 2^-6, inf."""
    owner = state.experiment
    widget = ui.TextInput(**described(owner, name), **FIELD | options)

    def accept(text: str) -> None:
        widget.error_state = True
        setattr(owner, name, read(text, name))
        widget.error_state = False

    def show() -> None:
        widget.param.update(value=str(getattr(owner, name)).removesuffix(".0"), error_state=False)

    return Binding(widget, lambda text: state.act(lambda: accept(text)), show).follow(owner, name)


def name_menu(
    experiment: BaseExperiment, name: str, listed: Callable[[Model], list[str]], **options: object
) -> WidgetBase:
    """A menu of the model's states or memory terms, shown when there is a choice."""
    menu = ui.Select(**described(experiment, name), **FIELD | options)

    def show() -> None:
        names = listed(experiment.base) or [""]
        value = getattr(experiment, name)
        menu.param.update(options=names, value=value if value in names else names[0], visible=len(names) > 1)

    return Binding(menu, partial(setattr, experiment, name), show).follow(experiment, name, "source")


def button(label: str, sentence: str, action: Callable[[], object], **options: object) -> WidgetBase:
    return ui.Button(label=label, description=sentence, on_click=lambda event: action(), **BUTTON | options)
