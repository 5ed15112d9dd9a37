"""Checks on the values that a well-formed model takes."""

import math
from dataclasses import replace

import numpy as np

from hsfde._errors import ModelError, under
from hsfde._model.equation import Equation, State
from hsfde._model.expressions.tree import TIME
from hsfde._model.fields import number
from hsfde._solver.settings import settings_for

_NEAR_PAST = -np.r_[np.arange(0, 8, 1 / 80), np.arange(8, 300, 1 / 2)]


def check_values(model: Equation) -> None:
    for state in model.states:
        with under(f"state.{state.name}"):
            _check_history(model, state)
            number(model.initial(state), "initial")
            _check_coefficients(model, state)
    for term in model.memory:
        model.mixture(term)
    with under("run"):
        settings_for(model)


def _check_coefficients(model: Equation, state: State) -> None:
    moving = {TIME, *(item.name for item in model.moving)}
    for key, expressions in [("drift", state.drift), *(("diffusion", g) for _, g in state.diffusion)]:
        constants = [list(expression.tree.parts_without(moving)) for expression in expressions]
        for regime in range(model.regimes):
            values = model.values(regime)
            if not all(np.isfinite(part.evaluate(values)) for part in constants[regime % len(constants)]):
                raise ModelError(
                    f"a constant part of it is not finite in regime {regime + 1}. "
                    "Look for a division by 0, a huge power, or a root or log of a negative number.",
                    key,
                )


def _check_history(model: Equation, state: State) -> None:
    values = model.history(state, _NEAR_PAST)
    # Overflow far back is growth, which the norm reports.
    if (bad := np.isnan(values) | (np.isinf(values) & (np.r_[0, np.abs(values[:-1])] < 1e100))).any():
        first, fix = int(np.argmax(bad)), "Give a history that is defined for all u ≤ 0."
        if first > 1:
            end = f"{_NEAR_PAST[first - 1]:g}"
            fix += f" If the equation reads no further back than {end}, write max(u, {end}) for u."
        raise ModelError(f"it is not finite at u = {_NEAR_PAST[first] + 0:g}. {fix}", "history")
    if math.isinf(history_norm(model, (state,))):
        enough = smallest_fading_rate(model)
        fix = f"Raise r (to {enough:g}, say), or give" if enough > model.r else "Give"
        raise ModelError(
            f"it grows faster than exp(-r*u) into the past, so it lies outside C_r for r = {model.r:g}. "
            f"{fix} a history that grows more slowly.",
            "history",
        )


def history_norm(model: Equation, states: tuple[State, ...]) -> float:
    """‖ξ‖_r = sup exp(ru)·|ξ(u)|, sampled as far back as floats reach; inf if it still grows there."""
    horizon = min(600 / model.r, 1e100)
    u = np.r_[-horizon * np.geomspace(1e-6, 1, 1500), _NEAR_PAST[-horizon < _NEAR_PAST]]
    with np.errstate(all="ignore"):
        size = np.hypot.reduce([np.abs(model.history(state, u)) for state in states])
        weighted = np.nan_to_num(np.exp(model.r * u) * size, posinf=np.inf)
        growing = weighted[u < -horizon / 2].max() > 1.05 * weighted[u >= -horizon / 2].max()
    return math.inf if growing else float(weighted.max())


def smallest_fading_rate(model: Equation) -> float:
    """The first of 0.1, 0.2, 0.5, 1, … that admits the history, or the model's r if none does."""
    for r in (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0):
        if math.isfinite(history_norm(replace(model, r=r), model.states)):
            return r
    return model.r
