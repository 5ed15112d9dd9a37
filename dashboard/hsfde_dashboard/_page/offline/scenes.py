"""What an export computes: for a tab, or for each step of a lesson, its sliders and their values."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from hsfde import ModelError, _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment import link
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._experiment.settings import SETTINGS
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._page.lessons.lesson import Lesson, Move
from hsfde_dashboard._page.lessons.reader import control_names
from hsfde_dashboard._page.sidebar import sidebar
from hsfde_dashboard._plots.axes import Span, number, step_label
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._widgets.controls import Control, flattened
from hsfde_dashboard._widgets.state import PageState

Place = tuple[int, ...]  # the index of each slider's value

_VALUES = {1: 48, 2: 16}  # at most about how many a slider gets by default, by the number of sliders
_LESSON_VALUES = 20
_STEP_FACTOR = 8  # By default Δ goes this far either way, since each halving doubles the work.
_OWN_MODELS_STEPS, _SWEEP_STEPS = 1e7, 2e8  # a path of the paper's plots; a whole sweep


class Slider(NamedTuple):
    key: str  # in links
    label: str
    help: str
    values: Sequence[Any]
    start: int

    @property
    def labels(self) -> list[str]:
        if not all(isinstance(value, float) for value in self.values):
            return ["none" if value in (None, "") else link.written(value) for value in self.values]
        short = [step_label(value) if self.key == "dt" else number(value, 6) for value in self.values]
        return short if len(set(short)) == len(short) else list(map(link.written, self.values))

    @property
    def control(self) -> Control:
        """Its values are indices. Those that are not numbers have no order, and get a menu."""
        kind, choices = ("slider", "notches") if _are_numbers(self.values) else ("menu", "options")
        labelled = [(str(index), label) for index, label in enumerate(self.labels)]
        return Control(kind, self.key, self.label, self.help, shown={choices: labelled})


class Scene(NamedTuple):
    tab: str
    snapshot: Snapshot
    sliders: Sequence[Slider]
    lesson: Lesson | None = None
    step: int = 0

    @property
    def heading(self) -> str:
        tab = TABS[self.tab]
        return " · ".join(filter(None, ["" if tab.has_own_models else self.snapshot.base.title, tab.title]))

    @property
    def start(self) -> Place:
        return tuple(slider.start for slider in self.sliders)

    @property
    def axes(self) -> list[int]:
        """The sliders, the fastest last. That is k, since one study across k serves all its values."""
        return sorted(range(len(self.sliders)), key=lambda axis: self.sliders[axis].key == "k")

    def places(self) -> list[Place]:
        """Row by row, outwards from the start."""
        axes, start = self.axes, self.start
        every = product(*(range(len(slider.values)) for slider in self.sliders))
        return sorted(every, key=lambda place: [(abs(place[i] - start[i]), place[i]) for i in axes])

    def before(self, place: Place) -> Place | None:
        """The place that a drag from the start passes last."""
        for axis in reversed(self.axes):
            if back := int(np.sign(self.start[axis] - place[axis])):
                return (*place[:axis], place[axis] + back, *place[axis + 1 :])
        return None

    def changes(self, place: Place) -> dict[str, object]:
        return {slider.key: slider.values[index] for slider, index in zip(self.sliders, place)}

    def position(self, place: Place) -> tuple[str, Snapshot]:
        """What is computed there. The steps of a lesson often share it."""
        return self.tab, self.snapshot.changed(**self.changes(place))


def experiment_at(snapshot: Snapshot, changes: Mapping[str, object]) -> BaseExperiment:
    """A new one, so that the user's own never moves."""
    experiment = BaseExperiment(snapshot.source)
    values = snapshot.values | dict(changes)
    if snapshot.default_step and "dt" not in changes:  # Once it is given, the page may not refine it.
        del values["dt"]
    experiment.assign(values)
    return experiment


def of_tab(snapshot: Snapshot, tab: str, asked: Mapping[str, object]) -> Scene:
    tab = hosting.fields.choice(tab, TABS, "tab", "tab")
    _ = snapshot.run  # A bad setting would fail at every position.
    given = _by_key(snapshot, asked)
    if len(given) not in _VALUES:
        raise ModelError("give one or two, such as k and rate.", "sliders")
    sliders = []
    for key, values in given.items():
        control, now = _control(snapshot, tab, key), snapshot.values[key]
        if control.shown.get("idle"):
            raise ModelError(f"it has no effect on the tab '{tab}'. Choose another slider or tab.", key)
        if now is None and key == "time":
            now = control.shown.get("value")
        if values is None:
            ends = (now / _STEP_FACTOR, now * _STEP_FACTOR) if key == "dt" else (-math.inf, math.inf)
            offered = _offered(control, ends, _VALUES[len(given)])
            if not offered:
                raise ModelError(f"the tab '{tab}' has no slider for it. Give its values.", key)
            values = [*offered, now] if now not in (None, "") else offered
        sliders.append(_slider(control, values, now))
    return Scene(tab, snapshot, sliders)


