"""The served page: the dashboard with lessons, pins, links and downloads around it."""

import logging
from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path
from urllib.parse import parse_qsl

import panel as pn
import panel_material_ui as ui
from panel.viewable import Viewable
from panel.widgets import WidgetBase
from param.parameterized import Event

from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._experiment import link
from hsfde_dashboard._experiment.base import CUSTOM, BaseExperiment
from hsfde_dashboard._page.address import COPY_LINK, IN_FRAGMENT, Address
from hsfde_dashboard._page.dashboard import Dashboard
from hsfde_dashboard._page.downloads import Downloads
from hsfde_dashboard._page.lessons import LESSONS
from hsfde_dashboard._server import workarounds
from hsfde_dashboard._server.connection import Connection
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.style import THEME, html, paragraph

_UNSEEN = {"width": 0, "height": 0, "margin": 0}
_TAGLINE = "stochastic equations with infinite memory and regime switches"
_IN_HEADER = controls.BUTTON | {
    "variant": "text",
    "size": "medium",
    "sx": {"color": "white"},
    "margin": (0, 4),
}


def open_page(model: str = "volatility") -> None:
    """Fill the visitor's document with the page, or with the reason why there is none."""
    document = pn.state.curdoc
    if document is None or document.session_context.server_context is None:
        return  # Nobody is there: `panel serve --setup` and `--warm` want only the imports.
    workarounds.use_local_styles(document)
    query = {key: values[-1].decode(errors="replace") for key, values in pn.state.session_args.items()}
    try:
        with hosting.page_limits():
            page = Page(BaseExperiment(model), {k: v for k, v in query.items() if not k.startswith("bokeh-")})
        page.view.server_doc(document)
    except Exception as error:  # Left to Bokeh, it gives a blank page.
        logging.getLogger(__name__).exception("A page could not be built")
        reason = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
        message = paragraph(f"hsfde could not build this page. {reason}", "error")
        document.clear()
        message += paragraph("The server's log has the details.")
        html(message, margin=24).server_doc(document, "hsfde")


