"""Editing and uploading a model's text."""

import panel as pn
from param.parameterized import Event

from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._experiment.base import CUSTOM
from hsfde_dashboard._server import workarounds
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.state import PageState
from hsfde_dashboard._widgets.style import html, paragraph


class Editor:
    """Text that differs from the running model's is the `draft`, which stays until applied or discarded."""

    def __init__(self, state: PageState) -> None:
        self.state, self.experiment = state, state.experiment
        size = {"sizing_mode": "stretch_both", "margin": (0, 10), "min_height": 120}
        self.code = pn.widgets.CodeEditor(language="toml", print_margin=False, soft_tabs=True, **size)
        self.note = html(css_classes=["draft"])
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
        buttons = pn.Row(apply, discard, self.upload, margin=(0, 4))
        self.view = pn.Column(buttons, self.code, self.note, sizing_mode="stretch_both")
        binding = controls.Binding(self.code, self._typed, self._show)
        binding.follow(self.experiment, "source")
        state.param.watch(binding.refresh, "draft")
        state.param.watch(self._restyle, "dark")
        self._restyle()

    def _restyle(self, *events: Event) -> None:
        self.code.theme = "github_dark" if self.state.dark else "github_light_default"

    def _typed(self, text: str) -> None:
        self.state.draft = "" if text == self.experiment.source else text
        self._remark()

    def _show(self) -> None:
        self.code.value = self.state.draft or self.experiment.source
        self._remark()

    def _remark(self) -> None:
        self.note.object = paragraph("This text is not applied yet." if self.state.draft else "")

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
