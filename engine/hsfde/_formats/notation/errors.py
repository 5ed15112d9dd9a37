"""An error of the tables, as an error of the line that the user typed."""

import re
from collections.abc import Collection

from hsfde._equation.expressions.spelling import plain, spelt_out
from hsfde._errors import ModelError

_ON_PAPER = {
    r"give one number, or one expression in quotes": "give one number or formula",
    r"To keep the equation as written, add signed.*": "Give weights that sum to 1.",
    r"give two motions and a number.*": "name two motions, as in corr(B, W) = 0.5.",
    r"Raise r \(to (\S+), say\)": r"Raise r (with the line r: \1, say)",
    r"set t0 to (\S+)\.": r"add the line t0: \1.",
    r'kind = "dirac"': "dirac(lag)",
    r"is taken by (?:parameters|define|state|jumps)\.\S+": "is given twice.",
    r"missing\. Add (\w+) = …": r"missing. Add \1 = … to that line",
    r"give min = (\S+), max = (\S+)\.": r"write uniform(\1, \2).",
    r"give lag = (\S+)\.": r"write dirac(\1).",
}
_LONGEST = 120


def reword(error: ModelError, lines: dict[str, int]) -> None:
    """Find the line that gave the longest part of its key, and drop the key, which the user never typed."""
    parts = error.key.split(".")
    keys = (".".join(parts[:length]) for length in range(len(parts), 0, -1))
    error.line, error.key = error.line or next(filter(None, map(lines.get, keys)), None), ""
    for pattern, words in _ON_PAPER.items():
        error.message = re.sub(pattern, words, error.message)


def quote_line(error: ModelError, text: str, first_lines: Collection[int]) -> None:
    """Show the line under the message, with a mark under the fault if its place is known.

    Statements begin on `first_lines`. The fault may lie in any line of its statement.
    """
    lines = [line.rstrip().replace("\t", " ") for line in text.split("\n")]
    if not error.line or error.line > len(lines):
        return
    begin = error.line
    following = min((line for line in first_lines if line > begin), default=0)
    end = following - 1 if following else len(lines) if error.line in first_lines else begin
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

    def shared(place: int) -> int:
        ours, theirs = (
            re.sub(r"[\s&\\]", "", text)[::-1] for text in (plain(line[max(0, place - 200) : place]), before)
        )
        return next(
            (i for i, pair in enumerate(zip(ours, theirs + "=")) if pair[0] != pair[1]), len(theirs) + 1
        )

    return max(places, key=shared, default=None)
