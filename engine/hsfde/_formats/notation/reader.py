"""From equations as on paper to the tables of a model file. All that is computed is left to their reader."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress

from hsfde._errors import ModelError, quoted, unknown
from hsfde._formats.notation.statements import EQUALS, SETTING, Statement, statements, top_level
from hsfde._model import fields
from hsfde._model.expressions.spelling import NAME, find_name, plain
from hsfde._model.fields import Table
from hsfde._solver.settings import READERS

GENERATORS = ("Q", "Γ", "Gamma", "generator")
UNLESS_USED = (
    "T",
    "k",
    "dt",
    "Δ",
    "Δt",
    "t0",
    "t_0",
    "paths",
    "seed",
    "r",
)  # settings, if no formula has them
_HISTORIES = ("ξ", "xi", "φ", "phi")
_NOW = r"(?:\s*\(\s*t\s*\)|_t)?"
_STATE = rf"(?P<state>{NAME}?){_NOW}"
_STOCHASTIC = re.compile(rf"d\s?(?:{_STATE}|\s*(?P<bracket>[\[({{].*[\])}}]))")
_DERIVATIVES = [
    rf"{_STATE}\s*'{_NOW}",
    rf"[(\s]*d\s?{_STATE}[)\s]*/[(\s]*d\s?t[)\s]*",
    rf"[(\s]*d[)\s]*/[(\s]*d\s?t[)\s]*{_STATE}",
]
_ORDINARY = [
    re.compile(rf"(?P<factor>[\w.]+(?=[\s*])\s*\*?|[\d.]+)??\s*{form}(?P<rest>\s*[-+].*)?")
    for form in _DERIVATIVES
]
_DIFFERENTIAL = re.compile(r"d\s?(?:t|[BWZNwω]\w*)\b")
_CALL = re.compile(rf"({NAME})\s*\((.*)\)")
_RANGE = re.compile(r"(.*?)\s*(?:\sin\s|∈)\s*\[([^][]*),([^][]*)\]")
_CONDITION = re.compile(r"[^=]*(?:[<>∈]|\sin\s).*")
_DOTTED = {"ẋ": "x'", "ẏ": "y'", "ż": "z'", "ṡ": "s'", "Ṡ": "S'", "İ": "I'", "Ṙ": "R'", "Ṅ": "N'", "Ẋ": "X'"}
_TOML = re.compile(r"(?im)^[\s\[\"']*(?:state|parameters|switching|memory)[\s\"']*[.\]]|^\s*state\s*=\s*\{")


def is_notation(text: str) -> bool:
    """TOML has tables, and an equation on paper has a differential or a derivative."""
    if _TOML.search(text):
        return False
    try:
        return any(_equation(*sides) for _, line in statements(text) if (sides := _sides(line)))
    except ModelError:
        return True


def _sides(text: str) -> tuple[str, str] | None:
    found = None if SETTING.match(text) else EQUALS.search(text)
    return (text[: found.start()].strip(), text[found.end() :].strip()) if found else None


def _equation(left: str, right: str) -> tuple[str, Table] | None:
    """The state that this line is the equation of, and its keys."""
    if len(left) > 400:
        return None
    left = re.sub(r"(\w)\u0307", r"\1'", "".join(_DOTTED.get(letter, letter) for letter in left))
    if re.search(r"'\s*'|d\s*\^\W*2", left):
        raise ModelError(
            "a second derivative is not supported. Write two equations, such as x' = v and v' = …."
        )
    for form in _ORDINARY:
        if found := form.fullmatch(left):
            right = f"{right} - (0 {found['rest']})" if found["rest"] else right
            return found["state"], {
                "drift": f"({right})/({found['factor'].strip('* ')})" if found["factor"] else right
            }
    if (found := _STOCHASTIC.fullmatch(left)) and _DIFFERENTIAL.search(right):
        if found["state"]:
            return found["state"], {"equation": right}
        inside = found["bracket"][1:-1]
        if first := re.match(rf"\s*{_STATE}\s*(?P<more>[-+]|$)", inside):
            return first["state"], {"equation": right} | ({"neutral": inside} if first["more"] else {})
        raise ModelError("start the bracket with its state, as in d[x - 0.5 x(t-1)].")
    return None


class Reading:
    """`document` holds the tables, and `lines` the line that gave each of their keys."""

    def __init__(self, text: str) -> None:
        self.document: Table = {}
        self.lines: dict[str, int] = {}
        self._line, self._start_times = 0, dict[str, float]()
        try:
            self._read(list(statements(text)))
        except ModelError as error:
            error.line = error.line or self._line
            raise

    def _read(self, found: list[Statement]) -> None:
        assignments: list[tuple[int, str, str]] = []
        conditional: list[tuple[int, str, str]] = []  # those followed by a condition, such as t ≥ 0
        self._by_regime: dict[str, dict[int, str]] = {}
        for index, (self._line, text) in enumerate(found):
            if setting := SETTING.match(text):
                self._setting(setting[1], setting[2].strip())
            elif sides := _sides(text):
                right = re.sub(r"\s(?:for|on)\s(?:all\s)?[^,]*(?:[<>∈]|\sin\s).*", "", sides[1])
                assignments.append((self._line, sides[0], right))
            elif not (_CONDITION.fullmatch(text) and assignments and found[index - 1].line == self._line):
                raise ModelError(
                    f"{quoted(text)} is no equation, value or setting. For a remark, start it with #."
                )
            else:
                conditional.append(assignments[-1])
        assignments = self._without_regime_arguments(assignments)
        others = []
        for self._line, left, right in assignments:
            if equation := _equation(left, right):
                for key, value in equation[1].items():
                    self._set(f"state.{equation[0]}.{key}", value, f"the equation of {equation[0]}")
            else:
                others.append((self._line, left, right))
        self._names = {
            "t",
            *self.document.get("state", {}),
            *(re.split(r"\W", left)[0] for _, left, _ in others),
        }
        self._formulas = " ".join(
            right + " " + left * bool(_equation(left, right)) for _, left, right in assignments
        )
        for self._line, left, right in conditional:
            name = re.split(r"\W", left)[0]
            if (
                not _equation(left, right)
                and name not in self.document.get("state", {})
                and name not in _HISTORIES
            ):
                raise ModelError(f"to define {name} in pieces, write if(condition, a, b).")
        for self._line, left, right in others:
            self._assignment(left, right)
        for name, values in self._by_regime.items():
            self._line = self.lines.pop(f"parameters.{name}")
            if sorted(values) != list(range(1, len(values) + 1)):
                raise ModelError(f"give {name} in each regime, from {name}(1) on.")
            self._value(name, f"[{', '.join(values[regime] for regime in sorted(values))}]")

    @staticmethod
    def _without_regime_arguments(assignments: list[tuple[int, str, str]]) -> list[tuple[int, str, str]]:
        """a(θ(t)), a(i) and a_θ are just a, where a has a value for each regime."""
        heads = {
            re.split(r"\W", left)[0] for _, left, _ in assignments if not re.search(r"\(\s*0\s*\)", left)
        }
        states = {found[0] for _, left, right in assignments if (found := _equation(left, right))}
        listed = {
            re.split(r"\W", left)[0]
            for _, left, right in assignments
            if (_is_bracketed(right) and "," in right) or re.search(r"\(\s*2\s*\)$", left)
        }
        argument = re.compile(
            rf"\b(?P<name>[^\W_]+)(?:\s*\(\s*(?P<chain>[^\W\d_]+){_NOW}\s*\)|_(?P<below>[^\W\d_]){_NOW}(?!\w))"
        )

        def bare(found: re.Match[str]) -> str:
            chain = found["chain"] or found["below"]
            is_regime = not find_name(chain, {"t", *heads, *states}) and found[0] not in heads
            return (
                found["name"] + " " if is_regime and find_name(found["name"], listed - states) else found[0]
            )

        return [
            (line, left, argument.sub(bare, right) if listed else right) for line, left, right in assignments
        ]

    def _set(self, key: str, value: object, what: str = "") -> None:
        *path, last = key.split(".")
        table = self.document
        for part in path:
            table = table.setdefault(part, {})
        if last in table or (last in ("drift", "equation") and table.keys() & {"drift", "equation"}):
            raise ModelError(f"{what or last} is given twice. Remove one.")
        table[last], self.lines[key] = value, self._line
        self.lines.setdefault(".".join(path), self._line)

    def _setting(self, name: str, value: str) -> None:
        if name.lower() in ("title", "about"):
            with suppress(ValueError):
                value = json.loads(value) if value.startswith('"') else value
            return self._set(name.lower(), value)
        value = plain(re.sub("[#%].*", "", value)).strip()
        if name.lower() in ("run", "theory", "assumes"):
            for piece in filter(None, top_level(value, ",;")):
                key, setting = _sides(piece) or ("assumes", piece)
                if not re.fullmatch(NAME, key):
                    raise ModelError(f"{quoted(key)} is not a setting. Write, say, run: T = 10, dt = 1/64.")
                self._set(f"{'run' if name.lower() == 'run' else 'theory'}.{key}", setting)
        elif name.lower() in ("r", "format", "regime"):
            self._set("switching.start" if name.lower() == "regime" else name.lower(), value)
        elif name.lower() in map(str.lower, READERS):
            self._set(f"run.{name}", value)
        else:
            raise unknown("setting", name, ["title", "about", "r", "regime", "run", "assumes", *READERS])

    def _is_used(self, name: str) -> bool:
        """In a formula, perhaps glued to other names as in kx. The dt of an equation is its differential."""
        words = set(re.findall(NAME, self._formulas)) - {"dt"}
        glued = (
            word for word in words if len(word) < 8 and not find_name(word, self._names) and len(name) == 1
        )
        return bool(find_name(name, words)) or any(
            set(word) <= {*"".join(self._names), *"dtBW"} and name in word for word in glued
        )

    def _assignment(self, left: str, right: str) -> None:
        states, call = self.document.get("state", {}), _CALL.fullmatch(left)
        name, argument = (call[1], call[2].strip()) if call else (left.removeprefix("parameter ").strip(), "")
        start = re.fullmatch(r"(.+?)_?0", name)
        if state := find_name(name, states):
            return self._past(state, argument, right)
        if call and name.lower() in ("corr", "correlation"):
            motions = [re.sub(r"^d|_(?=\d)|\(t\)$|_t$", "", motion) for motion in top_level(argument)]
            self.document.setdefault("noise", {}).setdefault("correlation", []).append([*motions, right])
            self.lines["noise"] = self._line
        elif not re.fullmatch(NAME, name):
            raise ModelError(
                f"{quoted(left)} is not a name, nor the left side of an equation such as dx or x'."
            )
        elif call and argument == "0":
            self._set("switching.start", right, "the starting regime") if self._is_chain(
                name
            ) else self._no_equation(name)
        elif call and argument.isdigit():
            self._by_regime.setdefault(name, {})[int(argument[:9])] = right
            self.lines[f"parameters.{name}"] = self._line
        elif (
            name in GENERATORS
            and re.match(r"[\[(]\s*[\[(]", right)
            and len(top_level(right[1:-1])) == len(top_level(top_level(right[1:-1])[0][1:-1]))
        ) or (name in GENERATORS and right.startswith("[[")):
            self._set(
                "switching.generator",
                [top_level(row[1:-1]) for row in top_level(right[1:-1])],
                "the generator",
            )
        elif poisson := re.fullmatch(r"(?i)poisson\s*\((.*)\)", right):
            if len(top_level(poisson[1])) > 1:
                raise ModelError(
                    f"give {name} only a rate. For random sizes, write Z = normal(0, 1) and Z d{name}."
                )
            self._set(f"jumps.{name}", poisson[1])
        elif left in UNLESS_USED and not self._is_used(left):
            self._set(
                "r" if left == "r" else "run." + {"Δ": "dt", "Δt": "dt", "t_0": "t0"}.get(left, left), right
            )
        elif left == name and start and (state := find_name(start[1], states)) and not self._is_used(name):
            self._past(state, "0", right)
        elif call and len(states) == 1 and name in _HISTORIES and not self._is_used(name):
            self._past(next(iter(states)), argument, right)
        elif call:
            self._set(f"define.{name}({', '.join(top_level(argument))})", right, name)
        else:
            self._value(name, right)

    def _is_chain(self, name: str) -> bool:
        return name in ("θ", "theta", "r", "α", "alpha", "Λ", "regime", "i") and not self._is_used(name)

    @staticmethod
    def _no_equation(name: str) -> None:
        raise ModelError(
            f"{name} has a start but no equation. Add d{name} = … dt. For the first regime, write regime: 1."
        )

    def _past(self, state: str, argument: str, right: str) -> None:
        if not argument:
            raise ModelError(
                f"{state} has an equation. For its start write {state}(0) = …, or {state}(u) = …."
            )
        if argument not in ("t0", "t_0") and re.fullmatch(NAME, argument):
            variable = re.compile(rf"(?<![^\W\d]){re.escape(argument)}(?!\w)")
            return self._set(
                f"state.{state}.history", _data(right) or variable.sub("u", right), f"{state}'s history"
            )
        self._set(f"state.{state}.initial", right, f"{state}'s start")
        if argument not in ("t0", "t_0"):
            time, run = fields.number(argument), self.document.get("run", {})
            if self._start_times.setdefault("t0", time) != time or fields.number(run.get("t0", time)) != time:
                raise ModelError(
                    "all states must start at one time. For the past, write a history, as x(u) = …."
                )
            if time and "t0" not in run:
                self._set("run.t0", time)

    def _value(self, name: str, right: str) -> None:
        ends = {}
        if ranged := _RANGE.fullmatch(right):
            right, ends = (
                ranged[1],
                {key: end for key, end in [("min", ranged[2]), ("max", ranged[3])] if end.strip()},
            )
        items = top_level(right[1:-1]) if _is_bracketed(right) else [right]
        value = items if len(items) > 1 else right
        if not _mentions(right, self._names) and fields.are_numbers(value):
            self._set(f"parameters.{name}", {"value": value} | ends, name)
        elif ends:
            raise ModelError(f"{name} is not a number of its own, so it has no slider. Leave its range out.")
        else:
            self._set(f"define.{name}", value, name)
            self.lines[f"memory.{name}"] = self._line


def _is_bracketed(text: str) -> bool:
    """As a whole: (1, 2), but not (1)(2)."""
    return (
        text[:1] + text[-1:] in ("[]", "()")
        and len(top_level(text[1:-1] + ",")) == len(top_level(text[1:-1])) + 1
        and not re.match(r"[^([]*[)\]]", text[1:-1])
    )


def _mentions(text: str, names: Iterable[str]) -> bool:
    return any(word in names for word in re.findall(rf"(?<![\d.]){NAME}|(?<=[\d.])[^\W\de]\w*", text))


def _data(text: str) -> Table | list[list[str]] | None:
    """data("file.csv", "column"), or points as [[time, value], …]."""
    if file := re.fullmatch(
        r"""data\s*\(\s*["'“]([^"”]*?)["'”]\s*(?:,\s*["'“]?([^"”]*?)["'”]?\s*)?\)""", text
    ):
        return {"file": file[1]} | ({"column": file[2]} if file[2] else {})
    if re.match(r"\[\s*[\[(]", text) and len(top_level(text[1:-1])) > 1:
        points = [top_level(point[1:-1]) for point in top_level(text[1:-1])]
        if all(len(point) == 2 for point in points):
            return {"times": [time for time, _ in points], "values": [value for _, value in points]}
    return None
