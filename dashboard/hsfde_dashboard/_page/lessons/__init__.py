"""Lessons are TOML files (docs/lessons.md). The built-in ones are read as anybody's are."""

from collections.abc import Collection, Iterable
from pathlib import Path

from hsfde import ModelError
from hsfde_dashboard._page.lessons.lesson import Lesson
from hsfde_dashboard._page.lessons.reader import read_file

UPLOADED = "uploaded"  # the key of a visitor's own lesson

_BUILT_IN = ["cut", "exponential", "edge", "switching", "rare", "blow-up", "paper"]
LESSONS = {key: read_file(Path(__file__).with_name("built-in") / f"{key}.toml") for key in _BUILT_IN}


def offered(files: Iterable[str]) -> dict[str, Lesson]:
    """A lecturer's lessons, and then the built-in ones. Any mistake is raised."""
    own: dict[str, Lesson] = {}
    for file in files:
        own |= own_lesson(file, own)
    return own | LESSONS


def own_lesson(file: str, taken: Collection[str]) -> dict[str, Lesson]:
    """Under its file's name."""
    path = Path(file).expanduser()
    if (key := path.stem.lower()) in (*taken, *LESSONS, UPLOADED):
        raise ModelError(f"{path.name}: another lesson has the link ?lesson={key}. Rename this file.")
    return {key: read_file(path)}
