"""What a sweep says of its cells: each one's own words, and a summary of them."""

import re
from collections.abc import Callable, Mapping

from hsfde._studies.sweeps.cells import Index

_MOST_KINDS = 6
_NUMBER = re.compile(r"[-−]?\b(\d[\d.]*(e[-+]?\d+)?|inf\b|nan\b)")


def summary(said: Mapping[Index, str], total: int, where: Callable[[Index], str], kept_in: str) -> list[str]:
    """One line for remarks that differ only in their numbers, the commonest first."""
    kinds: dict[str, dict[Index, str]] = {}
    for index, lines in said.items():
        for line in lines.splitlines():
            kinds.setdefault(re.sub("#(, #)+", "#", _NUMBER.sub("#", line)), {}).setdefault(index, line)
    found = []
    for lines_of in sorted(kinds.values(), key=len, reverse=True)[:_MOST_KINDS]:
        index, line = next(iter(lines_of.items()))
        everywhere = len(lines_of) == len(said) and len(set(lines_of.values())) == 1
        found.append(
            line if everywhere else f"In {len(lines_of)} of {total} cells, as at {where(index)}: {line}"
        )
    return found + [f"{kept_in} holds {len(kinds) - _MOST_KINDS} more kinds."] * (len(kinds) > _MOST_KINDS)


def failures(reasons: Mapping[Index, str], total: int, where: Callable[[Index], str]) -> list[str]:
    return [
        f"{len(reasons)} of {total} cells failed and are NaN; the variable failure holds each reason. "
        f"At {where(index)}: {reasons[index]}"
        for index in list(reasons)[:1]
    ]
