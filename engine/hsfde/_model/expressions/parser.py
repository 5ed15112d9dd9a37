"""Text to tree. Written by hand: `ast` cannot read `2x` or `lambda`, and sympy's parser runs code."""

import math
import re
from functools import reduce
from itertools import takewhile

from hsfde._errors import ModelError, quoted, unknown
from hsfde._limits import check_limit
from hsfde._model.expressions.scope import Scope
from hsfde._model.expressions.spelling import NAME, find_name, plain
from hsfde._model.expressions.times import is_product, other_time
from hsfde._model.expressions.tree import FUNCTIONS, PI, TIME, E, Node, constant, symbol

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"(?P<number>{_NUMBER})|(?P<name>{NAME})|\S")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_ALIASES = {"ln": "log", "sgn": "sign"} | {
    f"arc{name[1:]}": name for name in FUNCTIONS if name[1:] in FUNCTIONS
}
_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh", "csch": "sinh"}
_CALLABLE = [*FUNCTIONS, *_ALIASES, *_RECIPROCALS]
# Functions whose names are close to those of different ones.
_SPELT_OUT = {"expm1": "(exp(x) - 1)", "log1p": "log(1 + x)", "erfc": "(1 - erf(x))", "sinc": "(sin(x)/(x))"}
_ROUNDINGS = {"floor", "ceil", "round", "int", "⌊", "⌈"}
_DEEPEST_TREE = 220  # Trees are walked by recursion, within Python's default stack.
_DECIMAL_COMMA = (
    "a comma stands between digits. For a decimal, write a point: 0.5, not 0,5. Write 1000, not 1,000."
)


def parse(text: str, scope: Scope) -> Node:
    check_limit("text", len(text))
    parser = _Parser(plain(text), scope)
    tree = parser.sum()
    if parser.next:
        raise parser.unexpected()
    _check_depth(tree)
    return tree


def _check_depth(tree: Node) -> None:
    level, depth = [tree], 0
    while level:
        level, depth = [arg for node in level for arg in node.args], depth + 1
    if depth > _DEEPEST_TREE:
        raise ModelError(f"over {_DEEPEST_TREE} operations are chained. Group the terms in brackets.")


