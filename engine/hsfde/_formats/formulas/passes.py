"""A formula goes through three passes.

1. `Names.parsed` gives its tree as it was typed, which is displayed and saved.
2. `Place.check` refuses what may not stand there, such as a delay in a history.
3. `_lowered` replaces each node of `TYPED_ONLY` by what is computed for it.

A spelling that only abbreviates others, such as a sum over an index, needs none of these changed: write it
out after the first pass, and keep the tree from before for display.
"""

import re
from functools import partial, reduce
from itertools import count

from hsfde._equation.expressions.algebra import minus, times
from hsfde._equation.expressions.printing import typed
from hsfde._equation.expressions.tree import (
    CHANCE,
    DISTRIBUTIONS,
    MEMORY,
    NOW,
    ONE,
    PAST,
    REGIME,
    TIME,
    TYPED_ONLY,
    Expression,
    Node,
    apply,
    constant,
    symbol,
)
from hsfde._errors import ModelError, under
from hsfde._formats.formulas.integrals import Integral
from hsfde._formats.formulas.names import Names, Place
from hsfde._formats.formulas.terms import Terms
from hsfde._limits import check_limit

# Spellings that format 1 lacks, for trees that it has. A file gets these typed out.
_NEWER_SPELLING = re.compile(
    r"[|\\$]|(?i:\bpow\b)|_t\b|_\{|(?:[\d²³}]|\^\w)\(\s*t\s*[-)]|(?:sin|cos|tan)h?[\^²]"
)


class Formulas:
    """Reads the formulas of one model, and collects its memory terms in `terms`."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self._operations, self._draws = 0, count(1)
        self._typed: list[Node] = []  # the formulas that may use definitions
        self._defined: dict[str, Node] = {}  # each definition, lowered
        self.terms = Terms(names, self.expression)
        for term in names.sections.each("memory", self.terms.read):
            self.terms.add(term)
        # A definition that is just one delay or integral is a memory term of that name.
        for name, key in names.keys.items():
            body = names.body(name)
            if body.op in MEMORY and not names.variables(name):
                self.terms.origin = f"define.{key}"
                with under(self.terms.origin):
                    names.in_equation.check(body, names.states)
                    self._defined[name] = (
                        self._delay(body, name) if body.op == "at" else self._integral(body, name)
                    )

    def expression(self, value: object, place: Place, key: str = "") -> Expression:
        """`value` is text, a number, or a tree as typed."""
        with under(key):
            tree = shown = value if isinstance(value, Node) else self.names.parsed(value, place.scope)
            if shown.has(*TYPED_ONLY):
                place.check(shown, self.names.states)
                self._typed.append(shown)
                tree = self._lowered(shown)
            self._operations += tree.size
            check_limit("operations", self._operations)
        if isinstance(value, str) and not self.names.on_paper and not _NEWER_SPELLING.search(value):
            return Expression(tree, value, shown)
        return Expression(tree, shown.value if shown.op == "number" else typed(shown), shown)

    def definitions(self) -> tuple[tuple[str, Expression], ...]:
        """Those that a file must still hold. A named memory term has its own written out in its table."""
        bodies = {name: self.names.body(name) for name in self.names.keys}
        in_terms = self._used_in([body for name, body in bodies.items() if name in self.terms])
        kept = bodies.keys() - in_terms - self.terms.keys()
        kept |= self._used_in(self._typed + [bodies[name] for name in kept])
        return tuple(
            (self.names.keys[name], Expression(body, typed(body), body))
            for name, body in bodies.items()
            if name in kept
        )

    def _used_in(self, trees: list[Node]) -> set[str]:
        """The definitions in them, apart from named memory terms and what those hold."""

        def hidden(node: Node) -> Node | None:
            return NOW if node.op == "as" and node.name in self.terms else None

        return {node.name for tree in trees for node in tree.replaced(hidden).walk() if node.op == "as"}

    def _lowered(self, node: Node) -> Node:
        match node.op:
            case "as":
                return self._definition(node)
            case "list":
                return self._by_regime(node)
            case "family":
                return self._draw(node)
            case "at":
                return self._delay(node)
            case "integral" | "against":
                return self._integral(node)
        return node._replace(args=tuple([self._lowered(arg) for arg in node.args]))

    def _definition(self, node: Node) -> Node:
        body, *arguments = node.args
        if arguments:
            return self._lowered(body)
        if node.name not in self._defined:  # Once, so that all its uses share a random draw.
            self._defined[node.name] = self._lowered(body)
        return self._defined[node.name]

    def _by_regime(self, node: Node) -> Node:
        tree, *others = map(self._lowered, self.names.sections.one_a_regime(list(node.args)))
        for regime, other in enumerate(others, start=1):
            tree = apply("if", apply("==", symbol(REGIME), constant(regime)), other, tree)
        return tree

    def _draw(self, node: Node) -> Node:
        numbers = [self._lowered(arg) for arg in node.args]
        moving = {TIME, PAST, CHANCE, *self.names.states, *self.terms}
        if node.name not in DISTRIBUTIONS or any(number.names & moving for number in numbers):
            raise ModelError(
                f"{typed(node)[:60]} is not supported. Give a law whose numbers are parameters, one of: "
                f"{', '.join(DISTRIBUTIONS)}."
            )
        return Node("draw", (symbol(CHANCE), *numbers), next(self._draws), node.name)

    def _delay(self, node: Node, name: str = "") -> Node:
        what, time = node.args
        expanded = what.expanded()
        if expanded.has(*MEMORY) or expanded.names & self.terms.keys():
            raise ModelError(
                f"{typed(node)[:60]} reads a memory term at another time. Move the delay into it."
            )
        if not expanded.names & self.names.states:
            return self._lowered(what).substituted({TIME: self._lowered(time)})
        lag = minus(NOW, time)
        if lag.op == "number" and lag.value < 0:
            raise ModelError(
                f"{typed(node)[:60]} is in the future. Read only the past, as in {typed(what)}(t - 1)."
            )
        table = {"of": typed(what), "measure": {"kind": "dirac", "lag": typed(lag)}}
        return self.terms.named(name, table) if name else self.terms.unnamed(table, f"{typed(what)}_delayed")

    def _integral(self, node: Node, name: str = "") -> Node:
        found = Integral(node, self.names).terms()
        if name and [outside for outside, _ in found] == [ONE]:
            return self.terms.named(name, found[0][1])
        terms = [
            times(self._lowered(outside), self.terms.unnamed(table, "memory")) for outside, table in found
        ]
        return reduce(partial(apply, "+"), terms)
