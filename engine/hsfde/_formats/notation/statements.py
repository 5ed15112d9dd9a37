"""Cutting text into statements, however its lines were broken, aligned or joined."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from hsfde._equation.expressions.parser.doubts import refuse_doubts
from hsfde._equation.expressions.spelling import plain
from hsfde._errors import ModelError
from hsfde._formats.notation.brackets import top_level
from hsfde._formats.notation.labels import is_label, without_label
from hsfde._limits import check_limit

SETTING = re.compile(r"\s*+([^\W\d]\w*+)\s*+:(?!=)(.*)")
EQUALS = r"(?<![<>=!])(?::?=|~)(?!=)"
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
_QUOTED = r"""(?:"[^"]*+"|“[^“”]*+”|'[^']*+'|‘[^‘’]*+’)"""
_DATA_ARGUMENT = re.compile(rf"(?:(\w++)\s*+=\s*+)?({_QUOTED}|(?<=[=\s])[\d.]++)")
_DATA = re.compile(rf"\bdata\s*+\(((?:\s*+{_DATA_ARGUMENT.pattern}\s*+,?){{1,10}})\s*+\)")
_NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?(?:/\d++)?"
_SPACED_NUMBERS = rf"{_NUMBER}(?: {_NUMBER})++"
# As MATLAB and NumPy print them: [1 -2], [1; -2] and [[-1 1] [2 -2]].
_BARE_LIST = re.compile(
    rf"\[ ?({_SPACED_NUMBERS}|{_NUMBER}(?: ?; ?{_NUMBER})++) ?\]( ?(?=\[ ?{_SPACED_NUMBERS}))?"
)
_MATRIX_ROW = re.compile(rf"(?:[^\[]*+\[ ?)?{_SPACED_NUMBERS}(?: ?\].?)?")


class Statement(NamedTuple):
    line: int
    text: str


def statements(text: str) -> Iterator[Statement]:
    """Settings come as they were typed, and all else in plain spelling with single spaces."""
    rows, start = list[str](), 0
    opened: list[tuple[int, str, str]] = []  # each open bracket's line, its row up to there, and itself
    for count, (number, row) in enumerate(_rows(text)):
        check_limit("operations", count)
        is_setting = SETTING.match(row)
        if opened and (is_setting or re.search(EQUALS, row)):
            raise _unmatched(*opened[-1])
        if rows and not is_setting and (row[0] in "+-=*" or rows[-1][-1] in "+-*/=^" or opened):
            rows.append(f"; {row}" if opened and _continues_matrix(rows[-1], row) else row)
        elif is_label(row):
            continue
        else:
            yield from _parted(start, " ".join(rows))
            rows, start = [] if is_setting else [row], number
        if is_setting:
            yield Statement(number, row)
        else:
            _follow_brackets(opened, number, row)
    if opened:
        raise _unmatched(*opened[-1])
    yield from _parted(start, " ".join(rows))


def _continues_matrix(above: str, row: str) -> bool:
    """In MATLAB, a new line starts a new row of a matrix."""
    return "[" not in row and bool(_MATRIX_ROW.fullmatch(above.lstrip("; ")) and _MATRIX_ROW.fullmatch(row))


def _follow_brackets(opened: list[tuple[int, str, str]], line: int, row: str) -> None:
    for found in re.finditer(r"[][(){}]", row):
        bracket, before = found[0], row[max(0, found.start() - 200) : found.start()]
        if bracket in "([{":
            opened.append((line, before, bracket))
            check_limit("nesting", len(opened) / 4)  # A fraction has become several brackets.
        elif not opened:
            raise _unmatched(line, before, bracket)
        elif opened[-1][2] == "{" and bracket != "}":  # Only an interval, as [0, 1), mixes its brackets.
            raise _unmatched(*opened[-1])
        else:
            opened.pop()


def _unmatched(line: int, before: str, bracket: str) -> ModelError:
    fault = "is never closed. Close" if bracket in "([{" else "closes nothing. Open"
    error = ModelError(f"the bracket {bracket} {fault} it, or remove it.", line=line)
    error.near = before, bracket
    return error


def data_table(text: str) -> dict[str, str] | None:
    """The table of a statement's data("file.csv", "column", unit = "day")."""
    if not (found := re.fullmatch(r'data\("((?:[0-9a-f]{2})*+)"\)', text)):
        return None
    table, unnamed = {}, ["column", "file"]
    for key, value in _DATA_ARGUMENT.findall(bytes.fromhex(found[1]).decode(errors="replace")):
        key = key or (unnamed.pop() if unnamed else "")
        if not key or key in table:
            raise ModelError('give each thing once, as in data("file.csv", "column", unit = "day").')
        table[key] = value if value[0] in "0123456789." else value[1:-1]
    return table


def _shielded(call: re.Match[str]) -> str:
    """In hexadecimal, a file's name is safe from being read as LaTeX, a comment or mathematics."""
    return f'data("{call[1].encode(errors="replace").hex()}")'


def _rows(text: str) -> Iterator[Statement]:
    lines = dict(enumerate(text.split("\n"), start=1))
    settings = {number: line for number, line in lines.items() if SETTING.match(line)}
    code = "\n".join(
        "" if number in settings else _DATA.sub(_shielded, line) for number, line in lines.items()
    )
    code = re.sub("#.*", "", code)
    # Outside LaTeX, a % within a line could be a percentage or a remainder.
    code = re.sub(r"(?m)(?<![\d\\])%.*" if "\\" in code else r"(?m)^[^\S\n]*+%.*", "", code)
    for number, line in enumerate(_MATRIX.sub(_bracketed_matrix, code).split("\n"), start=1):
        if number in settings:
            yield Statement(number, settings[number])
        for row in filter(None, _ROW_END.split(line)):
            try:
                row = _spelt(row)
            except ModelError as error:
                error.line = number
                raise
            if row:
                yield Statement(number, row)


def _spelt(row: str) -> str:
    refuse_doubts(row := without_label(row))
    first, *others = _WIDE_SPACE.split(_FRAME.sub("", row))
    row = " ".join(plain(", ".join([first, *others] if first.strip() else others)).split())
    return _NUMBERED_ABOVE.sub(lambda found: f"{found[1]}{found[2] or found[3]} ", row)


def _bracketed_matrix(matrix: re.Match[str]) -> str:
    rows = [f"[{', '.join(row.split('&'))}]" for row in _ROW_END.split(matrix[1]) if row.strip()]
    return f"[{', '.join(rows)}]".replace("\n", " ") + "\n" * matrix[0].count("\n")


def _with_commas(found: re.Match[str]) -> str:
    return f"[{', '.join(re.findall(_NUMBER, found[1]))}]" + ("" if found[2] is None else ", ")


def _parted(line: int, text: str) -> Iterator[Statement]:
    pieces = top_level(_BARE_LIST.sub(_with_commas, text), _SEPARATOR)
    check_limit("operations", len(pieces))
    for before, piece in zip(["", *pieces], pieces):
        if before[-1:].isdigit() and piece[:1].isdigit() and not re.search("[<>=]", piece):
            fix = "for a decimal comma, write 0.5, not 0,5. A list needs brackets: [1, 2]."
            raise ModelError(fix, line=line)
        if piece := _JOINER.sub("", piece).removesuffix(".").strip():
            yield Statement(line, piece)
