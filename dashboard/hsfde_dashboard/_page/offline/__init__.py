"""A tab or a lesson as one HTML file that needs no server.

`scenes.py` says what to compute, `answer.py` computes it as the page would, and `recording.py` keeps what the
page would show. In the file of `document.py`, web/offline.js gives that to the page's own scripts.
"""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import hsfde
from hsfde import _hosting as hosting
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._page.lessons import LESSONS
from hsfde_dashboard._page.lessons.reader import read_file
from hsfde_dashboard._page.offline import scenes
from hsfde_dashboard._page.offline.document import Document
from hsfde_dashboard._page.offline.recording import Recording

Destination = str | os.PathLike[str]


def export_tab(path: Destination, snapshot: Snapshot, tab: str, sliders: object) -> Path:
    """`sliders` lists names, or gives each name's values. None stands for a choice of the page's own."""
    if not isinstance(sliders, Mapping):
        sliders = {hosting.fields.text(name, "sliders"): None for name in hosting.fields.listed(sliders)}
    path = hosting.check_destination(path, (".html", ".htm"))
    scene = scenes.of_tab(snapshot, tab, sliders)
    return _export(path, scene.heading, [scene])


def export_lesson(path: Destination, name: str, sliders: Mapping[str, object]) -> Path:
    """`name` is a built-in lesson or a file."""
    path, file = hosting.check_destination(path, (".html", ".htm")), Path(name).expanduser()
    if name not in LESSONS and not (file.suffix or file.exists()):
        raise hosting.unknown("lesson", name, LESSONS, fix="Or name a lesson's file.")
    lesson = LESSONS.get(name) or read_file(file)
    return _export(path, lesson.title, scenes.of_lesson(lesson, sliders))


def _export(path: Path, title: str, planned: Sequence[scenes.Scene]) -> Path:
    scenes.check_work(planned)
    document = Document(title)
    recording = Recording(document, planned)
    html = document.html(recording.run())
    with hosting.writing(path) as scratch:
        scratch.write_bytes(html)
    if failures := recording.failures:
        words = f"{len(failures)} of {len(recording.answers)} positions failed, and the file says why."
        warnings.warn(f"{words} {failures[0]}", hsfde.ResultWarning, stacklevel=4)
    return path
