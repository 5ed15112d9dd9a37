"""Dates as times, counted in the user's unit from the user's zero."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hsfde._equation import fields
from hsfde._errors import ModelError, quoted

_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800}
_MONTHS = {"month": 1, "year": 12}
_ORDERS = ("dmy", "mdy", "ymd")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*+"
# Of the names of time zones, pandas would drop some and misread others.
_CLOCK = r"(?:,?[ T]\d\d?:\d\d(?::\d\d(?:\.\d++)?)?(?: ?[AaPp][Mm])?(?: ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?))?)?"
_IN_SOME_ORDER = re.compile(rf"(\d\d?)[-./] ?(\d\d?)[-./] ?(\d{{4}}|\d\d)\.?({_CLOCK})")
_IN_ONE_ORDER = re.compile(
    rf"\d{{4}}(?:-\d\d|-?Q[1-4]|[-./] ?\d\d?[-./] ?\d\d?{_CLOCK})|\d\d?/\d{{4}}|\d\d?-{_MONTH}-\d\d"
    rf"|(?:[a-z]++,? )?(?:\d\d?(?:st|nd|rd|th|\.)?[- ])?{_MONTH}\.?[- ](?:\d\d?(?:st|nd|rd|th)?,? )?\d{{4}}"
    + _CLOCK,
    re.IGNORECASE,
)
_DIGITS_ALONE = re.compile(r"\d{4}|\d{8}")  # 2020 and 20200301 are dates only if the user says so.


def is_date(cell: object) -> bool:
    return isinstance(cell, str) and bool(_IN_SOME_ORDER.fullmatch(cell) or _IN_ONE_ORDER.fullmatch(cell))


def are_asked_for(options: Mapping[str, object]) -> bool:
    return bool(options.keys() & {"unit", "zero", "dates"})


def times_of(texts: Sequence[str], places: Sequence[str], options: Mapping[str, object]) -> list[float]:
    orders = [fields.choice(options["dates"], _ORDERS, "order of dates")] if "dates" in options else _ORDERS
    dates = _dates(texts, places, orders)
    if not options.keys() >= {"unit", "zero"}:
        last = str(max(dates)).removesuffix(" 00:00:00")
        raise ModelError(
            "the times are dates, so name the unit of time and the date of time 0, as in "
            f'unit = "day", zero = "{last}".'
        )
    unit = fields.choice(str(options["unit"]).lower().removesuffix("s"), [*_SECONDS, *_MONTHS], "unit")
    (zero,) = _dates([str(options["zero"]).strip()], ["zero"], orders)
    if not zero.tz and len({date.utcoffset() for date in dates}) == 1:
        zero = zero.tz_localize(dates[0].tz)
    if bool(zero.tz) != bool(dates[0].tz):
        raise ModelError('give a time zone to both the dates and zero, as in "2020-03-01 00:00+01:00".')
    try:
        return _counted(dates, zero, unit)
    except (ValueError, OverflowError):
        raise ModelError("the dates reach too far for the calendar. Give the times as numbers.") from None


def _counted(dates: list[pd.Timestamp], zero: pd.Timestamp, unit: str) -> list[float]:
    seconds = np.array([(date - zero).total_seconds() for date in dates])
    if unit in _SECONDS:
        return (seconds / _SECONDS[unit]).tolist()
    # Months and years differ in length, so whole ones are counted on the calendar.
    mean = 2629746 * _MONTHS[unit]
    counts = sorted({int(near) + shift for near in seconds // mean for shift in (-1, 0, 1, 2)})
    marks = [(zero + pd.DateOffset(months=n * _MONTHS[unit]) - zero).total_seconds() for n in counts]
    return np.interp(seconds, marks, counts).tolist()


def _dates(texts: Sequence[str], places: Sequence[str], orders: Sequence[str]) -> list[pd.Timestamp]:
    """One order of day, month and year must fit them all, and no other."""
    if not any(map(_IN_SOME_ORDER.fullmatch, texts)):
        orders = orders[:1]
    readings = {order: [_date(text, order) for text in texts] for order in orders}
    whole = {order: dates for order, dates in readings.items() if None not in dates}
    if not whole:
        fault = max(dates.index(None) for dates in readings.values())
        raise ModelError(
            f"{places[fault]} has {quoted(texts[fault])}, not a date. Write dates as in 2020-03-01, or if "
            "the times are numbers, leave out unit and zero."
        )
    dates, *others = whole.values()
    for other in others:
        for text, one, another in zip(texts, dates, other):
            if one != another:
                choices = " or ".join(f'dates = "{order}"' for order in whole)
                raise ModelError(
                    f"{text} can be {one:%d %B %Y} or {another:%d %B %Y}. "
                    f"Give the order of day, month and year: {choices}."
                )
    if len({bool(date and date.tz) for date in dates}) > 1:
        raise ModelError("only some dates have a time zone. Give it to all or to none.")
    return dates


def _date(text: str, order: str) -> pd.Timestamp | None:
    if found := _IN_SOME_ORDER.fullmatch(text):
        year, month, day = (found[1 + order.index(part)] for part in "ymd")
        if len(year) == 1 or len(day) > 2:
            return None
        if len(year) == 2:
            year = ("19" if year >= "69" else "20") + year  # as POSIX has it
        text = f"{year}-{month:0>2}-{day:0>2}{found[4]}"
    elif not (_IN_ONE_ORDER.fullmatch(text) or _DIGITS_ALONE.fullmatch(text)):
        return None
    if re.match(r"\d{4}[-./] ?(?:1[3-9]|[2-9]\d)", text):  # pandas would swap the day and the month.
        return None
    try:
        return pd.Timestamp(text)
    except (ValueError, OverflowError):
        return None
