"""A lesson's file, checked in full before it is offered. Its text is untrusted."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import hsfde
from hsfde import ModelError, _hosting as hosting
from hsfde_dashboard._experiment import link
from hsfde_dashboard._experiment.base import CUSTOM, BaseExperiment
from hsfde_dashboard._experiment.settings import SETTINGS
from hsfde_dashboard._page.lessons.formulas import Numbers, names_in, placeholders
from hsfde_dashboard._page.lessons.lesson import Choice, Lesson, Move, Step
from hsfde_dashboard._page.sidebar import sidebar
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.readouts import Readout
from hsfde_dashboard._widgets.controls import flattened
from hsfde_dashboard._widgets.state import PageState

FORMAT = 1
_MOST_STEPS, _MOST_CHOICES, _MOST_CONDITIONS, _MOST_KEYS = 20, 5, 5, 40
_DEEPEST_KEY = 8
_LONGEST = {"title": 80, "text": 40, "say": 400, "see": 400, "reply": 400, "holds": 200}
_KEYS = ("format", "title", "model", "tab", "set", "free", "step")
_STEP_KEYS = ("say", "tab", "set", "free", "look", "holds", "choices", "move", "to", "see")

fields = hosting.fields


def read_file(path: Path) -> Lesson:
    with _at(path.name), hosting.page_limits():
        try:
            with path.open("rb") as file:
                data = file.read(4 * hosting.longest_text() + 8)
        except OSError as error:
            raise ModelError(f"cannot read this lesson ({error.strerror}). Check its path.") from None
        return read_lesson(data, path.parent)


def read_lesson(source: str | bytes, folder: Path | None = None) -> Lesson:
    """Without a folder, as for a visitor's lesson, no file is read."""
    if len(source) > 4 * hosting.longest_text():
        raise _too_long()
    with hosting.page_limits():
        text = hosting.decode(source) if isinstance(source, bytes) else source
        if len(text) > hosting.longest_text():
            raise _too_long()
        document = hosting.read_toml(text := hosting.tidy(text))
        version = [value for key, value in document.items() if key.casefold() == "format"]
        if not version:
            raise ModelError(f"this is not a lesson. Start it with format = {FORMAT}, a title and a model.")
        hosting.check_format(version[0], FORMAT, "lesson")  # before the keys: a newer file has others
        table = fields.table(document, _KEYS)
        title, experiment = _words(table, "title"), BaseExperiment()
        with _at("model"):
            experiment.load(*_model(table.get("model"), folder))
        reader, steps = _Steps(experiment), []
        reader.take_settings(table)
        for place, step in enumerate(_tables(table, "step", 1, _MOST_STEPS), start=1):
            with _at(f"step {place}"):
                steps.append(reader.read(fields.table(step, _STEP_KEYS)))
    warnings = tuple(reader.two_meanings())
    return Lesson(title, text, experiment.example, experiment.source, reader.names, tuple(steps), warnings)


def _too_long() -> ModelError:
    return ModelError(f"a lesson may have up to {hosting.longest_text()} characters. Split it in two.")


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        line = f"line {error.line}" if error.line else ""
        placed = ModelError(error.message, ", ".join(filter(None, [place, line, error.key])))
        placed.excerpt = error.excerpt
        raise placed from None


def _model(given: object, folder: Path | None) -> tuple[str, str]:
    if given is None:
        raise ModelError('it is missing. Add a gallery name, as in model = "edge", or a model\'s text.')
    name = fields.text(given, "")
    if "=" in name or "\n" in name:
        return CUSTOM, name
    if folder and name.lower() not in hsfde.gallery() and Path(name).suffix:
        return CUSTOM, hosting.text_of(folder / name)
    if name.lower() not in hsfde.gallery():
        fix = "Or put the model's text here, between ''' and '''. Only a served lesson can name a file."
        raise hosting.unknown("gallery model", name, hsfde.gallery(), fix=fix)
    return name.lower(), hosting.text_of(name.lower())


def _words(table: Mapping[str, object], key: str, default: str | None = None) -> str:
    words = " ".join(fields.text(table.get(key, default or ""), key).split())
    if not words and default is None:
        raise ModelError(f'it is missing. Add {key} = "…".', key)
    if len(words) > _LONGEST[key]:
        raise ModelError(f"this has {len(words)} characters. Shorten it to {_LONGEST[key]}.", key)
    return words


def _tables(table: Mapping[str, object], key: str, least: int, most: int) -> list[object]:
    found = table.get(key, [])
    if not isinstance(found, list) or not least <= len(found) <= most:
        form = "each under [[step]]" if key == "step" else 'as in [{ text = "Up" }, { text = "Down" }]'
        raise ModelError(f"give from {least} to {most}, {form}.", key)
    return found


def _several(table: Mapping[str, object], key: str, most: int = _MOST_KEYS) -> list[str]:
    if len(items := fields.listed(table.get(key, []))) > most:
        raise ModelError(f"give at most {most}.", key)
    return [fields.text(item, key) for item in items]


