"""The left sides that make a line an equation: dx, x', dx/dt, d[x − D] and their kin."""

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from hsfde._equation.expressions.spelling import NAME, find_name
from hsfde._errors import ModelError

NOW = r"(?: ?\( ?t ?\)|_t)?"
_STATE = rf"(?P<state>{NAME}?){NOW}"
_CHANGING = rf"(?:{_STATE}|(?P<bracket>[\[({{].*[\])}}]){NOW})"
_OVER_DT = r"[) ]*+/[( ]*+d ?t[) ]*"
_FACTOR = r"(?P<factor>[\w.]++(?=[ *(]) ?\*?|[\d.]++)?? ?"
_DERIVATIVES = [
    re.compile(rf"{_FACTOR}{form}(?P<rest> ?[-+].*)?")
    for form in [
        rf"{_CHANGING} ?'{NOW}",
        rf"[( ]*+d ?{_CHANGING}{_OVER_DT}",
        rf"[( ]*+d{_OVER_DT}{_CHANGING}",
    ]
]
_STOCHASTIC = re.compile(rf"d ?{_CHANGING}")
_RELATIVE = re.compile(rf"[( ]*+d ?{_STATE}[) ]*/[( ]*+(?P=state){NOW}[) ]*")
_DIFFERENTIAL = re.compile(r"d ?(?:t\b|[BWZNwω])")
_LONGEST_LEFT = 400


class StateEquation(NamedTuple):
    state: str
    keys: dict[str, str]


def equation_in(left: str, right: str, mentioned: Collection[str]) -> StateEquation | None:
    """`mentioned` holds the words that the model's formulas use."""
    if len(left) > _LONGEST_LEFT:
        return None
    left = "".join(map(_primed, left))
    if re.search(r"' ?'|\bd ?\^\W*2|\bddot\b", left):
        raise ModelError("a second derivative is not supported. Write two equations: x' = v and v' = ….")
    for form in _DERIVATIVES:
        if found := form.fullmatch(left):
            drift = f"({right}) - (0 {found['rest']})" if found["rest"] else right
            drift = f"({drift})/({found['factor'].strip('* ')})" if found["factor"] else drift
            return _of_state(found, {"drift": drift})
    if found := _RELATIVE.fullmatch(left):
        return StateEquation(found["state"], {"equation": f"{found['state']}*({right})"})
    if (found := _STOCHASTIC.fullmatch(left)) and _is_differential(left, found["state"], right, mentioned):
        return _of_state(found, {"equation": right})
    return None


def _is_differential(left: str, state: str | None, right: str, mentioned: Collection[str]) -> bool:
    """dx = … is an equation even without its dt, and death = d N is none."""
    is_state = state is not None and state != "t" and bool(find_name(state, mentioned))
    if _DIFFERENTIAL.search(right):
        return is_state or left not in mentioned or bool(re.search(r"\bdt\b", right))
    return is_state and left not in mentioned


def _of_state(found: re.Match[str], keys: dict[str, str]) -> StateEquation:
    if found["state"]:
        return StateEquation(found["state"], keys)
    inside = found["bracket"][1:-1]
    if not (first := re.match(rf" ?{_STATE} ?(?P<more>[-+]|$)", inside)):
        raise ModelError("start the bracket with its state, as in d[x - 0.5 x(t-1)].")
    return StateEquation(first["state"], keys | ({"neutral": inside} if first["more"] else {}))


def _primed(letter: str) -> str:
    """ẋ as x', and ẍ as x''."""
    apart = unicodedata.normalize("NFD", letter)
    if letter == "ẍ":
        return "x''"
    return apart.replace("\u0307", "'") if "\u0307" in apart else letter
