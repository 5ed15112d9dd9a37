"""Lessons are TOML files (docs/lessons.md). The built-in ones are read as anybody's are."""

from collections.abc import Iterable
from pathlib import Path

from hsfde import ModelError
from hsfde_dashboard._page.lessons.lesson import Lesson
from hsfde_dashboard._page.lessons.reader import read_file

UPLOADED = "uploaded"  # the key of a visitor's own lesson

_BUILT_IN = ["cut", "exponential", "edge", "switching", "rare", "blow-up", "paper"]
LESSONS = {key: read_file(Path(__file__).with_name("built-in") / f"{key}.toml") for key in _BUILT_IN}


def offered(files: Iterable[str]) -> dict[str, Lesson]:
    """A lecturer's lessons, each under its file's name, and then the built-in ones."""
    own: dict[str, Lesson] = {}
    for path in (Path(file).expanduser() for file in files):
        if (key := path.stem.lower()) in (*own, *LESSONS, UPLOADED):
            raise ModelError(f"{path.name}: another lesson has the link ?lesson={key}. Rename this file.")
        own[key] = read_file(path)
    return own | LESSONS
