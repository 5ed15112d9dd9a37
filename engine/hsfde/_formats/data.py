"""A history that is measured: points from a table, an array, or a CSV file as spreadsheets save it."""

import csv
import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hsfde._errors import ModelError, quoted, unknown
from hsfde._formats.text import read_file
from hsfde._limits import check_limit
from hsfde._model import fields
from hsfde._model.expressions.spelling import plain
from hsfde._model.expressions.tree import PAST, Expression, Node, symbol

_TIME_HEADS = ("t", "u", "time")
_MISSING = ("", "NA", "NAN", "N/A", "#N/A")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*+,\d++(?:[eE][-+]?\d++)?")
_Rows = list[tuple[int, list[str]]]  # cells, with their line numbers


def is_data(value: object) -> bool:
    return isinstance(value, Mapping) or fields.is_list(value)


def measured_history(value: object, state: str, t0: float, folder: Path | None) -> Expression:
    """The line through the points. Files are read from `folder`; with none, they are refused."""
    if isinstance(value, xr.DataArray) and value.ndim == 1:
        value = value.to_series()
    if isinstance(value, pd.Series | pd.DataFrame):
        by_index = isinstance(value, pd.Series) or value.shape[1] == 1
        value = (value.reset_index() if by_index else value).dropna().to_numpy()
    if not isinstance(value, Mapping):
        rows = [fields.listed(row) for row in fields.listed(value)]
        if len(rows) == 2 and len(rows[0]) == len(rows[1]) > 2:  # (times, values)
            rows = [list(pair) for pair in zip(*rows)]
    elif "file" in (given := fields.table(value, ["times", "values", "file", "column"])):
        if given.keys() & {"times", "values"}:
            raise ModelError("give a file, or times and values, but not both.")
        rows = _from_file(fields.text(given["file"], "file"), given.get("column"), state, folder)
    else:
        times, values = (fields.listed(given.get(key, [])) for key in ("times", "values"))
        rows = [list(pair) for pair in zip(times, values)] if len(times) == len(values) else []
    if len(rows) < 2 or any(len(row) != 2 for row in rows):
        raise ModelError("give two or more points, each with one time and one value: [[-1, 0.5], [0, 1]].")
    check_limit("text", 4 * len(rows))
    points = np.array(sorted([fields.number(item) for item in row] for row in rows))
    if (repeated := np.diff(points[:, 0]) == 0).any():
        raise ModelError(f"the time {points[1:, 0][repeated][0]:g} has two values. Remove one.")
    first, last = points[[0, -1], 0]
    if not first <= t0 <= last + 1e-12 * (last - first):
        raise ModelError(
            f"its times run from {first:g} to {last:g}, but the run starts at {t0:g}. "
            f"To start where the data end, set t0 to {last:.15g}."
        )
    tree = Node("points", (symbol(PAST),), points=tuple(map(tuple, points.T.tolist())))
    return Expression(tree, "", tree)


def _from_file(name: str, column: object, state: str, folder: Path | None) -> list[list[object]]:
    if folder is None:
        raise ModelError(
            "a shared page cannot read files. Type the points here, or start the page with hsfde serve and "
            "your model file."
        )
    try:
        rows = _cells(read_file(folder / Path(name).expanduser()))
        return _points(rows, state, None if column is None else str(column))
    except ModelError as error:
        raise ModelError(f"in {quoted(name)}, {error}") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise ModelError(f"cannot read {quoted(name)} ({getattr(error, 'strerror', error)}).") from None


def _points(rows: _Rows, state: str, column: str | None) -> list[list[object]]:
    start = next((i for i, (_, row) in enumerate(rows) if _is_data(row)), len(rows))
    body = rows[start:]
    width = max((len(row) for _, row in body), default=0)
    if width < 2:
        raise ModelError("no row has a time and a value. Times must be plain numbers, not dates.")
    # A title may stand above the header, and units below it.
    headers = [row for _, row in rows[:start] if len(row) > 1]
    width = min(width, max(map(len, headers), default=width))
    named = _column_called(headers, _TIME_HEADS, but=state)
    time = named or 0
    index = _column_called(headers, [state if column is None else column])
    if index is None and column is None and width == 2:
        index = 1 - min(time, 1)
    if index is None or index == time:
        fix = "Name the column to use, after the file."
        raise unknown("column", column or state, headers[0] if headers else [], fix=fix)
    if named is None and headers and not headers[0][0] and width > 2:
        raise ModelError("the first column has no name, so it may count the rows. Head the times with t.")
    points: list[list[object]] = []
    for line, row in body:
        when, value = (row[i] if i < len(row) else "" for i in (time, index))
        is_missing = value.upper() in _MISSING
        if not (_is_number(when) and (is_missing or _is_number(value))) or len(row) > width:
            raise ModelError(f"line {line} is not a time and a value: {quoted(', '.join(row))}.")
        if not is_missing:
            points.append([float(when), float(value)])
    return points


def _is_data(row: list[str]) -> bool:
    """A time that is spelt (2) or 2- makes a faulty row, not a title."""
    has_time = _is_number(row[0]) or (len(row) > 1 and bool(re.fullmatch(r"\(?[\d.,]++[-)]", row[0])))
    has_value = any(_is_number(cell) or cell.upper() in _MISSING for cell in row[1:])
    return has_time and (has_value or len(row) == 1)


def _column_called(headers: list[list[str]], names: Collection[str], but: str = "") -> int | None:
    """By its name as it is, or else in any letter case; with or without a unit in brackets."""
    for fold in (str, str.casefold):
        wanted = {fold(plain(name)) for name in names}
        for header in headers:
            for index, cell in enumerate(header):
                if cell != (but or None) and wanted & {fold(cell), fold(re.split(r"[(\[]", cell)[0].strip())}:
                    return index
    return None


def _cells(text: str) -> _Rows:
    """The rows that hold anything, without empty margins and with decimal commas as points."""
    lines = ["" if line.lstrip().startswith(("#", "```")) else line for line in text.split("\n")]
    sample = [line for line in lines if re.match(r"\W*+\d", line)][-50:]
    delimiter = next(
        (sign for sign in "\t;|," if 2 * sum(sign in line for line in sample) > len(sample)), " "
    )
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [plain(cell).strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise ModelError(f"the text is not CSV ({error}).") from None
    rows = [(line, row) for line, row in rows if any(row)]
    _check_commas([cell for _, row in rows for cell in row])
    margin = min((next(i for i, cell in enumerate(row) if cell) for _, row in rows), default=0)

    def trimmed(row: list[str]) -> list[str]:
        cells = row[margin : max(i for i, cell in enumerate(row) if cell) + 1]
        return [cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell for cell in cells]

    return [(line, trimmed(row)) for line, row in rows]


def _check_commas(cells: list[str]) -> None:
    """1,234 could hold a thousands separator, and so could 1.234 beside 0,5."""
    commas = [cell for cell in cells if _DECIMAL_COMMA.fullmatch(cell)]
    if commas and all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for cell in commas):
        raise ModelError(
            f"{commas[0]} can have a decimal comma or a thousands separator. Save plain numbers."
        )
    if commas and (point := next((cell for cell in cells if "." in cell and _is_number(cell)), None)):
        raise ModelError(f"{commas[0]} has a comma, and {point} a point. Save plain numbers.")


def _is_number(cell: str) -> bool:
    try:
        return math.isfinite(float(cell))
    except ValueError:
        return False
