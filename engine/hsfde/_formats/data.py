"""A history that is measured: points from a table, an array, or a CSV file as spreadsheets save it."""

import csv
import math
import re
from collections.abc import Mapping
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


def is_data(value: object) -> bool:
    return isinstance(value, Mapping) or fields.is_list(value)


def measured_history(value: object, state: str, t0: float, folder: Path | None) -> Expression:
    """The line through the points. Files are read from `folder`; with none, they are refused."""
    if isinstance(value, xr.DataArray) and value.ndim == 1:
        value = value.to_series()
    if isinstance(value, pd.Series | pd.DataFrame):
        value = value.reset_index().to_numpy() if isinstance(value, pd.Series) else value.to_numpy()
    if not isinstance(value, Mapping):
        rows = [fields.listed(row) for row in fields.listed(value)]
        rows = (
            [list(row) for row in zip(*rows)] if len(rows) == 2 and len(rows[0]) == len(rows[1]) > 2 else rows
        )
    elif "file" in (given := fields.table(value, ["times", "values", "file", "column"])):
        rows = _from_file(fields.text(given["file"], "file"), given.get("column"), state, folder)
    else:
        times, values = (fields.listed(given.get(key, [])) for key in ("times", "values"))
        rows = [list(pair) for pair in zip(times, values)] if len(times) == len(values) else []
    if len(rows) < 2 or any(len(row) != 2 for row in rows):
        raise ModelError("give two or more points, each with one time and one value.")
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
        text = read_file(folder / Path(name).expanduser())
    except (OSError, ValueError, RuntimeError) as error:
        raise ModelError(f"cannot read {quoted(name)} ({getattr(error, 'strerror', error)}).") from None
    except ModelError as error:
        raise ModelError(f"in {quoted(name)}: {error}") from None
    rows = _cells(text)
    start = next((i for i, (_, row) in enumerate(rows) if len(row) > 1 and _is_number(row[0])), None)
    if start is None:
        raise ModelError(
            f"{quoted(name)} has no rows of a time and a value. Times must be plain numbers, not dates."
        )
    header = rows[start - 1][1] if start else []
    wanted = state if column is None else str(column)
    if wanted in header[1:]:
        index = header.index(wanted, 1)
    elif column is None and len(rows[start][1]) == 2:
        index = 1
    else:
        raise unknown("column", wanted, header[1:], fix=f"Name the column of {quoted(name)} to use.")
    points: list[list[object]] = []
    for line, row in rows[start:]:
        if len(row) <= index or not row[index] or row[index].upper() in ("NA", "NAN", "N/A", "#N/A"):
            continue  # a missing value
        if not (_is_number(row[0]) and _is_number(row[index])) or len(row) > max(
            len(header), len(rows[start][1])
        ):
            raise ModelError(
                f"line {line} of {quoted(name)} is not a time and a value: {quoted(', '.join(row))}."
            )
        points.append([float(row[0]), float(row[index])])
    return points


def _cells(text: str) -> list[tuple[int, list[str]]]:
    """The rows that hold anything, with their line numbers and with decimal commas as points."""
    lines = text.split("\n")
    body = "\n".join([line for line in lines if re.match(r"\W*\d", line)][:50])
    delimiter = next((sign for sign in "\t;|," if sign in body), " ")
    try:
        table = [
            [plain(cell).strip() for cell in row]
            for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        ]
    except csv.Error as error:
        raise ModelError(f"the file is not CSV ({error}).") from None
    commas = [cell for row in table for cell in row if re.fullmatch(r"[-+]?[\d.]*,\d+([eE][-+]?\d+)?", cell)]
    # 1,234 alone could hold a thousands separator.
    if commas and all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for cell in commas):
        raise ModelError(
            f"{commas[0]} can have a decimal comma or a thousands separator. Save plain numbers."
        )
    rows = [
        [cell.replace(",", ".") if re.fullmatch(r"[-+\d,eE]+", cell) else cell for cell in row]
        for row in table
    ]
    empty = min((next(i for i, cell in enumerate(row) if cell) for row in rows if any(row)), default=0)
    trimmed = [
        row[empty : max(i for i, cell in enumerate(row) if cell) + 1] if any(row) else [] for row in rows
    ]
    return [(line, row) for line, row in enumerate(trimmed, start=1) if row and not row[0].startswith("#")]


def _is_number(cell: str) -> bool:
    try:
        return math.isfinite(float(cell))
    except ValueError:
        return False
