"""What Stratonovich noise adds to Itô's drift: ½ Σ ρ(m, n)·G(j, n)·∂G(i, m)/∂x(j)."""

from dataclasses import replace

from hsfde._equation.equation import AnyEquation, Equation, State, in_regime
from hsfde._equation.expressions.algebra import product, tidied, total
from hsfde._equation.expressions.derivative import derivative
from hsfde._equation.expressions.tree import ONE, ZERO, Node, constant
from hsfde._errors import ModelError
from hsfde._limits import check_limit


def with_corrections(model: AnyEquation) -> AnyEquation:
    by_regime = any(len(g) > 1 for state in model.states for _, g in state.diffusion)
    states = []
    for state in model.states:
        corrections = tuple(_correction(model, state, i) for i in range(model.regimes if by_regime else 1))
        states.append(state._replace(correction=corrections if set(corrections) != {ZERO} else ()))
    return replace(model, states=tuple(states))


def _correction(model: Equation, state: State, regime: int) -> Node:
    correlation = {pair: e.tree for a, b, e in model.correlations for pair in ((a, b), (b, a))}
    terms, size = [], 0
    for motion, expressions in state.diffusion:
        if motion not in model.stratonovich:
            continue
        g = in_regime(expressions, regime).tree
        for term in model.terms_in(g):
            if term.moves or any(measure.reach == 0 for _, measure in model.mixture(term)):
                raise ModelError(
                    "Stratonovich noise on a lag that moves or is 0 is not supported. Write Itô's form.",
                    f"state.{state.name}.diffusion",
                )
        for other in model.states_in(g):
            slope = tidied(derivative(g, other.name))
            for second, theirs in other.diffusion:
                rho = ONE if second == motion else correlation.get((motion, second), ZERO)
                terms.append((1, product([constant(0.5), rho, slope, in_regime(theirs, regime).tree])))
                size += terms[-1][1].size
                check_limit("operations", size, f"state.{state.name}.diffusion")
    return total(terms)
