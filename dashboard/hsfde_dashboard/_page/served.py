"""The lecturer's model and lessons. Each visit reads their files again, so that an edit shows on reload."""

from collections.abc import Iterable
from functools import cache, partial
from typing import Any

import hsfde
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._page.lessons import LESSONS, own_lesson
from hsfde_dashboard._page.lessons.lesson import Lesson
from hsfde_dashboard._server.last_good import LastGood


def model(given: str) -> str:
    """The gallery name, or the last text of the file that could be read."""
    if given in hsfde.gallery():
        return given
    return _last_good(f"the model {given}").after(lambda: BaseExperiment(given).source) or given


def lessons(files: Iterable[str]) -> dict[str, Lesson]:
    """The last version of each file that could be read, if any, and then the built-in lessons."""
    own: dict[str, Lesson] = {}
    for file in dict.fromkeys(files):
        own |= _last_good(f"the lesson {file}").after(partial(own_lesson, file, own)) or {}
    return own | LESSONS


@cache
def _last_good(name: str) -> LastGood[Any]:
    return LastGood(name)
