"""Operators, brackets, differentials and integrals.

From the loosest binding to the tightest, each of these methods reads its operands with the next:
`comparison`, `sum`, `product`, `signed`, `power`, `atom`.
"""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import reduce

from hsfde._equation.expressions.parser import words
from hsfde._equation.expressions.parser.times import is_whole_part, reads_ahead
from hsfde._equation.expressions.parser.tokens import CLOSING, DECIMAL_COMMA, Tokens
from hsfde._equation.expressions.scope import Scope
from hsfde._equation.expressions.spelling import find_name
from hsfde._equation.expressions.tree import (
    COMPARISONS,
    LOCAL,
    ONE,
    ZERO,
    E,
    Node,
    apply,
    constant,
    symbol,
)
from hsfde._errors import quoted
from hsfde._limits import check_limit

_FENCES = {"|": ("|", "abs"), "⌊": ("⌋", "floor"), "⌈": ("⌉", "ceil")}


class Grammar(Tokens, ABC):
    def __init__(self, text: str, scope: Scope) -> None:
        super().__init__(text)
        self.scope, self.nesting = scope, 0
        self.variable = ""  # of the integral that is being read
        self.in_bars = False
        self.written_out = 0  # the size of the definitions used so far
        self.whole_parts: list[Node] = []  # each [t/h] of a TOML file, which is rounded only in a time
        self.read_ahead: dict[int, tuple[Node, int]] = {}  # an opening bracket → its tree, and where it ends

    @abstractmethod
    def named(self) -> Node: ...

    @abstractmethod
    def at_a_time(self, node: Node) -> Node: ...

    def differential_follows(self) -> bool:
        """dt, d B or ∘ dW."""
        word = self.next
        if word == "d" and not self.scope.knows("d"):
            word += self.peek(1).text
        return word == "∘" or bool(words.differential_of(word, self.scope))

    def integral_ends(self) -> tuple[str, str, int] | None:
        """If du, μ(du) or dμ(u) comes next: the variable, the measure, and how many tokens they take."""
        text = " ".join(self.peek(ahead).text for ahead in range(5)) + " "
        for pattern in (
            r"(?P<m>\w+) \( d ?(?P<v>\w) \) ",
            r"d ?(?P<m>\w+) \( (?P<v>\w) \) ",
            r"(?P<m>)d ?(?P<v>\w) ",
        ):
            if found := re.match(pattern, text):
                free = not (self.scope.knows(f"d{found['v']}") or found["v"].isdigit() or found["v"] == "t")
                if free and (not found["m"] or find_name(found["m"], self.scope.definitions)):
                    return found["v"], found["m"], found[0].count(" ")
        return None

    def factor_follows(self) -> bool:
        if self.variable and self.integral_ends():
            return False
        opens = self.next in (*CLOSING, *_FENCES, "√", "∫", "∘") and not (self.next == "|" and self.in_bars)
        return self.peek().kind == "name" or opens

    def comparison(self) -> Node:
        node = left = self.sum()
        tests = []
        while self.next in COMPARISONS:
            op, right = self.take(), self.sum()
            tests.append(apply(op, left, right))
            left = right
        return apply("if", reduce(lambda a, b: apply("&", a, b), tests), ONE, ZERO) if tests else node

    def sum(self) -> Node:
        node = self.product()
        while self.next in ("+", "-"):
            node = Node(self.take(), (node, self.product()))
        return node

    def product(self) -> Node:
        node, op = self.signed(), "*"
        while self.next in ("*", "/") or self.factor_follows():
            if not self.factor_follows():
                op = self.take()
            elif op == "/" and not self.differential_follows():
                raise self.ambiguous("1/2x can mean (1/2)*x or 1/(2*x)")
            else:
                op = "*"
            node = Node(op, (node, self.signed()))
        return node

    def signed(self) -> Node:
        self.nesting += 1
        check_limit("nesting", self.nesting)
        if self.skip("-"):
            node = self.signed()
            node = constant(-node.value) if node.op == "number" else apply("negate", node)
        elif self.skip("+"):
            node = self.signed()
        elif self.skip("√"):
            bracketed = self.next in CLOSING
            node = apply("sqrt", self.signed())
            if not bracketed and self.factor_follows() and not self.differential_follows():
                raise self.ambiguous("√2x can mean sqrt(2)*x or sqrt(2*x)")
        else:
            node = self.power()
        self.nesting -= 1
        return node

    def power(self) -> Node:
        base = self.atom()
        if not self.skip("^"):
            return base
        exponent = self.signed()
        by_number = self.peek(1).kind == "number" and self.peek(2).text == ")" and float(self.peek(1).text)
        if base.op == "name" and base.name in self.scope.moving and self.next == "(" and not by_number:
            base = self.at_a_time(base)  # x²(t - 1)
        last = self.peek(-1)
        if self.factor_follows() and last.text not in CLOSING.values() and not self.differential_follows():
            touching = self.peek().kind == "name" and self.touches()
            # On paper x^2y is x²·y, and e^u x is a product, but e^2 x may be a slip.
            is_clear = self.scope.on_paper and base.name != E and exponent.op == "number"
            if (touching and not is_clear) or (base.name == E and not exponent.name):
                raise self.ambiguous("e^2x can mean e^(2*x) or e^2*x")
        return apply("^", base, exponent)

    def atom(self) -> Node:
        if self.position in self.read_ahead:
            node, self.position = self.read_ahead.pop(self.position)
            return node
        if self.differential_follows():
            return self.differential()
        if self.next in CLOSING:
            items = self.bracketed(several=(square := self.next == "["))
            if square and len(items) == 1 and is_whole_part(items[0]):
                if self.scope.on_paper:
                    return apply("floor", *items)
                self.whole_parts += items
            return items[0] if len(items) == 1 else apply("list", *items)
        if self.next in _FENCES:
            (closing, function), outer = _FENCES[self.take()], self.in_bars
            self.in_bars = closing == "|"
            node, self.in_bars = apply(function, self.sum()), outer
            self.expect(closing)
            return node
        if self.next == "∫":
            return self.integral()
        if self.peek().kind == "name":
            return self.named()
        if self.variable and self.skip("∞"):
            return constant(math.inf)
        if self.peek().kind != "number":
            raise self.unexpected()
        if math.isinf(float(self.next)):
            raise self.error(f"{quoted(self.next)} is too large. Keep numbers below 1e308.")
        return constant(float(self.take()))

    def bracketed(self, several: bool = False) -> list[Node]:
        opening, outer, self.in_bars = self.take(), self.in_bars, False
        items, doubtful = [self.comparison()], False
        while several and self.next == ",":
            doubtful |= self.at_decimal_comma() and opening != "["
            self.take()
            items.append(self.comparison())
        if doubtful and len(items) > 2:
            raise self.error(f"in {quoted(self.text)} {DECIMAL_COMMA} Put a space after other commas.")
        self.expect(CLOSING[opening])
        self.in_bars = outer
        return items

    def differential(self) -> Node:
        stratonovich = self.skip("∘")
        word = self.take() + self.take() if self.next == "d" else self.take()
        if not (name := words.differential_of(word, self.scope)):
            raise self.error("∘ marks Stratonovich noise, as in x ∘ dW. For a product, write *.", -1)
        words.check_differential(word, name, self, self.scope)
        self.skip("(", "t", ")")
        return Node("d", value=float(stratonovich), name=name)

    def bind(self, variable: str) -> Scope:
        """Enter an integral, and return the scope outside it."""
        if self.variable:
            raise self.error("an integral inside an integral is not supported. Make the inner one a state.")
        outer, self.variable = self.scope, LOCAL + variable
        self.scope = replace(outer, names={**outer.names, variable: self.variable}, differentials=False)
        return outer

    def spelt_integral(self) -> Node:
        items = self.items_in_brackets()
        if len(items) != 4 or [token.kind for token in items[1]] != ["name"] or items[1][0].text == "t":
            raise self.error("write integral(f, s, a, b), for the integral of f over s from a to b.")
        outer = self.bind(items[1][0].text)
        self.take()
        parts = [self.comparison()]
        for _ in range(3):
            self.expect(",")
            parts.append(self.sum())
        self.expect(")")
        self.scope, self.variable = outer, ""
        return Node("integral", (parts[0], *parts[2:]), name=items[1][0].text)

    def integral(self) -> Node:
        start = self.position
        while self.next and not (ending := self.integral_ends()):
            self.take()
        found, self.position = bool(self.next), start
        if not (found and ending):
            raise self.error("this integral has no end. Close it with its differential, such as ds or μ(du).")
        variable, measure, _ = ending
        if variable in "BW":
            raise self.error("an integral against noise is not supported. Make it a state of its own.")
        outer = self.bind(variable)
        self.take()
        limits = [self.bracketed()[0] for _ in range(2) if self.next == "{"]
        body = self.sum()
        if not (ending := self.integral_ends()):
            raise self.unexpected()
        self.position += ending[2]
        self.scope, self.variable = outer, ""
        if measure and [limit.value for limit in limits] in ([], [-math.inf, 0], [0, math.inf]):
            name = find_name(measure, outer.definitions) or measure
            if limits and reads_ahead(body, symbol(LOCAL + variable), backwards=limits[0] == ZERO):
                fix = f"Check the sign of {variable}, or the limits."
                raise self.error(f"this integral reads the future. {fix}", start - self.position)
            definition = Node("as", (outer.definitions[name].body(),), name=name)
            return Node("against", (body, definition), name=variable)
        if measure or len(limits) != 2:
            fix = "Against a measure, leave the limits out." if measure else "Write it as ∫_{-∞}^0 … du."
            raise self.error(f"the limits of this integral cannot be used. {fix}", start - self.position)
        return Node("integral", (body, *limits), name=variable)
