"""What a sweep says of its cells: each one's own words, and a summary of them."""

import re
from collections.abc import Callable, Mapping

from hsfde._studies.sweeps.cells import Index

_MOST_KINDS = 6
_NUMBER = re.compile(r"[-−]?\b(\d[\d.]*(e[-+]?\d+)?|inf\b|nan\b)")


def summary(said: Mapping[Index, str], total: int, where: Callable[[Index], str], kept_in: str) -> list[str]:
    """What all cells say, and then one line for remarks that differ only in numbers, the commonest first."""
    cells = {index: dict.fromkeys(lines.splitlines()) for index, lines in said.items()}
    first = next(iter(cells.values()), {})
    found = [line for line in first if all(line in lines for lines in cells.values())]
    kinds: dict[str, dict[Index, str]] = {}
    for index, lines in cells.items():
        for line in lines:
            if line not in found:
                kinds.setdefault(re.sub("#(, #)+", "#", _NUMBER.sub("#", line)), {}).setdefault(index, line)
    for lines_of in sorted(kinds.values(), key=len, reverse=True)[:_MOST_KINDS]:
        index, line = next(iter(lines_of.items()))
        found.append(f"In {len(lines_of)} of {total} cells, as at {where(index)}: {line}")
    if len(kinds) > _MOST_KINDS:
        found.append(f"{kept_in} holds {len(kinds) - _MOST_KINDS} more kinds.")
    return found


def failures(reasons: Mapping[Index, str], total: int, where: Callable[[Index], str]) -> list[str]:
    return [
        f"{len(reasons)} of {total} cells failed and are NaN; the variable failure holds each reason. "
        f"At {where(index)}: {reasons[index]}"
        for index in list(reasons)[:1]
    ]
