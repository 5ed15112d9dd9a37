"""Editing and uploading a model's text. Text that differs from the running model's is the `draft`."""

from functools import lru_cache, partial

import hsfde
from hsfde import ModelError, _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment.base import CUSTOM
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control, button
from hsfde_dashboard._widgets.state import PageState, is_on_paper
from hsfde_dashboard._widgets.style import equation, paragraph

_FORMS = {"On paper": True, "TOML": False}
_APPLY = "Runs the text below. So does Ctrl+Enter."


def editor(state: PageState) -> list[Control]:
    running = _running(state)
    text = _in_form(state.draft, bool(state.on_paper), own=True) if state.converts_draft else state.draft
    text = text or running
    on_paper = is_on_paper(text)
    reading, mistake = _reading(state.draft) if state.draft else ("", None)

    def typed(sent: object) -> None:
        sent = hosting.fields.text(sent, "text")
        state.draft = "" if sent == running else sent or "\n"  # An emptied editor is a draft too.
        if state.converts_draft:  # Text that was just typed must not be converted under the user's hands.
            state.on_paper = not state.on_paper

    def apply() -> None:
        if state.draft:
            state.experiment.edit(state.draft)
            discard()

    def discard() -> None:
        state.param.update(draft="", on_paper=None)

    def uploaded(data: bytes, name: str) -> None:
        state.param.update(draft=hosting.uploaded_text(data, name), on_paper=None)
        state.experiment.load(CUSTOM, state.draft)
        discard()

    def convert(notation: bool) -> None:
        """Only the view changes, so the other button brings back the text as it was typed."""
        source = state.draft or state.experiment.source
        if notation != is_on_paper(source):
            hsfde.dumps(hsfde.loads(source), notation=notation)  # It raises if there is no such form.
        state.on_paper = notation

    buttons = [
        button("apply", "Apply", _APPLY, apply, look="main", icon="apply"),
        button("discard", "Discard", "Returns to the text of the running model.", discard),
        controls.upload("upload", "Upload", "Opens a model file.", 4 * hosting.longest_text(), uploaded),
    ]
    for label, form in _FORMS.items():
        choice = button(label, label, "Shows the same model in this form.", partial(convert, form))
        buttons.append(choice.showing(look="quiet", pressed=form == on_paper))
    shown = {"value": text, "on_paper": on_paper, "mistake": mistake}
    box = Control("editor", "text", "The model's text", act=typed, shown=shown)
    return [controls.row("editing", *buttons), box, controls.text("draft", reading)]


def _running(state: PageState) -> str:
    """A user's own text is shown as it was typed, and a gallery model as on paper."""
    experiment, wanted = state.experiment, state.on_paper
    if wanted is None and experiment.example == CUSTOM:
        return experiment.source
    return _in_form(experiment.source, wanted is not False, own=experiment.example == CUSTOM)


@lru_cache(maxsize=32)
def _in_form(source: str, notation: bool, own: bool) -> str:
    """The text in that form, if it has one. Its comments are kept only if it is the user's `own`."""
    if hosting.is_notation(source) == notation:
        return source
    try:
        with hosting.page_limits():
            return hosting.in_form(source if own else "", hsfde.loads(source), notation)
    except ModelError:
        return source


@lru_cache(maxsize=32)
def _reading(draft: str) -> tuple[str, object]:
    """How a draft is read, as it is typed, and where its mistake is."""
    note = paragraph("This text is not applied yet.")
    try:
        with hosting.page_limits():
            model = hsfde.loads(draft)
            unread = "".join(paragraph(line, "warning") for line in describe.unread(model))
            return note + unread + equation(model, full=True), None
    except ModelError as error:
        mistake = {"line": error.line, "column": error.column, "message": error.message}
        return note + paragraph(str(error), "warning"), mistake if error.line else None
