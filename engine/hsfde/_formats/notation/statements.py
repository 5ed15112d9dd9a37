"""Cutting text into statements, however its lines were broken, aligned or joined."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from hsfde._errors import ModelError
from hsfde._formats.notation.brackets import depth_of, top_level
from hsfde._limits import check_limit
from hsfde._model.expressions.spelling import plain

SETTING = re.compile(r"\s*+([^\W\d]\w*+)\s*+:(?!=)(.*)")
_MATRIX = re.compile(
    r"(?:\\left\s*+[([]\s*+)?\\begin\{(?:[pbB]?matrix|smallmatrix|array\}\{\w*+)\}"
    r"((?:[^\\=]|\\(?!begin|end).)*+)\\end\{\w++\}(?:\s*+\\right\s*+[)\]])?",
    re.DOTALL,
)
_FRAME = re.compile(
    r"(?:\\left\s*+\\\{\s*+)?\\(?:begin|end)\{(?:array\}\{\w*+|array|(?:sub)?equations?|align(?:ed)?"
    r"|gather(?:ed)?|split|eqnarray|multline|displaymath|d?cases)\*?\}|&|^\s*+(?:```|~~~).*|\\left\s*+\\\{\s*+$"
)
_ROW_END = re.compile(r"\\\\(?:\[[\d.]++[a-z]{2}\])?")
# A wide space parts two statements if the second is an equality or a condition.
_WIDE_SPACE = re.compile(r"\\q?quad(?=(?:(?!\\q?quad)[^,;(]|\(\w\)){1,40}?(?:[=<>≤≥∈]|\\(?:[lg]eq?|in)\b))")
# dW^1_t or dW_t^{(1)} is the motion W1.
_NUMBERED_ABOVE = re.compile(r"(d[BW])(?:_t\^[{(]{0,2}(\d)(?:\)?\})?|\^[{(]{0,2}(\d)[)}]{0,2}(?:_t|\(t\)))")
_JOINER = re.compile(r"^(?:where|with|and) (?=[^ =])")
_SEPARATOR = r"[,;]| (?=(?:where|with|and) [^ =]{1,40} ?=)"
_QUOTED = re.compile(r"""["“]([^"“”]*+)["”]|['‘]([^'‘’]*+)['’]""")
_DATA = re.compile(r"""\bdata\s*+\((?:\s*+(?:"[^"]*+"|“[^“”]*+”|'[^']*+'|‘[^‘’]*+’)\s*+,?){1,2}\s*+\)""")


class Statement(NamedTuple):
    line: int
    text: str


def statements(text: str) -> Iterator[Statement]:
    """Settings come as they were typed, and all else in plain spelling with single spaces."""
    rows, start, depth = list[str](), 0, 0
    for count, (number, row) in enumerate(_rows(text)):
        check_limit("operations", count)
        is_setting = SETTING.match(row)
        if rows and not is_setting and (row[0] in "+-=*" or rows[-1][-1] in "+-*/=^" or depth > 0):
            rows.append(row)
            depth += depth_of(row)
            continue
        yield from _parted(start, " ".join(rows))
        rows, start, depth = [] if is_setting else [row], number, depth_of(row)
        if is_setting:
            yield Statement(number, row)
    yield from _parted(start, " ".join(rows))


def data_arguments(text: str) -> list[str] | None:
    """The names in a statement's data("file.csv", "column")."""
    found = re.fullmatch(r'data ?\( ?"((?:[0-9a-f]{2})*+)"(?: ?, ?"((?:[0-9a-f]{2})*+)")? ?\)', text)
    return found and [bytes.fromhex(name).decode(errors="replace") for name in found.groups() if name]


def _shielded(call: re.Match[str]) -> str:
    """In hexadecimal, a file's name is safe from being read as LaTeX, a comment or mathematics."""
    return _QUOTED.sub(lambda name: f'"{(name[1] or name[2] or "").encode(errors="replace").hex()}"', call[0])


def _rows(text: str) -> Iterator[Statement]:
    lines = [line if SETTING.match(line) else _DATA.sub(_shielded, line) for line in text.split("\n")]
    settings = {number: line for number, line in enumerate(lines, start=1) if SETTING.match(line)}
    code = "\n".join("" if number in settings else line for number, line in enumerate(lines, start=1))
    code = re.sub("#.*", "", code)
    # Outside LaTeX, a % within a line could be a percentage or a remainder.
    code = re.sub(r"(?m)(?<![\d\\])%.*" if "\\" in code else r"(?m)^[^\S\n]*+%.*", "", code)
    for number, line in enumerate(_MATRIX.sub(_bracketed_matrix, code).split("\n"), start=1):
        if number in settings:
            yield Statement(number, settings[number])
        for row in _ROW_END.split(line) if line else []:
            if row := _spelt(row):
                yield Statement(number, row)


def _spelt(row: str) -> str:
    first, *others = _WIDE_SPACE.split(_FRAME.sub("", row))
    row = " ".join(plain(", ".join([first, *others] if first.strip() else others)).split())
    return _NUMBERED_ABOVE.sub(lambda found: f"{found[1]}{found[2] or found[3]} ", row)


def _bracketed_matrix(matrix: re.Match[str]) -> str:
    rows = [f"[{', '.join(row.split('&'))}]" for row in _ROW_END.split(matrix[1]) if row.strip()]
    return f"[{', '.join(rows)}]".replace("\n", " ") + "\n" * matrix[0].count("\n")


def _parted(line: int, text: str) -> Iterator[Statement]:
    pieces = top_level(text, _SEPARATOR)
    check_limit("operations", len(pieces))
    for before, piece in zip(["", *pieces], pieces):
        if before[-1:].isdigit() and piece[:1].isdigit() and not re.search("[<>=]", piece):
            fix = "for a decimal comma, write 0.5, not 0,5. A list needs brackets: [1, 2]."
            raise ModelError(fix, line=line)
        if piece := _JOINER.sub("", piece).removesuffix(".").strip():
            yield Statement(line, piece)
