"""Built-in words that papers also use for something else. Each check comes just after its word is read."""

from hsfde._equation.expressions.parser.tokens import Tokens
from hsfde._equation.expressions.scope import Scope
from hsfde._equation.expressions.tree import NOW, Node
from hsfde._errors import ModelError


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
