"""Cutting text into statements, however its lines were broken, aligned or joined."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from hsfde._errors import ModelError
from hsfde._model.expressions.spelling import plain

SETTING = re.compile(r"\s*([^\W\d]\w*)\s*:(?!=)(.*)")
EQUALS = re.compile(r"(?<![<>=!])(?::?=|~)(?!=)")
_MATRIX = re.compile(
    r"(?:\\left\s*[([]\s*)?\\begin\{(?:[pbB]?matrix|array\}\{\w*)\}([^{}]*?(?:\{[^{}]*\}[^{}]*?)*?)\\end\{\w+\}(?:\s*\\right\s*[)\]])?"
)
_FRAME = re.compile(
    r"\\(?:begin|end)\{(?:equation|aligned|align|gather|gathered|split|eqnarray|multline|cases)\*?\}|&|^\s*(?:```|~~~).*",
    re.MULTILINE,
)
_COMMENT = re.compile(r"[#%].*")
_JOINER = re.compile(r"^\s*(?:where|with|and)\s+(?=[^\s=])")


class Statement(NamedTuple):
    line: int
    text: str


def statements(text: str) -> Iterator[Statement]:
    """Settings come as they were typed, and all else in plain spelling."""
    waiting: Statement | None = None
    for number, line in enumerate(
        text.split("\n") if "\\" not in text else _unframed(text).split("\n"), start=1
    ):
        if SETTING.match(line):
            yield from _parted(waiting)
            waiting = None
            yield Statement(number, line)
            continue
        for row in re.split(r"\\\\", _FRAME.sub("", _COMMENT.sub("", line))):
            if not (row := plain(row).strip()):
                continue
            if waiting and (row[0] in "+-=*" or waiting.text[-1] in "+-*/=^" or _depth(waiting.text) > 0):
                waiting = waiting._replace(text=f"{waiting.text} {row}")
            else:
                yield from _parted(waiting)
                waiting = Statement(number, row)
    yield from _parted(waiting)


def _unframed(text: str) -> str:
    def rows(matrix: re.Match[str]) -> str:
        cells = [f"[{', '.join(row.split('&'))}]" for row in matrix[1].split("\\\\") if row.strip()]
        return f"[{', '.join(cells)}]".replace("\n", " ") + "\n" * matrix[0].count("\n")

    return _MATRIX.sub(rows, text) if len(text) < 100_000 and text.count("\\begin") < 50 else text


def _depth(text: str) -> int:
    return sum(map(text.count, "([{")) - sum(map(text.count, ")]}"))


def top_level(text: str, separators: str = ",") -> list[str]:
    """The pieces between separators that stand outside all brackets and quotes."""
    pieces, depth, start = [], 0, 0
    for sign in re.finditer(r'"[^"]*"|[][(){},;]', text):
        depth += (sign[0] in "([{") - (sign[0] in ")]}")
        if depth == 0 and sign[0] in separators:
            pieces.append(text[start : sign.start()])
            start = sign.end()
    return [piece.strip() for piece in [*pieces, text[start:]]]


def _parted(statement: Statement | None) -> Iterator[Statement]:
    for piece in top_level(statement.text, ",;") if statement else []:
        assert statement is not None
        if (
            piece[:1].isdigit()
            and re.search(rf"\d,{piece[0]}", statement.text)
            and not re.search("[<>=]", piece)
        ):
            raise ModelError(
                "for a decimal comma, write 0.5, not 0,5. A list needs brackets: [1, 2].", line=statement.line
            )
        if piece := _JOINER.sub("", piece).removesuffix(".").strip():
            yield Statement(statement.line, piece)
