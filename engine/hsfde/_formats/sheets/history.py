"""A history that is measured: points from a table, an array, a DataFrame or a file."""

import datetime
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hsfde._equation import fields
from hsfde._equation.expressions.tree import PAST, Expression, Node, symbol
from hsfde._equation.wording import worded
from hsfde._errors import ModelError, quoted, warn
from hsfde._formats.sheets import dates
from hsfde._formats.sheets.cells import read_sheet
from hsfde._formats.sheets.columns import Options, Points, frame_points, sheet_points
from hsfde._limits import check_limit

_DATE_KEYS = ("unit", "zero", "dates")
_COLUMN_KEYS = ("column", "time", "decimal", *_DATE_KEYS)
_KEYS = ("times", "values", "file", "sheet", *_COLUMN_KEYS)
_LABELLED = pd.Series | pd.DataFrame | xr.DataArray


def is_data(value: object) -> bool:
    return isinstance(value, Mapping) or fields.is_list(value)


def measured_history(value: object, state: str, t0: float, folder: Path | None) -> Expression:
    """The line through the points. Files are read from `folder`; with none, they are refused."""
    rows = _rows(value, state, t0, folder)
    if len(rows) < 2 or any(len(row) != 2 for row in rows):
        raise ModelError("give two or more points, each with one time and one value: [[-1, 0.5], [0, 1]].")
    check_limit("text", 4 * len(rows))
    points = np.array(sorted([fields.number(item) for item in row] for row in rows))
    if (repeated := np.diff(points[:, 0]) == 0).any():
        raise ModelError(f"the time {points[1:, 0][repeated][0]:g} has two values. Remove one.")
    first, last = points[[0, -1], 0]
    if not first <= t0 <= last + 1e-12 * (last - first):
        fix = worded(f"set t0 to {last:.15g}", f"add the line t0: {last:.15g}")
        raise ModelError(
            f"its times run from {first:g} to {last:g}, but the run starts at {t0:g}. "
            f"To start where the data end, {fix}."
        )
    tree = Node("points", (symbol(PAST),), points=tuple(map(tuple, points.T.tolist())))
    return Expression(tree, "", tree)


def _rows(value: object, state: str, t0: float, folder: Path | None) -> Points:
    if isinstance(value, xr.DataArray) and value.ndim > 1:
        value = value.to_numpy()
    if isinstance(value, _LABELLED):
        value = {"values": value}
    if not isinstance(value, Mapping):
        rows = [fields.listed(row) for row in fields.listed(value)]
        if any(len(row) != len(rows[0]) for row in rows) or len(rows) < 2 or len(rows[0]) < 2:
            return []
        if len(rows) == 2 and _is_times_then_values(value, rows, t0):
            return _paired(rows[0], rows[1], {})
        return _paired([row[0] for row in rows], [row[1] for row in rows], {}) if len(rows[0]) == 2 else []
    given = fields.table(value, _KEYS)
    if "file" in given:
        _check_keys(given, "a file", "file", "sheet", *_COLUMN_KEYS)
        return _from_file(given, state, folder)
    if "times" not in given and isinstance(frame := given.get("values"), _LABELLED):
        _check_keys(given, "a Series or a DataFrame", "values", *_COLUMN_KEYS)
        return frame_points(frame.to_series() if isinstance(frame, xr.DataArray) else frame, state, given)
    _check_keys(given, "times and values", "times", "values", *_DATE_KEYS)
    return _paired(fields.listed(given.get("times", [])), fields.listed(given.get("values", [])), given)


def _check_keys(given: Options, source: str, *keys: str) -> None:
    if strangers := given.keys() - keys:
        raise ModelError(f"'{min(strangers)}' does not go with {source}. Leave it out.")


def _is_times_then_values(value: object, rows: Points, t0: float) -> bool:
    """Two points can be read either way. The right way ends at the start time."""
    if len(rows[0]) > 2 or _are_dates(rows[0][1:]):
        return True
    if _are_dates(rows[1][:1]):
        return False
    (a, b), (c, d) = ([fields.number(item) for item in row] for row in rows)
    fits_as_pair, fits_as_rows = max(a, b) == t0, max(a, c) == t0
    spellings = (
        f'{{"times": [{a:g}, {b:g}], "values": [{c:g}, {d:g}]}} or '
        f'{{"times": [{a:g}, {c:g}], "values": [{b:g}, {d:g}]}}'
    )
    is_list_of_rows = isinstance(value, list) and all(isinstance(row, list | tuple) for row in value)
    if is_list_of_rows or isinstance(value, np.ndarray):
        if fits_as_pair and not fits_as_rows:
            warn(f"The history {quoted(rows)} is read as rows, each a point. To choose, give {spellings}.")
        return False
    if fits_as_pair == fits_as_rows and b != c:
        raise ModelError(f"this can be times and then values, or two points. Give {spellings}.")
    return fits_as_pair


def _are_dates(times: list[object]) -> bool:
    """As text, 1/2/20 is a quotient, so only a year of four digits in front makes a date."""
    return any(
        isinstance(time, datetime.date | np.datetime64)
        or (isinstance(time, str) and time[:4].isdigit() and dates.is_date(time))
        for time in times
    )


def _paired(times: list[object], values: list[object], options: Options) -> Points:
    if len(times) != len(values) or not times:
        return []
    if any(isinstance(time, datetime.timedelta | np.timedelta64) for time in times):
        raise ModelError('the times are durations. Divide them by your unit, such as pd.Timedelta("1D").')
    if dates.are_asked_for(options) or _are_dates(times):
        places = [f"point {i + 1}" for i in range(len(times))]
        times = list(dates.times_of([str(time) for time in times], places, options))
    return [list(pair) for pair in zip(times, values)]


def _from_file(options: Options, state: str, folder: Path | None) -> Points:
    name = fields.text(options["file"], "file")
    if folder is None:
        raise ModelError(
            "a shared page cannot read files. Type the points here, or start the page with hsfde serve and "
            "your model file."
        )
    try:
        sheet_name = str(options["sheet"]) if "sheet" in options else None
        sheet = read_sheet(folder / Path(name).expanduser(), sheet_name)
        return sheet_points(sheet, state, options, quoted(name))
    except ModelError as error:
        raise ModelError(f"in {quoted(name)}, {error}") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise ModelError(f"cannot read {quoted(name)} ({getattr(error, 'strerror', error)}).") from None
