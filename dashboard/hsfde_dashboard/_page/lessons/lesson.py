"""A lesson's steps, and the settings for which each one's words were written."""

from collections.abc import Mapping
from typing import Any, NamedTuple

Values = Mapping[str, Any]  # settings and sliders, by their keys in links


class Choice(NamedTuple):
    text: str
    reply: str
    right: bool


class Move(NamedTuple):
    key: str
    start: Any
    goal: Any

    def is_made(self, values: Values) -> bool:
        """At its goal, or beyond."""
        now = values[self.key]
        if not all(isinstance(value, int | float) for value in (now, self.start, self.goal)):
            return now == self.goal
        return now >= self.goal if self.goal > self.start else now <= self.goal


class Step(NamedTuple):
    tab: str
    query: Mapping[str, str]  # what a link would say to reach its start
    values: Values  # at its start
    made: tuple[Move, ...]  # in earlier steps
    free: frozenset[str]  # the controls that may have any value without making its words false
    say: str
    look: tuple[str, ...]
    holds: tuple[str, ...]
    choices: tuple[Choice, ...]
    move: Move | None
    see: str

    def allows(self, key: str, values: Values) -> bool:
        if key in self.free or (self.move and key == self.move.key):
            return True
        return values[key] == self.values[key] or any(m.key == key and m.is_made(values) for m in self.made)


class Lesson(NamedTuple):
    title: str
    text: str  # of its file
    example: str
    source: str  # of its model
    names: Mapping[str, str]  # what its text may call a control → the control's key
    steps: tuple[Step, ...]
    warnings: tuple[str, ...]  # for its author
