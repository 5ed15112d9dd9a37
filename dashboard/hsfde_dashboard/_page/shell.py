"""The frame of the page: header, sidebar and theme."""

from typing import Any

import panel as pn
import panel_material_ui as ui


class Shell(ui.Page):
    """A page that does not follow the server's busy flag. With it, each move of one visitor's slider
    updates every visitor's page twice, and a closed page is never freed."""

    def __init__(self, **params: Any) -> None:
        def watchers() -> list[Any]:
            return list(pn.state.param.watchers.get("busy", {}).get("value", []))

        others = watchers()
        super().__init__(busy_indicator=None, **params)
        for watcher in watchers()[len(others) :]:  # panel-material-ui 0.16
            pn.state.param.unwatch(watcher)

    def _watch_busy(self) -> None:  # panel-material-ui 0.17 and later
        pass
