"""Panel's slider for k and Δ. Importing this makes `pn.Param` use it."""

from typing import Any

import panel as pn
import param

from hsfde_dashboard._experiment.settings import Notched
from hsfde_dashboard._widgets.notches import labelled


class NotchedSlider(pn.widgets.DiscreteSlider):
    """Any value gets a notch. Panel's own would jump to its first notch, and so change the setting."""

    _setting = "k"

    def __init__(self, *, options: dict[str, float], value: float, **params: Any) -> None:
        super().__init__(options=labelled(self._setting, (*options.values(), value)), value=value, **params)

    @param.depends("value", "options", watch=True)  # This runs before Panel's watchers.
    def _add_notch(self) -> None:
        if self.value not in self.values:
            self.options = labelled(self._setting, (*self.values, self.value))


class StepSlider(NotchedSlider):
    _setting = "dt"


pn.Param.mapping[Notched] = lambda parameter: StepSlider if parameter.name == "dt" else NotchedSlider
