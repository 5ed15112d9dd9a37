"""Checks on the values that a well-formed model takes."""

import math
from dataclasses import replace

import numpy as np

from hsfde._equation.equation import Equation, State, in_regime
from hsfde._equation.expressions.printing import typed
from hsfde._equation.expressions.tree import CHANCE, DISTRIBUTIONS, PAST, TIME
from hsfde._equation.fields import number
from hsfde._equation.memory import MemoryTerm
from hsfde._equation.wording import worded
from hsfde._errors import ModelError, under
from hsfde._solver.settings import settings_for

_NEAR_PAST = -np.r_[np.arange(0, 8, 1 / 80), np.arange(8, 300, 1 / 2)]


def check_values(model: Equation) -> None:
    for term in model.memory:
        model.mixture(term)
        with under(term.key):
            _check_term(model, term)
    for state in model.states:
        with under(f"state.{state.name}"):
            _check_draws(model, state)
            _check_history(model, state)
            number(model.initial(state), "initial")
            _check_coefficients(model, state)
            _check_neutral(model, state)
    for process, rate in model.jumps:
        value = min(rate.tree.evaluate(model.values_at_start(i)) for i in range(model.regimes))
        if not value >= 0:
            raise ModelError(f"its rate is {value:g} at the start. Give 0 or more.", f"jumps.{process}")
    if model.correlations:
        _check_correlations(model)
    with under("run"):
        settings_for(model)


def _check_correlations(model: Equation) -> None:
    matrix = np.nan_to_num(model.correlation(), nan=2).clip(-2, 2)
    if np.linalg.eigvalsh(matrix).min() <= -1e-12:
        raise ModelError(
            "no Brownian motions have these correlations. Each must be from -1 to 1, and their matrix "
            "positive semidefinite.",
            "noise.correlation",
        )


def _check_term(model: Equation, term: MemoryTerm) -> None:
    read = model.states_in(term.of.tree)
    if model.has_random_past(term):
        flat = all(PAST not in s.history.tree.names and s.start == s.history.tree for s in read)
        if not flat or TIME in term.of.tree.names:
            raise ModelError(
                "a memory of a random history together with one that varies is not supported. Give each "
                "state that it reads a constant history, or a history that is not random."
            )
    if term.moves:
        t = model.lag_times(term)
        lags = model.lags(term, t)
        if not (valid := lags >= -1e-9 * model.duration).all():
            regime, at = np.argwhere(~valid)[0]
            raise ModelError(
                f"its lag is {lags[regime, at]:.3g} at t = {model.t0 + t[at]:.4g}, so it would read the "
                "future. Give a time that is never after t."
            )


def _check_draws(model: Equation, state: State) -> None:
    if {CHANCE, PAST} <= state.history.tree.names:
        raise ModelError(
            "a random history that varies is not supported. Make only the start random.", "history"
        )
    for draw in (node for tree in state.trees for node in tree.walk() if node.op == "draw"):
        for regime in range(model.regimes):
            numbers = [float(arg.evaluate(model.values(regime))) for arg in draw.args[1:]]
            if not (np.isfinite(numbers).all() and DISTRIBUTIONS[draw.name].valid(*numbers)):
                raise ModelError(f"{typed(draw)[:60]} needs {DISTRIBUTIONS[draw.name].needs}.")


def _check_neutral(model: Equation, state: State) -> None:
    if not (carried := state.carried):
        return
    terms = model.terms_in(carried)
    parts = [part for term in terms for part in model.mixture(term)]
    if model.states_in(carried) or any(weight and measure.reach == 0 for weight, measure in parts):
        raise ModelError(
            f"give {state.name} plus terms of the past, such as {state.name} - 0.5*{state.name}(t - 1).",
            "neutral",
        )
    if any(term.moves or term.since_start for term in terms):
        raise ModelError(
            "a neutral term with a lag that moves, or an integral from the start, is not supported.",
            "neutral",
        )


def _check_coefficients(model: Equation, state: State) -> None:
    moving = {CHANCE, *model.moving_names}
    keys = ["drift", *("diffusion" for _ in state.diffusion), *("jumps" for _ in state.jumps)]
    for key, expressions in zip(keys, state.coefficients):
        constants = [list(expression.tree.parts_without(moving)) for expression in expressions]
        for regime in range(model.regimes):
            values = model.values(regime)
            if not all(np.isfinite(part.evaluate(values)) for part in in_regime(constants, regime)):
                raise ModelError(
                    f"a constant part of it is not finite in regime {regime + 1}. "
                    "Look for a division by 0, a huge power, or a root or log of a negative number.",
                    key,
                )


def _check_history(model: Equation, state: State) -> None:
    reach = _reach(model, state)
    past = _NEAR_PAST if reach == math.inf else np.r_[_NEAR_PAST[-reach < _NEAR_PAST], -reach]
    values = model.history(state, past)
    # Overflow far back is growth, which the norm reports.
    if (bad := np.isnan(values) | (np.isinf(values) & (np.r_[0, np.abs(values[:-1])] < 1e100))).any():
        first = int(np.argmax(bad))
        span = "all u ≤" if reach == math.inf else f"u from {model.t0 - reach:g} to"
        fix = f"Give a history that is defined for {span} {model.t0:g}."
        if first > 1 and not state.history.tree.points:
            end = f"{model.t0 + past[first - 1]:g}"
            fix += f" To hold it still before {end}, write max(u, {end}) for u."
        elif first > 1:
            fix += f" Its first point that has a value is at {state.history.tree.points[0][0]:g}."
        raise ModelError(f"it is not finite at u = {model.t0 + past[first] + 0:g}. {fix}", "history")
    if math.isinf(history_norm(model, (state,))):
        enough = smallest_fading_rate(model)
        how = worded(f"to {enough:g}", f"with the line r: {enough:g}")
        fix = f"Raise r ({how}, say), or give" if enough > model.r else "Give"
        raise ModelError(
            f"it grows faster than exp(-r*u) into the past, so it lies outside C_r for r = {model.r:g}. "
            f"{fix} a history that grows more slowly.",
            "history",
        )


def _reach(model: Equation, state: State) -> float:
    return max((model.reach(term) for term in model.memory if state.name in term.of.tree.names), default=0.0)


def history_norm(model: Equation, states: tuple[State, ...]) -> float:
    """‖ξ‖_r. If that is infinite only where nothing reads the history, it is taken over the rest."""
    whole = _norm(model, states, math.inf)
    return whole if whole < math.inf else _norm(model, states, max(_reach(model, state) for state in states))


def _norm(model: Equation, states: tuple[State, ...], reach: float) -> float:
    """sup exp(ru)·|ξ(u)|, sampled as far back as floats reach; inf if it still grows there."""
    horizon = min(600 / model.r, 1e100)
    u = np.r_[-horizon * np.geomspace(1e-6, 1, 1500), _NEAR_PAST[-horizon < _NEAR_PAST]]
    with np.errstate(all="ignore"):
        size = np.hypot.reduce([np.abs(model.history(state, np.maximum(u, -reach))) for state in states])
        weighted = np.nan_to_num(np.exp(model.r * u) * size, posinf=np.inf)
        growing = weighted[u < -horizon / 2].max() > 1.05 * weighted[u >= -horizon / 2].max()
    return math.inf if growing else float(weighted.max())


def smallest_fading_rate(model: Equation) -> float:
    """The first of 0.1, 0.2, 0.5, 1, … that admits the history, or the model's r if none does."""
    for r in (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0):
        if math.isfinite(_norm(replace(model, r=r), model.states, math.inf)):
            return r
    return model.r
