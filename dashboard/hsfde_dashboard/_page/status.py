"""The line under the plots: errors, warnings and progress."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field

from hsfde import ModelError
from hsfde_dashboard._tabs.tab import Remark
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control
from hsfde_dashboard._widgets.style import paragraph


def explained(error: Exception) -> str:
    if isinstance(error, ModelError):
        return str(error)
    logging.getLogger(__name__).error("A calculation failed", exc_info=error)
    return f"hsfde failed ({type(error).__name__}); the server's log has the details."


def _once_each(warnings: list[Remark]) -> list[Remark]:
    """A tab's studies often give the same warning, with other numbers. The first of each kind stays."""
    kept: dict[object, Remark] = {}
    for warning in warnings:
        kept.setdefault(warning.kind, warning)
    return list(kept.values())


@dataclass
class Status:
    error: str = ""  # about the last calculation
    caveat: str = ""
    warnings: list[Remark] = field(default_factory=list)
    progress: float | None = None

    def show(self, **changes: object) -> None:
        vars(self).update(changes)

    def line(self, refusal: str, notice: str, cancel: Callable[[], None]) -> list[Control]:
        html = paragraph(refusal, "error") + paragraph(self.error, "error") + paragraph(notice)
        if working := self.progress is not None:
            bar = f'<progress aria-label="Done" value="{self.progress:.2f}"></progress>'
            html += f"<p>{bar}Computing. {self.caveat}</p>"
        else:
            html += paragraph(self.caveat, "warning")
        html += "".join(paragraph(remark.words, "warning") for remark in _once_each(self.warnings))
        stop = [controls.button("cancel", "Cancel", "Stops the calculation.", cancel)] if working else []
        return [controls.text("status", html), *stop]