def of_lesson(lesson: Lesson, asked: Mapping[str, object]) -> list[Scene]:
    """A step has the control that it asks to move, or else the last that was moved."""
    given = _by_key(BaseExperiment(lesson.source).snapshot(), asked)
    moved = dict.fromkeys(step.move.key for step in lesson.steps if step.move)
    for key in given.keys() - moved.keys():
        raise ModelError(f"no step moves this control. The lesson moves: {', '.join(moved) or 'none'}.", key)
    found, offers = [], dict[Move, tuple[Control, list[Any]]]()
    for index, step in enumerate(lesson.steps):
        experiment = BaseExperiment(lesson.source)
        link.apply_query(experiment, step.query)
        snapshot = experiment.snapshot()
        if move := step.move:
            control = _control(snapshot, step.tab, move.key)
            offers[move] = control, [*(given.get(move.key) or _around(control, move)), move.start, move.goal]
        last = move or next((each for each in reversed(offers) if each in step.made), None)
        sliders = [_slider(*offers[last], step.values[last.key])] if last else []
        found.append(Scene(step.tab, snapshot, sliders, lesson, index))
    return found


def check_work(planned: Sequence[Scene]) -> None:
    most = hosting.page_setting("EXPORT_POSITIONS", 500)
    count = max(math.prod(len(slider.values) for slider in scene.sliders) for scene in planned)
    if count <= most:
        positions = {scene.position(place) for scene in planned for place in scene.places()}
        count = len(positions)
    if count > most:
        raise too_much(f"{count} positions", f"{most:g}", "Give the sliders fewer values", "POSITIONS")
    work, most = sum(_work(*position) for position in positions), hosting.page_setting("EXPORT_WORK", 1e11)
    if work > most:
        fix = "Give the sliders fewer values, lower paths or T, or raise dt"
        raise too_much(f"about {work:.2g} steps over all paths", f"{most:g}", fix, "WORK")


def too_much(amount: str, most: str, fix: str, limit: str) -> ModelError:
    return ModelError(
        f"this export would take {amount}, which is over the limit of {most}. "
        f"{fix}, or raise the limit with HSFDE_PAGE_MAX_EXPORT_{limit}."
    )


def _work(key: str, snapshot: Snapshot) -> float:
    tab = TABS[key]
    try:
        steps = _OWN_MODELS_STEPS if tab.has_own_models else tab.cost * snapshot.run.work_a_path
    except ModelError:
        return 0
    return steps * snapshot.paths + (_SWEEP_STEPS if tab.fills_in else 0)


def _by_key(snapshot: Snapshot, asked: Mapping[str, object]) -> dict[str, list[Any] | None]:
    """The values are read as a link's are."""
    names, found = control_names(snapshot.base), dict[str, list[Any] | None]()
    trial = experiment_at(snapshot, {})
    for name, values in asked.items():
        if name not in names:
            raise hosting.unknown("slider", name, [*(s.name for s in snapshot.base.sliders), *SETTINGS])
        key = names[name]
        if name == key and f"parameters.{name}" in names:
            raise ModelError(f"write run.{name} for the setting, or parameters.{name} for the model's.", name)
        if key in found:
            raise ModelError("this slider is given twice. Remove one.", name)
        found[key] = None
        if values is not None:
            read = SETTINGS[key].read if key in SETTINGS else hosting.fields.number
            read_values = [read(link.written(value), name) for value in hosting.fields.listed(values)]
            if len(set(read_values)) < 2:
                raise ModelError("give at least two different values.", name)
            for value in read_values:  # Some are refused only when they are set.
                trial.assign({key: value})
            found[key] = read_values
    return found


def _control(snapshot: Snapshot, tab: str, key: str) -> Control:
    """The page's own, or a bare one for a setting that has none on this tab."""
    state = PageState(experiment_at(snapshot, {}), tab=tab)
    for control in flattened([*sidebar(state, TABS[tab]), *TABS[tab].controls(state)]):
        if control.key == key and key != "fit":  # The page's slider moves one end of that range.
            return control
    return Control("field", key, SETTINGS[key].parameter.label, SETTINGS[key].parameter.doc)


def _offered(control: Control, ends: Span, count: int) -> list[Any]:
    """Up to about `count` of the values that the page's control offers between these ends."""
    shown: Mapping[str, Any] = control.shown
    if control.kind != "slider":
        return [value for value, _ in shown.get("options", [])]
    if "notches" in shown:
        notches = [float(value) for value, _ in shown["notches"] if ends[0] <= float(value) <= ends[1]]
        return [notches[round(at)] for at in np.linspace(0, len(notches) - 1, min(count, len(notches)))]
    low, high = max(ends[0], shown["low"]), min(ends[1], shown["high"])
    step = max(describe.round_up((high - low) / count), shown["step"])
    multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [float(f"{step * multiple:.12g}") for multiple in multiples]


def _around(control: Control, move: Move) -> list[Any]:
    """The way of the move, and half as much again on either side."""
    if not _are_numbers([move.start, move.goal]):
        return []
    low, high = sorted([move.start, move.goal])
    margin = (high - low) / 2
    return _offered(control.reaching(move.key, move.goal), (low - margin, high + margin), _LESSON_VALUES)


def _slider(control: Control, values: Sequence[Any], now: Any) -> Slider:
    """It starts at the present value, or as near as it can."""
    values = list(dict.fromkeys(values))
    if _are_numbers(values):
        values.sort()
        if _are_numbers([now]) and now not in values:
            now = min(values, key=lambda value: abs(value - min(now, values[-1])))
    return Slider(control.key, control.label, control.help, values, values.index(now) if now in values else 0)


def _are_numbers(values: Sequence[object]) -> bool:
    return all(isinstance(value, int | float) for value in values)
