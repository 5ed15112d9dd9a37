"""The names of a model, the places where each may stand, and parsing a formula in one of those."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from hsfde._equation import fields
from hsfde._equation.expressions.parser import parse
from hsfde._equation.expressions.printing import typed
from hsfde._equation.expressions.scope import Definition, Scope
from hsfde._equation.expressions.tree import FADING, LOCAL, PAST, TIME, Node, apply, constant, symbol
from hsfde._equation.wording import worded
from hsfde._errors import ModelError, quoted
from hsfde._formats.sections import Sections, head_of
from hsfde._limits import check_limit

_TIMES = {"t": TIME, "u": PAST}


class Place(NamedTuple):
    """Where a formula stands, and so what it may hold."""

    scope: Scope
    allowed: str  # in words
    remembers: bool = False  # delays and integrals
    by_regime: bool = False
    random: bool = False

    def check(self, tree: Node, states: set[str]) -> None:
        """The parser has checked the names that were typed here, but a definition can bring in others."""
        tree = tree.expanded()
        if not self.remembers:
            names = tree.names - set(self.scope.names.values())
            if strangers := [name for name in names if not name.startswith(LOCAL)]:
                raise self._refusal(f"'{typed(symbol(min(strangers)))}'")
            if tree.has("integral", "against"):
                raise self._refusal("an integral")
            if any(node.op == "at" and node.args[0].names & states for node in tree.walk()):
                raise ModelError("a delay inside a lag or inside a memory term is not supported.")
        if not self.by_regime and tree.has("list"):
            raise self._refusal("a list by regime")
        outside_measures = tree.replaced(lambda node: node.args[0] if node.op == "against" else None)
        if not self.random and outside_measures.has("family"):
            raise ModelError("a random number can stand only in a start, as x(0), or in the size of a jump.")

    def _refusal(self, what: str) -> ModelError:
        return ModelError(f"{what} cannot be used here: use only {self.allowed}.")


class Names:
    def __init__(self, sections: Sections, r: float, t0: float, gives_r: bool, on_paper: bool) -> None:
        self.sections, self.t0, self.on_paper = sections, t0, on_paper
        self.states = set(sections["state"])
        self.keys = {head_of(key)[0]: key for key in sections["define"]}  # of each definition: f → f(y)
        self.steady = {p.name: p.values[0] for p in sections.parameters if len(set(p.values)) == 1}
        self.steady[FADING] = r  # These are the numbers that are the same in all regimes.
        self._bodies: dict[str, Node] = {}
        self._unfinished: set[str] = set()  # the definitions that are being parsed
        self._parsed_size = 0
        self._definitions = {
            name: Definition(head_of(key)[1], partial(self.body, name)) for name, key in self.keys.items()
        }
        # On paper, an r that was given no value is a forgotten parameter.
        spellings = ["r", "fading_rate"] if gives_r or not on_paper else ["fading_rate"]
        self._fading = {name: FADING for name in spellings if name not in sections.taken}

        every, states, named = (list(sections[section]) for section in ("parameters", "state", "memory"))
        steady = [name for name in every if name in self.steady]
        same, place = "parameters that are the same in all regimes", self._place
        self.in_equation = place(every + states + named, "", "t", remembers=True, by_regime=True)
        self.in_jump = self.in_equation._replace(random=True)
        self.in_history = place(every, "the past time u and parameters", "tu", by_regime=True, random=True)
        self.in_initial = place(every, "parameters", by_regime=True, random=True)
        self.in_lag = place(every + states, "parameters, t and present states", "t", by_regime=True)
        self.in_h = place(steady + states, f"states, t and {same}", "t")
        self.in_measure = place(steady, same)
        self.in_density = place(steady, f"u and {same}", "u")

    def _place(self, names: list[str], allowed: str, times: str = "", **may: bool) -> Place:
        """`times` holds the letters of the times that may stand there."""
        sections, jumps = self.sections, frozenset(self.sections["jumps"])
        known = self._fading | {name: name for name in names} | {letter: _TIMES[letter] for letter in times}
        barred = {name: f"use only {allowed}" for name in sections.taken if name not in known}
        barred |= {name: f"a counting process stands only as d{name}" for name in jumps}
        moving = frozenset(name for name in sections["state"] | sections["memory"] if known.get(name) == name)
        scope = Scope(known, moving, barred, self._definitions, jumps, on_paper=self.on_paper)
        return Place(scope, allowed, **may)

    def parsed(self, value: object, scope: Scope) -> Node:
        if fields.is_list(value) or isinstance(value, dict):
            wanted = worded("one number, or one expression in quotes", "one number or formula")
            raise ModelError(f"give {wanted}, not {quoted(value)}.")
        if not isinstance(value, str):
            return constant(fields.number(value))
        tree = parse(value, scope)
        self._parsed_size += tree.size
        check_limit("operations", self._parsed_size / 16)
        return tree

    def body(self, name: str) -> Node:
        """The right side of a definition. It is parsed when first used, so they can come in any order."""
        if name in self._unfinished:
            raise ModelError(f"{name} is defined in terms of itself. Give one of these a value.")
        if name not in self._bodies:
            self._unfinished.add(name)
            check_limit("nesting", 3 * len(self._unfinished))
            self._bodies[name] = self._parsed_body(name)
            self._unfinished.remove(name)
        return self._bodies[name]

    def variables(self, name: str) -> tuple[str, ...]:
        """Those of a function. f(t) has none of its own: its t is the time."""
        variables = self._definitions[name].variables
        return () if variables == ("t",) else variables

    def _parsed_body(self, name: str) -> Node:
        outer, value = self.in_equation.scope, self.sections["define"][self.keys[name]]
        local = {variable: LOCAL + variable for variable in self.variables(name)}
        scope = replace(outer, names={**outer.names, **local}, moving=outer.moving | {*local.values()})
        try:
            items = [self.parsed(item, scope) for item in fields.listed(value)]
        except ModelError as error:  # The fault is on the definition's line, wherever it was used.
            error.pinned = error.key = error.pinned or f"define.{self.keys[name]}"
            raise
        return apply("list", *items) if fields.is_list(value) else items[0]
