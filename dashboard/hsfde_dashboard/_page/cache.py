"""One visitor's calculations: shared, with a quick first answer, and beside the pinned ones."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import xarray as xr

from hsfde import _hosting as hosting
from hsfde_dashboard._experiment.snapshot import Call, Snapshot
from hsfde_dashboard._experiment.sweep import SweepCall
from hsfde_dashboard._tabs.pinned import with_pins
from hsfde_dashboard._tabs.tab import Content, Result, Tab

SHARED = hosting.Shared(hosting.page_setting("SHARED_BYTES", 1e8))  # by all visitors of this process
_QUICK_WORK = 4e7  # path-steps that feel immediate
_FEWEST_PATHS = 32
_MOST_OWN_BYTES = 1e6
_FIRST_PICTURE_SECONDS, _PICTURE_SECONDS = 0.1, 0.6  # of a sweep that is filling in

# Equal models can differ in the names and warnings that their results bear, so the text goes with the call.
_Asked = tuple[str, Call]


class _Compute(NamedTuple):
    cache: "ResultCache"
    snapshot: Snapshot
    prefix: str
    execution: dict[str, Any]

    def __call__(self, result: Result) -> xr.Dataset:
        return self.cache.compute(self.snapshot, self.prefix, result, **self.execution)

    def in_stages(self, result: Result) -> Iterator[xr.Dataset]:
        return self.cache.in_stages(self.snapshot, self.prefix, result, **self.execution)


class ResultCache:
    def __init__(self) -> None:
        self.results: dict[str, tuple[_Asked, xr.Dataset | None]] = {}  # the last of each key
        self._unfinished: dict[str, tuple[_Asked, hosting.Sweep]] = {}

    def clear(self) -> None:
        self.results.clear()
        self._unfinished.clear()

    def compute(self, snapshot: Snapshot, prefix: str, result: Result, /, **execution: Any) -> xr.Dataset:
        call, key = result.call(snapshot), prefix + result.key
        shared = snapshot.source, call
        if (own := self._own(key, shared)) is not None:
            return own
        with SHARED.claiming(shared, execution.get("cancel"), execution.pop("progress", None)) as report:
            if (dataset := SHARED.get(shared)) is None:
                unchecked = {} if "check_step" in dict(call.arguments) else {"check_step": False}
                with hosting.running():
                    dataset = _frozen(call.run(**{"progress": report} | unchecked | execution))
                SHARED.put(shared, dataset, dataset.nbytes)
        return self._keep(key, shared, dataset)

    def _own(self, key: str, asked: _Asked) -> xr.Dataset | None:
        entry = self.results.get(key)
        return entry[1] if entry and entry[0] == asked else None

    def _keep(self, key: str, asked: _Asked, dataset: xr.Dataset) -> xr.Dataset:
        """A study is small and dear, so a crowd must not push it out. A run of paths is large and cheap."""
        self.results[key] = asked, dataset if dataset.nbytes <= _MOST_OWN_BYTES else None
        return dataset

    def in_stages(
        self, snapshot: Snapshot, prefix: str, result: Result, /, **execution: Any
    ) -> Iterator[xr.Dataset]:
        """A sweep that is interrupted, as by a click on it, goes on from the cells that it has."""
        call, key = result.call(snapshot), prefix + result.key
        assert isinstance(call, SweepCall)
        shared = snapshot.source, call
        with SHARED.claiming(shared, execution.get("cancel"), execution.pop("progress", None)) as report:
            if (dataset := self._own(key, shared)) is None and (dataset := SHARED.get(shared)) is None:
                if (started := self._unfinished.get(key)) is None or started[0] != shared:
                    with hosting.running():
                        started = self._unfinished[key] = shared, call.start()
                yield from _stages(started[1], hosting.Runner(progress=report, **execution))
                SHARED.put(shared, dataset := _frozen(started[1].dataset()), dataset.nbytes)
        self._unfinished.pop(key, None)
        yield self._keep(key, shared, dataset)

    def _drawn(
        self, tab: Tab, snapshot: Snapshot, prefix: str, execution: dict[str, Any]
    ) -> Iterator[Content]:
        """A class that opens one link shares the plots too."""
        if (contents := SHARED.get(key := (tab.contents, snapshot))) is not None:
            yield from contents
            return
        contents = []
        for content in tab.contents(snapshot, _Compute(self, snapshot, prefix, execution)):
            contents = [content] if tab.fills_in else [*contents, content]
            yield content
        layers = [layer for content in contents for plot in content.plots.values() for layer in plot.layers]
        SHARED.put(key, contents, sum(column.nbytes for layer in layers for column in layer.data.values()))

    def contents(
        self,
        tab: Tab,
        snapshot: Snapshot,
        pinned: Sequence[Snapshot] = (),
        prefix: str = "",
        **execution: object,
    ) -> Iterator[Content]:
        """The tab's contents, with the pinned snapshots' curves behind each plot."""
        return with_pins(
            tab, snapshot, pinned, lambda each, name: self._drawn(tab, each, name or prefix, execution)
        )

    def preview(self, tab: Tab, snapshot: Snapshot, crowd: int = 1) -> Snapshot | None:
        """The snapshot with fewer paths, if the whole would keep the visitor, or the crowd, waiting."""
        if tab.fills_in or SHARED.get((tab.contents, snapshot)):
            return None
        work = tab.cost * snapshot.run.work_a_path
        # Few different shares, so that visitors on one link get one first answer between them.
        share = _QUICK_WORK / 2 ** math.ceil(math.log2(max(crowd, 1)))
        paths = max(_FEWEST_PATHS, snapshot.shown_path + 1, int(share / max(work, 1)))
        asked = {r.key: (snapshot.source, r.call(snapshot)) for r in tab.results[:1]}
        known = any(self.results.get(key, [None])[0] == asked[key] for key in asked)
        slow = paths <= snapshot.paths / 4 and not (known and work < math.inf)
        return snapshot.changed(paths=paths) if slow else None


def _frozen(dataset: xr.Dataset) -> xr.Dataset:
    for values in dataset.data_vars.values():
        values.values.flags.writeable = False
    return dataset


def _stages(sweep: hosting.Sweep, runner: hosting.Runner) -> Iterator[xr.Dataset]:
    corners, due = 2 ** len(sweep.shape), time.monotonic() + _FIRST_PICTURE_SECONDS * (not sweep.cells)
    with closing(sweep.run(runner)) as pauses:
        while True:
            with hosting.running():  # Not around the yield, where it would hold for the caller too.
                if next(pauses, "done"):
                    return
            if time.monotonic() > due and corners <= len(sweep.cells) < sweep.size:
                yield sweep.dataset()
                due = time.monotonic() + _PICTURE_SECONDS
