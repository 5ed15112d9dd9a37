"""The results that tabs ask for. What any visitor has computed is kept, and is not computed again."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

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


class ResultCache:
    def __init__(self) -> None:
        self.results: dict[str, tuple[_Asked, xr.Dataset | None]] = {}  # the last of each key
        self.unfinished: dict[str, tuple[_Asked, hosting.Sweep]] = {}

    def clear(self) -> None:
        self.results.clear()
        self.unfinished.clear()

    def contents(
        self,
        tab: Tab,
        snapshot: Snapshot,
        pinned: Sequence[Snapshot] = (),
        prefix: str = "",
        **execution: Any,
    ) -> Iterator[Content]:
        """The tab's contents, with the pinned snapshots' curves behind each plot."""

        def draw(each: Snapshot, pin: str) -> Iterator[Content]:
            return _drawn(tab, Computer(self, each, pin or prefix, **execution))

        return with_pins(tab, snapshot, pinned, draw)

    def preview(self, tab: Tab, snapshot: Snapshot, crowd: int) -> Snapshot | None:
        """The snapshot with fewer paths, if the whole would keep the visitor, or the crowd, waiting."""
        if tab.fills_in or SHARED.get((tab.contents, snapshot)):
            return None
        if tab.results and not tab.has_own_models:
            last, _ = self.results.get(tab.results[0].key, (None, None))
            if last == (snapshot.source, tab.results[0].call(snapshot)):  # The main result is at hand.
                return None
        # The crowd is rounded to a power of 2, so that visitors on one link get the same first answer.
        share = _QUICK_WORK / 2 ** math.ceil(math.log2(max(crowd, 1)))
        work = tab.cost * snapshot.run.work_a_path
        paths = max(_FEWEST_PATHS, snapshot.shown_path + 1, int(share / max(work, 1)))
        return snapshot.changed(paths=paths) if paths <= snapshot.paths / 4 else None


class Computer:
    """Gives the results of one snapshot: the visitor's last, or any visitor's, or new ones."""

    def __init__(self, cache: ResultCache, snapshot: Snapshot, prefix: str = "", **execution: Any) -> None:
        self.cache, self.snapshot, self.prefix = cache, snapshot, prefix
        self.progress, self.execution = execution.pop("progress", None), execution

    def __call__(self, result: Result, trial: Snapshot | None = None) -> xr.Dataset:
        call = result.call(trial or self.snapshot)
        key, asked = self.prefix + result.key, (self.snapshot.source, call)
        if (own := self._own(key, asked)) is not None:
            return own
        with SHARED.claiming(asked, self.execution.get("cancel"), self.progress) as report:
            if (dataset := SHARED.get(asked)) is None:
                check_step = dict(call.arguments).get("check_step", False)  # The job checks it afterwards.
                with hosting.running():
                    dataset = _frozen(call.run(progress=report, check_step=check_step, **self.execution))
                SHARED.put(asked, dataset, dataset.nbytes)
        return self._keep(key, asked, dataset)

    def in_stages(self, result: Result) -> Iterator[xr.Dataset]:
        """A sweep that is interrupted, as by a click on it, goes on from the cells that it has."""
        call = result.call(self.snapshot)
        key, asked = self.prefix + result.key, (self.snapshot.source, call)
        assert isinstance(call, SweepCall)
        with SHARED.claiming(asked, self.execution.get("cancel"), self.progress) as report:
            if (dataset := self._own(key, asked)) is None and (dataset := SHARED.get(asked)) is None:
                if (started := self.cache.unfinished.get(key)) is None or started[0] != asked:
                    with hosting.running():
                        started = self.cache.unfinished[key] = asked, call.start()
                yield from _stages(started[1], hosting.Runner(progress=report, **self.execution))
                SHARED.put(asked, dataset := _frozen(started[1].dataset()), dataset.nbytes)
        self.cache.unfinished.pop(key, None)
        yield self._keep(key, asked, dataset)

    def _own(self, key: str, asked: _Asked) -> xr.Dataset | None:
        last, dataset = self.cache.results.get(key, (None, None))
        return dataset if last == asked else None

    def _keep(self, key: str, asked: _Asked, dataset: xr.Dataset) -> xr.Dataset:
        """Each visitor holds on to the small results. Those are slow studies, which a crowd would evict."""
        self.cache.results[key] = asked, dataset if dataset.nbytes <= _MOST_OWN_BYTES else None
        return dataset


def _drawn(tab: Tab, computer: Computer) -> Iterator[Content]:
    """Visitors with the same settings, as when a class opens one link, share the plots too."""
    if (contents := SHARED.get(key := (tab.contents, computer.snapshot))) is not None:
        yield from contents
        return
    contents = []
    for content in tab.contents(computer.snapshot, computer):
        contents = [content] if tab.fills_in else [*contents, content]
        yield content
    layers = [layer for content in contents for plot in content.plots.values() for layer in plot.layers]
    SHARED.put(key, contents, sum(column.nbytes for layer in layers for column in layer.data.values()))


def _frozen(dataset: xr.Dataset) -> xr.Dataset:
    for values in dataset.data_vars.values():
        values.values.flags.writeable = False
    return dataset


def _stages(sweep: hosting.Sweep, runner: hosting.Runner) -> Iterator[xr.Dataset]:
    """The sweep as it stands, every so often, once its corners are done."""
    corners, due = 2 ** len(sweep.shape), time.monotonic() + (0 if sweep.cells else _FIRST_PICTURE_SECONDS)
    with closing(sweep.run(runner)) as pauses:
        while True:
            with hosting.running():  # It must end before the yield, or it would hold for the caller too.
                if next(pauses, "done"):
                    return
            if time.monotonic() > due and corners <= len(sweep.cells) < sweep.size:
                yield sweep.dataset()
                due = time.monotonic() + _PICTURE_SECONDS
