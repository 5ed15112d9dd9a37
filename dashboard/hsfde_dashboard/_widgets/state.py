"""What one visitor's controls share."""

from collections.abc import Callable

import param

from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._experiment.base import BaseExperiment


class PageState(param.Parameterized):
    tab = param.String("overview")
    pinned = param.Parameter((), doc="The snapshots whose curves are kept for comparison.")
    draft = param.String(doc="Model text that was typed and is not running.")
    on_paper = param.Parameter(
        doc="The form in which the editor shows the model, if the user has chosen one."
    )
    playing = param.Parameter(doc="The timer that runs time forward.")
    dark = param.Boolean()
    presenting = param.Boolean()
    highlight = param.String(doc="The key of the control that a lesson points at.")
    refusal = param.String(doc="Why the last thing that the user did was not done.")
    found = param.Dict({}, doc="What calculations have told the controls, such as a slider's range.")

    def __init__(self, experiment: BaseExperiment, **params: object) -> None:
        super().__init__(**params)
        self.experiment = experiment

    def act(self, action: Callable[[], object]) -> bool:
        """Do what a user asked for. If it is invalid, say why and change nothing."""
        try:
            with hosting.page_limits():
                self.refusal = ""
                action()
        except ModelError as error:
            self.refusal = str(error)
            return False
        return True
