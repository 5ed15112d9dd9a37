"""The line under the plots: errors, warnings and progress."""

import re
from collections.abc import Callable

import panel as pn
import param

from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.style import html, paragraph


def _once_each(warnings: list[str]) -> list[str]:
    """A tab's studies often give the same warning, but for its numbers or a few words before it."""
    kept: dict[str, str] = {}
    for warning in warnings:
        words = re.sub(r"\b\d[\d.]*(e[-+]?\d+)?", "#", warning)
        if not words.endswith(tuple(kept)):
            kept[words] = warning
    return list(kept.values())


class Status(param.Parameterized):
    refusal = param.String(doc="About the last thing that the user did.")
    error = param.String(doc="About the last calculation.")
    caveat = param.String()
    warnings = param.List()
    progress = param.Number(None)

    def __init__(self, cancel: Callable[[], None]) -> None:
        super().__init__()
        styles = {"max-height": "110px", "overflow-y": "auto"}
        self.text = html(css_classes=["status"], min_height=26, styles=styles)
        button = controls.button("Cancel", "Stops the calculation.", cancel, margin=(0, 10))
        self.cancel = pn.Row(button, visible=False)
        self.view = pn.Row(self.text, self.cancel, sizing_mode="stretch_width")

    def show(self, **changes: object) -> None:
        self.param.update(changes)
        self.cancel.visible = working = self.progress is not None
        content = paragraph(self.refusal, "error") + paragraph(self.error, "error")
        if working:
            content += f'<p><progress value="{self.progress:.2f}"></progress>Computing. {self.caveat}</p>'
        else:
            content += paragraph(self.caveat, "warning")
        self.text.object = content + "".join(paragraph(line, "warning") for line in _once_each(self.warnings))
