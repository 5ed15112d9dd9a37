"""Lists and matrices, as text."""

import re
from collections.abc import Iterator
from itertools import accumulate


def outside_brackets(text: str, signs: str) -> Iterator[re.Match[str]]:
    """The matches of the pattern `signs` that stand outside all brackets."""
    depth = 0
    for sign in re.finditer(rf"(?P<opens>[(\[{{])|(?P<closes>[)\]}}])|{signs}", text):
        if sign["opens"] or sign["closes"]:
            depth += 1 if sign["opens"] else -1
        elif depth == 0:
            yield sign


def top_level(text: str, separator: str = ",") -> list[str]:
    """The pieces between the matches of `separator` outside all brackets."""
    cuts = [0, *(end for sign in outside_brackets(text, separator) for end in sign.span()), len(text)]
    return [text[start:end].strip() for start, end in zip(cuts[::2], cuts[1::2])]


def cells_of(row: str) -> list[str]:
    """Parted by commas, or as in MATLAB by spaces: 1 -2 is two cells, and 1 - 2 is one."""
    cells = top_level(row)
    return cells if len(cells) > 1 else top_level(row, r"(?<=[^-+*/^ ]) (?=[^-+*/^ ]|[-+][^ ])")


def items_of(text: str) -> list[str]:
    """Those of [1, 2] or (1, 2). Text such as (1)(2), which is not in brackets as a whole, has none."""
    if text[:1] + text[-1:] not in ("[]", "()"):
        return []
    depths = accumulate(1 if bracket in "([{" else -1 for bracket in re.findall(r"[][(){}]", text[:-1]))
    return top_level(text[1:-1]) if all(depths) else []


def rows_of(text: str) -> list[list[str]]:
    """Those of [[1, 2], [3, 4]], or of MATLAB's [1, 2; 3, 4] and [1 2; 3 4]."""
    items = items_of(text)
    if items and len(rows := top_level(text[1:-1], ";")) > 1:
        return [cells_of(row) for row in rows]
    cells = [items_of(item) for item in items]
    return cells if all(cells) else []
