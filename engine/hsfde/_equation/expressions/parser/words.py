"""The built-in words of an expression, and what is said of a word that is not known.

Papers use some of these words for other things too. Each `check_` comes just after its word is read.
"""

import re
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import islice

from hsfde._equation.expressions.parser.tokens import Tokens
from hsfde._equation.expressions.scope import Scope
from hsfde._equation.expressions.spelling import find_name, spelt_out
from hsfde._equation.expressions.tree import DISTRIBUTIONS, FUNCTIONS, NOW, ONE, TIME, ZERO, Node, apply
from hsfde._equation.measures.kinds import KINDS
from hsfde._errors import ModelError, unknown

_ALIASES = {"ln": "log", "sgn": "sign", "ceiling": "ceil"} | {
    f"arc{name[1:]}": name for name in FUNCTIONS if name[1:] in FUNCTIONS
}
_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh", "csch": "sinh"}
_ON_A_MEASURE = ("normalized", "since_start")
_SEVERAL = {"pow": ("base", "power"), "mod": ("a", "b"), "if": ("condition", "a", "b")}
_CALLABLE = {*FUNCTIONS, *_ALIASES, *_RECIPROCALS, *_SEVERAL, "integral"}
# Functions whose names are close to those of different ones.
_SPELT_OUT = {"expm1": "(exp(x) - 1)", "log1p": "log(1 + x)", "erfc": "(1 - erf(x))", "sinc": "(sin(x)/(x))"}
_DISTRIBUTION_LETTERS = {"N": "normal(mean, sd), with the sd and not the variance", "U": "uniform(min, max)"}
_MOST_GLUED = 4


def is_family(name: str) -> bool:
    """Whether it names a kind of measure or a distribution."""
    return name in KINDS or name in DISTRIBUTIONS or name in _ON_A_MEASURE


def _arguments_of(name: str) -> tuple[str, ...]:
    if name in KINDS:
        return tuple(KINDS[name].example)
    if name in DISTRIBUTIONS:
        return DISTRIBUTIONS[name].arguments
    return ("measure",) if name in _ON_A_MEASURE else _SEVERAL[name]


def function_named(word: str) -> str | None:
    name = "gamma" if word == "Γ" else word.lower()
    return _ALIASES.get(name, name) if name in _CALLABLE or is_family(name) else None


def takes_one(name: str) -> bool:
    return name not in (*_SEVERAL, "min", "max", "integral") and not is_family(name)


def called(name: str, args: list[Node]) -> Node:
    if name in ("min", "max"):
        if len(args) < 2:
            raise ModelError(f"{name} compares two or more values: write {name}(a, b).")
        return reduce(lambda left, right: apply(name, left, right), args)
    if name in _RECIPROCALS:
        return apply("/", ONE, apply(_RECIPROCALS[name], *args))
    if takes_one(name) or (name == "gamma" and len(args) == 1):
        return apply(name, *args)
    if len(args) != len(arguments := _arguments_of(name)):
        raise ModelError(f"write {name}({', '.join(arguments)}), with a space after each comma.")
    if name == "if":
        is_comparison = args[0].op == "if" and args[0].args[1:] == (ONE, ZERO)
        return apply("if", args[0].args[0] if is_comparison else apply("!=", args[0], ZERO), *args[1:])
    if is_family(name):
        return Node("family", tuple(args), name=name)
    return apply("^" if name == "pow" else name, *args)


def differential_of(word: str, scope: Scope) -> str | None:
    """What `word` is the differential of: t, a counting process, or a Brownian motion such as B or W_2."""
    if not scope.differentials or not word.startswith("d"):
        return None
    name = word[1:].removesuffix("_t")
    if name == "t":
        return name
    if scope.knows(word):
        return None
    if process := find_name(name, scope.jumps):
        return process
    if name in scope.moving:
        return None
    return re.sub(r"_(?=\d)", "", name) if re.fullmatch(r"[BWZwω](\d*|_\w+)", name) else None


def glued(word: str, is_known: Callable[[str], bool]) -> list[str] | None:
    """The one way, if there is just one, to read bx or xdt as a few known words."""

    def readings(rest: str, room: int) -> Iterator[list[str]]:
        if not rest:
            yield []
        for end in range(1, min(len(rest), 12) + 1):
            if room and is_known(rest[:end]):
                yield from ([rest[:end], *tail] for tail in readings(rest[end:], room - 1))

    found = list(islice(readings(word, _MOST_GLUED), 2))
    return found[0] if len(found) == 1 and len(found[0]) > 1 else None


