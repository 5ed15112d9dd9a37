"""One visitor's calculations: cached, with a quick first answer, and beside the pinned ones."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import xarray as xr

from hsfde import ModelError, _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment.snapshot import Call, Snapshot
from hsfde_dashboard._plots.plot import Plot
from hsfde_dashboard._tabs.tab import Content, Result, Tab

_QUICK_WORK = 4e7  # path-steps that feel immediate
_FEWEST_PATHS = 32


class ResultCache:
    def __init__(self) -> None:
        self.results: dict[str, tuple[Call, xr.Dataset]] = {}  # the last of each key

    def compute(self, snapshot: Snapshot, prefix: str, result: Result, /, **execution: object) -> xr.Dataset:
        call, entry = result.call(snapshot), self.results.get(prefix + result.key)
        if entry is None or entry[0] != call:
            with hosting.running():
                unchecked = {} if "check_step" in dict(call.arguments) else {"check_step": False}
                dataset = call.run(**{"progress": False} | unchecked | execution)
            entry = self.results[prefix + result.key] = call, dataset
        return entry[1]

    def contents(
        self, tab: Tab, snapshot: Snapshot, pinned: Snapshot | None, prefix: str = "", **execution: object
    ) -> Iterator[Content]:
        """The tab's contents, with the pinned snapshot's curves behind each plot."""
        ghosts: dict[str, Plot] = {}
        trouble = []
        if pinned and tab.cost < math.inf:
            view = {key: getattr(snapshot, key) for key in ("state", "term", "path", "time")}
            try:
                for content in self.contents(tab, replace(pinned, **view), None, "pinned ", **execution):
                    ghosts |= content.plots
            except ModelError as error:
                trouble = [f"The pinned curves cannot be shown. {error}"]
        for content in tab.contents(snapshot, partial(self.compute, snapshot, prefix, **execution)):
            both = {name: plot.over(ghosts[name]) for name, plot in content.plots.items() if name in ghosts}
            yield replace(content, areas={**content.areas, **both}, warnings=content.warnings + trouble)

    def preview(self, tab: Tab, snapshot: Snapshot) -> Snapshot | None:
        """The snapshot with fewer paths, if the whole would keep the visitor waiting."""
        work = tab.cost * describe.work_a_path(snapshot.model, snapshot.settings)
        paths = max(_FEWEST_PATHS, snapshot.shown_path + 1, int(_QUICK_WORK / max(work, 1)))
        known = any(self.results.get(r.key, [None])[0] == r.call(snapshot) for r in tab.results[:1])
        slow = paths <= snapshot.paths / 4 and not (known and work < math.inf)
        return replace(snapshot, paths=paths) if slow else None
