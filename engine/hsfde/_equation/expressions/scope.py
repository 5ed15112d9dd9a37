"""What the names in an expression may stand for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple

from hsfde._equation.expressions.spelling import folded, plain
from hsfde._equation.expressions.tree import FUNCTIONS, Node


class Definition(NamedTuple):
    variables: tuple[str, ...]  # of a function
    body: Callable[[], Node]  # read when first used, so that definitions can come in any order


@dataclass(frozen=True)
class Scope:
    names: Mapping[str, str] = field(default_factory=dict)  # as typed → as held in the tree
    moving: frozenset[str] = frozenset()  # states and memory terms, for which x(t-1) is no product
    barred: Mapping[str, str] = field(default_factory=dict)  # a name of the model → why not here
    definitions: Mapping[str, Definition] = field(default_factory=dict)
    jumps: frozenset[str] = frozenset()  # the counting processes
    differentials: bool = False  # dt and dB may stand here
    on_paper: bool = False  # The text is not from a TOML file: bx is b·x, and advice is worded to match.

    def knows(self, word: str) -> bool:
        """As a name or a definition, in any spelling."""
        return word in self.words or folded(plain(word)) in self._folded

    def respelt(self, tree: Node) -> Node:
        """With each function that a name of the model hides spelt in capitals, which the parser takes too.

        Beside a parameter γ, Euler's function of a is then typed GAMMA(a), since gamma(a) would be a product.
        """
        if not self._hidden:
            return tree
        spelling = self._hidden.get(tree.op, tree.name)
        return tree._replace(args=tuple([self.respelt(arg) for arg in tree.args]), name=spelling)

    @cached_property
    def _hidden(self) -> dict[str, str]:
        taken = self._folded.union(map(folded, self.barred))

        def free_spelling(name: str) -> str:
            spellings = map("".join, product(*zip(name.upper(), name)))
            return next((spelling for spelling in spellings if spelling not in taken), name)

        return {name: free_spelling(name) for name in taken & {*FUNCTIONS, "if"}}

    @cached_property
    def words(self) -> dict[str, None]:
        return dict.fromkeys([*self.names, *self.definitions])

    @cached_property
    def _folded(self) -> frozenset[str]:
        return frozenset(map(folded, self.words))
