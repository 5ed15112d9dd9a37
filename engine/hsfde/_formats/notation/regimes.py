"""The regime as papers write it: a(θ(t)), a(i) and a_θ are just a, where a has a value for each regime."""

import re
from collections.abc import Collection

from hsfde._equation.expressions.spelling import find_name
from hsfde._errors import ModelError
from hsfde._formats.notation.assignments import Assignment
from hsfde._formats.notation.brackets import items_of, top_level
from hsfde._formats.notation.equations import NOW

CHAINS = ("θ", "r", "α", "Λ", "ξ", "γ", "η", "i", "regime")  # what papers call the regime
_INDICES = ("i", "regime")  # These stand for the value of any chain.
_NAME = r"(?<![^\W\d])(?P<name>[^\W\d]\w{0,40}?)"
_BY_REGIME = re.compile(
    rf"{_NAME}(?: ?\( ?(?P<chain>[^\W\d_]{{1,6}}){NOW} ?\)|_(?P<below>[^\W\d_]{{1,6}}){NOW}(?!\w))"
)
_IN_ONE_REGIME = re.compile(rf"{_NAME}\( ?(?P<regime>[0-9]{{1,9}}) ?\)")
_DELAYED = re.compile(rf"{_NAME} ?\( ?(?P<chain>[^\W\d_]{{1,6}}) ?\( ?t ?- ?[^ )]")


class Regimes:
    """`chain` is the letter of the Markov chain, once a formula has used one."""

    def __init__(self, found: list[Assignment], states: Collection[str]) -> None:
        self._states = states
        self._names = {item.head for item in found if not re.search(r"\( ?0 ?\)", item.left)}
        self._listed = {item.head for item in found if _is_by_regime(item)} - {*states}
        self._functions = {item.head for item in found if self._has_variables(item.left)}
        self.chain = ""

    def without_arguments(self, item: Assignment) -> Assignment:
        if not self._listed:
            return item
        left, right = (_BY_REGIME.sub(self._bare, side).strip() for side in (item.left, item.right))
        self._check(right)
        return item._replace(left=left, right=right)

    def _has_variables(self, left: str) -> bool:
        inside = re.fullmatch(r"\w+ ?\((.*)\)", left)
        return bool(inside and not inside[1].strip().isdigit() and not self._free_chain(inside[1].strip()))

    def _free_chain(self, letter: str) -> str | None:
        return None if find_name(letter, {*self._names, *self._states}) else find_name(letter, CHAINS)

    def _bare(self, use: re.Match[str]) -> str:
        name, letter = use["name"], use["chain"] or use["below"]
        if not find_name(name, self._listed) or use[0] in {*self._names, *self._states}:
            return use[0]
        if not (chain := self._free_chain(letter)):
            is_doubtful = use["chain"] and find_name(letter, CHAINS) and not find_name(letter, self._states)
            if is_doubtful and name not in self._functions:
                raise ModelError(
                    f"{use[0].strip()} can be {name} in the present regime, or a product, since {letter} has "
                    f"a line of its own. For the first write {name}, and for the second {name}*{letter}."
                )
            return use[0]
        if chain not in _INDICES:
            if self.chain not in ("", chain):
                raise ModelError(
                    f"two Markov chains, {self.chain} and {chain}, are not supported. If they are one chain, "
                    "use one letter. If not, make each pair of their values a regime of one chain."
                )
            self.chain = chain
        return f"{name} "

    def _check(self, formula: str) -> None:
        values = self._listed - self._functions
        for use in _IN_ONE_REGIME.finditer(formula):
            if name := find_name(use["name"], values):
                raise ModelError(
                    f"{use[0]} can be {name} in regime {use['regime']}, or a product. For the first, write "
                    f"its value. For the second, write {name}*{use['regime']}."
                )
        for use in _DELAYED.finditer(formula):
            if find_name(use["name"], values) and self._free_chain(use["chain"]):
                raise ModelError("a delayed regime is not supported. Coefficients follow the present one.")


def _is_by_regime(item: Assignment) -> bool:
    return len(items_of(top_level(item.right, " in |∈")[0])) > 1 or bool(re.search(r"\( ?2 ?\)$", item.left))
