"""Sums over paths, added in one order however the paths are shared out.

Neighbours are added in pairs, then the pairs in pairs, and so on up to a block; blocks are added in turn.
So any process can sum a piece whose length is a power of two, up to a block, and change no bit.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from itertools import chain, islice

import numpy as np

from hsfde._solver.plan import Outcome

Summand = Callable[[Iterator[Outcome]], Iterable[np.ndarray]]  # Each array has the path as its last axis.
Sums = list[np.ndarray]

BATCHES_A_BLOCK = 16  # Each doubling halves the traffic from workers, and holds one more copy of the sums.


def power_of_two_near(count: float) -> int:
    return 1 << max(0, round(math.log2(count)))


def pieces(paths: range, length: int) -> Iterator[range]:
    return (paths[start : start + length] for start in range(0, len(paths), length))


def of_batches(run: Callable[[range], Iterator[Outcome]], summand: Summand, paths: range, batch: int) -> Sums:
    """Only `batch` paths are held at once."""
    parts = ([_over_paths(values) for values in summand(run(some))] for some in pieces(paths, batch))
    return joined(parts, BATCHES_A_BLOCK)


def joined(parts: Iterator[Sums], in_a_block: int) -> Sums:
    """The total of the sums of consecutive pieces of one length."""
    return reduce(_add, (_in_pairs(chain([first], islice(parts, in_a_block - 1))) for first in parts))


def _in_pairs(parts: Iterable[Sums]) -> Sums:
    unpaired: list[Sums] = []
    for count, part in enumerate(parts, start=1):
        unpaired.append(part)
        while count % 2 == 0:
            unpaired.append(_add(unpaired.pop(), unpaired.pop()))
            count //= 2
    return reduce(_add, reversed(unpaired))


@np.errstate(all="ignore")
def _add(one: Sums, other: Sums) -> Sums:
    return [a + b for a, b in zip(one, other)]


@np.errstate(all="ignore")
def _over_paths(values: np.ndarray) -> np.ndarray:
    while (count := values.shape[-1]) > 1:
        pairs = values[..., :-1:2] + values[..., 1::2]
        values = np.concatenate([pairs, values[..., -1:]], axis=-1) if count % 2 else pairs
    return values[..., 0]
