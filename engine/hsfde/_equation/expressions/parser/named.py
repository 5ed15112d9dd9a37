"""What a word stands for, with the brackets after it: a state, a parameter, a definition or a function."""

import math
from dataclasses import replace

from hsfde._equation.expressions.parser import words
from hsfde._equation.expressions.parser.grammar import Grammar
from hsfde._equation.expressions.parser.size import checked_size
from hsfde._equation.expressions.parser.times import reading, was_product
from hsfde._equation.expressions.parser.tokens import CLOSING
from hsfde._equation.expressions.printing import typed
from hsfde._equation.expressions.spelling import find_name
from hsfde._equation.expressions.tree import (
    LOCAL,
    PAST,
    PI,
    TIME,
    ZERO,
    E,
    Node,
    apply,
    constant,
    symbol,
)
from hsfde._errors import ModelError
from hsfde._limits import check_limit


class Parser(Grammar):
    def named(self) -> Node:
        word, scope = self.next, self.scope
        stem, _, below = word.rpartition("_")
        if below in ("t", self.variable.removeprefix(LOCAL)) and not scope.knows(word) and scope.knows(stem):
            word = stem  # X_t, or X_s in an integral
            if below != "t":
                self.take()
                return apply("at", self.known(word), symbol(self.variable))
        self.take()
        # A comma tells the family gamma(2, 1) from a product with the parameter gamma.
        if words.is_family(word.lower()) and self.next == "(" and len(self.items_in_brackets()) > 1:
            return self.call(word.lower())
        if scope.knows(word):
            return self.known(word)
        if name := find_name(word, scope.barred):
            raise self.error(f"'{name}' cannot be used here: {scope.barred[name]}.", -1)
        if word in ("e", "pi", "π"):
            words.check_constant(word, self, scope)
            return symbol(E if word == "e" else PI)
        if self.variable and word.lower() in ("inf", "infinity"):
            return constant(math.inf)
        # Without brackets, beta or gamma is a parameter that has no value yet.
        function = words.function_named(word)
        if function and (self.next in CLOSING or not words.is_family(function)):
            return self.call(function)
        self.position -= 1
        following = self.peek(1).text

        def is_part(part: str) -> bool:
            ends = word.endswith(part) and (part, following) == ("e", "^")
            return scope.knows(part) or ends or bool(words.differential_of(part, scope))

        if scope.on_paper and (parts := words.glued(word, is_part)):
            self.split(parts)
            return self.atom()
        raise self.pointing(words.unknown_name(word, self.text[: self.peek().start], following, scope))

    def known(self, word: str) -> Node:
        name = find_name(word, self.scope.words) or word
        if name not in self.scope.names:
            return self.defined(name)
        node = symbol(self.scope.names[name])
        return self.at_a_time(node) if node.name in self.scope.moving else self.unchanging(node)

    def unchanging(self, node: Node) -> Node:
        """On paper, the a(t) of a constant a is more likely a slip than a product."""
        if self.next_are("(", "t", ")") and self.scope.on_paper and not node.name.startswith("$"):
            name = node.name
            raise self.error(f"{name} does not depend on t. Write {name}, or {name}*t for a product.", -1)
        return node

    def at_a_time(self, node: Node, is_function: bool = False) -> Node:
        """Read the brackets of x(t - 1), and leave those of x(1 - x) to be a factor."""
        start, opening = self.position, self.next
        if opening not in CLOSING or (opening == "[" and len(self.items_in_brackets()) > 1):
            return node
        if any(self.skip("(", "t", *before, ")") for before in ([], ["-"], ["^", "-"], ["^", "{", "-", "}"])):
            return node
        (inside,) = self.bracketed()
        checked_size(inside)
        kind = reading(inside, self.scope.moving, self.variable)
        if is_function and (kind != "product" or not inside.names & self.scope.moving):
            kind = "time"
        if kind == "either" and not self.scope.on_paper:
            written = [token.text for token in self.tokens[start + 1 : self.position - 1]]
            kind = "product" if was_product(inside, written, self.scope.moving) else kind
        if kind == "either" or (is_function and kind == "product"):
            name, text = typed(node), typed(inside)[:60]
            raise self.error(
                f"{name}({text}) can be a product or a time. For a product, write {name}*({text}). "
                f"For a time, write {name}(t - (t - ({text}))).",
                start - self.position,
            )
        if kind == "time":
            rounded = {id(part) for part in self.whole_parts}
            time = inside.replaced(lambda part: apply("floor", part) if id(part) in rounded else None)
            return apply("at", node, time)
        self.read_ahead[start], self.position = (inside, self.position), start
        return node

    def counted(self, node: Node) -> Node:
        self.written_out += checked_size(node)
        check_limit("operations", self.written_out / 8)
        return node

    def defined(self, name: str) -> Node:
        variables, body = self.scope.definitions[name]
        if variables in ((), ("t",)):
            return self.defined_in_time(self.counted(Node("as", (body(),), name=name)), bool(variables))
        args = self.bracketed(several=True) if self.next in CLOSING else []
        if len(args) != len(variables):
            raise self.error(f"{name} is a function: write {name}({', '.join(variables)}).", -1)
        value = body().substituted({LOCAL + variable: arg for variable, arg in zip(variables, args)})
        return self.counted(Node("as", (value, *args), name=name))

    def defined_in_time(self, node: Node, is_function: bool) -> Node:
        """The definition, perhaps at another time. If it depends on t alone, that time is put in for t."""
        names = node.names
        if not (is_function or names & {TIME, *self.scope.moving}):
            return self.unchanging(node)
        start, read = self.position, self.at_a_time(node, is_function)
        inside = self.read_ahead.get(start, (ZERO, 0))[0]
        is_state = inside.op == "at" or (inside.op == "name" and inside.name in self.scope.moving)
        if is_state and self.scope.on_paper and names & inside.names - {TIME} and self.touches():
            raise self.error(
                f"{node.name}({typed(inside)}) can be a function or a product. For the first, define it as "
                f"{node.name}(y) = …. For the second, write {node.name}*{typed(inside)}."
            )
        if read is node or names & self.scope.moving or node.has("family", "integral", "against"):
            return read
        time = read.args[1]
        return self.counted(node._replace(args=(node.expanded().substituted({TIME: time}), time)))

    def call(self, name: str) -> Node:
        if name == "integral" and self.next == "(":
            return self.spelt_integral()
        place, outer = self.position - 1, self.scope
        power = self.atom() if self.peek(1).text != "-" and self.skip("^") else None  # sin^2(t)
        if power and power.op == "number" and power.value < 0:
            raise self.error(f"{name}^(-1) can mean its inverse or 1/{name}(x). Write which.", -1)
        if name == "density":
            self.scope = replace(outer, names={**outer.names, "u": PAST})
        if self.next in CLOSING:
            args = self.bracketed(several=not words.takes_one(name))
        elif outer.on_paper and words.takes_one(name) and (self.peek().kind or self.next == "|"):
            args = [self.bare_argument(name)]
        else:
            raise self.error(f"{name} needs its argument in brackets: write {name}(x), or {name}(x)^2.")
        self.scope = outer
        try:
            node = words.called(name, args)
            words.check_call(self.tokens[place].text, node, outer)
        except ModelError as error:
            raise self.pointing(error, place - self.position) from None
        return apply("^", node, power) if power else node

    def bare_argument(self, name: str) -> Node:
        """The 2t of sin 2t, or the ωt of cos ωt: factors that touch, with no other after them."""
        node = self.signed()
        while self.peek().kind == "name" and self.touches() and not self.differential_follows():
            node = apply("*", node, self.signed())
        another = (self.factor_follows() and not words.function_named(self.next)) or self.next == "/"
        if another and not self.differential_follows():
            raise self.ambiguous(f"{name} a b can mean {name}(a*b) or {name}(a)*b")
        return node
