"""What the names in an expression may stand for."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Scope:
    names: Mapping[str, str] = field(default_factory=dict)  # as typed → as held in the tree
    moving: frozenset[str] = frozenset()  # states and memory terms, for which x(t-1) is no product
    barred: Mapping[str, str] = field(default_factory=dict)  # a name of the model → why not here
    terms: frozenset[str] = frozenset()  # the memory terms
    switching: frozenset[str] = frozenset()  # parameters that differ between regimes
