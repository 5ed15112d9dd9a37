"""Panel's sliders, made to hold and show any value. Importing this gives `pn.Param` those of k and Δ."""

from typing import Any

import panel as pn
import param
from bokeh.models import PrintfTickFormatter

from hsfde_dashboard._experiment.settings import Notched
from hsfde_dashboard._widgets.notches import labelled


class PreciseSlider(pn.widgets.FloatSlider):
    """Bokeh's own format shows 0.004 as 0. A formatter belongs to one document, so each view gets its own."""

    def _get_properties(self, *positional: Any, **keywords: Any) -> dict[str, Any]:
        properties = super()._get_properties(*positional, **keywords)
        return properties | {"format": self.format or PrintfTickFormatter(format="%.6g")}


class NotchedSlider(pn.widgets.DiscreteSlider):
    """Any value gets a notch. Panel's own would jump to its first notch, and so change the setting."""

    _setting = "k"

    def __init__(self, *, options: dict[str, float], value: float, **params: Any) -> None:
        super().__init__(options=labelled(self._setting, (*options.values(), value)), value=value, **params)

    @param.depends("value", "options", watch=True)  # This runs before Panel's watchers.
    def _add_notch(self) -> None:
        if self.value not in self.values:
            self.options = labelled(self._setting, (*self.values, self.value))


class _StepSlider(NotchedSlider):
    _setting = "dt"


def slider_for(parameter: Notched) -> type[NotchedSlider]:
    return _StepSlider if parameter.name == "dt" else NotchedSlider


pn.Param.mapping[Notched] = slider_for
