"""The names of a model, and reading an expression in them.

An expression is parsed as typed. Its delays and integrals then become memory terms, its definitions are
written out, and what is left is the tree that is computed.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial, reduce
from itertools import count
from typing import NamedTuple

from hsfde._equation import fields
from hsfde._equation.equation import Parameter
from hsfde._equation.expressions.algebra import minus, times
from hsfde._equation.expressions.parser import parse
from hsfde._equation.expressions.printing import typed
from hsfde._equation.expressions.scope import Definition, Scope
from hsfde._equation.expressions.spelling import NAME, plain
from hsfde._equation.expressions.tree import (
    CHANCE,
    DISTRIBUTIONS,
    FADING,
    LOCAL,
    NOW,
    PAST,
    REGIME,
    TIME,
    Expression,
    Node,
    apply,
    constant,
    symbol,
)
from hsfde._equation.fields import Table
from hsfde._equation.memory import MemoryTerm
from hsfde._equation.wording import worded
from hsfde._errors import ModelError, quoted, under
from hsfde._formats.integrals import Integral
from hsfde._limits import check_limit

_HEAD = re.compile(rf"\s*({NAME})\s*(?:\((\s*{NAME}\s*(?:,\s*{NAME}\s*)*)\))?\s*")
# Spellings that format 1 lacks, for trees that it has. A file gets these typed out.
_NEWER_SPELLING = re.compile(
    r"[|\\$]|(?i:\bpow\b)|_t\b|_\{|(?:[\d²³}]|\^\w)\(\s*t\s*[-)]|(?:sin|cos|tan)h?[\^²]"
)

_TYPED_ONLY = ("as", "at", "integral", "against", "family", "list")


class Place(NamedTuple):
    """Where an expression stands, and so what it may hold."""

    scope: Scope
    allowed: str  # in words
    remembers: bool = False  # delays and integrals
    by_regime: bool = False
    random: bool = False


def head_of(key: str) -> tuple[str, tuple[str, ...]]:
    """The name and the variables of a definition's key, such as f(y)."""
    if not (found := _HEAD.fullmatch(plain(key)[:200])) or len(found[1]) > 40:
        raise ModelError(f"{quoted(key)} is not a name, nor a function such as f(y).", key[:60])
    variables = tuple(re.findall(NAME, found[2] or ""))
    if len(set(variables)) < len(variables):
        raise ModelError(f"{quoted(key)} has one variable twice. Give each a name of its own.", key)
    return found[1], variables


def _variables_of(key: str) -> tuple[str, ...]:
    """f(t) has none of its own: its t is the time."""
    variables = head_of(key)[1]
    return () if variables == ("t",) else variables


