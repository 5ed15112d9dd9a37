"""Statements of the form left = right, without the remarks that papers put around them."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from hsfde._errors import ModelError, quoted
from hsfde._formats.notation.brackets import items_of, top_level
from hsfde._formats.notation.equations import NOW
from hsfde._formats.notation.statements import Statement
from hsfde._model.expressions.spelling import NAME, find_name
from hsfde._model.expressions.words import LAWS

CHAINS = ("θ", "r", "α", "Λ", "ξ", "γ", "η", "i", "regime")  # what papers call the regime
_EQUALS = r"(?<![<>=!])(?::?=|~)(?!=)"
_FOR = r" (?:for|on|if|when) (?:all )?(?=[^(])"
_CONDITION = re.compile(r"[<>∈]| in ")
_TARGET = re.compile(rf"{NAME}(?: ?\( ?\w+ ?\))?")
_BY_REGIME = re.compile(
    r"(?<![^\W\d])(?P<name>[^\W\d]\w{0,40}?)"
    rf"(?: ?\( ?(?P<chain>[^\W\d_]{{1,6}}){NOW} ?\)|_(?P<below>[^\W\d_]{{1,6}}){NOW}(?!\w))"
)


class Assignment(NamedTuple):
    line: int
    left: str
    right: str
    condition: str = ""  # such as t ≥ 0

    @property
    def head(self) -> str:
        return re.split(r"\W", self.left.removeprefix("parameter "), maxsplit=1)[0]


def assignments_in(statement: Statement) -> Iterator[Assignment]:
    """One, or several for a = b = 2; none if it holds no =."""
    *lefts, right = top_level(statement.text, _EQUALS)
    value, *conditions = top_level(right, _FOR)
    if not any(map(_CONDITION.search, conditions)):
        value, conditions = right, []
    # Each would get a draw of its own, so a random number is not passed along.
    if len(lefts) > 1 and (not all(map(_TARGET.fullmatch, lefts)) or re.split(r"\W", value)[0] in LAWS):
        raise ModelError("give each equation or value a line of its own. To compare, write ==.")
    return (Assignment(statement.line, left, value, " ".join(conditions)) for left in lefts)


def add_statement(found: list[Assignment], statement: Statement) -> None:
    """As its assignments, or as the condition of the one before it."""
    if new := list(assignments_in(statement)):
        found += new
    elif found and _CONDITION.search(statement.text) and not found[-1].condition:
        found[-1] = found[-1]._replace(condition=statement.text)
    else:
        raise ModelError(
            f"{quoted(statement.text)} is no equation, value or setting. Check its brackets, or for a remark "
            "start it with #."
        )


def is_time_span(condition: str) -> bool:
    """t ≥ 0, 0 ≤ t ≤ T or t ∈ [0, ∞): what says no more than that an equation holds from the start."""
    return bool(re.fullmatch(r"(?:for )?(?:all )?(?:t ?(?:>|∈|in ).*|[\w.]+ ?<=? ?t\b.*)", condition))


def ends_early(condition: str) -> bool:
    """u < -1 or u > -1: what makes a history one piece of several."""
    return bool(re.search(r"<=? ?-[\w.]++$|^\w++ ?>=? ?-", condition))


def without_regime_arguments(found: list[Assignment], states: Collection[str]) -> list[Assignment]:
    """a(θ(t)), a(i) and a_θ are just a, where a has a value for each regime."""
    names = {item.head for item in found if not re.search(r"\( ?0 ?\)", item.left)} | {*states}
    chains = [chain for chain in CHAINS if not find_name(chain, names)]
    listed = {item.head for item in found if _is_by_regime(item)} - {*states}

    def bare(use: re.Match[str]) -> str:
        is_regime = find_name(use["chain"] or use["below"], chains) and use[0] not in names
        return f"{use['name']} " if is_regime and find_name(use["name"], listed) else use[0]

    def side(text: str) -> str:
        return _BY_REGIME.sub(bare, text).strip() if listed else text

    return [item._replace(left=side(item.left), right=side(item.right)) for item in found]


def _is_by_regime(item: Assignment) -> bool:
    return len(items_of(top_level(item.right, " in |∈")[0])) > 1 or bool(re.search(r"\( ?2 ?\)$", item.left))
