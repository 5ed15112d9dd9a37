"""Text to tree, by one grammar for TOML and for equations as on paper.

It is written by hand: `ast` cannot read `2x` or `lambda`, sympy's parser runs code, and what a bracket or
a word means depends on the model's names, which a grammar library would leave to a second pass.
"""

from hsfde._equation.expressions.parser.named import Parser
from hsfde._equation.expressions.parser.size import checked_size
from hsfde._equation.expressions.scope import Scope
from hsfde._equation.expressions.tree import Node


def parse(text: str, scope: Scope) -> Node:
    parser = Parser(text, scope)
    tree = parser.comparison()
    if parser.next:
        raise parser.unexpected()
    checked_size(tree)
    return scope.respelt(tree)
