"""From equations as on paper to the tables of a model file. All that is computed is left to their reader."""

import re
from collections.abc import Iterable
from pathlib import Path

from hsfde._equation import fields
from hsfde._equation.equation import AnyEquation
from hsfde._equation.expressions.parser.words import function_named, glued
from hsfde._equation.expressions.spelling import NAME, find_name, folded, words_in
from hsfde._equation.fields import Table
from hsfde._equation.wording import advising_on_paper
from hsfde._errors import ModelError, quoted
from hsfde._formats.notation.assignments import Assignment, add_statement, assignments_in
from hsfde._formats.notation.brackets import cells_of, items_of, rows_of, top_level
from hsfde._formats.notation.equations import StateEquation, equation_in
from hsfde._formats.notation.errors import point_at_line
from hsfde._formats.notation.labels import without_close_label
from hsfde._formats.notation.pasts import Pasts
from hsfde._formats.notation.regimes import CHAINS, Regimes
from hsfde._formats.notation.statements import SETTING, Statement, statements
from hsfde._formats.notation.tables import Tables
from hsfde._formats.reader import read_model
from hsfde._limits import check_limit

GENERATORS = ("Q", "Γ", "Gamma", "generator")
# These are settings, unless a formula uses them.
UNLESS_USED = (
    {name: f"run.{name}" for name in ("T", "k", "dt", "t0", "paths", "seed")}
    | dict.fromkeys(["Δ", "Δt", "Δ t"], "run.dt")
    | {"t_0": "run.t0", "r": "r"}
)
_HISTORY = re.compile(r"(?:xi|phi)_?(\w*)")
_CALL = re.compile(rf"({NAME}) ?\((.*)\)")
_RANGE = re.compile(r"(.*?) ?(?: in |∈) ?\[([^][,]*+),([^][,]*+)\]")
_TOML_KEY = re.compile(
    r"(?im)^(?:[^\w\n#%]*+(?:state|parameters|switching|memory)[^\w\n.\]]*+[.\]]|[^\w\n#%]*+state\W{1,40}\{)"
)
_TOML_LOOK = re.compile(r'(?m)^[^\S\n]*+(?:\[\w|[\w.]++ *+= *+["{])')


def is_notation(text: str) -> bool:
    """TOML has tables or quotes. Text on paper has neither, or an equation beside them."""
    if _TOML_KEY.search(text):
        return False
    if not _TOML_LOOK.search(text):
        return True
    try:
        found = (
            item for line in statements(text) if not SETTING.match(line.text) for item in assignments_in(line)
        )
        return any(equation_in(item.left, item.right, words_in(item.right)) for item in found)
    except ModelError:
        return False


def read_notation(text: str, kind: type[AnyEquation], folder: Path | None) -> AnyEquation:
    lines: dict[str, int] = {}
    try:
        with advising_on_paper():
            reading = _Reading(text)
            lines = reading.lines
            model = read_model(reading.document, kind, on_paper=True, folder=folder)
            reading.pasts.check_lengths(model)
    except ModelError as error:
        point_at_line(error, text, lines)
        raise
    return model


def may_be_history(name: str) -> bool:
    return bool(_HISTORY.fullmatch(folded(name)))


