"""One calculation for the open tab. It runs on a worker's thread, and touches the screen only by posting."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from hsfde import _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._page.cache import SHARED, ResultCache
from hsfde_dashboard._page.status import Status, explained
from hsfde_dashboard._server.delivery import Update
from hsfde_dashboard._server.scheduler import SCHEDULER, Stage
from hsfde_dashboard._server.worker import Cancellation, Impatient
from hsfde_dashboard._tabs.tab import Content, Remark, Tab, unread, warning

PATIENCE_SECONDS = 0.5  # before old results are dimmed, and between reports of progress


class Viewer(Protocol):
    """Who the job works for. Its methods may be called only through `post`."""

    tabs: Mapping[str, Tab]
    cache: ResultCache
    status: Status
    post: Callable[[Update], None]

    def show(self, tab: str, change: int, content: Content, caveat: str, warnings: list[Remark]) -> None: ...
    def show_step_check(self, change: int, dt: float, reason: str, warnings: list[Remark]) -> None: ...
    def stop(self, tab: str, change: int, kind: str, words: str, warnings: list[Remark]) -> None: ...


@dataclass
class Job:
    viewer: Viewer
    tab: str
    change: int  # the number of the change that it answers
    snapshot: Snapshot
    pinned: Sequence[Snapshot] = ()
    _label: str = ""  # of a first answer
    _warnings: list[Remark] = field(default_factory=list)

    def __call__(self, cancel: Cancellation) -> None:
        self._cancel, self._reported = cancel, time.monotonic()
        try:
            with hosting.page_limits():
                self._compute()
        except CancelledError:
            self._stop("caveat", f"Cancelled. {self._label}")
        except Exception as error:
            # No result has said what the model leaves unread, which may be a clue to the mistake.
            self._warnings = self._warnings or unread(self.snapshot.base, self.snapshot.weak)
            self._stop("error", explained(error))

    def _compute(self) -> None:
        tab, snapshot, cache = self.viewer.tabs[self.tab], self.snapshot, self.viewer.cache
        execution = {"cancel": self._cancel, "progress": self._progress}
        # Without a turn, it runs on the screen's own thread, and nobody would see a first answer.
        preview = cache.preview(tab, snapshot, SCHEDULER.crowd()) if self._cancel.turn else None
        if preview:
            self._label = f"First answer, from {preview.paths} of {snapshot.paths} paths."
            self._deliver(cache.contents(tab, preview, (), "preview ", **execution))
        if preview or tab.fills_in:
            self._cancel.wait_for(Stage.REFINEMENT)
        self._deliver(cache.contents(tab, snapshot, self.pinned, "", **execution))
        self._say(progress=None, caveat="")
        if tab.cost and not tab.has_own_models and not self._cancel.outdated:
            self._cancel.wait_for(Stage.STEP_CHECK)
            self._check_step()  # Last, so that it delays no repaint.

    def _deliver(self, contents: Iterator[Content]) -> None:
        self._warnings = []
        for content in contents:
            self._warnings = self._warnings + content.warnings
            self.viewer.post(
                partial(self.viewer.show, self.tab, self.change, content, self._label, self._warnings)
            )
            if self._cancel.is_set():
                raise CancelledError

    def _check_step(self) -> None:
        snapshot, cancel = self.snapshot, Impatient(self._cancel)
        run, choose = snapshot.run, snapshot.default_step
        dt, remark = SHARED.once(
            ("step", snapshot.source, snapshot.model, run.settings, choose),
            partial(run.judge_step, cancel, choose),
            lambda verdict: 0,
            cancel,
        )
        warnings = self._warnings
        if remark and remark.warns:  # Its advice is better than the guess of a run.
            warnings = [remark, *map(describe.without_step_advice, warnings)]
        elif snapshot.step_note:
            warnings = [warning("step-chosen", snapshot.step_note), *warnings]
        reason = remark.words if remark and not remark.warns else ""
        self.viewer.post(partial(self.viewer.show_step_check, self.change, dt, reason, warnings))

    def _progress(self, share: float) -> None:
        if time.monotonic() > self._reported + PATIENCE_SECONDS:
            self._reported = time.monotonic()
            self._say(progress=share)

    def _say(self, **status: object) -> None:
        if not self._cancel.outdated:
            self.viewer.post(partial(self.viewer.status.show, **status))

    def _stop(self, kind: str, words: str) -> None:
        if not self._cancel.outdated:
            self.viewer.post(partial(self.viewer.stop, self.tab, self.change, kind, words, self._warnings))
