"""The lesson above the plots: which step is open, and what it may truthfully say now."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from html import escape
from typing import NamedTuple

from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._experiment import link
from hsfde_dashboard._experiment.base import CUSTOM
from hsfde_dashboard._page.address import PAGE_KEYS
from hsfde_dashboard._page.calculator import Calculator
from hsfde_dashboard._page.lessons import UPLOADED
from hsfde_dashboard._page.lessons.formulas import Awaited, Numbers
from hsfde_dashboard._page.lessons.lesson import Lesson, Step
from hsfde_dashboard._page.lessons.reader import read_lesson
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.readouts import Readout
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control, button
from hsfde_dashboard._widgets.style import paragraph


class _Speech(NamedTuple):
    words: str
    lead: str = ""  # in bold, before them
    choices: tuple[str, ...] = ()
    astray: bool = False  # The page is not as the step's own words need it.


_ASTRAY = _Speech(
    "This step was written for other settings. Explore, and come back when you like.", astray=True
)


class Teacher:
    _said: tuple[int | None, _Speech] | None  # the last words that had all their numbers, and at which choice

    def __init__(self, calculator: Calculator, lessons: Mapping[str, Lesson]) -> None:
        self.calculator, self.state, self.experiment = calculator, calculator.state, calculator.experiment
        self.lessons = dict(lessons)
        self._open("")

    def restore(self, query: dict[str, str], problems: list[str]) -> dict[str, str]:
        """Take the lesson's keys from a link. A link with no version `v` gets its step's settings too."""
        self._open("")
        key, place, text = (query.pop(name, "") for name in ("lesson", "step", "lesson_text"))
        with hosting.noting(problems, "lesson"):
            if text:
                self.lessons[UPLOADED] = read_lesson(link.unpack(text))
            if key:
                self._open(hosting.fields.choice(key, self.lessons, "lesson"))
        if not self.state.lesson:
            return query
        with hosting.noting(problems):
            step = hosting.fields.whole(place or 1, "step", least=1, most=len(self._lesson.steps))
            self._open(self.state.lesson, step - 1)
        if "v" not in query:
            return self._query() | {"tab": self._step.tab} | query
        if query.get("model") == self._lesson.example and self._has_its_model(query.get("text", "")):
            return query
        # The lesson's model has been edited since, so the link's settings are those of another one.
        return self._query() | {key: value for key, value in query.items() if key in PAGE_KEYS}

    def _has_its_model(self, packed: str) -> bool:
        with suppress(ModelError):
            return link.unpack(packed) == self._lesson.source if packed else self._lesson.example != CUSTOM
        return False

    def menu(self) -> Control:
        items = [
            button(f"lesson {key}", f"{n}. {lesson.title}", "", partial(self._teach, key))
            for n, (key, lesson) in enumerate(self.lessons.items(), start=1)
        ]
        sentence = "Opens a lesson of your own. Copy link then carries it."
        largest = 4 * hosting.longest_text()
        items.append(controls.upload("upload lesson", "Open a lesson file…", sentence, largest, self._upload))
        sentence = "Short guided tours: predict, move a slider, see, and then why."
        return controls.actions("lessons", "Lessons", sentence, items, icon="lessons")

    def banner(self) -> list[Control]:
        """The step's words and buttons. It also ends a lesson whose model has gone, and rings the control."""
        if self.state.lesson and self.experiment.source != self._lesson.source:
            self._open("")
        self.state.param.update(highlight="", goal=None)
        if not self.state.lesson:
            return []
        step, speech = self._step, self._speech()
        if step.move and not speech.astray:
            self.state.param.update(highlight=step.move.key, goal=step.move.goal)
        where = f"{escape(self._lesson.title)} · {self.state.step + 1} of {len(self._lesson.steps)}"
        lead = f"<b>{speech.lead}</b> " if speech.lead else ""
        pointer = _pointer(() if speech.astray else step.look)
        html = f"<h2>{where}</h2><p>{lead}{_unbroken(speech.words)}</p>{pointer}"
        if self.state.step == 0:
            html += "".join(paragraph(warning, "warning") for warning in self._lesson.warnings)
        choices = [
            button(f"choice {n}", label, "", partial(self._choose, n), pressed=n == self.chosen)
            for n, label in enumerate(speech.choices)
        ]
        if speech.astray:
            choices = [button("resume", "Back to the step", "Sets the tab and sliders for it.", self._resume)]
        end = partial(self._open, "")
        close = button("end", "", "Ends the lesson.", end, look="quiet", icon="close", name="End the lesson")
        earlier = partial(self._go_to, max(self.state.step - 1, 0))
        back = button("back", "Back", "The step before.", earlier, look="quiet", disabled=not self.state.step)
        return [
            controls.text("lesson", html),
            *([controls.row("choices", *choices)] if choices else []),
            controls.row("steps", back, self._onward(speech)),
            close,
        ]

    def _onward(self, speech: _Speech) -> Control:
        """The button that goes on. Its key never changes, so that it keeps the keyboard's focus."""
        move, keys = self._step.move, list(self.lessons)
        if move and not speech.astray and not move.is_made(self.experiment.values):
            make = partial(link.apply_query, self.experiment, {move.key: link.written(move.goal)})
            return button("next", "Do it for me", "Moves the ringed control.", make)
        look = "" if speech.choices and self.chosen is None else "main"
        if self.state.step + 1 < len(self._lesson.steps):
            onward = partial(self._go_to, self.state.step + 1)
            return button("next", "Next", "The next step.", onward, look=look)
        if later := keys[keys.index(self.state.lesson) + 1 :]:
            teach = partial(self._teach, later[0])
            return button("next", "Next lesson", self.lessons[later[0]].title, teach, look=look)
        return button("next", "Finish", "Ends the lesson.", partial(self._open, ""), look=look)

    @property
    def chosen(self) -> int | None:
        """The student's choice at this step, unless an edit of the lesson has removed it."""
        choice = self.state.answers.get((self.state.lesson, self.state.step))
        return choice if choice in range(len(self._step.choices)) else None

    def _choose(self, choice: int) -> None:
        self.state.answers = self.state.answers | {(self.state.lesson, self.state.step): choice}

    @property
    def _lesson(self) -> Lesson:
        return self.lessons[self.state.lesson]

    @property
    def _step(self) -> Step:
        return self._lesson.steps[self.state.step]

    def _speech(self) -> _Speech:
        step, grid = self._step, self.calculator.grid
        if self.state.tab != step.tab:
            return _Speech(f"This step is about the tab {TABS[step.tab].title}.", astray=True)
        values = self.experiment.values
        own_step = self.experiment.snapshot().step_note  # The page has refined a default Δ by itself.
        if not all(step.allows(key, values) or (key == "dt" and own_step) for key in values):
            return _ASTRAY
        numbers = Numbers(self._lesson.names, values, self._readouts())
        try:
            self._said = self.chosen, self._spoken(numbers)
        except Awaited:
            # The old words stay as long as the old plots are not dimmed, so that a drag does not flicker.
            if not self._said or self._said[0] != self.chosen or grid.dimmed:
                self._said = None
                return self._spoken(numbers, awaited="…")
        return self._said[1]

    def _spoken(self, numbers: Numbers, awaited: str | None = None) -> _Speech:
        step, fill = self._step, partial(numbers.filled, awaited=awaited)
        if step.move and not step.move.is_made(numbers.values):
            return _Speech(fill(step.say))
        try:
            if not all(numbers.holds(condition) for condition in step.holds):
                return _ASTRAY
        except Awaited:
            if awaited is None:
                raise
            failed = self.calculator.status.error
            return _ASTRAY if failed else _Speech("Waiting for the numbers…")
        if step.move:
            return _Speech(fill(step.see or "That is far enough."), "✓")
        labels = tuple(fill(choice.text) for choice in step.choices)
        if self.chosen is None:
            return _Speech(fill(step.say), choices=labels)
        choice, graded = step.choices[self.chosen], any(choice.right for choice in step.choices)
        lead = "✓ Yes." if choice.right else "A fair guess, but no." if graded else "Let’s see."
        return _Speech(fill(choice.reply), lead, labels)

    def _readouts(self) -> dict[str, Readout | None]:
        """None where the screen has none for the present settings, or only a first answer."""
        shown = {} if self.calculator.status.caveat else self.calculator.fresh.readouts
        return {code: shown.get(code) for code in TABS[self.state.tab].readouts}

    def _open(self, key: str, place: int = 0) -> None:
        uploaded = self.lessons[key].text if key == UPLOADED else ""
        self.state.param.update(lesson=key, step=place, uploaded=uploaded)
        self.experiment.lent_text = self._lesson.source if key and self._lesson.example == CUSTOM else ""
        self._said = None

    def _query(self) -> dict[str, str]:
        lesson = self._lesson
        text = {"text": link.pack(lesson.source)} if lesson.example == CUSTOM else {}
        return {"model": lesson.example, **text, **self._step.query}

    def _teach(self, key: str) -> None:
        """Start a lesson afresh, with no pins. Undo brings back the pins and the answers."""
        self._open(key)
        others = {asked: choice for asked, choice in self.state.answers.items() if asked[0] != key}
        self.state.param.update(pinned=(), answers=others)
        self._resume()

    def _resume(self, kept: Mapping[str, str] | None = None) -> None:
        self.state.tab = self._step.tab
        link.apply_query(self.experiment, self._query() | dict(kept or {}))

    def _go_to(self, place: int) -> None:
        """A control stays where the student left it, if the step allows that and does not set it itself."""
        left, astray, values = self._step, self._speech().astray, self.experiment.values
        self._open(self.state.lesson, place)
        step, query = self._step, link.to_query(self.experiment.snapshot())
        moved = {move.key for move in step.made}
        kept = {
            key: query[key]
            for key in values.keys() & query.keys() - {step.move and step.move.key}
            if values[key] != step.values[key]
            and step.allows(key, values)
            and (key in moved or step.values[key] == left.values[key])
        }
        self._resume({} if astray else kept)

    def _upload(self, data: bytes, name: str) -> None:
        try:
            self.lessons[UPLOADED] = read_lesson(data)
        except ModelError as error:
            raise ModelError(f"The lesson {name[:60]} was not opened: {error}") from None
        self._teach(UPLOADED)


def _unbroken(words: str) -> str:
    """As HTML, in which a short formula stays on one line."""
    return re.sub(r"(?<!\S)\S{1,12}(?: [=×±+−] \S{1,12}){1,4}(?!\S)", r"<span>\g<0></span>", escape(words))


def _pointer(areas: tuple[str, ...]) -> str:
    """Marks the areas that the words are about, and puts them first where areas are stacked."""
    rules = (
        f'.grid > [data-area="{area}"] {{ order: {place - len(areas)}; --looked-at: var(--accent) }}'
        for place, area in enumerate(areas)
    )
    return f"<style>{' '.join(rules)}</style>" if areas else ""
