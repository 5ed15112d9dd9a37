"""The line under the plots: errors, warnings and progress."""

import re
from collections.abc import Callable
from typing import Any

import panel as pn

from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.readouts import paragraph
from hsfde_dashboard._widgets.style import html


def _once_each(warnings: list[str]) -> list[str]:
    """A tab's studies often give the same warning, but for its numbers or a few words before it."""
    kept: dict[str, str] = {}
    for warning in warnings:
        words = re.sub(r"\b\d[\d.]*(e[-+]?\d+)?", "#", warning)
        if not words.endswith(tuple(kept)):
            kept[words] = warning
    return list(kept.values())


class Status:
    def __init__(self, cancel: Callable[[], None]) -> None:
        # A refusal is about the last thing the user did; an error, about the last calculation.
        self.state: dict[str, Any] = {
            "refusal": "",
            "error": "",
            "caveat": "",
            "warnings": [],
            "progress": None,
        }
        self.text = html(
            css_classes=["status"], min_height=26, styles={"max-height": "110px", "overflow-y": "auto"}
        )
        self.cancel = pn.Row(
            controls.button("Cancel", "Stops the calculation.", cancel, margin=(0, 10)), visible=False
        )
        self.view = pn.Row(self.text, self.cancel, sizing_mode="stretch_width")

    def show(self, **changes: Any) -> None:
        state = self.state = self.state | changes
        working = state["progress"] is not None
        content = paragraph(state["refusal"], "error") + paragraph(state["error"], "error")
        if working:
            content += (
                f'<p><progress value="{state["progress"]:.2f}"></progress>Computing. {state["caveat"]}</p>'
            )
        else:
            content += paragraph(state["caveat"], "warning")
        warnings = _once_each(state["warnings"])
        self.text.object = content + "".join(paragraph(warning, "warning") for warning in warnings)
        self.cancel.visible = working
