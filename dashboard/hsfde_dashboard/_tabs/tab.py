"""What a tab is made of."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from html import unescape
from typing import NamedTuple, Protocol

import xarray as xr

from hsfde import Model, _describe as describe
from hsfde_dashboard._experiment.snapshot import Call, Snapshot
from hsfde_dashboard._plots.plot import Plot
from hsfde_dashboard._widgets.controls import Control
from hsfde_dashboard._widgets.state import PageState


class Result(NamedTuple):
    """Something that a tab computes."""

    key: str  # The last result of each key is kept, whichever tab asked.
    call: Callable[[Snapshot], Call]
    title: str = ""  # in the Download dialog
    file_name: str = ""


@dataclass
class Content:
    """News for some of a tab's areas: a Plot, HTML, or None to hide it."""

    areas: Mapping[str, Plot | str | None]
    warnings: list[str] = field(default_factory=list)
    found: Mapping[str, object] = field(default_factory=dict)  # for `PageState.found`
    headlines: Mapping[Snapshot, str] = field(default_factory=dict)  # of the pins
    snapshot: Snapshot | None = None  # the settings that it shows

    @property
    def plots(self) -> dict[str, Plot]:
        return {name: area for name, area in self.areas.items() if isinstance(area, Plot)}

    @property
    def readouts(self) -> dict[str, str]:
        """The text of each `style.figure`, by name."""
        html = "".join(area for area in self.areas.values() if isinstance(area, str))
        found = re.findall('<b data-name="(.*?)">(.*?)</b>', html)
        return {name: unescape(re.sub("<.*?>", "", value.replace("<sup>", "^"))) for name, value in found}

    @property
    def headline(self) -> str:
        shown = self.readouts
        return (
            shown.get("rate")
            or shown.get("order")
            or ("exponent " + shown["exponent"] if "exponent" in shown else "")
        )


class Compute(Protocol):
    def __call__(self, result: Result) -> xr.Dataset: ...

    def in_stages(self, result: Result) -> Iterator[xr.Dataset]:
        """A sweep as it fills in. The last is the whole."""


def warnings_of(result: xr.Dataset) -> list[str]:
    return describe.warnings(result)


def feels_the_run(model: Model, key: str, group: str) -> bool:
    """r is in the dynamics only if the model's text uses it."""
    return key != "r" or describe.uses_fading_rate(model)


def feels_all(model: Model, key: str, group: str) -> bool:
    return True


Controls = Callable[[PageState], Sequence[Control]]


class Tab(NamedTuple):
    title: str
    contents: Callable[
        [Snapshot, Compute], Iterator[Content]
    ]  # runs off the event loop: it touches no widget
    grid: str  # a CSS grid-template, which names the areas
    results: Sequence[Result] = ()  # what Download offers, the main one first
    controls: Controls = lambda state: ()  # in a row above the grid
    forms: Mapping[str, Controls] = {}  # areas that hold controls
    stacked: Sequence[str] = ()  # the first areas on a narrow screen; the rest follow in the grid's order
    feels: Callable[[Model, str, str], bool] = (
        feels_the_run  # whether a sidebar's control, by key and fold, acts
    )
    cost: float = 1  # in runs at the current step; inf if it has sizes of its own
    listed: bool = True  # Otherwise only a lesson or a link opens it.
    fills_in: bool = False  # It shows its own first answers, so needs none from fewer paths.
    comparable: Callable[[Snapshot, Snapshot], bool] = lambda snapshot, pinned: True
    clicked: Callable[[PageState, float, float], None] | None = None  # at this x and y of a plot
