"""Finding the times and the values among a sheet's cells. Each row is used, refused or reported."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from hsfde._equation import fields
from hsfde._equation.expressions.spelling import plain
from hsfde._errors import ModelError, quoted, unknown, warn
from hsfde._formats.sheets import dates
from hsfde._formats.sheets.cells import Cell, Row, Sheet, as_cell, as_text
from hsfde._formats.sheets.numerals import decimal_sign, number_in

Options = Mapping[str, object]
Points = list[list[object]]

_TIME_HEADS = ("t", "u", "time")
_DATE_HEADS = ("date", "datetime", "timestamp")
_COUNTER_HEADS = ("", "#", "id", "index", "no", "no.", "nr", "row", "unnamed: 0")
_MISSING = ("", "NA", "NAN", "N/A", "#N/A", "NULL", "NONE", "-")


def frame_points(frame: pd.Series | pd.DataFrame, state: str, options: Options) -> Points:
    frame = pd.DataFrame(frame)
    heads = [Row(0, [str(name) for name in frame.columns])]
    is_series = frame.shape[1] == 1
    has_times = _column_called(heads, _time_heads(options), but=state) is not None
    if is_series or (not has_times and _holds_times(frame.index)):
        heads[0].cells.insert(0, str(frame.index.name or "the index"))
        frame = frame.reset_index(allow_duplicates=True)
    body = [Row(i + 1, list(map(as_cell, row))) for i, row in enumerate(frame.itertuples(index=False))]
    if is_series and frame.shape[1] > 2:
        raise ModelError("its index has several levels. Keep only the times in it.")
    if is_series and not options.keys() & {"column", "time"}:
        time, value = 0, 1
    else:
        time, value = _columns(heads, body, state, options)
    return _points(Sheet(body), time, value, options, f"the history of {state}")


def _holds_times(index: pd.Index) -> bool:
    if index.dtype.kind in "iu":
        return (index < 0).any() or str(index.name or "").casefold() not in _COUNTER_HEADS
    return index.dtype.kind in "fM"


def sheet_points(sheet: Sheet, state: str, options: Options, source: str) -> Points:
    start = _first_data_row(sheet.rows)
    # A title may stand above the header, and units below it.
    heads, body = [row for row in sheet.rows[:start] if len(row.cells) > 1], sheet.rows[start:]
    time, value = _columns(heads, body, state, options)
    end = 1 + max((i for i, row in enumerate(body) if _has_digit(row.at(time))), default=len(body))
    body, footer = body[:end], body[end:]
    for row in body:
        if heads and len(row.cells) > max(len(head.cells) for head in heads) and sheet.delimiter:
            raise ModelError(
                f"line {row.number} is not a time and a value: {row.shown()} has more cells than the header. "
                "Head every column, and put quotes around a number that holds a comma or a space."
            )
    points = _points(sheet._replace(rows=body), time, value, options, source)
    names = [*_time_heads(options), str(options.get("column", state))]
    header = next((row.number for row in heads if _column_called([row], names) is not None), 0)
    if not header and not dates.are_asked_for(options) and _seem_swapped(points):
        warn(
            f"In {source}, column {time + 1} is read as the times, but only column {value + 1} is in order. "
            "Head the column of the times with t."
        )
    # What stands above a header that names the columns is no data.
    titles = [row for row in sheet.rows[:start] if row.number > header and _may_be_point(row, time, value)]
    _report(source, sheet, titles + footer, "left out, for want of a readable time")
    return points


def _first_data_row(rows: list[Row]) -> int:
    """Data start with two figures in a row, or at faulty rows just above those."""
    counts = [sum(map(_is_figure, row.cells)) for row in rows]
    width = max(len(row.cells) for row in rows)
    if width < 2 or not any(counts):
        raise ModelError(
            f"no row has a time and a value; the last is {rows[-1].shown()}. "
            "Give two columns, parted by commas, semicolons, tabs or spaces."
        )
    figures = [sum(_is_figure(row.at(column)) for row in rows) for column in range(width)]
    lead = next(column for column, count in enumerate(figures) if 2 * count > max(figures))
    led = [i for i, row in enumerate(rows) if _is_figure(row.at(lead))]
    start = next((i for i in led if counts[i] > 1), led[0])
    while start and _is_figure(rows[start - 1].at(lead)):
        start -= 1
    return start


def _is_figure(cell: Cell) -> bool:
    """A number or a date, even one that cannot be read, such as <0.1 or 5%."""
    text = as_text(cell)
    return _has_digit(cell) and (not re.search(r"[^\W\d_eE]|^[eE]", text) or dates.is_date(text))


def _has_digit(cell: Cell) -> bool:
    return bool(re.search(r"\d", as_text(cell)))


def _may_be_point(row: Row, time: int, value: int) -> bool:
    starts_as_number = re.match(r"\W*+\d", as_text(row.at(time)))
    return _is_figure(row.at(value)) or bool(starts_as_number and _has_digit(row.at(value)))


def _time_heads(options: Options) -> tuple[str, ...]:
    return (str(options["time"]),) if "time" in options else _TIME_HEADS + _DATE_HEADS


def _columns(heads: list[Row], body: list[Row], state: str, options: Options) -> tuple[int, int]:
    """The columns of the times and of the values."""
    names = [as_text(cell) for cell in max((row.cells for row in heads), key=len, default=[])]
    width = len(names) or max(len(row.cells) for row in body)
    filled = [i for i in range(width) if any(_is_figure(row.at(i)) for row in body)]
    dated = [i for i in filled if any(dates.is_date(row.at(i)) for row in body)]

    def named(key: str) -> int:
        if (column := _column_called(heads, [str(options[key])])) is None:
            raise _no_column(str(options[key]), names, "")
        return column

    value = named("column") if "column" in options else _column_called(heads, [state])
    if "time" in options:
        time: int | None = named("time")
    elif dates.are_asked_for(options) and len(dated) == 1:
        time = dated[0]
    else:
        time = _column_called(heads, _TIME_HEADS, but=state)
        if time and value is None and names[time : time + 1] in (["T"], ["U"]):
            raise ModelError(f'{names[time]} can head the times or the values. Name the times: time = "…".')
    if time is None:
        time = next(iter(filled), 0)
        counts_rows = bool(names) and names[time].casefold() in _COUNTER_HEADS and width > 2
        if counts_rows or time == value:
            raise ModelError(
                f"no column is headed t, and the first, {quoted(names[time])}, may not hold the times. "
                'Head the times with t, or name their column: time = "…".'
            )
    others = [i for i in (range(2) if width == 2 else filled) if i != time and i not in dated]
    if value is None and len(others) == 1:
        value = others[0]
    if value is None or value == time:
        raise _no_column(state, names, 'Name the column to use: column = "…".')
    return time, value


def _no_column(name: str, names: list[str], fix: str) -> ModelError:
    if not names:
        return ModelError(f"no column is called {quoted(name)}, as there is no header. Add one, such as t,x.")
    if not "".join(names).isascii():
        fix += " If these names look garbled, save the file as UTF-8."
    return unknown("column", name, names, fix=fix.strip())


def _column_called(heads: list[Row], names: Collection[str], but: str = "") -> int | None:
    """By its name as it is, or else in any letter case; with or without a unit in brackets."""
    for fold in (str, str.casefold):
        for bare in (str, lambda text: re.split(r"[(\[]", text)[0].strip()):
            wanted = {fold(plain(name)) for name in names}
            for row in heads:
                texts = list(map(as_text, row.cells))
                found = [i for i, text in enumerate(texts) if text != but and fold(bare(text)) in wanted]
                if len(found) > 1 and len(names) == 1:
                    raise ModelError(f"two columns are called {quoted(*names)}. Rename one.")
                if found:
                    return found[0]
    return None


def _points(sheet: Sheet, time: int, value: int, options: Options, source: str) -> Points:
    rows, gaps = list[Row](), list[Row]()
    for row in sheet.rows:
        is_missing = any(as_text(row.at(column)).upper() in _MISSING for column in (time, value))
        (gaps if is_missing else rows).append(row)
    if not rows:
        raise ModelError("no row has both a time and a value.")
    is_dated = dates.are_asked_for(options) or dates.is_date(rows[0].at(time))
    used = [value] if is_dated else [time, value]
    if "decimal" in options:
        decimal = fields.choice(options["decimal"], (".", ","), "decimal sign")
    else:
        decimal = decimal_sign([row.at(column) for row in rows for column in used], sheet, source)

    def number(row: Row, column: int) -> float:
        result = number_in(cell := row.at(column), decimal)
        # -2 100,5 is two numbers parted by a space, rather than -2100 and 5.
        if result is None or (column == time and sheet.delimiter == "," and " " in as_text(cell)):
            raise ModelError(
                f"{sheet.row_word} {row.number} is not a time and a value: {row.shown()}. "
                f"Write {quoted(as_text(cell))} as a plain number, such as 1250{decimal}5, or remove the row."
            )
        return result

    if is_dated:
        places = [f"{sheet.row_word} {row.number}" for row in rows]
        times = dates.times_of([_with_clock(row, time) for row in rows], places, options)
    else:
        times = [number(row, time) for row in rows]
    points: Points = [[when, number(row, value)] for when, row in zip(times, rows)]
    _report(source, sheet, gaps, "left out, for a missing time or value")
    return points


def _seem_swapped(points: Points) -> bool:
    times, values = (np.sign(np.diff(column)) for column in np.array(points, dtype=float).T)
    return len(set(times)) > 1 and set(values) == {1}


def _with_clock(row: Row, time: int) -> str:
    """Loggers put the time of day in the column after the date."""
    date, clock = as_text(row.at(time)).removesuffix(" 00:00:00"), as_text(row.at(time + 1))
    return f"{date} {clock}" if ":" not in date and re.match(r"\d\d?:\d\d", clock) else date


def _report(source: str, sheet: Sheet, rows: list[Row], fate: str) -> None:
    if len(rows) == 1:
        warn(f"In {source}, {sheet.row_word} {rows[0].number} is {fate}: {rows[0].shown()}.")
    elif rows:
        numbers = ", ".join(str(row.number) for row in rows[:8]) + (", …" if len(rows) > 8 else "")
        warn(f"In {source}, {len(rows)} {sheet.row_word}s are {fate}: {numbers}.")
