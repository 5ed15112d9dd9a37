"""What a tab is made of."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import xarray as xr
from panel.viewable import Viewable

from hsfde import _describe as describe
from hsfde_dashboard._experiment.snapshot import Call, Snapshot
from hsfde_dashboard._plots.plot import Plot
from hsfde_dashboard._widgets.state import PageState


class Result(NamedTuple):
    """Something that a tab computes."""

    key: str  # The last result of each key is kept, whichever tab asked.
    call: Callable[[Snapshot], Call]
    title: str = ""  # in the Download dialog
    file_name: str = ""


@dataclass
class Content:
    """News for some of a tab's areas: a Plot, the text of a pane, or None to hide it."""

    areas: Mapping[str, Plot | str | None]
    warnings: list[str] = field(default_factory=list)
    found: Mapping[str, object] = field(default_factory=dict)  # for `PageState.found`

    @property
    def plots(self) -> dict[str, Plot]:
        return {name: area for name, area in self.areas.items() if isinstance(area, Plot)}


class Compute(Protocol):
    def __call__(self, result: Result) -> xr.Dataset: ...

    def in_stages(self, result: Result) -> Iterator[xr.Dataset]:
        """A sweep as it fills in. The last is the whole."""


def warnings_of(result: xr.Dataset) -> list[str]:
    return describe.warnings(result)


class Tab(NamedTuple):
    title: str
    contents: Callable[
        [Snapshot, Compute], Iterator[Content]
    ]  # runs off the event loop: it touches no widget
    grid: str  # a CSS grid-template, which names the areas
    results: Sequence[Result] = ()  # what Download offers, the main one first
    panes: Mapping[str, Callable[[PageState], Viewable | None]] = {}  # by area; by default a plot's
    controls: Sequence[Callable[[PageState], Viewable]] = ()  # in a row above the grid
    cost: float = 1  # in runs at the current step; inf if it has sizes of its own
    listed: bool = True  # Otherwise only a lesson or a link opens it.
    fills_in: bool = False  # It shows its own first answers, so needs none from fewer paths.
    comparable: Callable[[Snapshot, Snapshot], bool] = lambda snapshot, pinned: True
    clicked: Callable[[PageState, float, float], None] | None = None  # at this x and y of a plot
