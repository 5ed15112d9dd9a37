"""The paper's scheme in many-digit decimals, where a difference of two runs is not lost in rounding."""

import decimal
import math
import operator
from decimal import Decimal
from itertools import pairwise

import numpy as np

import hsfde
from hsfde._equation.expressions.tree import PAST, TIME

_OPERATIONS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "negate": operator.neg,
    "exp": Decimal.exp,
    "sqrt": Decimal.sqrt,
    "abs": abs,
    "max": max,
    "sin": lambda x: Decimal(math.sin(x)),  # only of t and u, which are the same in both runs
}


def _value(node, values):
    if node.op == "number":
        return Decimal(node.value)
    if node.op == "name":
        return Decimal(values[node.name])
    return _OPERATIONS[node.op](*[_value(arg, values) for arg in node.args])


def _norm(vector):
    return sum(item * item for item in vector).sqrt()


def _implicit(model, regime, values, known, h):
    """The y with y = known + h·F(y), by Newton's method on difference quotients."""

    def residual(y):
        at = values | {state.name: item for state, item in zip(model.states, y)}
        F = [_value(state.drift[regime % len(state.drift)].tree, at) for state in model.states]
        return np.array(known) - y + h * np.array(F)

    y, digits = np.array(known), decimal.getcontext().prec
    for _ in range(30):
        g = residual(y)
        if _norm(g) <= _norm(y).scaleb(5 - digits):
            return list(y)
        nudge = (_norm(y) or _norm(g)).scaleb(-digits // 2)
        rows = np.array([*((g - residual(y + nudge * e)) / nudge for e in np.eye(len(y), dtype=object)), g]).T
        for i in range(len(y)):
            pivot = rows[i] / rows[i, i]
            rows -= np.outer(rows[:, i], pivot)
            rows[i] = pivot
        y = y + rows[:, -1]
    raise AssertionError("the replay's own solve failed")


def _path(model, tails, pasts, K, dt, scheme, radius, regimes, brownian):
    """x at every step. `pasts` holds h(ξ) for each term, nearest first."""
    weights = [[a - b for a, b in pairwise([*tail[:K], 0])] for tail in tails]
    remembered, names = [list(past) for past in pasts], [state.name for state in model.states]
    xs = [[Decimal(model.initial(state)) for state in model.states]]
    for j, increments in enumerate(np.diff(brownian, axis=0)):
        x, regime = xs[-1], regimes[j] - 1
        shrink = min(1, radius / _norm(x)) if scheme in ("truncated", "projected") else 1
        values = model.values(regime) | {name: item * shrink for name, item in zip(names, x)} | {TIME: j * dt}
        for term, h, w in zip(model.memory, remembered, weights):
            values[term.name] = sum(map(operator.mul, w, h))
            h.insert(0, _value(term.of.tree, values))
        F = [_value(state.drift[regime % len(state.drift)].tree, values) for state in model.states]
        following, x = [], [item * shrink for item in x] if scheme == "projected" else x
        share = {"backward": 1, "theta": Decimal("0.5")}.get(scheme, 0)
        for state, own, drift in zip(model.states, x, F):
            G = {motion: _value(g[regime % len(g)].tree, values) for motion, g in state.diffusion}
            noise = sum(g * Decimal(increments[model.noises.index(motion)]) for motion, g in G.items())
            if scheme == "log":
                variance = sum(((g / own) ** 2 for g in G.values()), Decimal(0))
                following.append(own * (dt * (drift / own - variance / 2) + noise / own).exp())
            else:
                taming = 1 + dt * _norm(F) if scheme == "tamed" else 1
                following.append(own + (1 - share) * dt * drift / taming + noise)
        later = values | {TIME: (j + 1) * dt}
        xs.append(_implicit(model, regime, later, following, share * dt) if share else following)
    return xs


def log10_distances(model, log_tails, *, k, k_ref, dt, radius, digits, **settings):
    """log₁₀|x − xᵏ| as (path, time). `log_tails` gives log P(lag > ·) for each memory term."""
    run, rows = hsfde.simulate(model, dt=dt, radius=radius, **settings), []
    with decimal.localcontext(prec=80):  # Both runs share these, so they need only resolve the history.
        step, lags = Decimal(dt), range(round(k_ref / dt) + 1)
        tails = [[Decimal(float(log_tail(m * dt))).exp() for m in lags] for log_tail in log_tails]
        states = [
            {s.name: _value(s.history.tree, model.values() | {PAST: -m * step}) for s in model.states}
            for m in lags[1:]
        ]
        pasts = [[_value(term.of.tree, model.values() | past) for past in states] for term in model.memory]
    with decimal.localcontext(prec=digits):
        for regimes, brownian in zip(run.regime.values, run.brownian.values):
            shared = step, run.attrs["scheme"], Decimal(radius), regimes, brownian
            cut, full = (_path(model, tails, pasts, round(end / dt), *shared) for end in (k, k_ref))
            rows.append([_log10(_norm([a - b for a, b in zip(*pair)])) for pair in zip(cut, full)])
    return np.array(rows)


def _log10(value):
    return value.adjusted() + math.log10(value.scaleb(-value.adjusted())) if value else -math.inf
