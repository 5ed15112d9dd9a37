"""The number of an equation, such as (5.1), which is pasted along with it and is no factor."""

import re
from collections.abc import Callable

from hsfde._errors import ModelError

_LABEL = r"(?:\((?:[1-9]\d{0,2}|[A-Z]\.?\d{1,2})(?:\.\d{1,3}){0,2}[a-h']?\)|\[[1-9]\d{0,2}\])"
_WIDE_GAP = r"[,.]\s|\s{3}|\t|\\q?quad|\\hfill|&"
_DIFFERENTIAL = r"d(?:t|[BWZN](?:\d++|_\w++)?)(?:\(t\))?"
_TEX_NUMBER = re.compile(r"\\l?eqno\s*+(?:\{[^{}]*+\}|\([^()]*+\))")
_LAST = re.compile(rf"{_LABEL}[\s.,$]*+$")
_FIRST = re.compile(rf"\s*+{_LABEL}\s++(?=[^-+*/=\s][^=]*+=)")
_SET_APART = re.compile(rf"(?:{_WIDE_GAP})[\s$]*+$")
_NEEDS_OPERAND = re.compile(r"(?:[-+−*/^=~·×√∈(\[]|\\(?:cdot|times)|\bin)$")


def without_label(row: str) -> str:
    """Of a row as it was typed, where a wide gap still shows."""
    row = _TEX_NUMBER.sub("", row)
    if first := _FIRST.match(row):
        row = row[first.end() :]
    before = row[: last.start()] if (last := _LAST.search(row)) else ""
    return before.rstrip() if _SET_APART.search(before[-40:]) and _is_complete(before) else row


def is_label(row: str) -> bool:
    return bool(_LAST.match(row))


def without_close_label(formula: str, is_function: Callable[[str], bool]) -> str:
    """After a differential it can only be a number. After anything else, one space does not tell."""
    if not (last := _LAST.search(formula)):
        return formula
    before, label = formula[: last.start()], last[0].strip()
    if re.search(rf"(?<![^\W\d]){_DIFFERENTIAL} $", before[-40:]):
        return before.strip()
    is_argument = any(map(is_function, re.findall(r"([^\W\d]\w*) $", before[-42:])))
    if is_argument or re.search("[A-Za-z]", label) or not before.endswith(" ") or not _is_complete(before):
        return formula
    raise ModelError(
        f"{label} can be the equation's number or a factor. Remove a number; for a factor, write *{label}."
    )


def _is_complete(text: str) -> bool:
    return bool(text.strip()) and not _NEEDS_OPERAND.search(text.rstrip()[-8:])
