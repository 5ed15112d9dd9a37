"""Editing and uploading a model's text. Text that differs from the running model's is the `draft`."""

from functools import lru_cache, partial

import hsfde
from hsfde import Model, ModelError, _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment.base import CUSTOM
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control, button
from hsfde_dashboard._widgets.state import PageState
from hsfde_dashboard._widgets.style import equation, paragraph

_FORMS = {"On paper": True, "TOML": False}


def editor(state: PageState) -> list[Control]:
    running = _running(state)
    text = state.draft or running
    on_paper = hosting.is_notation(start := text[: hosting.longest_text()]) or "state" not in start.lower()
    reading, wrong_line = _reading(state.draft) if state.draft else ("", None)

    def typed(sent: object) -> None:
        # An emptied editor is a draft too.
        state.draft = "" if (sent := hosting.fields.text(sent, "text")) == running else sent or "\n"

    def apply() -> None:
        state.experiment.load(CUSTOM, text, keep=True)
        state.param.update(draft="", on_paper=None)

    def uploaded(data: bytes, name: str) -> None:
        state.draft = hosting.uploaded_text(data, name)
        state.experiment.load(CUSTOM, state.draft)
        state.param.update(draft="", on_paper=None)

    def convert(notation: bool) -> None:
        if state.draft and notation != on_paper:
            state.draft = hosting.in_form(state.draft, hsfde.loads(state.draft), notation)
        elif notation and not hosting.is_notation(state.experiment.source):
            hsfde.dumps(state.experiment.base, notation=True)  # It may refuse.
        state.on_paper = notation

    buttons = [
        button(
            "apply", "Apply", "Runs the text below. So does Ctrl+Enter.", apply, look="main", icon="apply"
        ),
        button(
            "discard",
            "Discard",
            "Returns to the text of the running model.",
            partial(setattr, state, "draft", ""),
        ),
        controls.upload("upload", "Upload", "Opens a model file.", 4 * hosting.longest_text(), uploaded),
        *(
            button(
                label,
                label,
                "Shows the same model in this form.",
                partial(convert, form),
                look="quiet",
                pressed=form == on_paper,
            )
            for label, form in _FORMS.items()
        ),
    ]
    box = Control(
        "editor", "text", "The model's text", act=typed, shown={"value": text, "wrong_line": wrong_line}
    )
    return [controls.row("editing", *buttons), box, controls.text("draft", reading)]


def _running(state: PageState) -> str:
    """A user's own text is shown as it was typed, and a gallery model as on paper."""
    experiment, wanted = state.experiment, state.on_paper
    if wanted is None and experiment.example == CUSTOM:
        return experiment.source
    return _in_form(experiment.source, experiment.base, wanted is not False, experiment.example == CUSTOM)


@lru_cache(maxsize=32)
def _in_form(source: str, model: Model, notation: bool, own: bool) -> str:
    if hosting.is_notation(source) == notation:
        return source
    try:
        return hosting.in_form(source * own, model, notation)
    except ModelError:
        return source


@lru_cache(maxsize=32)
def _reading(draft: str) -> tuple[str, int | None]:
    """How a draft is read, as it is typed, and the line of its mistake."""
    note = paragraph("This text is not applied yet.")
    try:
        with hosting.page_limits():
            model = hsfde.loads(draft)
            unread = "".join(paragraph(line, "warning") for line in describe.unread(model))
            return note + unread + equation(model, full=True), None
    except ModelError as error:
        return note + paragraph(str(error), "warning"), error.line
