"""One visitor's calculations: cached, with a quick first answer, and beside the pinned ones."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from hsfde import ModelError
from hsfde import _describe as describe
from hsfde import _hosting as hosting
from hsfde_dashboard._experiment.snapshot import Call, Snapshot
from hsfde_dashboard._plots.plot import Plot
from hsfde_dashboard._tabs.tab import Content, Tab

_QUICK_WORK = 4e7  # path-steps that feel immediate
_FEWEST_PATHS = 32


class ResultCache:
    def __init__(self) -> None:
        self._results: dict[str, tuple[Call, xr.Dataset]] = {}  # the last of each kind

    def result(self, slot: str, call: Call, prefix: str = "", **execution: Any) -> xr.Dataset:
        entry = self._results.get(prefix + slot)
        if entry is None or entry[0] != call:
            with hosting.running():
                entry = self._results[prefix + slot] = (
                    call,
                    call.run(check_step=False, **{"progress": False} | execution),
                )
        return entry[1]

    def clear(self) -> None:
        self._results.clear()

    def contents(
        self, sheet: Tab, snapshot: Snapshot, pinned: Snapshot | None, **execution: Any
    ) -> Iterator[Content]:
        """The sheet's contents, with the pinned snapshot's curves behind each plot."""
        ghosts: dict[str, Any] = {}
        trouble = []
        if pinned and sheet.runs < math.inf:
            view: dict[str, Any] = {
                "state": snapshot.state,
                "term": snapshot.term,
                "path": snapshot.path,
                "time": snapshot.time,
            }
            try:
                for content in sheet.contents(
                    replace(pinned, **view), partial(self.result, prefix="pinned ", **execution)
                ):
                    ghosts |= content.areas
            except ModelError as error:
                trouble = [f"The pinned curves cannot be shown. {error}"]
        for content in sheet.contents(snapshot, partial(self.result, **execution)):
            plots = {name: area for name, area in content.areas.items() if isinstance(area, Plot)}
            compared = {name: plot.over(ghosts[name]) for name, plot in plots.items() if ghosts.get(name)}
            yield replace(content, areas=content.areas | compared, warnings=content.warnings + trouble)

    def preview(self, sheet: Tab, snapshot: Snapshot) -> Snapshot | None:
        """The snapshot with fewer paths, if the whole would keep the visitor waiting."""
        work = sheet.runs * describe.work_a_path(snapshot.model, snapshot.settings)
        paths = max(_FEWEST_PATHS, snapshot.shown_path + 1, int(_QUICK_WORK / max(work, 1)))
        known = self._results.get(sheet.result, [None])[0] == getattr(snapshot, sheet.result)()
        return (
            replace(snapshot, paths=paths)
            if paths <= snapshot.paths / 4 and not (known and work < math.inf)
            else None
        )

    def preview_contents(self, sheet: Tab, snapshot: Snapshot, **execution: Any) -> Iterator[Content]:
        return sheet.contents(snapshot, partial(self.result, prefix="preview ", **execution))
