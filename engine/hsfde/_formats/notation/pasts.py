"""Histories and starts, and what they and their conditions say about when the run begins and ends."""

import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

from hsfde._equation import fields
from hsfde._equation.equation import Equation
from hsfde._equation.expressions.parser import parse
from hsfde._equation.expressions.scope import Scope
from hsfde._equation.expressions.spelling import NAME, find_name
from hsfde._equation.expressions.tree import TYPED_ONLY
from hsfde._equation.fields import Table
from hsfde._errors import ModelError, quoted
from hsfde._formats.notation.brackets import rows_of, top_level
from hsfde._formats.notation.statements import data_table
from hsfde._formats.notation.tables import Tables

_START = ("t0", "t_0")
_PAST_TIMES = ("u", "s", "θ", "t")
_PIECES = "For pieces, write if(condition, a, b)."


class Span(NamedTuple):
    """A condition such as -τ ≤ u ≤ 0. An end is empty where it has none."""

    variable: str
    low: str
    high: str


def span_of(condition: str, variables: Collection[str]) -> Span | None:
    """`variables` are the letters to look for first, as in 0 ≤ t ≤ T, where T could be the variable too."""
    text = re.sub(r"^(?:(?:for|on|all|any|each|every) )+", "", condition)
    if member := re.fullmatch(rf"({NAME}) ?(?:∈|in\b) ?(?:[(\[](.*)[)\]]|.*)", text):
        ends = top_level(member[2] or "")
        return Span(member[1], *(ends if len(ends) == 2 else ("", "")))
    rising, falling = top_level(text, "<=?"), top_level(text, ">=?")
    pieces = rising if len(falling) == 1 else falling[::-1] if len(rising) == 1 else []
    letters = [piece for piece in pieces if re.fullmatch(NAME, piece)]
    if len(pieces) < 2 or not letters:
        return None
    variable = next((letter for letter in letters if letter in variables), letters[0])
    before, _, after = ["", *pieces, ""][pieces.index(variable) :][:3]
    return Span(variable, before, after)


