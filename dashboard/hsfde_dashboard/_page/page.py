"""The served page: the dashboard with lessons, pins, links and downloads around it."""

from collections.abc import Mapping, Sequence
from functools import partial

import panel as pn

from hsfde import _hosting as hosting
from hsfde_dashboard._experiment import link
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._page import address, connection, pins
from hsfde_dashboard._page.address import Moment
from hsfde_dashboard._page.dashboard import Dashboard
from hsfde_dashboard._page.downloads import Downloads
from hsfde_dashboard._page.lessons import LESSONS
from hsfde_dashboard._page.lessons.lesson import Lesson
from hsfde_dashboard._page.teacher import Teacher
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.overview import OPENING
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control, button
from hsfde_dashboard._widgets.screen import Screen, as_json

NAME = controls.text(
    "name", "<h1>hsfde</h1><p>stochastic equations with infinite memory and regime switches</p>"
)


def opening(experiment: BaseExperiment, query: dict[str, str]) -> dict[str, str]:
    """A bare address opens on a cut whose effect can be seen. A link gets only the settings that it holds."""
    return OPENING | query if experiment.example == "volatility" and query.keys() <= {"present"} else query


class Page:
    def __init__(
        self,
        screen: Screen,
        experiment: BaseExperiment,
        query: dict[str, str],
        lessons: Mapping[str, Lesson] = LESSONS,
        problems: Sequence[str] = (),
    ) -> None:
        self.dashboard = dashboard = Dashboard(experiment, screen)
        self.state, self.downloads = dashboard.state, Downloads(dashboard)
        self.teacher = Teacher(dashboard.calculator, lessons)
        dashboard.slots |= {
            "header": self._header,
            "lesson": self.teacher.banner,
            "dialog": self.downloads.dialog,
        }
        dashboard.messages |= {"history": self._go_back, "close": lambda sent: self.downloads.close()}
        dashboard.messages["kept"], dashboard.undo.restore = dashboard.undo.take_back, self._restore
        with dashboard.batch():
            self._restore(query, problems)
            dashboard.address = self._address
            connected = connection.in_session(dashboard, pn.state.curdoc)
        pn.state.on_session_destroyed(lambda context: connected.close())

    def _restore(self, query: dict[str, str], problems: Sequence[str] = ()) -> None:
        found = list(problems)
        address.restore(self.state, self.teacher.restore(query, found), found)
        if found:
            self.state.refusal = f"Part of the link was not applied. {' '.join(found[:5])}"

    def _address(self) -> str:
        now = Moment.of(self.state)
        place = " ".join([now.tab, *address.lesson_keys(now).values()])
        return as_json({"link": address.link_to(now), "place": place})

    def _go_back(self, sent: Mapping[str, str]) -> None:
        """Back or Forward in the browser. The sliders stay as they are, unless a lesson's step changes."""
        query, state, now = address.parsed(sent["query"]), self.state, Moment.of(self.state)
        if all(query.get(key, "") == value for key, value in address.lesson_keys(now).items()):
            state.tab = hosting.fields.choice(query.get("tab"), TABS, "tab")
            return
        # What the visitor has made since then stays.
        if "yours" in query and now.yours:
            query["yours"] = link.pack(now.yours)
        self._restore(query)
        state.param.update(
            dark=now.dark,
            presenting=now.presenting,
            draft=now.draft,
            pinned=now.pinned or state.pinned,
            answers={**state.answers, **now.answers},
        )

    def _header(self) -> list[Control]:
        state = self.state

        def toggle(name: str, label: str, sentence: str, icon: str) -> Control:
            on = getattr(state, name)
            return button(name, label, sentence, partial(setattr, state, name, not on), icon=icon, pressed=on)

        pin, copied = partial(pins.add, state), partial(setattr, state, "notice", "The link is copied.")
        reset, download = state.experiment.reset, self.downloads.open
        return [
            NAME,
            *self.dashboard.undo.buttons(),
            self.teacher.menu(),
            button("pin", "Pin", "Keeps the current curves, to compare with the next.", pin, icon="pin"),
            button("reset", "Reset", "Puts the sliders back to the model's own values.", reset, icon="reset"),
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
                download,
                icon="download",
            ),
            toggle("presenting", "Present", "Type and lines for the back of a room.", "present"),
            toggle("dark", "Dark", "Light on a dark ground.", "theme"),
        ]
