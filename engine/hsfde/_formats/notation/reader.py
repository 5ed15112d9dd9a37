"""From equations as on paper to the tables of a model file. All that is computed is left to their reader."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress

from hsfde._errors import ModelError, quoted, unknown
from hsfde._formats.notation.assignments import (
    CHAINS,
    Assignment,
    add_statement,
    assignments_in,
    ends_early,
    is_time_span,
    without_regime_arguments,
)
from hsfde._formats.notation.brackets import items_of, rows_of, top_level
from hsfde._formats.notation.equations import equation_in
from hsfde._formats.notation.statements import SETTING, Statement, data_arguments, statements
from hsfde._limits import check_limit
from hsfde._model import fields
from hsfde._model.expressions.spelling import NAME, find_name, plain
from hsfde._model.expressions.words import glued
from hsfde._model.fields import Table
from hsfde._solver.settings import READERS

GENERATORS = ("Q", "Γ", "Gamma", "generator")
HISTORIES = ("ξ", "xi", "φ", "phi")
# These are settings, unless a formula uses them.
UNLESS_USED = (
    {name: f"run.{name}" for name in ("T", "k", "dt", "t0", "paths", "seed")}
    | dict.fromkeys(["Δ", "Δt", "Δ t"], "run.dt")
    | {"t_0": "run.t0", "r": "r"}
)
_START = ("t0", "t_0")
_CALL = re.compile(rf"({NAME}) ?\((.*)\)")
_RANGE = re.compile(r"(.*?) ?(?: in |∈) ?\[([^][,]*+),([^][,]*+)\]")
_TOML_KEY = re.compile(
    r"(?im)^(?:[^\w\n#%]*+(?:state|parameters|switching|memory)[^\w\n.\]]*+[.\]]|[^\w\n#%]*+state\W{1,40}\{)"
)
_TOML_LOOK = re.compile(r'(?m)^[^\S\n]*+(?:\[\w|[\w.]++ *+= *+["{])')


def is_notation(text: str) -> bool:
    """TOML has tables. Text on paper has a derivative, an integral, or at least a line such as dx = …."""
    if _TOML_KEY.search(text):
        return False
    if not _TOML_LOOK.search(text) and re.search(r"[∫\\]|\(\s*+[ut0]\s*+\)\s*+=", text):
        return True
    try:
        found = (
            item for line in statements(text) if not SETTING.match(line.text) for item in assignments_in(line)
        )
        return any(equation_in(item.left, item.right, _words(item.right)) for item in found)
    except ModelError:
        return not _TOML_LOOK.search(text)


def _words(text: str) -> set[str]:
    """Without the e of 1e-3."""
    return set(re.findall(rf"\d[eE][-+]?\d|({NAME})", text)) - {""}


class Reading:
    """`document` holds the tables, and `lines` the line that gave each of their keys."""

    def __init__(self, text: str) -> None:
        self.document: Table = {}
        self.lines: dict[str, int] = {}
        self._line = 0
        self._states: Table = {}
        self._names = {"t"}  # all that have a line
        self._used: set[str] = set()  # in formulas
        self._starts: list[tuple[int, str, str]] = []  # the line, state and time of each x(0) = …
        self._by_regime: dict[str, dict[int, str]] = {}
        try:
            self._read(statements(text))
        except ModelError as error:
            error.line = error.line or self._line
            raise

    def _read(self, found: Iterable[Statement]) -> None:
        assignments: list[Assignment] = []
        for statement in found:
            self._line = statement.line
            if setting := SETTING.match(statement.text):
                self._setting(setting[1], setting[2].strip())
            else:
                add_statement(assignments, statement)
            check_limit("operations", len(assignments))
        others = self._read_equations(assignments)
        # x0 = … comes last, since what it means depends on whether x(0) is given.
        for item in sorted(others, key=lambda item: bool(self._started_by(item.left))):
            self._line = item.line
            self._assignment(item)
        for name, values in self._by_regime.items():
            self._line = self.lines.pop(f"parameters.{name}")
            if sorted(values) != list(range(1, len(values) + 1)):
                raise ModelError(f"give {name} in each regime, from {name}(1) on.")
            self._value(name, f"[{', '.join(values[regime] for regime in sorted(values))}]")
        self._read_start_time()
        order = {item.head: place for place, item in reversed([*enumerate(others)])}
        for section in self.document.keys() & {"parameters", "define"}:
            entries = self.document[section].items()
            self.document[section] = dict(
                sorted(entries, key=lambda entry: order[entry[0].partition("(")[0]])
            )

    def _read_equations(self, assignments: list[Assignment]) -> list[Assignment]:
        """Returns the lines that are not equations."""
        mentioned = _words(" ".join(item.right for item in assignments))
        self._names |= {item.head for item in assignments}
        check_limit("parameters", len(self._names) / 2)
        check_limit("operations", len(mentioned))
        states = {}
        for item in assignments:
            self._line = item.line
            if equation := equation_in(item.left, item.right, mentioned):
                states[item] = equation.state
        others, formulas = [], list[str]()
        for typed, item in zip(assignments, without_regime_arguments(assignments, {*states.values()})):
            self._line = item.line
            equation = equation_in(item.left, item.right, mentioned) if typed in states else None
            formulas += equation.keys.values() if equation else [item.right]
            if not equation:
                others.append(item)
                continue
            if item.condition and not is_time_span(item.condition):
                raise ModelError("an equation holds at all times. For pieces, write if(condition, a, b).")
            if equation.state in self._states:
                raise ModelError(f"the equation of {equation.state} is given twice. Remove one.")
            for key, value in equation.keys.items():
                self._set(f"state.{equation.state}.{key}", value)
            self._states = self.document["state"]
        if not self._states:
            raise ModelError("a model needs an equation, such as dx = -x dt + dB or x' = -x(t - 1).")
        check_limit("states", len(self._states))
        self._names = {"t", *self._states, *(item.head for item in others)}
        self._used = self._names_in(" ".join(formulas))
        return others

    def _names_in(self, text: str) -> set[str]:
        """With the k and the x of kx. The dt of an equation is its differential."""
        known = self._names | {"dt", "dB", "dW", "e", "u", "s"}
        words = _words(text)
        parts = {part for word in words - known for part in glued(word, known.__contains__) or []}
        return (words | parts) - {"dt"}

    def _is_used(self, name: str) -> bool:
        return bool(find_name(name, self._used))

    def _set(self, key: str, value: object, what: str = "") -> None:
        *path, last = key.split(".")
        table = self.document
        for part in path:
            table = table.setdefault(part, {})
        if last in table:
            raise ModelError(f"{what or last} is given twice. Remove one.")
        table[last], self.lines[key] = value, self._line
        self.lines.setdefault(".".join(path), self._line)

    def _setting(self, name: str, value: str) -> None:
        kind = name.lower()
        if kind in ("title", "about"):
            with suppress(ValueError):
                value = json.loads(value) if value.startswith('"') else value
            self._set(kind, value)
            return
        value = " ".join(plain(value.partition("#")[0]).split())
        if kind in ("run", "theory", "assumes"):
            for piece in filter(None, top_level(value, "[,;]")):
                key, setting = map(str.strip, piece.split("=", 1)) if "=" in piece else ("assumes", piece)
                if not re.fullmatch(NAME, key) or (kind, key) == ("run", "assumes"):
                    raise ModelError(f"{quoted(piece)} is not a setting. Write, say, run: T = 10, dt = 1/64.")
                self._set(f"{'run' if kind == 'run' else 'theory'}.{key}", setting.strip('"'))
        elif kind in ("r", "format", "regime"):
            self._set("switching.start" if kind == "regime" else kind, value, kind)
        elif key := next((key for key in READERS if key.lower() == kind), ""):
            self._set(f"run.{key}", value.strip('"'))
        else:
            raise unknown("setting", name, ["title", "about", "r", "regime", "run", "assumes", *READERS])

    def _assignment(self, item: Assignment) -> None:
        left, right = item.left.removeprefix("parameter "), item.right
        call = _CALL.fullmatch(left)
        name, argument = (call[1], call[2].strip()) if call else (left, "")
        is_free = left == item.left and not self._is_used(name)  # to mean something other than a value
        if ends_early(item.condition) and call:
            raise ModelError(f"to give {name[:40]} in pieces, write if(condition, a, b).")
        if state := find_name(name, self._states):
            self._past(state, argument, right)
        elif call and is_free and name in HISTORIES and len(self._states) == 1:
            self._past(next(iter(self._states)), argument, right)
        elif item.condition:
            raise ModelError(
                f"a value takes no condition. For pieces, write {left[:40]} = if(condition, a, b)."
            )
        elif call:
            self._call(name, argument, right, is_free)
        elif is_free and name in UNLESS_USED:
            self._set(UNLESS_USED[name], right)
        elif not re.fullmatch(NAME, name):
            raise ModelError(
                f"{quoted(left)} is not a name, nor the left side of an equation, as dx or x' is."
            )
        elif is_free and (state := self._started_by(name)) and "initial" not in self._states[state]:
            if self._starts:
                raise ModelError(
                    f"{name} can be the start of {state} or a value. Write {state}(0) = …, or "
                    f"parameter {name} = …."
                )
            self._set(f"state.{state}.initial", right)
        elif name in GENERATORS and (rows := rows_of(right)) and (len(rows) > 1 or right.startswith("[[")):
            self._set("switching.generator", rows, "the generator")
        elif poisson := re.fullmatch(r"(?i)poisson ?(\(.*\))", right):
            if len(items_of(poisson[1])) != 1:
                raise ModelError(
                    f"give {name} only a rate. For random sizes, write Z = normal(0, 1) and Z d{name}."
                )
            self._set(f"jumps.{name}", poisson[1][1:-1])
        else:
            self._value(name, right)

    def _started_by(self, name: str) -> str | None:
        """The x of x0 or x_0."""
        return find_name(name[:-1].removesuffix("_"), self._states) if name.endswith("0") else None

    def _call(self, name: str, argument: str, right: str, is_free: bool) -> None:
        """A line such as f(y) = …, a(1) = … or corr(B, W) = …."""
        arguments = top_level(argument)
        if name.lower() in ("corr", "correlation") and not self._is_used(name):
            motions = [re.sub(r"^d|_(?=\d)| ?\(t\)$|_t$", "", motion) for motion in arguments]
            self.document.setdefault("noise", {}).setdefault("correlation", []).append([*motions, right])
            self.lines["noise"] = self._line
        elif argument == "0" and is_free and find_name(name, CHAINS):
            self._set("switching.start", right, "the starting regime")
        elif argument == "0":
            raise ModelError(
                f"{name} has a start but no equation. Add d{name} = … dt. Regimes count from 1, and the line "
                "regime: 2 starts in the second."
            )
        elif re.fullmatch("[0-9]{1,9}", argument):
            if self._by_regime.setdefault(name, {}).setdefault(int(argument), right) != right:
                raise ModelError(f"{name}({argument}) is given twice. Remove one.")
            self.lines[f"parameters.{name}"] = self._line
        elif argument == "t" and re.match(r"(?i)poisson ?\(", right):
            self._assignment(Assignment(self._line, name, right))
        elif all(re.fullmatch(NAME, variable) for variable in arguments):
            self._set(f"define.{name}({', '.join(arguments)})", right, name)
            self.lines[f"memory.{name}"] = self._line
        else:
            raise ModelError(
                f"the brackets of a function hold names, as in {name}(y). For a formula in each regime, "
                f"write {name}(y) = [first, second]."
            )

    def _past(self, state: str, argument: str, right: str) -> None:
        if not argument:
            raise ModelError(
                f"{state} has an equation. For its start, write {state}(0) = … or {state}(u) = …."
            )
        if len(top_level(right, "[<>∈]")) > 1:
            raise ModelError(f"put a comma before the condition, as in {state}(u) = 1, u ≤ 0.")
        if argument in _START or not re.fullmatch(NAME, argument):
            self._set(f"state.{state}.initial", right, f"{state}'s start")
            self._starts.append((self._line, state, argument))
            return
        if argument != "u" and "u" in self._names & _words(right):
            raise ModelError("in a history, u is the past time. Give your u another name.")
        variable = re.compile(rf"(?<![^\W\d_])(?<!\w_){re.escape(argument)}(?!\w)")
        history = _data(right) or (right if argument == "t" else variable.sub("u", right))
        self._set(f"state.{state}.history", history, f"{state}'s history")

    def _read_start_time(self) -> None:
        """x(2) = … starts the run at 2."""
        given = self.document.get("run", {}).get("t0")
        for line, state, time in self._starts:
            self._line = line
            if time in _START:
                if given is None and find_name(time, self._names):
                    raise ModelError(
                        f"{time} is a parameter here. To start the run then, add the line t0: …."
                    )
            elif not fields.are_numbers(time):
                raise ModelError(f"write a start as {state}(0) = …, and a history as {state}(u) = ….")
            elif given is None:
                if given := fields.number(time):
                    self._set("run.t0", given)
            elif fields.number(time) != fields.number(given):
                raise ModelError(
                    f"the run starts at {fields.number(given):g}, and so must {state}. For its past, write a "
                    f"history, as {state}(u) = …."
                )

    def _value(self, name: str, right: str) -> None:
        ends = {}
        if ranged := _RANGE.fullmatch(right):
            right = ranged[1]
            ends = {key: end for key, end in zip(["min", "max"], ranged.groups()[1:]) if end.strip()}
        items = items_of(right)
        value = items if len(items) > 1 else right
        if self._names.isdisjoint(_words(right)) and fields.are_numbers(value):
            self._set(f"parameters.{name}", {"value": value} | ends, name)
        elif ends:
            raise ModelError(f"{name} is not a number of its own, so it has no slider. Leave its range out.")
        else:
            self._set(f"define.{name}", value, name)
            self.lines[f"memory.{name}"] = self._line


def _data(text: str) -> Table | None:
    """data("file.csv", "column"), or points as [[time, value], …]."""
    if names := data_arguments(text):
        return dict(zip(["file", "column"], names))
    if re.match(r"data ?\(", text):
        raise ModelError('write data("file.csv"), or data("file.csv", "column"), with the quotes.')
    points = rows_of(text)
    if not any(len(point) > 1 for point in points):
        return None
    if any(len(point) != 2 for point in points):
        raise ModelError("give each point as [time, value], as in [[-1, 0.5], [0, 1]].")
    return {"times": [time for time, _ in points], "values": [value for _, value in points]}