class _Parser:
    def __init__(self, text: str, scope: Scope) -> None:
        self.text = text
        self.scope = scope
        self.tokens = list(_TOKEN.finditer(text))
        check_limit("operations", len(self.tokens))
        self.position = 0
        self.nesting = 0
        self.read_ahead: dict[int, tuple[Node, int]] = {}  # an opening bracket → its tree, and where it ends

    @property
    def next(self) -> str:
        return self.tokens[self.position][0] if self.position < len(self.tokens) else ""

    @property
    def next_kind(self) -> str | None:
        return self.tokens[self.position].lastgroup if self.next else None

    def take(self) -> str:
        token = self.next
        self.position += 1
        return token

    def factor_follows(self) -> bool:
        return self.next_kind == "name" or self.next in (*_CLOSING, "√")

    def at_decimal_comma(self) -> bool:
        start = self.tokens[self.position].start()
        return bool(re.fullmatch(r"\d,\d", self.text[max(start - 1, 0) : start + 2]))

    def unexpected(self) -> ModelError:
        if not self.next:
            return ModelError(f"{quoted(self.text)} ends too early. Complete it, and close every bracket.")
        if self.at_decimal_comma():
            return ModelError(f"in {quoted(self.text)} {_DECIMAL_COMMA}")
        fix = "Check the operators and brackets around it."
        if self.next_kind == "number":
            fix = "Put an operator, such as *, before it. Within a number, leave no space: 1000, not 1 000."
        elif self.next == "|":
            fix = "Write abs(x) for |x|."
        return ModelError(f"unexpected {quoted(self.next)} in {quoted(self.text)}. {fix}")

    def ambiguous(self, readings: str) -> ModelError:
        return ModelError(f"{quoted(self.text)} is ambiguous: {readings}. Add brackets or a * to say which.")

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
            elif op == "/":
                raise self.ambiguous("1/2x can mean (1/2)*x or 1/(2*x)")
            node = Node(op, (node, self.signed()))
        return node

    def signed(self) -> Node:
        self.nesting += 1
        check_limit("nesting", self.nesting)
        if self.next in ("+", "-"):
            node = Node("negate", (self.signed(),)) if self.take() == "-" else self.signed()
        elif self.next == "√":
            self.take()
            bracketed = self.next in _CLOSING
            node = Node("sqrt", (self.signed(),))
            if not bracketed and self.factor_follows():
                raise self.ambiguous("√2x can mean sqrt(2)*x or sqrt(2*x)")
        else:
            node = self.power()
        self.nesting -= 1
        return node

    def power(self) -> Node:
        base = self.atom()
        if self.next != "^":
            return base
        self.take()
        exponent = self.signed()
        last = self.tokens[self.position - 1]
        if self.factor_follows() and last[0] not in _CLOSING.values():
            glued = self.next_kind == "name" and self.tokens[self.position].start() == last.end()
            if glued or base.name == E:
                raise self.ambiguous("e^2x can mean e^(2*x) or e^2*x")
        return Node("^", (base, exponent))

    def atom(self) -> Node:
        if self.position in self.read_ahead:
            node, self.position = self.read_ahead.pop(self.position)
            return node
        if self.next in _CLOSING:
            return self.bracketed(several=False)[0]
        if self.next_kind == "name":
            return self.named(self.take())
        if self.next_kind != "number":
            raise self.unexpected()
        digits = self.take()
        if math.isinf(float(digits)):
            raise ModelError(f"{quoted(digits)} is too large. Keep numbers below 1e308.")
        return constant(float(digits))

    def bracketed(self, several: bool) -> list[Node]:
        closing = _CLOSING[self.take()]
        items, doubtful = [self.sum()], False
        while several and self.next == ",":
            doubtful |= self.at_decimal_comma()
            self.take()
            items.append(self.sum())
        if doubtful and len(items) > 2:
            raise ModelError(f"in {quoted(self.text)} {_DECIMAL_COMMA} Put a space after other commas.")
        if self.next != closing:
            raise self.unexpected()
        self.take()
        return items

    def named(self, word: str) -> Node:
        if name := find_name(word, self.scope.names):
            if name in self.scope.moving and self.next in _CLOSING:
                self.read_time_argument(name)
            return symbol(self.scope.names[name])
        if name := find_name(word, self.scope.barred):
            raise ModelError(f"'{name}' cannot be used here: {self.scope.barred[name]}.")
        if word in ("e", "pi", "π"):
            return symbol(E if word == "e" else PI)
        if word.lower() in _CALLABLE:
            return self.call(word.lower())
        raise self.unknown_name(word)

    def unknown_name(self, word: str) -> ModelError:
        names, called = self.scope.names, self.next in _CLOSING
        if called and word in _SPELT_OUT:
            return ModelError(f"unknown function '{word}'. For {word}(x), write {_SPELT_OUT[word]}.")
        if TIME in names.values() and re.fullmatch(r"dt|d[BW]_?\d*", word):
            return ModelError(
                f"'{word}' cannot be used here. Give the factor of dt as drift, and that of dB as diffusion."
            )
        for split in range(1, min(len(word), 30)):
            left, right = word[:split], word[split:]
            if find_name(left, names) and find_name(right, names):
                before = "".join(token[0] for token in self.tokens[: self.position - 1]).rstrip("+-")
                power = "^…" if self.next == "^" else ""
                product = (
                    f"({left}*{right}{power})" if before.endswith(("/", "^", "√")) else f"{left}*{right}"
                )
                return ModelError(f"unknown name '{word}'. For a product, write {product}.")
        if called:
            return unknown("function or name", word, [*names, *FUNCTIONS])
        fix = f"For a new parameter, add {word[:40]} = … under [parameters]." if names else ""
        return unknown("name", word, names, fix=fix)

    def read_time_argument(self, name: str) -> None:
        """Swallow the (t) of x(t), refuse x(t-1), and leave the bracket of x(1-x) to be a factor."""
        start, depth, words = self.position, 0, []
        for token in self.tokens[start:]:
            depth += (token[0] in _CLOSING) - (token[0] in _CLOSING.values())
            if depth == 0:
                break
            words.append(token[0])
        typed = self.text[self.tokens[start].end() : token.start()].strip()
        own = set(takewhile(lambda word: word not in self.scope.moving, words))
        if "t" in own and own.intersection(_ROUNDINGS).difference(self.scope.names):
            raise other_time(name, typed, None, self.scope)
        (inside,) = self.bracketed(several=False)
        if typed == "t":
            return
        _check_depth(inside)
        if inside.name == TIME:  # x([t]) is the usual way to write a rounding.
            raise other_time(name, typed, None, self.scope)
        if not is_product(inside, self.scope):
            raise other_time(name, typed, inside, self.scope)
        self.read_ahead[start], self.position = (inside, self.position), start

    def call(self, name: str) -> Node:
        if self.next not in _CLOSING:
            raise ModelError(f"{name} needs its argument in brackets: write {name}(x), or {name}(x)^2.")
        name = _ALIASES.get(name, name)
        args = self.bracketed(several=name in ("min", "max"))
        if name in _RECIPROCALS:
            return Node("/", (constant(1.0), Node(_RECIPROCALS[name], tuple(args))))
        if name not in ("min", "max"):
            return Node(name, tuple(args))
        if len(args) < 2:
            raise ModelError(f"{name} compares two or more values: write {name}(a, b).")
        return reduce(lambda left, right: Node(name, (left, right)), args)
