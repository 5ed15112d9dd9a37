"""The lesson above the plots."""

from functools import partial
from html import escape
from urllib.parse import parse_qsl

from hsfde import _hosting as hosting
from hsfde_dashboard._experiment import link
from hsfde_dashboard._page.dashboard import Dashboard
from hsfde_dashboard._page.lessons import LESSONS
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control, button


class Teacher:
    def __init__(self, dashboard: Dashboard) -> None:
        self.dashboard, self.state, self.lesson = dashboard, dashboard.state, ""

    def restore(self, query: dict[str, str], problems: list[str]) -> dict[str, str]:
        """Take the lesson's keys from a link. The rest of a short link is its lesson's settings."""
        self.lesson = ""
        if "lesson" in query:
            with hosting.noting(problems, "lesson"):
                self.lesson = hosting.fields.choice(query.pop("lesson"), LESSONS, "lesson")
        return (
            dict(parse_qsl(LESSONS[self.lesson].query)) | query if self.lesson and "v" not in query else query
        )

    def in_link(self) -> dict[str, str]:
        """Each value of these is an entry of the browser's history."""
        return {"lesson": self.lesson}

    def menu(self) -> Control:
        items = [
            button(f"lesson {key}", f"{n}. {lesson.title}", "", partial(self._teach, key))
            for n, (key, lesson) in enumerate(LESSONS.items(), start=1)
        ]
        sentence = "Short guided tours, which set the sliders for you."
        return controls.actions("lessons", "Lessons", sentence, items, icon="lessons")

    def banner(self) -> list[Control]:
        if not self.lesson:
            return []
        lesson, following = LESSONS[self.lesson], list(LESSONS)[list(LESSONS).index(self.lesson) + 1 :]
        onward = [
            button("next", "Next", "Opens the next lesson.", partial(self._teach, key))
            for key in following[:1]
        ]
        close = button("end", "Close", "Ends the lesson.", partial(setattr, self, "lesson", ""), look="quiet")
        words = f"<p><b>{escape(lesson.title)}.</b> {escape(lesson.text)}</p>"
        return [controls.text("lesson", words), controls.row("steps", *onward, close)]

    def _teach(self, key: str) -> None:
        query, self.lesson = dict(parse_qsl(LESSONS[key].query)), key
        self.state.param.update(tab=query.pop("tab"), pinned=())
        link.apply_query(self.state.experiment, query)
