"""What one visitor's controls share."""

from collections.abc import Callable

import param

from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._experiment.base import BaseExperiment


def is_on_paper(text: str) -> bool:
    """Also true of unfinished text that has no state, and so cannot be a model in TOML."""
    start = text[: hosting.longest_text()]
    return hosting.is_notation(start) or "state" not in start.lower()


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
    lesson = param.String(doc="The key of the open lesson.")
    step = param.Integer(doc="Of that lesson, from 0.")
    uploaded = param.String(doc="The text of the visitor's own lesson, while it is open.")
    answers = param.Dict({}, doc="The choice that was made, by lesson and step.")
    measures = param.Dict({}, doc="The models whose kind of measure was changed, to come back to.")
    goal = param.Parameter(doc="The value that the lesson asks the highlighted control to reach.")
    highlight = param.String(doc="The key of the control that a lesson points at.")
    refusal = param.String(doc="Why the last thing that the user did was not done.")
    notice = param.String(doc="What the last thing that the user did has done.")
    found = param.Dict({}, doc="What calculations have told the controls, such as a slider's range.")

    def __init__(self, experiment: BaseExperiment, **params: object) -> None:
        super().__init__(**params)
        self.experiment = experiment

    @property
    def converts_draft(self) -> bool:
        """Whether the editor shows the draft in another form than it was typed in."""
        return bool(self.draft) and self.on_paper not in (None, is_on_paper(self.draft))

    def act(self, action: Callable[[], object]) -> bool:
        """Do what a user asked for. If it is invalid, say why and change nothing."""
        try:
            with hosting.page_limits():
                self.refusal = self.notice = ""
                action()
        except ModelError as error:
            self.refusal = str(error)
            return False
        return True