class _Reading(Tables):
    """Passes over the lines: the equations first, since what the others mean depends on what those use."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._states: Table = {}
        self._by_regime: dict[str, dict[int, str]] = {}  # from lines such as a(1) = …
        try:
            assignments = self._without_labels(self._read_settings(statements(text)))
            equations = self._read_equations(assignments)
            self._read_others(equations)
            self._join_regimes()
            self.pasts.settle_times()
        except ModelError as error:
            error.line = error.line or self.line
            raise
        self._restore_order()

    def _read_settings(self, found: Iterable[Statement]) -> list[Assignment]:
        """Returns the statements that are no settings."""
        assignments: list[Assignment] = []
        for statement in self.each(found):
            if setting := SETTING.match(statement.text):
                self.read_setting(setting[1], setting[2].strip())
            else:
                add_statement(assignments, statement)
            check_limit("operations", len(assignments))
        return assignments

    def _without_labels(self, assignments: list[Assignment]) -> list[Assignment]:
        takes_argument = {item.head: "(" in item.left for item in assignments}

        def is_function(word: str) -> bool:
            return takes_argument.get(word, bool(function_named(word)))

        return [
            item._replace(right=without_close_label(item.right, is_function))
            for item in self.each(assignments)
        ]

    def _read_equations(self, assignments: list[Assignment]) -> list[Assignment]:
        """Returns the lines that are equations, and keeps the rest in `_others`."""
        mentioned = words_in(" ".join(item.right for item in assignments))
        check_limit("parameters", len({"t", *(item.head for item in assignments)}) / 2)
        check_limit("operations", len(mentioned))
        states = {}
        for item in self.each(assignments):
            if equation := equation_in(item.left, item.right, mentioned):
                states[item] = equation.state
            elif not _is_target(item.left):
                raise ModelError(
                    f"{quoted(item.left)} is not a name, nor the left side of an equation, as dx or x' is."
                )
        self._regimes = Regimes(assignments, {*states.values()})
        self._others, formulas = list[Assignment](), list[str]()
        for typed in self.each(assignments):
            item = self._regimes.without_arguments(typed)
            if typed in states and (equation := equation_in(item.left, item.right, mentioned)):
                self._equation(equation)
                formulas += equation.keys.values()
            else:
                self._others.append(item)
                formulas.append(item.right)
        if not self._states:
            raise ModelError("a model needs an equation, such as dx = -x dt + dB or x' = -x(t - 1).")
        check_limit("states", len(self._states))
        self._names = {"t", *self._states, *(item.head for item in self._others)}  # all that have a line
        self._used = self._names_in(" ".join(formulas))
        self._switches = any(_generator_in(item.left, item.right) for item in self._others)
        return list(states)

    def _equation(self, equation: StateEquation) -> None:
        if equation.state in self._states:
            raise ModelError(f"the equation of {equation.state} is given twice. Remove one.")
        for key, value in equation.keys.items():
            self.set(f"state.{equation.state}.{key}", value)
        self._states = self.document["state"]

    def _read_others(self, equations: list[Assignment]) -> None:
        numbers = [item for item in self._others if re.fullmatch(NAME, item.left)]
        self.pasts = Pasts(self, self._names, {item.left: _without_range(item.right) for item in numbers})
        for item in self.each(equations):
            if item.condition:
                self.pasts.holds_over(item.condition)
        # x0 = … comes last, since what it means depends on whether x(0) is given.
        for item in self.each(sorted(self._others, key=lambda item: bool(self._started_by(item.left)))):
            self._assignment(item)

    def _join_regimes(self) -> None:
        for name, values in self._by_regime.items():
            self.line = self.lines.pop(f"parameters.{name}")
            if sorted(values) != list(range(1, len(values) + 1)):
                raise ModelError(f"give {name} in each regime, from {name}(1) on.")
            self._value(name, f"[{', '.join(values[regime] for regime in sorted(values))}]")

    def _restore_order(self) -> None:
        """Parameters and definitions keep the order of their lines."""
        order = {head: place for place, head in enumerate(dict.fromkeys(item.head for item in self._others))}
        for section in self.document.keys() & {"parameters", "define"}:
            table = self.document[section]
            keys = sorted(table, key=lambda key: order[key.partition("(")[0]])
            self.document[section] = {key: table[key] for key in keys}

    def _names_in(self, text: str) -> set[str]:
        """Its words, and the parts of those such as kx. In a formula, dt is no name but a differential."""
        known = self._names | {"dt", "dB", "dW", "e", "u", "s"}
        words = words_in(text)
        parts = {part for word in words - known for part in glued(word, known.__contains__) or []}
        return (words | parts) - {"dt"}

    def _is_used(self, name: str) -> bool:
        return bool(find_name(name, self._used))

    def _assignment(self, item: Assignment) -> None:
        left, right = item.left.removeprefix("parameter "), item.right
        call = _CALL.fullmatch(left)
        name, argument = (call[1], call[2].strip()) if call else (left, "")
        is_free = left == item.left and not self._is_used(name)  # It may be a setting or a start.
        if state := find_name(name, self._states):
            self.pasts.read(state, argument, right, item.condition)
        elif is_free and self._starts_the_chain(name, argument, right):
            self.set("switching.start", right, "the starting regime")
        elif call and is_free and (state := self._lacking_history(self._history_of(name, item.condition))):
            self.pasts.read(state, argument, right, item.condition)
        elif item.condition:
            raise ModelError(
                f"a value takes no condition. For pieces, write {left[:40]} = if(condition, a, b)."
            )
        elif call:
            self._call(name, argument, right)
        elif is_free and name in UNLESS_USED:
            self.set(UNLESS_USED[name], right)
        elif is_free and (state := self._started_by(name)) and "initial" not in self._states[state]:
            self._start_by_name(name, state, right)
        elif rows := _generator_in(name, right):
            self.set("switching.generator", rows, "the generator")
        elif name in GENERATORS and is_free and "[[" in right.replace(" ", ""):
            raise ModelError("give the generator as one matrix, with any factor inside its entries.")
        elif poisson := re.fullmatch(r"(?i)poisson ?(\(.*\))", right):
            if len(items_of(poisson[1])) != 1:
                raise ModelError(
                    f"give {name} only a rate. For random sizes, write Z = normal(0, 1) and Z d{name}."
                )
            self.set(f"jumps.{name}", poisson[1][1:-1])
        else:
            self._value(name, right)

    def _starts_the_chain(self, name: str, argument: str, right: str) -> bool:
        """θ(0) = 2; or r_0 = 2, where the formulas call the chain r."""
        chain = self._regimes.chain
        if not argument:
            letters = ["i", chain] if chain else ["i"]
            is_start = any(folded(name) == f"{folded(letter)}0" for letter in letters)
            return is_start and self._switches and right.isdigit() and not self._started_by(name)
        if argument != "0" or not (letter := find_name(name, CHAINS)):
            return False
        if letter == chain or not (state := self._history_of(name, "")):
            return True
        is_history = any(item.head == name and item.left[-3:] != "(0)" for item in self._others)
        if self._switches and not chain and not is_history and right.isdigit() and int(right[:9]) > 0:
            raise ModelError(
                f"{name}(0) can be the start of {state} or the starting regime. Write {state}(0) = {right}, "
                f"or regime: {right}."
            )
        return False

    def _history_of(self, name: str, condition: str) -> str | None:
        """The state whose history is meant: by φ or ξ alone, by ξ_1 or ξ_x, or by x_0, its first segment."""
        states = list(self._states)
        if not (letter := _HISTORY.fullmatch(folded(name))):
            holds_before_0 = len(states) == 1 and re.search(r"(<=?|,) ?0[\])]?$", condition)
            return self._started_by(name) or (states[0] if holds_before_0 else None)
        if not letter[1]:
            return states[0] if len(states) == 1 else None
        numbered = [state for state in states if re.fullmatch(rf"\D+{re.escape(letter[1])}", folded(state))]
        if letter[1].isdigit():
            return numbered[0] if len(numbered) == 1 else None
        return find_name(letter[1], states) if "_" in name else None

    def _lacking_history(self, state: str | None) -> str | None:
        """Beside a line x(u) = …, φ(u) = … is only a definition."""
        own = (item.left for item in self._others if state and find_name(item.head, [state]))
        return None if any(re.search(rf"\( ?(?!t_?0){NAME} ?\)", left) for left in own) else state

    def _start_by_name(self, name: str, state: str, right: str) -> None:
        """x0 = 1, or x_0 = ξ for a function ξ."""
        if any(item.head == right and re.search(rf"\({NAME}\)", item.left) for item in self._others):
            self.pasts.read(state, "t", f"{right}(t)", "")
        elif any(
            item.head in self._states and re.search(r"\(\W*(t_?)?\d", item.left) for item in self._others
        ):
            raise ModelError(
                f"{name} can be the start of {state} or a value. Write {state}(0) = …, or "
                f"parameter {name} = …."
            )
        else:
            self.set(f"state.{state}.initial", right)

    def _started_by(self, name: str) -> str | None:
        """The x of x0 or x_0."""
        return find_name(name[:-1].removesuffix("_"), self._states) if name.endswith("0") else None

    def _call(self, name: str, argument: str, right: str) -> None:
        """A line such as f(y) = …, a(1) = … or corr(B, W) = …."""
        arguments = top_level(argument)
        if name.lower() in ("corr", "correlation") and not self._is_used(name):
            motions = [re.sub(r"^d|_(?=\d)| ?\(t\)$|_t$", "", motion) for motion in arguments]
            self.document.setdefault("noise", {}).setdefault("correlation", []).append([*motions, right])
            self.lines["noise"] = self.line
        elif argument == "0":
            raise ModelError(
                f"{name} has a start but no equation. Add d{name} = … dt. Regimes count from 1, and the line "
                "regime: 2 starts in the second."
            )
        elif re.fullmatch("[0-9]{1,9}", argument):
            if self._by_regime.setdefault(name, {}).setdefault(int(argument), right) != right:
                raise ModelError(f"{name}({argument}) is given twice. Remove one.")
            self.lines[f"parameters.{name}"] = self.line
        elif argument == "t" and re.match(r"(?i)poisson ?\(", right):
            if "t" in self._names_in(right):
                raise ModelError(
                    f"{right[:60]} can give the mean count by the time t, or a rate that moves. Write "
                    f"{name} = poisson(…) with the rate, which for a mean count of λt is λ."
                )
            self._assignment(Assignment(self.line, name, right))
        elif all(re.fullmatch(NAME, variable) for variable in arguments):
            self.set(f"define.{name}({', '.join(arguments)})", right, name)
            self.lines[f"memory.{name}"] = self.line
        else:
            raise ModelError(
                f"the brackets of a function hold names, as in {name}(y). For a formula in each regime, "
                f"write {name}(y) = [first, second]."
            )

    def _value(self, name: str, right: str) -> None:
        ends = {}
        if ranged := _RANGE.fullmatch(right):
            right = ranged[1]
            ends = {key: end for key, end in zip(["min", "max"], ranged.groups()[1:]) if end.strip()}
        items = items_of(right)
        cells = cells_of(items[0]) if len(items) == 1 and self._switches else []
        if len(cells) > 1 and (right[0] == "[" or fields.are_numbers(cells)):
            raise ModelError(
                f"{right[:60]} can be one value or one for each regime. For the first, leave out its "
                "brackets. For the second, put commas between the values."
            )
        value = items if len(items) > 1 else right
        if not fields.mentions(right, self._names) and fields.are_numbers(value):
            if len(top_level(right, "[<>]")) > 1:
                raise ModelError(f"{quoted(right)} is a comparison. Give {name} its value alone.")
            self.set(f"parameters.{name}", {"value": value} | ends, name)
        elif ends:
            raise ModelError(f"{name} is not a number of its own, so it has no slider. Leave its range out.")
        else:
            self.set(f"define.{name}", value, name)
            self.lines[f"memory.{name}"] = self.line


def _is_target(left: str) -> bool:
    left = left.removeprefix("parameter ")
    return left in UNLESS_USED or bool(re.fullmatch(NAME, left) or _CALL.fullmatch(left))


def _generator_in(name: str, right: str) -> list[list[str]]:
    rows = rows_of(right) if name in GENERATORS else []
    return rows if len(rows) > 1 or right.startswith("[[") else []


def _without_range(right: str) -> str:
    return ranged[1] if (ranged := _RANGE.fullmatch(right)) else right
