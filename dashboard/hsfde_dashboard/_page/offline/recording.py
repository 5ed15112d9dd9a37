"""Going through every position of every scene, and keeping what the page would show there."""

from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from html import escape
from itertools import groupby

from tqdm import tqdm

from hsfde import ModelError
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._page import wording
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._page.hold import Hold
from hsfde_dashboard._page.offline.answer import Answer
from hsfde_dashboard._page.offline.document import Document
from hsfde_dashboard._page.offline.figures import Figures
from hsfde_dashboard._page.offline.scenes import Place, Scene, experiment_at
from hsfde_dashboard._page.teacher import Teacher
from hsfde_dashboard._plots.caption import caption, description
from hsfde_dashboard._plots.live import Appearance
from hsfde_dashboard._plots.plot import Plot
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.tab import Tab
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control, flattened
from hsfde_dashboard._widgets.state import PageState
from hsfde_dashboard._widgets.style import equation, paragraph

_LESSON = "exported"


class Recording:
    def __init__(self, document: Document, scenes: Sequence[Scene]) -> None:
        self.document, self.scenes = document, scenes
        self.figures, self.cache = Figures(document), ResultCache()
        self.answers: dict[tuple[str, Snapshot], Answer] = {}
        self.failures: list[str] = []

    def run(self) -> dict[str, object]:
        """The table of contents that web/offline.js starts from."""
        total = len({scene.position(place) for scene in self.scenes for place in scene.places()})
        with tqdm(
            total=total, desc="Exporting", unit="position", mininterval=1, leave=False
        ) as self._progress:
            scenes = [self._scene(scene) for scene in self.scenes]
        if len(self.failures) == total and not any(each.fresh.plots for each in self.answers.values()):
            raise ModelError(f"every position failed, so nothing was written. {self.failures[0]}")
        return {"scenes": scenes, "figures": self.figures.items()}

    def _scene(self, scene: Scene) -> dict[str, object]:
        holds, positions, sizes = dict[Place | None, dict[str, Hold]]({None: {}}), {}, []
        rows = [list(row) for _, row in groupby(scene.places(), lambda p: [p[i] for i in scene.axes[:1]])]
        for row in rows:
            before = self.document.size
            for place in row:
                # The axes are those that the page holds during a drag from the start to here.
                earlier = holds[scene.before(place)]
                holds[place] = defaultdict(Hold, {name: copy(hold) for name, hold in earlier.items()})
                positions[",".join(map(str, place))] = self._position(scene, place, holds[place])
            sizes.append(self.document.size - before)
            if len(sizes) > 1:  # The first row also holds what all rows share.
                self.document.check_size(to_come=min(sizes) * (len(rows) - len(sizes)))
        move = scene.lesson and scene.lesson.steps[scene.step].move
        return {
            "tab": scene.tab,
            "grid": _grid(TABS[scene.tab]),
            "header": [controls.text("name", f"<h1>{escape(scene.heading)}</h1>")],
            "sliders": [slider.control for slider in scene.sliders],
            "start": scene.start,
            "goal": [scene.sliders[0].values.index(move.goal)] if move else None,
            "positions": positions,
        }

    def _position(self, scene: Scene, place: Place, holds: dict[str, Hold]) -> int:
        answer, add, tab = self._answer(scene, place), self.document.add, TABS[scene.tab]
        content, snapshot = answer.fresh, answer.experiment.snapshot()
        shown = {name: paragraph(f"The model's text:\n{snapshot.source}") for name in tab.forms}
        if content.areas and not tab.has_own_models:
            shown["equation"] = equation(snapshot.model)
        areas, fitted = {}, {}
        for name in dict.fromkeys([*tab.stacked, *tab.areas, "equation"]):
            area = content.areas.get(name, shown.get(name))
            if isinstance(area, Plot):
                held = holds[name].applied(area, snapshot)
                areas[name] = self._plot(f"{scene.tab}.{name}", held, held.limits != area.limits)
                fitted[name] = self._plot(f"{scene.tab}.{name}", area, False)
            elif area is not None:
                areas[name] = add({"html": area})
        slots = {"status": answer.status.line("", "", lambda: None), "side": [_computed(scene, snapshot)]}
        kept = {name: add(listed) for name, listed in slots.items()}
        return add({"areas": areas, "fitted": fitted, **kept, "banners": self._banners(scene, answer)})

    def _answer(self, scene: Scene, place: Place) -> Answer:
        if (position := scene.position(place)) not in self.answers:
            state = PageState(experiment_at(scene.snapshot, scene.changes(place)), tab=scene.tab)
            answer = self.answers[position] = Answer(state, self.cache)
            if error := answer.status.error:
                where = ", ".join(f"{s.label} = {s.labels[index]}" for s, index in zip(scene.sliders, place))
                self.failures.append(f"At {where}: {error}" if where else error)
            self._progress.update()
        return self.answers[position]

    def _plot(self, name: str, plot: Plot, is_held: bool) -> int:
        words = {"html": caption(plot, Appearance()), "description": description(plot)}
        return self.document.add(words | {"held": is_held, "drawing": self.figures.drawing(name, plot)})

    def _banners(self, scene: Scene, answer: Answer) -> list[int]:
        """What the lesson says here: before any choice, and then after each."""
        if not scene.lesson:
            return []
        state, step, found = answer.state, scene.lesson.steps[scene.step], []
        teacher = Teacher(answer, {_LESSON: scene.lesson})
        for choice in range(-1, len(step.choices)):
            state.param.update(lesson=_LESSON, step=scene.step, answers={(_LESSON, scene.step): choice})
            banner = [_endless(control) for control in teacher.banner() if control.key != "end"]
            is_astray = any(control.key == "resume" for control in flattened(banner))
            is_due = bool(step.move and not is_astray and not step.move.is_made(state.experiment.values))
            said = {"lesson": banner, "highlight": state.highlight, "astray": is_astray, "due": is_due}
            found.append(self.document.add(said))
        return found


def _endless(control: Control) -> Control:
    """A file has no page to return to, so its lesson starts again."""
    if (control.key, control.label) == ("next", "Finish"):
        return replace(control, label="Start again", help="Returns to the first step.")
    return replace(control, inside=[_endless(each) for each in control.inside])


def _grid(tab: Tab) -> str:
    """With a last row for the equation, unless the tab has its own."""
    if "equation" in tab.areas or tab.has_own_models:
        return tab.grid
    rows, columns = tab.grid.split("/")
    return f'{rows}"{" ".join("equation" for _ in columns.split())}" auto /{columns}'


def _computed(scene: Scene, snapshot: Snapshot) -> Control:
    tab, moving = TABS[scene.tab], {slider.key for slider in scene.sliders}
    fixed = [
        words.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
        for key, words in wording.numbers(snapshot).items()
        if key not in moving and (not tab.has_own_models or tab.feels(snapshot.base, key, ""))
    ]
    lists = ", and ".join(f"{slider.label} = {', '.join(slider.labels)}" for slider in scene.sliders)
    computed = f"Computed beforehand by hsfde{', for ' if lists else ''}{lists}."
    return controls.text("computed", paragraph(computed) + paragraph(f"Fixed: {'; '.join(fixed)}."))
