"""Editing and uploading a model's text."""

import panel as pn
import panel_material_ui as ui
from param.parameterized import Event

import hsfde
from hsfde import ModelError, _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment.base import CUSTOM
from hsfde_dashboard._server import workarounds
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.state import PageState
from hsfde_dashboard._widgets.style import equation_pane, html, paragraph

_FORMS = {"On paper": True, "TOML": False}


class Editor:
    """Text that differs from the running model's is the `draft`, which stays until applied or discarded."""

    def __init__(self, state: PageState) -> None:
        self.state, self.experiment = state, state.experiment
        size = {"sizing_mode": "stretch_both", "margin": (0, 10), "min_height": 120}
        self.code = pn.widgets.CodeEditor(print_margin=False, soft_tabs=True, **size)
        self.note, self.preview = html(css_classes=["draft"]), equation_pane(state, tallest="25vh")
        self.form = ui.RadioButtonGroup(options=_FORMS, value=True, size="small", align="center", width=180)
        self.form.param.watch(self._convert, "value")
        self._running = ""  # the running model's text, in the form that is shown
        largest = 4 * hosting.longest_text()
        too_large = f"This file could not be read, or is too large for a model: over {largest / 1000:g} kB."
        self.upload = workarounds.Upload(
            lambda: setattr(state, "refusal", too_large),
            label="Upload",
            uploaded_label="Upload",
            description="Opens a model file from your computer.",
            max_file_size=largest,
            **controls.BUTTON | {"align": "start"},
        )
        self.upload.param.watch(self._uploaded, "value", onlychanged=False)
        look = {"variant": "contained", "icon": "check"}
        apply = controls.button("Apply", "Runs the text below.", self._apply, **look)
        discard = controls.button("Discard", "Returns to the text of the running model.", self._discard)
        buttons = pn.Row(apply, discard, self.upload, self.form, margin=(0, 4))
        self.view = pn.Column(buttons, self.code, self.note, self.preview, sizing_mode="stretch_both")
        binding = controls.Binding(self.code, self._typed, self._show)
        self.experiment.param.watch(self._follow_source, "source")
        self._follow_source()
        binding.follow(self.experiment, "source")
        state.param.watch(binding.refresh, "draft")
        state.param.watch(self._restyle, "dark")
        self._restyle()

    def _restyle(self, *events: Event) -> None:
        self.code.theme = "github_dark" if self.state.dark else "github_light_default"

    def _follow_source(self, *events: Event) -> None:
        """A user's own text is shown as it was typed, and a gallery model as on paper."""
        source = self.experiment.source
        as_typed = self.experiment.example == CUSTOM or hosting.is_notation(source)
        self._running = source if as_typed else hosting.in_form("", self.experiment.base, notation=True)

    def _convert(self, event: Event) -> None:
        def convert() -> None:
            draft, source = self.state.draft, self.experiment.source
            if not draft:
                own = hosting.is_notation(source) == event.new
                self._running = source if own else hosting.in_form(source, self.experiment.base, event.new)
            self.code.value = (
                hosting.in_form(draft, hsfde.loads(draft), event.new) if draft else self._running
            )

        if event.new != self._is_on_paper() and not self.state.act(convert):
            self.form.value = not event.new

    def _is_on_paper(self) -> bool:
        text = self.code.value[: hosting.longest_text()]
        return hosting.is_notation(text) or "state" not in text.lower()

    def _typed(self, text: str) -> None:
        self.state.draft = "" if text == self._running else text
        self._remark()

    def _show(self) -> None:
        self.code.value = self.state.draft or self._running
        self._remark()

    def _remark(self) -> None:
        """Show how a draft is read, as it is typed."""
        note, equation = paragraph("This text is not applied yet." if self.state.draft else ""), ""
        try:
            with hosting.page_limits():
                equation = self.state.draft and describe.model_latex(hsfde.loads(self.state.draft))
        except ModelError as error:
            note += paragraph(str(error), "warning")
        self.note.object, self.form.value = note, self._is_on_paper()
        self.code.language = "text" if self.form.value else "toml"
        if self.preview is not None:
            self.preview.param.update(object=rf"\({equation}\)", visible=bool(equation))

    def _discard(self) -> None:
        self.code.annotations, self.state.draft = [], ""
        self.state.act(lambda: None)

    def _apply(self, keep_sliders: bool = True) -> None:
        def apply() -> None:
            try:
                self.experiment.load(CUSTOM, self.code.value, keep=keep_sliders)
            except ModelError as error:
                row = (error.line or 1) - 1
                self.code.annotations = [{"row": row, "column": 0, "text": error.message, "type": "error"}]
                raise
            self.code.annotations, self.state.draft = [], ""

        self.state.act(apply)

    def _uploaded(self, event: Event) -> None:
        def read() -> None:
            data = event.new.encode() if isinstance(event.new, str) else event.new
            self.code.value = hosting.uploaded_text(data, self.upload.filename)

        if self.state.act(read):
            self._apply(keep_sliders=False)