class Names:
    read_term: Callable[[str, Table], MemoryTerm]  # The reader sets this.

    def __init__(
        self,
        parameters: tuple[Parameter, ...],
        sections: dict[str, Table],
        *,
        r: float,
        t0: float,
        regimes: int,
        on_paper: bool,
        fading_names: tuple[str, ...],
    ) -> None:
        self.t0, self.regimes, self.on_paper = t0, regimes, on_paper
        self.terms: dict[str, MemoryTerm] = {}
        self.origin = ""  # the key of the expression that is being read
        self._operations, self._parsed_size, self._draws = 0, 0, count(1)
        self._texts = {head_of(key)[0]: (key, value) for key, value in sections["define"].items()}
        self._parsed: dict[str, Node | None] = {}
        self._typed: list[Node] = []  # the expressions that may use definitions
        self._lowered: dict[str, Node] = {}
        self.states, named = list(sections["state"]), list(sections["memory"])
        every = [p.name for p in parameters]
        self._taken = {"t", *every, *self.states, *named, *self._texts, *sections["jumps"]}
        self.steady = {p.name: p.values[0] for p in parameters if len(set(p.values)) == 1} | {FADING: r}
        self.listed = {p.name for p in parameters if len(p.values) > 1}
        steady = [name for name in every if name in self.steady]
        definitions = {
            name: Definition(head_of(key)[1], partial(self._definition, name))
            for name, (key, _) in self._texts.items()
        }

        def place(names: list[str], allowed: str, variables: Iterable[str] = "", **may: bool) -> Place:
            fading = {name: FADING for name in fading_names if name not in self._taken}
            known = (
                fading | {name: name for name in names} | {v: {"t": TIME, "u": PAST}[v] for v in variables}
            )
            barred = {name: f"use only {allowed}" for name in self._taken if name not in known}
            barred |= {name: f"a counting process stands only as d{name}" for name in sections["jumps"]}
            moving = frozenset({*self.states, *named} & {*names} - {*variables})
            scope = Scope(known, moving, barred, definitions, frozenset(sections["jumps"]), on_paper=on_paper)
            return Place(scope, allowed, **may)

        fixed = "parameters that are the same in all regimes"
        self.in_equation = place(every + self.states + named, "", "t", remembers=True, by_regime=True)
        self.in_jump = self.in_equation._replace(random=True)
        self.in_history = place(every, "the past time u and parameters", "tu", by_regime=True, random=True)
        self.in_initial = place(every, "parameters", by_regime=True, random=True)
        self.in_lag = place(every + self.states, "parameters, t and present states", "t", by_regime=True)
        self.in_h = place(steady + self.states, f"states, t and {fixed}", "t")
        self.in_measure = place(steady, fixed)
        self.in_density = place(steady, f"u and {fixed}", "u")

    def parsed(self, value: object, place: Place, differentials: bool = False) -> Node:
        if fields.is_list(value) or isinstance(value, dict):
            wanted = worded("one number, or one expression in quotes", "one number or formula")
            raise ModelError(f"give {wanted}, not {quoted(value)}.")
        if isinstance(value, str):
            tree = parse(value, replace(place.scope, differentials=True) if differentials else place.scope)
            self._parsed_size += sum(1 for _ in tree.walk())
            check_limit("operations", self._parsed_size / 16)
            return tree
        return constant(fields.number(value))

    def expression(self, value: object, place: Place, key: str = "") -> Expression:
        with under(key):
            shown = value if isinstance(value, Node) else self.parsed(value, place)
            is_simple = not shown.has(*_TYPED_ONLY)
            if not is_simple:
                self._check(shown.expanded(), place)
                self._typed.append(shown)
            tree = shown if is_simple else self._lower(shown)
            self._operations += sum(1 for _ in tree.walk())
            check_limit("operations", self._operations)
            return Expression(tree, self._source(value, shown), shown)

    def _source(self, value: object, shown: Node) -> str | float:
        """What a TOML file holds for it."""
        if isinstance(value, str) and not self.on_paper and not _NEWER_SPELLING.search(value):
            return value
        return shown.value if shown.op == "number" else typed(shown)

    def _check(self, tree: Node, place: Place) -> None:
        """The parser knows the names of a place, but a definition can bring others in."""
        strangers = {
            name for name in tree.names - {*place.scope.names.values()} if not name.startswith(LOCAL)
        }
        if not place.remembers and (strangers or tree.has("integral", "against")):
            what = f"'{typed(symbol(min(strangers)))}'" if strangers else "an integral"
            raise ModelError(f"{what} cannot be used here: use only {place.allowed}.")
        if not place.remembers and any(
            n.op == "at" and n.args[0].names & {*self.states} for n in tree.walk()
        ):
            raise ModelError("a delay inside a lag or inside a memory term is not supported.")
        if not place.by_regime and tree.has("list"):
            raise ModelError(f"a list by regime cannot be used here: use only {place.allowed}.")
        outside_measures = tree.replaced(lambda node: node.args[0] if node.op == "against" else None)
        if not place.random and outside_measures.has("family"):
            raise ModelError("a random number can stand only in a start, as x(0), or in the size of a jump.")

    def _definition(self, name: str) -> Node:
        key, value = self._texts[name]
        if name in self._parsed and self._parsed[name] is None:
            raise ModelError(f"{name} is defined in terms of itself. Give one of these a value.")
        if name not in self._parsed:
            self._parsed[name] = None
            check_limit("nesting", 3 * sum(body is None for body in self._parsed.values()))
            scope, variables = self.in_equation.scope, {v: LOCAL + v for v in _variables_of(key)}
            scope = replace(
                scope, names={**scope.names, **variables}, moving=scope.moving | {*variables.values()}
            )
            try:
                items = [self.parsed(item, Place(scope, "")) for item in fields.listed(value)]
            except ModelError as error:  # The fault is on the definition's line, wherever it was used.
                error.pinned = error.key = error.pinned or f"define.{key}"
                raise
            self._parsed[name] = apply("list", *items) if fields.is_list(value) else items[0]
        return self._parsed[name] or NOW

    def read_definitions(self) -> None:
        """A definition that is just one delay or integral is a memory term of that name."""
        for name, (key, _) in self._texts.items():
            body = self._definition(name)
            if not _variables_of(key) and body.op in ("at", "integral", "against"):
                self.origin = f"define.{key}"
                with under(self.origin):
                    self._check(body.expanded(), self.in_equation)
                    self._lowered[name] = self._remembered(body, name)

    def definitions(self) -> tuple[tuple[str, Expression], ...]:
        """Those that a file must still hold. A named memory term has its own written out in its table."""
        bodies = {name: self._definition(name) for name in self._texts}
        in_terms = {use for name in self.terms.keys() & bodies.keys() for use in self._uses(bodies[name])}
        kept = bodies.keys() - in_terms - self.terms.keys()
        kept |= {use for tree in [*self._typed, *map(bodies.__getitem__, kept)] for use in self._uses(tree)}
        return tuple(
            (self._texts[name][0], Expression(body, typed(body), body))
            for name, body in bodies.items()
            if name in kept
        )

    def _uses(self, tree: Node) -> set[str]:
        """The definitions in it, apart from named memory terms and what they hold."""
        outside = tree.replaced(lambda node: NOW if node.op == "as" and node.name in self.terms else None)
        return {node.name for node in outside.walk() if node.op == "as"}

    def _lower(self, tree: Node) -> Node:
        return tree.replaced(self._lowered_node)

    def _lowered_node(self, node: Node) -> Node | None:
        if node.op == "as":
            if len(node.args) > 1:
                return self._lower(node.args[0])
            if node.name not in self._lowered:  # Once, so that all its uses share a random draw.
                self._lowered[node.name] = self._lower(node.args[0])
            return self._lowered[node.name]
        if node.op == "list":
            first, *others = map(self._lower, self.one_a_regime(list(node.args)))
            for regime, other in enumerate(others, start=1):
                first = apply("if", apply("==", symbol(REGIME), constant(regime)), other, first)
            return first
        if node.op == "family":
            args = tuple(map(self._lower, node.args))
            if node.name not in DISTRIBUTIONS or any(
                arg.names & {TIME, PAST, CHANCE, *self.states, *self.terms} for arg in args
            ):
                raise ModelError(
                    f"{typed(node)[:60]} is not supported. Give a law whose numbers are parameters, one of: "
                    f"{', '.join(DISTRIBUTIONS)}."
                )
            return Node("draw", (symbol(CHANCE), *args), next(self._draws), node.name)
        return self._remembered(node) if node.op in ("at", "integral", "against") else None

    def _remembered(self, node: Node, name: str = "") -> Node:
        if node.op != "at":
            found = Integral(node, self.steady, {*self.states}, self.t0).terms()
            name *= len(found) == 1 and found[0][0] == constant(1)
            terms = [
                times(self._lower(outside), self._term(table, name, "memory")) for outside, table in found
            ]
            return reduce(partial(apply, "+"), terms)
        what, time = node.args
        expanded = what.expanded()
        if expanded.has("at", "integral", "against") or expanded.names & self.terms.keys():
            raise ModelError(
                f"{typed(node)[:60]} reads a memory term at another time. Move the delay into it."
            )
        if not expanded.names & {*self.states}:
            return self._lower(what).substituted({TIME: self._lower(time)})
        lag = minus(NOW, time)
        if lag.op == "number" and lag.value < 0:
            raise ModelError(
                f"{typed(node)[:60]} is in the future. Read only the past, as in {typed(what)}(t - 1)."
            )
        return self._term(
            {"of": typed(what), "measure": {"kind": "dirac", "lag": typed(lag)}},
            name,
            f"{typed(what)}_delayed",
        )

    def _term(self, table: Table, name: str, stem: str) -> Node:
        free = next(n for i in count(1) if (n := f"{stem[:30]}{i if i > 1 else ''}") not in self._taken)
        term = self.read_term(name or free, table)
        for other in [] if name else self.terms.values():
            if replace(other, name=free) == term:
                return symbol(other.name)
        self.terms[term.name] = term if name else replace(term, origin=self.origin)
        self._taken.add(term.name)
        return symbol(term.name)

    def one_a_regime(self, items: list[fields.Item]) -> list[fields.Item]:
        return one_a_regime(items, self.regimes)


def one_a_regime(items: list[fields.Item], regimes: int) -> list[fields.Item]:
    if len(items) != regimes:
        where = worded("the generator under [switching]", "a generator such as Q = [[-1, 1], [2, -2]]")
        raise ModelError(
            f"the list has length {len(items)}, but the number of regimes is {regimes}. Give one value for "
            f"each regime, or a single value without brackets. The regimes are the rows of {where}."
        )
    return items
