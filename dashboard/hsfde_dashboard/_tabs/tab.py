"""What a tab is made of."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import NamedTuple, Protocol

import xarray as xr

from hsfde import Model, _describe as describe
from hsfde_dashboard._experiment.settings import SETTINGS, Setting
from hsfde_dashboard._experiment.snapshot import Call, Snapshot
from hsfde_dashboard._plots.plot import Plot
from hsfde_dashboard._tabs.readouts import Readout
from hsfde_dashboard._widgets import controls
from hsfde_dashboard._widgets.controls import Control
from hsfde_dashboard._widgets.state import PageState

Remark = describe.Remark


class Result(NamedTuple):
    """Something that a tab computes."""

    key: str  # The last result of each key is kept, whichever tab asked.
    call: Callable[[Snapshot], Call]
    title: str = ""  # in the Download dialog
    file_name: str = ""


@dataclass
class Content:
    """News for some of a tab's areas: a Plot, HTML, or None to hide it."""

    areas: Mapping[str, Plot | str | None] = field(default_factory=dict)
    warnings: list[Remark] = field(default_factory=list)
    found: Mapping[str, object] = field(default_factory=dict)  # for `PageState.found`
    readouts: Mapping[str, Readout] = field(default_factory=dict)  # by code, for lessons
    headline: str = ""  # the main result, for the label of a pin and the heading of a figure
    pin_headlines: Mapping[Snapshot, str] = field(default_factory=dict)
    snapshot: Snapshot | None = None  # the settings that it shows

    @property
    def plots(self) -> dict[str, Plot]:
        return {name: area for name, area in self.areas.items() if isinstance(area, Plot)}

    def then(self, later: "Content") -> "Content":
        """What the tab holds once both have come."""
        return replace(
            later,
            areas={**self.areas, **later.areas},
            warnings=self.warnings + later.warnings,
            found={**self.found, **later.found},
            readouts={**self.readouts, **later.readouts},
            headline=later.headline or self.headline,
        )


def whole(contents: Iterable[Content]) -> Content:
    return reduce(Content.then, contents, Content())


class Compute(Protocol):
    def __call__(self, result: Result, trial: Snapshot | None = None) -> xr.Dataset:
        """At the tab's settings, or at those of `trial`."""

    def in_stages(self, result: Result) -> Iterator[xr.Dataset]:
        """A sweep as it fills in. The last is the whole."""


def warnings_of(result: xr.Dataset) -> list[Remark]:
    """With the one note that a viewer of its plots must not miss: that the run ends at another T."""
    return [remark for remark in describe.remarks_of(result) if remark.warns or remark.code == "t-moved"]


def warning(code: str, words: str) -> Remark:
    """One of the page's own."""
    return Remark(code, words, True, {"text": words})


def unread(model: Model, formula: str = "") -> list[Remark]:
    """Each result warns of what nothing in its model reads. This is for a tab that has no result."""
    return [warning("unread", words) for words in describe.unread(model, formula)]


def setting_field(state: PageState, name: str) -> Control:
    """A box that takes a setting as a link would."""
    return controls.field(state.experiment, name, SETTINGS[name].read)


def feels_the_run(model: Model, key: str, group: str) -> bool:
    """r is in the dynamics only if the model's text uses it."""
    return key != "r" or describe.uses_fading_rate(model)


def feels_all(model: Model, key: str, group: str) -> bool:
    return True


Controls = Callable[[PageState], Sequence[Control]]
Contents = Callable[[Snapshot, Compute], Iterator[Content]]
Feels = Callable[[Model, str, str], bool]  # whether a sidebar's control, by its key and its fold, acts


class Tab(NamedTuple):
    title: str
    contents: Contents  # It runs off the event loop, so it must touch no control.
    grid: str  # a CSS grid-template, which names the areas
    results: Sequence[Result] = ()  # what Download offers, the main one first
    controls: Controls = lambda state: ()  # in a row above the grid
    settings: Mapping[str, Setting] = {}  # those that it adds to the experiment, by their keys in links
    forms: Mapping[str, Controls] = {}  # areas that hold controls
    stacked: Sequence[str] = ()  # the first areas on a narrow screen; the rest follow in the grid's order
    readouts: Sequence[str] = ()  # the codes that a lesson may use
    feels: Feels = feels_the_run
    cost: float = 1  # in runs at the current step; inf if it runs models of its own
    listed: bool = True  # Otherwise only a lesson or a link opens it.
    fills_in: bool = False  # It shows its own first answers, so needs none from fewer paths.
    comparable: Callable[[Snapshot, Snapshot], bool] = lambda snapshot, pinned: True
    clicked: Callable[[PageState, float, float], None] | None = None  # at this x and y of a plot

    @property
    def areas(self) -> list[str]:
        """Their names, in the grid's order."""
        return list(dict.fromkeys(" ".join(re.findall('"(.*?)"', self.grid)).split()))

    @property
    def has_own_models(self) -> bool:
        return self.cost == math.inf
