"""A pane, or the sliders with all tabs, as an object for the user's own Panel layouts.

A Bokeh figure belongs to one document. So the object itself holds nothing and watches nothing: each place
that shows it gets a dashboard of its own, which ends when Panel clears that place.
"""

from collections import defaultdict
from typing import Any, ClassVar

import panel as pn
import param
from bokeh.document import Document
from bokeh.models import Column, Model
from panel.reactive import Reactive
from pyviz_comms import Comm

from hsfde import _hosting as hosting
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._page import connection
from hsfde_dashboard._page.connection import Connection
from hsfde_dashboard._page.dashboard import Dashboard
from hsfde_dashboard._server import notebooks
from hsfde_dashboard._tabs.pieces import PIECES
from hsfde_dashboard._widgets.screen import Screen

_SAVED = "This is a saved copy, which follows no slider."


class Embedded(Reactive):
    experiment = param.ClassSelector(class_=BaseExperiment, constant=True, instantiate=False)
    piece = param.String(constant=True, doc="The name of a pane. Without one, the sliders and all tabs.")

    _rename: ClassVar = {"experiment": None, "piece": None}

    def __init__(self, **params: Any) -> None:
        notebooks.load_scripts()
        sizing = {"sizing_mode": "stretch_width"} if params.get("width") is None else {}
        super().__init__(**sizing | params)
        self._shown = defaultdict[str, list[tuple[Screen, Connection | None]]](list)  # by the id of a root

    def __repr__(self, depth: int = 0) -> str:
        return f"Experiment.pane({self.piece!r})" if self.piece else "Experiment.view()"

    def _get_model(
        self, doc: Document, root: Model | None = None, parent: Model | None = None, comm: Comm | None = None
    ) -> Model:
        model = Column(**self._get_properties(doc))
        root, dashboard = root or model, self._dashboard()
        connected = _start(dashboard, doc, comm)
        self._shown[root.ref["id"]].append((dashboard.screen, connected))
        model.children = [dashboard.screen._get_model(doc, root, model, comm)]
        self._models[root.ref["id"]] = model, parent
        return model

    def _cleanup(self, root: Model | None = None) -> None:
        for screen, connected in self._shown.pop(root.ref["id"], []) if root else []:
            if connected:
                connected.close()
            screen._cleanup(root)
        super()._cleanup(root)

    def _dashboard(self) -> Dashboard:
        if self.piece:
            dashboard = Dashboard(self.experiment, Screen(css_classes=["piece"]), PIECES)
            dashboard.state.tab, dashboard.slots = self.piece, {"status": dashboard.slots["status"]}
        else:
            dashboard = Dashboard(self.experiment, Screen())
        dashboard.state.dark = pn.config.theme == "dark"
        return dashboard


def pane(experiment: BaseExperiment, name: str, **layout: object) -> Embedded:
    if not isinstance(name, str) or name not in PIECES:
        raise hosting.unknown("pane", name, PIECES)
    for key in layout:
        if key not in pn.viewable.Viewable.param:
            raise hosting.unknown("layout argument", key, pn.viewable.Viewable.param)
    return Embedded(experiment=experiment, piece=name, **layout)


def _start(dashboard: Dashboard, document: Document, comm: Comm | None) -> Connection | None:
    with dashboard.batch():
        if document.session_context:
            dashboard.calculator.status.show(progress=0)
            return connection.in_session(dashboard, document)
        # A notebook's output and a file start complete. No update can reach them before they are shown.
        dashboard.calculator.compute_now()
        if notebooks.is_live(comm):
            return connection.in_notebook(dashboard)
        dashboard.state.notice = _SAVED
    dashboard.screen.stand_alone()
    return None