def unknown_name(word: str, before: str, after: str, scope: Scope) -> ModelError:
    names, is_called = [*scope.names, *scope.definitions], after in ("(", "[", "{")
    if is_called and word in _SPELT_OUT:
        return ModelError(f"unknown function '{word}'. For {word}(x), write {_SPELT_OUT[word]}.")
    if word == "o" and scope.differentials:
        return ModelError(r"unknown name 'o'. For Stratonovich noise, write ∘ or \circ.")
    if word in ("mathbb", "sup"):
        return ModelError("an expectation or a supremum over paths or times is not supported.")
    if is_called and word in _DISTRIBUTION_LETTERS:
        return ModelError(
            f"unknown function '{word}'. For the random law, write {_DISTRIBUTION_LETTERS[word]}."
        )
    if scope.differentials and word[0] == "d" and word[1:] in scope.moving:
        return ModelError(
            f"the differential of the state {word[1:]} is not supported on the right. Write its equation "
            "there, or give the noise another name."
        )
    if scope.differentials and re.fullmatch(r"d\w+_tilde|dÑ", word):
        return ModelError("a compensated process is not supported by name. Write (dN - rate dt) for it.")
    if scope.differentials and re.fullmatch(r"d[A-Z]\w*", spelt_out(word)):
        line = (
            f"the line {word[1:]} = poisson(rate)" if scope.on_paper else f'{word[1:]} = "rate" under [jumps]'
        )
        return ModelError(f"unknown differential '{word}'. Noise is dB or dW. For jumps, add {line}.")
    if TIME in scope.names.values() and re.fullmatch(r"dt|d[BW]_?\d*", word):
        fix = "Give the factor of dt as drift, and that of dB as diffusion."
        paper = "It belongs in an equation of the form dx = … dt + … dB."
        return ModelError(f"'{word}' cannot be used here. {paper if scope.on_paper else fix}")
    for split in range(1, min(len(word), 30)):
        left, right = word[:split], word[split:]
        if find_name(left, names) and find_name(right, names):
            product = f"{left}*{right}"
            if before.rstrip("+- ").endswith(("/", "^", "√")):
                product = f"({product}^…)" if after == "^" else f"({product})"
            return ModelError(f"unknown name '{word}'. For a product, write {product}.")
    names = [name for name in names if name != "fading_rate" or not scope.on_paper]
    if is_called:
        fix = f"To define it, add a line such as {word[:40]}(y) = …." if scope.on_paper else ""
        return unknown("function or name", word, [*names, *FUNCTIONS], fix=fix)
    where = "on a line of its own" if scope.on_paper else "under [parameters]"
    fix = f"For a new parameter, add {word[:40]} = … {where}."
    return unknown("name", word, names, fix=fix if names or scope.on_paper else "")


def check_constant(word: str, tokens: Tokens, scope: Scope) -> None:
    """e-u may have been a power, and e(t) a function."""
    power = tokens.peek(1).text
    is_common = power == "1" and tokens.peek(-2).kind != "number"  # as in 1/(e-1)
    if word == "e" and tokens.next == "-" and tokens.touches() and tokens.touches(1) and not is_common:
        raise tokens.ambiguous(f"e-{power} can mean e^(-{power}) or e - {power}")
    if scope.on_paper and tokens.next_are("(", "t", ")"):
        raise tokens.error(f"{word} is a constant. To define a function, add the line {word}(t) = ….", -1)


def check_call(word: str, call: Node, scope: Scope) -> None:
    """Γ(t) is how physicists write white noise, and Exp(2) how statisticians write a distribution."""
    if word in ("Γ", "Gamma") and call.args == (NOW,):
        raise ModelError(
            f"{word}(t) can be white noise or Euler's function. Write dx = … + dB for noise, or gamma(t)."
        )
    if word == "Exp" and all(name in scope.names and name not in scope.moving for name in call.names):
        raise ModelError("Exp(…) can be a random law or a power of e. Write exponential(rate), or exp(…).")


def check_differential(word: str, name: str, tokens: Tokens, scope: Scope) -> None:
    """dB_H is fractional noise, and dB(t - 1) or dN(λt) is noise at another time."""
    states = scope.moving
    # B_H is a plain motion where H tells it from others, as in the states S_H and S_V.
    is_label = any(state.endswith("H") for state in states) or (len(states) > 1 and not scope.knows("H"))
    has_index = name.endswith("_H") and not is_label
    if has_index or tokens.next_are("^", "H") or tokens.next_are("^", "{", "H", "}"):
        raise tokens.error("fractional noise is not supported. For plain noise, write dB.", -1)
    if name == "t" or tokens.next != "(" or tokens.next_are("(", "t", ")"):
        return
    inside = {token.text for item in tokens.items_in_brackets() for token in item}
    if tokens.peek(1).text == "t" or (tokens.touches() and inside.isdisjoint(states)):
        raise tokens.error(f"noise at another time is not supported. For a product, write {word}*(…).")