def _dotted(table: object, prefix: str = "") -> Iterator[tuple[str, object]]:
    """TOML makes tables of an unquoted key such as parameters.rate."""
    for key, value in fields.mapping(table).items():
        if isinstance(value, dict) and prefix.count(".") < _DEEPEST_KEY:
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def control_names(model: hsfde.Model) -> dict[str, str]:
    """What a control may be called, and its key in links."""
    sliders = model.sliders
    names = {slider.name: slider.key for slider in sliders} | {key: key for key in SETTINGS}
    letters = {s.label: s.key for s in sliders if s.label.isidentifier()} | {"Δ": "dt"}
    names |= {name: key for name, key in letters.items() if name not in names}
    return names | {slider.key: slider.key for slider in sliders} | {f"run.{key}": key for key in SETTINGS}


class _Steps:
    """Goes through a lesson as a student would, so that each step knows where it starts."""

    def __init__(self, experiment: BaseExperiment) -> None:
        self.experiment, self.tab, self.free = experiment, "overview", frozenset({"path", "time"})
        self.query: dict[str, str] = {}
        self.made: dict[str, Move] = {}
        self.used: list[str] = []  # the names that the lesson has called controls by
        self.names = control_names(experiment.base)

    def two_meanings(self) -> Iterator[str]:
        """A warning for each name used that the model has too. In a lesson it means the setting."""
        for name in dict.fromkeys(self.used):
            own, key = hosting.own_place(self.experiment.base, name), self.names.get(name)
            if own and key in SETTINGS:
                parameter = f", or {own} for the model's {name}" if own.startswith("parameters.") else ""
                yield (
                    f"This lesson's {name} is the setting “{self.experiment.param[key].label}”, not the "
                    f"model's {name}. In its file, write run.{key} for the setting{parameter}."
                )

    def take_settings(self, table: Mapping[str, object]) -> None:
        """The tab, the controls' values and which are free. Each lasts until a later step changes it."""
        self.tab = fields.choice(table.get("tab", self.tab), TABS, "tab", "tab")
        with _at("set"):
            self._set({self._key(name): value for name, value in _dotted(table.get("set", {}))})
        if "free" in table:
            self.free = frozenset({"path", "time", *(self._key(n, "free") for n in _several(table, "free"))})

    def read(self, table: Mapping[str, object]) -> Step:
        self.take_settings(table)
        start = self.tab, self.query, self.experiment.values, tuple(self.made.values()), self.free
        areas = TABS[self.tab].areas
        look = tuple(
            fields.choice(area, areas, "area of this tab", "look") for area in _several(table, "look")
        )
        holds = tuple(_words({"holds": one}, "holds") for one in _several(table, "holds", _MOST_CONDITIONS))
        self._check(holds, "holds")
        say, see, choices = self._text(table, "say"), self._text(table, "see", ""), self._choices(table)
        return Step(*start, say, look, holds, choices, self._move(table), see)

    def _key(self, name: str, place: str = "") -> str:
        if name not in self.names:
            raise hosting.unknown("control", name, self.names, place)
        self.used.append(name)
        return self.names[name]

    def _set(self, values: Mapping[str, object]) -> None:
        query = {key: link.written(value) for key, value in values.items()}
        if query and (problems := link.apply_query(self.experiment, query)):
            raise ModelError(problems[0])
        self.query = self.query | query
        self.made = {key: move for key, move in self.made.items() if key not in query}

    def _check(self, formulas: Iterable[str], key: str) -> None:
        readouts = {code: Readout(code, 1.0) for code in TABS[self.tab].readouts}  # stand-in values
        numbers = Numbers(self.names, self.experiment.values, readouts)
        with _at(key):
            for formula in formulas:
                numbers.check(formula)
                self.used += names_in(formula)

    def _text(self, table: Mapping[str, object], key: str, default: str | None = None) -> str:
        words = _words(table, key, default)
        self._check(placeholders(words), key)
        return words

    def _choices(self, table: Mapping[str, object]) -> tuple[Choice, ...]:
        if "choices" not in table:
            return ()
        if "move" in table:
            raise ModelError("a step has choices or a move. Give the move a step of its own.", "choices")
        choices = []
        for place, entry in enumerate(_tables(table, "choices", 2, _MOST_CHOICES), start=1):
            with _at(f"choice {place}"):
                choice = fields.table(entry, Choice._fields)
                right = fields.flag(choice.get("right", False), "right")
                choices.append(Choice(self._text(choice, "text"), self._text(choice, "reply", ""), right))
        return tuple(choices)

    def _move(self, table: Mapping[str, object]) -> Move | None:
        if not table.keys() & {"move", "to", "see"}:
            return None
        if missing := [key for key in ("move", "to") if key not in table]:
            raise ModelError('it is missing. A move is written as move = "k" and to = 3.', missing[0])
        key, tab = self._key(fields.text(table["move"], "move"), "move"), TABS[self.tab]
        state = PageState(self.experiment)
        on_screen = flattened([*sidebar(state, tab), *tab.controls(state)])
        if key not in {control.key for control in on_screen}:
            raise ModelError(
                f"the tab '{self.tab}' has no control for {key}. Give this step its tab.", "move"
            )
        start = self.experiment.values[key]
        with _at("to"):
            self._set({key: table["to"]})
        if (goal := self.experiment.values[key]) == start:
            raise ModelError(f"{key} is there already. Give another value, or another start with set.", "to")
        self.made[key] = Move(key, start, goal)
        return self.made[key]
