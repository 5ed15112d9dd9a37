"""What a sweep says of its cells: a summary of their remarks, and of their failures."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from hsfde._remarks import Remark, note, warning
from hsfde._studies.sweeps.cells import Index

_MOST_KINDS = 6


def summary(
    said: Mapping[Index, Sequence[Remark]], warns: bool, total: int, where: Callable[[Index], str]
) -> Iterator[Remark]:
    """Of the notes or of the warnings: what all cells say, and then each other kind, the commonest first."""
    cells = {index: {r.words: r for r in remarks if r.warns == warns} for index, remarks in said.items()}
    first = next(iter(cells.values()), {})
    common = {words: remark for words, remark in first.items() if all(words in own for own in cells.values())}
    yield from common.values()
    kinds: dict[tuple[str, ...], dict[Index, Remark]] = {}
    for index, own in cells.items():
        for words, remark in own.items():
            if words not in common:
                kinds.setdefault(remark.kind, {}).setdefault(index, remark)
    for alike in sorted(kinds.values(), key=len, reverse=True)[:_MOST_KINDS]:
        index, remark = next(iter(alike.items()))
        words = f"In {len(alike)} of {total} cells, as at {where(index)}: {remark}"
        yield remark._replace(words=words, values=remark.values | {"cells": len(alike)})
    if (count := len(kinds) - _MOST_KINDS) > 0:
        variable = "cell_warnings" if warns else "cell_notes"
        more = note("more-kinds", "{variable} holds {count} more kinds.", variable=variable, count=count)
        yield more._replace(warns=warns)


def failures(reasons: Mapping[Index, str], total: int, where: Callable[[Index], str]) -> Iterator[Remark]:
    if reasons:
        index, reason = next(iter(reasons.items()))
        yield warning(
            "cells-failed",
            "{count} of {total} cells failed and are NaN; the variable failure holds each reason. "
            "At {where}: {reason}",
            count=len(reasons),
            total=total,
            where=where(index),
            reason=reason,
        )
