"""An expression that is worked out on the paths of a run, such as the f of a weak error."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from hsfde._equation import fields
from hsfde._equation.equation import Equation
from hsfde._equation.expressions.parser import parse
from hsfde._equation.expressions.scope import Definition, Scope
from hsfde._equation.expressions.tree import TIME, TYPED_ONLY, Expression, Node
from hsfde._errors import ModelError, under
from hsfde._limits import check_limit
from hsfde._solver.plan import Outcome


@dataclass(frozen=True)
class Observable:
    model: Equation
    text: str
    tree: Node

    @classmethod
    def read(cls, model: Equation, text: object, key: str) -> "Observable":
        """It may use the states, named memory terms, parameters, plain definitions and t."""
        moving = [state.name for state in model.states] + [t.name for t in model.memory if not t.origin]
        names = {name: name for name in [*moving, *model.parameters]} | {"t": TIME}
        plain = {name: Definition((), partial(_body, e)) for name, e in model.definitions if "(" not in name}
        with under(key):
            if not isinstance(text, str):
                raise ModelError(f'give an expression as text, such as "{moving[0]}^2".')
            check_limit("text", len(text))
            tree = parse(fields.text(text, ""), Scope(names, frozenset(moving), definitions=plain)).expanded()
            if tree.has(*TYPED_ONLY, "draw") or not tree.names <= {*names.values()}:
                raise ModelError(
                    "it is worked out at one time, so it takes no delay, integral, list or random number. "
                    "Make that a state, a memory term or a parameter of the model."
                )
            if tree.names.isdisjoint([*moving, *(p.name for p in model.declared if len(p.values) > 1)]):
                raise ModelError(f"this is the same on every path. Use a state, as in {moving[0]}^2.")
        return cls(model, text, tree)

    def on(self, outcome: Outcome, t: float) -> np.ndarray:
        """As (time, 1, path), for a run that kept everything. A path that is not finite gives NaN."""
        model, regime = self.model, outcome.regime[:, 0]
        columns = [*outcome.x.swapaxes(0, 1), *outcome.memory.swapaxes(0, 1)]
        values = {item.name: column for item, column in zip(model.moving, columns)} | {TIME: np.array(t)}
        used = self.tree.names
        values |= {p.name: np.take(p.values, regime, mode="wrap") for p in model.declared if p.name in used}
        return np.where(np.isfinite(outcome.x).all(axis=1), self.tree.evaluate(values), np.nan)[:, None]


def _body(definition: Expression) -> Node:
    return definition.tree
