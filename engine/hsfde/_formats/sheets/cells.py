"""The cells of a text file, an Excel workbook or a DataFrame."""

import csv
import numbers
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from hsfde._equation.expressions.spelling import plain
from hsfde._errors import ModelError, quoted, unknown
from hsfde._formats.text import read_file
from hsfde._limits import check_limit

Cell = str | float  # A float is a number in its source, so it has no spelling to doubt.

_COMMENT = re.compile(r"\s*+(?:```|#(?!#*+[,;]|N/A|[A-Z/0]++[!?]))")  # but not Excel's #N/A or ####
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Row(NamedTuple):
    number: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def shown(self) -> str:
        return quoted(", ".join(map(as_text, self.cells)))


class Sheet(NamedTuple):
    rows: list[Row]
    delimiter: str = ""  # none outside a text file

    @property
    def row_word(self) -> str:
        return "line" if self.delimiter else "row"


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def as_cell(value: object) -> Cell:
    if pd.isna(value) is True:
        return ""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return float(value)
    return plain(str(value)).strip()


def read_sheet(path: Path, name: str | None) -> Sheet:
    with path.open("rb") as file:
        is_workbook = file.read(4) in _WORKBOOKS
    if name and not is_workbook:
        raise ModelError("there are no sheets, as this is a text file. Leave out sheet.")
    sheet = _from_workbook(path, name) if is_workbook else _from_text(read_file(path, any_code_page=True))
    if not sheet.rows:
        raise ModelError("there is nothing: the file is empty. Save rows of a time and a value in it.")
    return sheet


def _filled(records: Iterable[tuple[int, Iterable[object]]]) -> list[Row]:
    """The rows that hold anything, without empty margins."""
    rows, count = [], 0
    for number, values in records:
        cells = [as_cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
            check_limit("text", count := count + len(cells))
    margin = min((next(i for i, cell in enumerate(row.cells) if cell != "") for row in rows), default=0)
    return [Row(row.number, row.cells[margin:]) for row in rows]


def _from_text(text: str) -> Sheet:
    lines = ["" if _COMMENT.match(line) else line for line in text.split("\n")]
    sample = [line for line in lines if re.match(r"\W*+\d", line)]
    if len(sample) < 2:  # The first column is text.
        sample = [line for line in lines if re.search(r"\d", line)]
    sample = [re.sub(r'"[^"]*+"', "", line) for line in sample[-50:]]
    delimiter = next(
        (sign for sign in "\t;|," if 2 * sum(sign in line for line in sample) > len(sample)), " "
    )
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    records, first = [], 1
    try:
        for record in reader:
            swallowed = lines[first : reader.line_num]
            if any(re.search(r"\d", line) and delimiter in line for line in swallowed):
                raise ModelError(f"line {first} opens a quote that takes in the rows below it. Close it.")
            records.append((first, record))
            first = reader.line_num + 1
    except csv.Error as error:
        raise ModelError(f"the text is not CSV ({error}).") from None
    return Sheet(_filled(records), delimiter)


def _from_workbook(path: Path, name: str | None) -> Sheet:
    import openpyxl  # It is slow to import, and seldom needed.

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # of styles that it skips
            pages = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            sheets = {}
            for page in pages:
                if name in (None, page.title):
                    page.reset_dimensions()  # Some programs state too few rows.
                    sheets[page.title] = Sheet(_filled(enumerate(page.values, start=1)))
    except ModelError:
        raise
    except Exception:  # A damaged workbook fails in its zip, its XML or its cells, each in its own way.
        raise ModelError(
            "the workbook is damaged, has a password, or is of another kind, such as .xls or .ods. "
            "Save it as .xlsx or CSV."
        ) from None
    if not sheets:
        raise unknown("sheet", name, [page.title for page in pages])
    tables = [title for title, sheet in sheets.items() if sum(map(_could_be_point, sheet.rows)) > 1]
    if len(tables) > 1:
        raise ModelError(f'the sheets {quoted(tables)} all hold data. Choose one: sheet = "{tables[0]}".')
    return sheets[next(iter(tables or sheets))]


def _could_be_point(row: Row) -> bool:
    return sum(bool(re.match(r"\W*+\d", as_text(cell))) for cell in row.cells) > 1
