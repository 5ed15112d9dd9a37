"""Statements of the form left = right, without the remarks that papers put around them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from hsfde._equation.expressions.parser.words import is_family
from hsfde._equation.expressions.spelling import NAME
from hsfde._errors import ModelError, quoted
from hsfde._formats.notation.brackets import top_level
from hsfde._formats.notation.statements import EQUALS, Statement

_FOR = r" (?:for|on|if|when) (?:all )?(?=[^(])"
_CONDITION = re.compile(r"[<>∈]| in ")
_TARGET = re.compile(rf"{NAME}(?: ?\( ?\w+ ?\))?")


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
    *lefts, right = top_level(statement.text, EQUALS)
    value, *conditions = top_level(right, _FOR)
    if not any(map(_CONDITION.search, conditions)):
        value, conditions = right, []
    # Each would get a draw of its own, so a random number is not passed along.
    if len(lefts) > 1 and (not all(map(_TARGET.fullmatch, lefts)) or is_family(re.split(r"\W", value)[0])):
        raise ModelError("give each equation or value a line of its own. To compare, write ==.")
    if len(top_level(statement.text, "~")) > 1 and not _is_drawn(value):
        raise ModelError(
            f"~ takes a random law such as exponential(2), not {quoted(value)}. For a value, write =."
        )
    return (Assignment(statement.line, left, value, " ".join(conditions)) for left in lefts)


def _is_drawn(value: str) -> bool:
    call = re.match(r"(\w+) ?\(", value.lower())
    return bool(call and (is_family(call[1]) or call[1] in ("poisson", "n", "u")))


def _is_condition(text: str) -> bool:
    """t ≥ 0 is one, and x(0) ∈ [0, 1] is not."""
    return bool(_CONDITION.search(text)) and not re.match(rf"{NAME}\(", text)


def add_statement(found: list[Assignment], statement: Statement) -> None:
    """As its assignments, or as the condition of the one before it."""
    if new := list(assignments_in(statement)):
        found += new
    elif found and _is_condition(statement.text) and not found[-1].condition:
        found[-1] = found[-1]._replace(condition=statement.text)
    else:
        raise ModelError(
            f"{quoted(statement.text)} is no equation, value or setting. Check its brackets, or for a remark "
            "start it with #."
        )
