"""The served page: the dashboard with lessons, pins, links and downloads around it."""

import logging
from collections.abc import Mapping, Sequence
from functools import partial

import panel as pn

from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._page import address, pins
from hsfde_dashboard._page.dashboard import Dashboard
from hsfde_dashboard._page.downloads import Downloads
from hsfde_dashboard._page.lessons import LESSONS, offered
from hsfde_dashboard._page.lessons.lesson import Lesson
from hsfde_dashboard._page.teacher import Teacher
from hsfde_dashboard._server import workarounds
from hsfde_dashboard._server.template import TEMPLATE
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.overview import OPENING
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control, button
from hsfde_dashboard._widgets.screen import as_json
from hsfde_dashboard._widgets.style import paragraph

_NAME = controls.text(
    "name", "<h1>hsfde</h1><p>stochastic equations with infinite memory and regime switches</p>"
)


def open_page(model: str = "volatility", lesson_files: Sequence[str] = ()) -> None:
    """Fill the visitor's document with the page, or with the reason why there is none."""
    document = pn.state.curdoc
    if document is None or document.session_context.server_context is None:
        return  # Nobody is there: `panel serve --setup` and `--warm` want only the imports.
    workarounds.use_local_styles(document)
    query = {key: values[-1].decode(errors="replace") for key, values in pn.state.session_args.items()}
    try:
        with hosting.page_limits():
            page = Page(
                BaseExperiment(model),
                {k: v for k, v in query.items() if not k.startswith("bokeh-")},
                offered(lesson_files),
            )
        page.dashboard.screen.server_doc(document, "hsfde", location=False)
        document.template = TEMPLATE
        # The page says by itself that the server is gone, and comes back with it.
        document.config.update(reconnect_session=False, notify_connection_status=False)
    except Exception as error:  # Left to Bokeh, it gives a blank page.
        logging.getLogger(__name__).exception("A page could not be built")
        reason = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
        message = paragraph(f"hsfde could not build this page. {reason}", "error")
        document.clear()
        message += paragraph("The server's log has the details.")
        pn.pane.HTML(message, margin=24, disable_math=True).server_doc(document, "hsfde")


class Page:
    def __init__(
        self, experiment: BaseExperiment, query: dict[str, str], lessons: Mapping[str, Lesson] = LESSONS
    ) -> None:
        if experiment.example == "volatility" and query.keys() <= {"present"}:  # a bare address
            query = OPENING | query
        self.dashboard = dashboard = Dashboard(experiment, is_page=True)
        self.state, self.downloads = dashboard.state, Downloads(dashboard)
        self.teacher = Teacher(dashboard, lessons)
        dashboard.slots |= {
            "header": self._header,
            "lesson": self.teacher.banner,
            "dialog": self.downloads.dialog,
        }
        dashboard.messages |= {"history": self._go_back, "close": lambda sent: self.downloads.close()}
        workarounds.keep_until_loaded(pn.state.curdoc)
        if address.IN_FRAGMENT in query:
            dashboard.messages["fragment"] = self._fragment_arrived
            dashboard.redraw()
        else:
            self._start(query)

    def _fragment_arrived(self, sent: Mapping[str, str]) -> None:
        def start() -> None:
            with hosting.page_limits(), self.dashboard.batch():
                query = address.parsed(sent["query"])
                self._start(
                    query, [] if query else ["All from the # on is missing. Copy the whole link again."]
                )

        del self.dashboard.messages["fragment"]
        pn.state.onload(start)  # Panel drops what is sent while the browser loads.

    def _start(self, query: dict[str, str], problems: list[str] | None = None) -> None:
        with self.dashboard.batch():
            self._restore(query, problems or [])
            self.dashboard.address = self._address
            self.dashboard.serve()

    def _restore(self, query: dict[str, str], problems: list[str]) -> None:
        address.restore(self.state, self.teacher.restore(query, problems), problems)
        if problems:
            self.state.refusal = f"Part of the link was not applied. {' '.join(problems[:5])}"

    def _address(self) -> str:
        lesson = self.teacher.in_link()
        return as_json(
            {
                "link": address.link_to(self.state, lesson),
                "place": " ".join([self.state.tab, *lesson.values()]),
            }
        )

    def _go_back(self, sent: Mapping[str, str]) -> None:
        """Or forward. Between tabs the sliders stay as they are; a lesson's step brings its own."""
        query, state = address.parsed(sent["query"]), self.state
        if all(query.get(key, "") == value for key, value in self.teacher.in_link().items()):
            state.tab = hosting.fields.choice(query.get("tab"), TABS, "tab")
            return
        kept = {name: getattr(state, name) for name in ("dark", "presenting", "draft")}
        self._restore(query, [])
        state.param.update(**kept)

    def _header(self) -> list[Control]:
        state = self.state

        def toggle(name: str, label: str, sentence: str, icon: str) -> Control:
            on = getattr(state, name)
            return button(name, label, sentence, partial(setattr, state, name, not on), icon=icon, pressed=on)

        copied = partial(setattr, self.dashboard.status, "caveat", "The link is copied.")
        return [
            _NAME,
            self.teacher.menu(),
            button(
                "pin",
                "Pin",
                "Keeps the current curves, to compare with the next.",
                partial(pins.add, state),
                icon="pin",
            ),
            button(
                "reset",
                "Reset",
                "Puts the sliders back to the model's own values.",
                self._reset,
                icon="reset",
            ),
            button(
                "copy",
                "Copy link",
                "Copies a link that restores all of this.",
                copied,
                icon="link",
                local="copy",
            ),
            button(
                "download",
                "Download",
                "Saves the model, data, a figure or Python code.",
                self.downloads.open,
                icon="download",
            ),
            toggle("presenting", "Present", "Type and lines for the back of a room.", "present"),
            toggle("dark", "Dark", "Light on a dark ground.", "theme"),
        ]

    def _reset(self) -> None:
        self.state.pinned = ()
        self.state.experiment.reset()