class Page:
    def __init__(self, experiment: BaseExperiment, query: dict[str, str]) -> None:
        self.experiment, self.lesson = experiment, ""
        self.document, self._remembering = pn.state.curdoc, False
        shown, problems = ({}, []) if IN_FRAGMENT in query else self._restore(query)
        self.dashboard = dashboard = Dashboard(experiment, **shown)
        self.state = state = dashboard.state
        self.address, self.downloads = Address(**_UNSEEN), Downloads(dashboard)
        tinted = {"background": "#7C5CE01F", "border-radius": "6px"}
        self.banner = pn.Row(sizing_mode="stretch_width", styles=tinted)
        unseen = [self.address, Connection(**_UNSEEN), workarounds.Refit(**_UNSEEN), self.downloads.dialog]
        parts = [self.banner, dashboard.tabs, dashboard.stage, dashboard.status.view, *unseen]
        least = {"min-height": "0", "min-width": "760px"}
        main = pn.Column(*parts, sizing_mode="stretch_both", margin=(0, 8), styles=least)
        self.view = workarounds.QuietPage(
            title="hsfde",
            site_url="",
            header=[self._header()],
            sidebar=[dashboard.sidebar.view],
            main=[main],
            sidebar_width=310,
            theme_config=THEME,
            dark_theme=state.dark,
            favicon=Path(__file__).with_name("icon.svg"),
            sx={"& .MuiAppBar-root": {"background": "#3B2A7E", "color": "white", "boxShadow": "none"}},
        )
        self.view.param.watch(lambda event: setattr(state, "dark", event.new), "dark_theme")
        workarounds.keep_until_loaded(self.document)
        if IN_FRAGMENT in query:
            self.address.read_fragment(self._start_from_fragment)
        else:
            self._start(problems)

    def _start_from_fragment(self, query: dict[str, str]) -> None:
        with hosting.page_limits(), workarounds.last_values_only(self.document):
            shown, problems = self._restore(query)
            self.state.param.update(**shown)
            self.view.dark_theme = self.state.dark
            self._start(problems if query else ["All from the # on is missing. Copy the whole link again."])

    def _start(self, problems: list[str]) -> None:
        self.dashboard.param.watch(self._remember_soon, "changed")
        self.state.param.watch(self._remember_soon, ["draft", "dark"])
        self.dashboard.serve()
        self._show_lesson(self.lesson)
        if problems:
            self.state.refusal = f"Part of the link was not applied. {' '.join(problems[:5])}"

    def _header(self) -> Viewable:
        def button(label: str, icon: str, sentence: str, action: Callable[[], None]) -> WidgetBase:
            return controls.button(label, sentence, action, icon=icon, **_IN_HEADER)

        items = [{"label": f"{n}. {LESSONS[key].title}", "key": key} for n, key in enumerate(LESSONS, 1)]
        sentence = "Short guided tours, which set the sliders for you."
        menu = ui.MenuButton(label="Lessons", icon="school", description=sentence, items=items, **_IN_HEADER)
        menu.on_click(lambda item: self._teach(item["key"]))
        self.pin = button("", "push_pin", "Keeps the current curves, to compare with the next.", self._pin)
        sentence = "Puts the sliders back to the model's own values."
        reset = button("Reset", "restart_alt", sentence, self._reset)
        copied = partial(self.dashboard.status.show, caveat="The link is copied.")
        copy = button("Copy link", "link", "Copies a link that restores all of this.", copied)
        copy.js_on_click(code=COPY_LINK)
        sentence = "Saves the model, data, a figure or Python code."
        download = button("Download", "download", sentence, self.downloads.open)
        # Wrapped on a phone, it would make the header cover the tabs.
        one_line = {"white-space": "nowrap", "overflow": "hidden", "contain": "inline-size"}
        tagline = html(_TAGLINE, align="center", styles={"color": "#FFFFFFCC"} | one_line)
        return pn.Row(tagline, menu, self.pin, reset, copy, download, sizing_mode="stretch_width")

    def _restore(self, query: dict[str, str]) -> tuple[dict[str, object], list[str]]:
        """Apply a link to the experiment, and return the dashboard's part of it and what was wrong."""
        shown: dict[str, object] = {"dark": query.pop("theme", "") == "dark"}
        problems: list[str] = []
        readers: dict[str, Callable[[str], object]] = {
            "lesson": lambda text: hosting.fields.choice(text, LESSONS, "lesson"),
            "tab": lambda text: hosting.fields.choice(text, TABS, "tab"),
            "pinned": link.unpack_snapshot,
            "draft": link.unpack,
            "yours": link.unpack,
        }
        if query.get("lesson") in LESSONS and "v" not in query:  # The short link ?lesson=edge
            query = dict(parse_qsl(LESSONS[query["lesson"]].query)) | query
        for key, read in readers.items():
            if key in query:
                with hosting.noting(problems, key):
                    shown[key] = read(query.pop(key))
        problems += link.apply_query(self.experiment, query)
        self.lesson = str(shown.pop("lesson", ""))
        self.experiment.custom_text = str(shown.pop("yours", self.experiment.custom_text))
        return shown, problems

    def _remember_soon(self, *events: Event) -> None:
        if not self._remembering:  # Browsers limit how often the address may change.
            self._remembering = True
            self.document.add_timeout_callback(self._remember, 300)

    def _remember(self) -> None:
        state, experiment, self._remembering = self.state, self.experiment, False
        yours = experiment.custom_text if experiment.example != CUSTOM else ""
        texts, most = {"draft": state.draft, "yours": yours}, hosting.longest_text()
        extra = {key: link.pack(text) for key, text in texts.items() if 0 < len(text) <= most}
        extra |= {"tab": state.tab, "lesson": self.lesson, "theme": "dark" * state.dark}
        extra["pinned"] = link.pack_snapshot(state.pinned) if state.pinned else ""
        self.address.show(link.to_query(experiment.snapshot()) | {k: v for k, v in extra.items() if v})
        self.pin.label = "Unpin" if state.pinned else "Pin"

    def _pin(self) -> None:
        def pin() -> None:
            snapshot = self.experiment.snapshot()
            self.state.pinned = None if self.state.pinned or not snapshot.settings else snapshot

        self.state.act(pin)

    def _reset(self) -> None:
        self.state.pinned = None
        self.state.act(self.experiment.reset)

    def _teach(self, key: str) -> None:
        query = dict(parse_qsl(LESSONS[key].query))
        self.state.param.update(tab=query.pop("tab"), pinned=None)
        with workarounds.last_values_only(self.document):
            self.state.act(lambda: link.apply_query(self.experiment, query))
        self._show_lesson(key)

    def _show_lesson(self, key: str) -> None:
        self.lesson, objects = key, []
        if key:
            lesson, following = LESSONS[key], list(LESSONS)[list(LESSONS).index(key) + 1 :]
            words = f"<b>{escape(lesson.title)}.</b> {escape(lesson.text)}"
            objects = [html(f'<p class="lesson">{words}</p>', margin=(8, 12))]
            for after in following[:1]:
                objects.append(controls.button("Next", "Opens the next lesson.", partial(self._teach, after)))
            close = partial(self._show_lesson, "")
            objects.append(controls.button("Close", "Ends the lesson.", close, variant="text"))
        self.banner.param.update(objects=objects, margin=(8, 10, 0, 10) if key else 0)
        self._remember()
