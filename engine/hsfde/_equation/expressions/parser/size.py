"""Bounds on the size and the depth of a tree."""

from itertools import islice

from hsfde._equation.expressions.tree import Node
from hsfde._errors import ModelError
from hsfde._limits import check_limit, limit

_DEEPEST_TREE = 220  # Trees are walked by recursion, within Python's default stack.


def checked_size(tree: Node) -> int:
    """Definitions that use each other can make a short text into a tree that is too large to walk."""
    size = sum(1 for _ in islice(tree.walk(), 4 * int(limit("operations")) + 4))
    check_limit("operations", size / 4)
    level, depth = [tree], 0
    while level:
        level, depth = [arg for node in level for arg in node.args], depth + 1
    if depth > _DEEPEST_TREE:
        raise ModelError(f"over {_DEEPEST_TREE} operations are chained. Group the terms in brackets.")
    return size