class Pasts:
    def __init__(self, tables: Tables, names: Collection[str], values: Mapping[str, str]) -> None:
        """`names` are all that have a line, and `values` the right side of each that is no function."""
        self._tables, self._names, self._values = tables, names, values
        self._start_times: list[tuple[int, float, str]] = []  # (line, time, what starts then)
        self._ends: list[tuple[int, float]] = []
        self._lengths: list[tuple[int, str, float]] = []  # how far back a line gives its state's history

    def read(self, state: str, argument: str, right: str, condition: str) -> None:
        """The line state(argument) = right."""
        if not argument:
            raise ModelError(
                f"{state} has an equation. For its start, write {state}(0) = … or {state}(u) = …."
            )
        if len(top_level(right, "[<>∈]")) > 1:
            raise ModelError(f"put a comma before the condition, as in {state}(u) = 1, u ≤ 0.")
        span = self._span(condition, [argument, "t"]) if condition else None
        is_history = bool(re.fullmatch(NAME, argument)) and argument not in _START
        in_own_time = argument == "t" or (span and (span.variable != "t" or self._number(span.high) == 0))
        if span and not in_own_time:  # A condition such as t ≥ 0 trails this line, but is the equation's.
            self.holds_over(condition)
            span = None
        if is_history:
            self._history(state, argument, right, span)
        else:
            self._start(state, argument, right)

    def holds_over(self, condition: str) -> None:
        """The t ≥ 0 or 0 ≤ t ≤ 5 of an equation."""
        span = span_of(condition, ["t"])
        if not span or span.variable != "t" or (span.high and not span.low):
            raise ModelError(f"an equation holds at all times. {_PIECES}")
        if (low := self._number(span.low)) is not None:
            self._start_times.append((self._tables.line, low, "this equation"))
        elif span.low and span.low not in _START and not find_name(span.low, ["-∞", "-inf"]):
            raise ModelError(f"{quoted(span.low)} has no value. Write t ≥ 0, or another number.")
        if (high := self._number(span.high)) is not None:
            self._ends.append((self._tables.line, high))

    def _span(self, condition: str, variables: list[str]) -> Span:
        span = span_of(condition, variables)
        if not span or (span.variable not in variables and find_name(span.variable, self._names)):
            raise ModelError(
                f"the condition {quoted(condition)} is no span of time, as -1 ≤ u ≤ 0 is. {_PIECES}"
            )
        return span

    def _number(self, text: str) -> float | None:
        """None for an end that is missing, infinite or only a letter."""
        if not text:
            return None
        with suppress(ModelError):
            tree = parse(text, Scope({name: name for name in self._values}, on_paper=True))
            values = {name: fields.number(self._values[name]) for name in tree.names}
            if not tree.has(*TYPED_ONLY) and math.isfinite(value := tree.evaluate(values)):
                return float(value)
        return None

    def _start(self, state: str, time: str, right: str) -> None:
        self._tables.set(f"state.{state}.initial", right, f"{state}'s start")
        if time in _START:
            if find_name(time, self._names):
                self._start_times.append((self._tables.line, math.nan, time))
        elif fields.are_numbers(time):
            self._start_times.append((self._tables.line, fields.number(time), state))
        else:
            raise ModelError(f"write a start as {state}(0) = …, and a history as {state}(u) = ….")

    def _history(self, state: str, argument: str, right: str, span: Span | None) -> None:
        if argument != "u" and "u" in self._names and "u" in re.findall(NAME, right):
            raise ModelError("in a history, u is the past time. Give your u another name.")
        variable = re.compile(rf"(?<![^\W\d_])(?<!\w_){re.escape(argument)}(?!\w)")
        varies = bool(variable.search(right))
        if not (varies or span or argument in _PAST_TIMES) and argument in ("T", *self._names):
            raise ModelError(
                f"{state}({argument}) can be a history, or the value at the time {argument}. For the first, "
                f"write {state}(u) = …. For a start, put a number in the brackets."
            )
        data = _data(right)
        history = data or (right if argument == "t" else variable.sub("u", right))
        self._tables.set(f"state.{state}.history", history, f"{state}'s history")
        if not span:
            return
        low, high = self._number(span.low), self._number(span.high)
        if (span.low and not span.high) or (high is not None and high < 0 and not self._tables.get("run.t0")):
            raise ModelError(
                f"a history holds up to the start, as in {state}(u) = 1, u ≤ 0. To give {state} in pieces, "
                "write if(condition, a, b)."
            )
        if high is not None and (high != 0 or varies or data):
            self._start_times.append((self._tables.line, high, f"the history of {state} end"))
        if low is not None and high is not None:
            self._lengths.append((self._tables.line, state, high - low))

    def settle_times(self) -> None:
        """x(2) = … starts the run at 2, and so does t ≥ 2. All such lines must agree."""
        tables = self._tables
        given = tables.get("run.t0")
        start = fields.number(given) if given is not None and fields.are_numbers(given) else None
        for _, time, what in tables.each(sorted(self._start_times)):
            if math.isnan(time):
                if given is None:
                    raise ModelError(
                        f"{what} is a parameter here. To start the run then, add the line t0: …."
                    )
            elif start is None:
                start = time
                if time and given is None:
                    tables.set("run.t0", time)
            elif time != start:
                raise ModelError(
                    f"the run starts at {start:g}, and so must {what}. Make the times agree. A history is "
                    "written in the time itself, as x(u) = … up to the start."
                )
        if self._ends and tables.get("run.T") is None:
            tables.line, end = min(self._ends, key=lambda item: item[1])
            tables.set("run.T", end)

    def check_lengths(self, model: Equation) -> None:
        """Refuse a history whose condition covers less of the past than the equations read."""
        for line, state, length in self._lengths:
            terms = [term for term in model.memory if state in term.of.tree.names and not term.moves]
            if (reach := max(map(model.reach, terms), default=0)) > length * (1 + 1e-9):
                raise ModelError(
                    f"this gives {state} only {length:g} back, but the equation reads it {reach:g} back. "
                    "Widen the condition or leave it out. For pieces, write if(condition, a, b).",
                    line=line,
                )


def _data(text: str) -> Table | None:
    """data("file.csv", "column"), or points as [[time, value], …]."""
    if table := data_table(text):
        return table
    if re.match(r"data ?\(", text):
        raise ModelError('write data("file.csv"), or data("file.csv", "column"), with the quotes.')
    points = rows_of(text)
    if not any(len(point) > 1 for point in points):
        return None
    if any(len(point) != 2 for point in points):
        raise ModelError("give each point as [time, value], as in [[-1, 0.5], [0, 1]].")
    return {"times": [time for time, _ in points], "values": [value for _, value in points]}
