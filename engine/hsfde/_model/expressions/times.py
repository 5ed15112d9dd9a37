"""Product or time? The brackets after a state's name: x(1 - x) is a product, and x(t - 1) is not."""

from functools import reduce
from itertools import count

from hsfde._errors import ModelError
from hsfde._model.expressions.scope import Scope
from hsfde._model.expressions.tree import TIME, Node, constant, symbol

_NOW = symbol(TIME)


def is_product(inside: Node, scope: Scope) -> bool:
    """Whether brackets that hold `inside` can only be a factor."""
    terms = [term for _, term in inside.terms()]
    if len(terms) == 1 and terms[0].op == "number":
        return False
    if _NOW in terms or _runs_with_time(terms[0]):
        return False
    # In 1 + 0.1t - x the state makes it a rate of growth; 1 + 0.1t alone could be a time.
    with_state = any(factor.name in scope.moving for term in terms for factor in _factors(term))
    return with_state or not any(map(_runs_with_time, terms))


def _factors(node: Node) -> list[Node]:
    if node.op in ("*", "/", "^", "negate"):
        return [factor for arg in node.args for factor in _factors(arg)]
    return [node]


def _runs_with_time(node: Node) -> bool:
    """t, a multiple, fraction or power of it, or one that is clipped: t/2, (t - 1)/2, max(t - 1, 0)."""
    if node.op in ("+", "-"):
        return _NOW in [term for _, term in node.terms()] or _runs_with_time(node.args[0])
    if node.op in ("/", "^"):
        return _runs_with_time(node.args[0])
    return node == _NOW or (
        node.op in ("*", "negate", "abs", "min", "max") and any(map(_runs_with_time, node.args))
    )


def other_time(name: str, typed: str, inside: Node | None, scope: Scope) -> ModelError:
    """The refusal of `name` at a time other than t, with the way to say it if there is one."""
    typed = typed if len(typed) <= 60 else "…"
    lag = _lag(inside) if inside else None
    if name in scope.terms:
        advice = "a memory term at another time. Move the delay into its measure"
    elif lag is None or lag.names & {TIME, *scope.moving}:
        advice = f"{name} at a time that is not t minus a fixed lag, which a model cannot express"
    elif not lag.names and lag.evaluate({}) < 0:
        advice = f"{name} in the future. Only the past can be read, as in {name}(t - 1)"
    elif lag.names & scope.switching:
        advice = (
            f"{name} at a lag that depends on the regime. Give each regime's lag a memory term with a dirac "
            "measure, and write a list of expressions here, one a regime"
        )
    else:
        candidates = (f"delayed{number if number > 1 else ''}" for number in count(1))
        term = next(term for term in candidates if term not in scope.names)
        advice = (
            f'{name} at an earlier time, which takes a memory term. Add [memory.{term}] with of = "{name}" '
            f'and measure = {{ kind = "dirac", lag = "{lag.typed()}" }}, and write {term} here'
        )
    return ModelError(f"{name}({typed}) reads {advice}. For a product, write {name}*({typed}).")


def _lag(time: Node) -> Node | None:
    """t minus `time`, if that is a sum with t as one of its terms."""
    terms = list(time.terms())
    if (1, _NOW) not in terms:
        return None
    terms.remove((1, _NOW))
    (sign, first), *others = sorted(terms, key=lambda term: term[0]) or [(-1, constant(0.0))]
    start = first if sign < 0 else Node("negate", (first,))
    return reduce(lambda lag, term: Node("+" if term[0] < 0 else "-", (lag, term[1])), others, start)
