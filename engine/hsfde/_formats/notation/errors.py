"""An error of the tables, as an error of the line that the user typed."""

import re
from collections.abc import Collection, Mapping

from hsfde._equation.expressions.spelling import plain, spelt_out
from hsfde._errors import ModelError

_LONGEST = 120


def point_at_line(error: ModelError, text: str, lines: Mapping[str, int]) -> None:
    """Replace the error's key, which the user never typed, by the line that gave the longest part of it."""
    parts = error.key.split(".")
    keys = (".".join(parts[:length]) for length in range(len(parts), 0, -1))
    error.line = error.line or next(filter(None, map(lines.get, keys)), None)
    error.key = ""
    _quote_line(error, text, lines.values())


def _quote_line(error: ModelError, text: str, first_lines: Collection[int]) -> None:
    """Show the line under the message, with a mark under the fault if its place is known.

    Statements begin on `first_lines`. The fault may lie in any line of its statement.
    """
    lines = [line.rstrip().replace("\t", " ") for line in text.split("\n")]
    if not error.line or error.line > len(lines):
        return
    begin = error.line
    last = len(lines) if begin in first_lines else begin
    end = min((line - 1 for line in first_lines if line > begin), default=last)
    statement = "\n".join(lines[begin - 1 : end]).rstrip()
    column = _column(statement, *error.near) if error.near else None
    if column is not None:
        error.line += statement.count("\n", 0, column)
        column -= statement.rfind("\n", 0, column) + 1
    line, error.column = lines[error.line - 1], column
    start = max(0, (column or 0) - _LONGEST // 2) if len(line) > _LONGEST else 0
    error.excerpt = f"\n    {line[start : start + _LONGEST]}"
    if column is not None:
        error.excerpt += f"\n    {' ' * (column - start)}^"


def _column(line: str, before: str, token: str) -> int | None:
    """The parser saw the line in plain spelling. Of the places that spell its token, take the best match."""
    if not token:
        return len(line)
    spellings = "|".join(
        map(re.escape, {token, f"\\{spelt_out(token)}", *(c for c in set(line) if plain(c) == token)})
    )
    places = [found.start() for found in re.finditer(spellings, line)][:50]

    def letters_in_common(place: int) -> int:
        """Of the text before this place and that before the token, counted backwards as far as the =."""
        typed = _squeezed(plain(line[max(0, place - 200) : place]))
        parsed = "=" + _squeezed(before)
        pairs = enumerate(zip(reversed(typed), reversed(parsed)))
        return next((count for count, (one, other) in pairs if one != other), len(parsed))

    return max(places, key=letters_in_common, default=None)


def _squeezed(text: str) -> str:
    return re.sub(r"[\s&\\]", "", text)
