"""The tables of a model file while they are filled in, and the lines with a colon that set them directly."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

from hsfde._equation.expressions.spelling import NAME, plain
from hsfde._equation.fields import Table
from hsfde._errors import ModelError, quoted, unknown
from hsfde._formats.notation.brackets import top_level
from hsfde._solver.settings import READERS

_OnALine = TypeVar("_OnALine", bound=tuple)  # Its first field is its line.


class Tables:
    """`document` holds the tables, and `lines` the line that gave each of their keys."""

    def __init__(self) -> None:
        self.document: Table = {}
        self.lines: dict[str, int] = {}
        self.line = 0  # the one that is being read

    def each(self, items: Iterable[_OnALine]) -> Iterator[_OnALine]:
        """The items in turn, so that an error or a key is put down to the line of the one at hand."""
        for item in items:
            self.line = item[0]
            yield item

    def get(self, key: str) -> object:
        *path, last = key.split(".")
        table = self.document
        for part in path:
            table = table.get(part, {})
        return table.get(last)

    def set(self, key: str, value: object, what: str = "") -> None:
        *path, last = key.split(".")
        table = self.document
        for part in path:
            table = table.setdefault(part, {})
        if last in table:
            raise ModelError(f"{what or last} is given twice. Remove one.")
        table[last], self.lines[key] = value, self.line
        self.lines.setdefault(".".join(path), self.line)

    def read_setting(self, name: str, value: str) -> None:
        kind = name.lower()
        if kind in ("title", "about"):
            with suppress(ValueError):
                value = json.loads(value) if value.startswith('"') else value
            self.set(kind, value)
            return
        value = " ".join(plain(value.partition("#")[0]).split())
        if kind in ("run", "theory", "assumes"):
            for piece in filter(None, top_level(value, "[,;]")):
                key, setting = map(str.strip, piece.split("=", 1)) if "=" in piece else ("assumes", piece)
                if not re.fullmatch(NAME, key) or (kind, key) == ("run", "assumes"):
                    raise ModelError(f"{quoted(piece)} is not a setting. Write, say, run: T = 10, dt = 1/64.")
                self.set(f"{'run' if kind == 'run' else 'theory'}.{key}", setting.strip('"'))
        elif kind in ("r", "format", "regime"):
            self.set("switching.start" if kind == "regime" else kind, value, kind)
        elif key := next((key for key in READERS if key.lower() == kind), ""):
            self.set(f"run.{key}", value.strip('"'))
        else:
            raise unknown("setting", name, ["title", "about", "r", "regime", "run", "assumes", *READERS])
