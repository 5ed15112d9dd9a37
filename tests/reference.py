"""The paper's scheme taken literally: one path, one step and one lag weight at a time. Slow on purpose."""

import math

import numpy as np
from scipy import stats

import hsfde
from hsfde._model.expressions.tree import PAST, TIME


def survival(model, part):
    """P(lag > ·) from scipy.stats, independently of the engine's measures."""
    a = {key: value.tree.evaluate(model.values()) for key, value in part.arguments}
    if part.kind == "dirac":
        return lambda lag: 1.0 * (lag * (1 + 1e-12) < a["lag"])
    return {
        "exponential": lambda: stats.expon(scale=1 / a["rate"]),
        "gamma": lambda: stats.gamma(a["shape"], scale=1 / a["rate"]),
        "uniform": lambda: stats.uniform(a["min"], a["max"] - a["min"]),
        "lomax": lambda: stats.lomax(a["shape"], scale=a["scale"]),
    }[part.kind]().sf


def lag_weights(model, term, dt, K, tail=None):
    """The weights of lags 0..K, with the mass beyond K frozen at K."""
    lags = dt * np.arange(K + 1)
    if tail is None:
        shares = [part.weight.tree.evaluate(model.values()) if part.weight else 1 for part in term.measure]
        tails = sum(share * survival(model, part)(lags) for share, part in zip(shares, term.measure))
    else:
        tails = tail(lags)
    weights = -np.diff(np.r_[1, tails])
    weights[K] += tails[K]
    return weights


def literal_path(model, k, dt, scheme, radius, regimes, brownian, tail=None):
    """x and ψ at every step, for one path of the regime and of B."""
    K, steps = max(1, math.ceil(k / dt - 1e-9)), len(regimes) - 1
    names = [state.name for state in model.states]
    u = dt * np.arange(-K, 0)
    past = {s.name: s.history.tree.evaluate(model.values() | {PAST: u}) + 0 * u for s in model.states}
    h = [
        np.r_[term.of.tree.evaluate(model.values() | past) + 0 * u, np.zeros(steps + 1)]
        for term in model.memory
    ]
    weights = [lag_weights(model, term, dt, K, tail)[::-1] for term in model.memory]
    x, xs, psis = np.array([model.initial(state) for state in model.states]), [], []
    for j in range(steps + 1):
        size = np.linalg.norm(x)
        seen = x * radius / size if scheme == "truncated" and size > radius else x
        values = model.values(regimes[j] - 1) | dict(zip(names, seen)) | {TIME: j * dt}
        for term, remembered, w in zip(model.memory, h, weights):
            remembered[K + j] = term.of.tree.evaluate(values)
            values[term.name] = np.sum(w * remembered[j : K + j + 1])
        xs.append(x)
        psis.append([values[term.name] for term in model.memory])
        if j == steps:
            break
        F = np.array([_in_regime(state.drift, regimes[j], values) for state in model.states])
        G = np.zeros((len(names), len(model.noises)))
        for i, state in enumerate(model.states):
            for motion, expressions in state.diffusion:
                G[i, model.noises.index(motion)] = _in_regime(expressions, regimes[j], values)
        noise = G @ (brownian[j + 1] - brownian[j])
        if scheme == "log":
            x = np.exp(np.log(x) + (F / x - np.sum(G**2, axis=1) / (2 * x**2)) * dt + noise / x)
        else:
            x = x + dt * F / (1 + dt * np.linalg.norm(F) if scheme == "tamed" else 1) + noise
    return np.array(xs), np.array(psis)


def _in_regime(expressions, regime, values):
    return expressions[regime - 1 if len(expressions) > 1 else 0].tree.evaluate(values)


def assert_literal(
    model, *, k, dt, T, scheme="euler", radius=1.0, paths=2, literal_k=None, tail=None, tol=1e-10
):
    """The engine against the literal sum. For k = inf, `literal_k` is a cut that loses nothing."""
    run = hsfde.simulate(
        model, T=T, k=k, dt=dt, scheme=scheme, radius=radius, paths=paths, seed=3, check_step=False
    )
    for path in sorted({0, paths // 2, paths - 1}):
        one = run.isel(path=path)
        x, psi = literal_path(
            model, literal_k or k, dt, scheme, radius, one.regime.values, one.brownian.values, tail
        )
        assert np.isfinite(x).all()
        np.testing.assert_allclose(one.x, x, rtol=tol, atol=tol)
        np.testing.assert_allclose(one.memory, psi, rtol=tol, atol=tol)
    return run


def philox(counter, key):
    (c0, c1, c2, c3), (k0, k1) = counter, key
    for _ in range(10):
        (high0, low0), (high1, low1) = divmod(0xD2511F53 * c0, 2**32), divmod(0xCD9E8D57 * c2, 2**32)
        c0, c1, c2, c3 = high1 ^ c1 ^ k0, low1, high0 ^ c3 ^ k1, low0
        k0, k1 = (k0 + 0x9E3779B9) % 2**32, (k1 + 0xBB67AE85) % 2**32
    return c0, c1, c2, c3


def normal(seed, path, component, level, node):
    index = node // 4
    counter = index % 2**32, level << 16 | index >> 32, path, 2 + component
    high, low = philox(counter, (seed % 2**32, seed >> 32))[node & 2 :][:2]
    radius = math.sqrt(-2 * math.log(1 - (high << 8 | low >> 24) / 2**40)) * (-1) ** (low & 1)
    angle = (0.5 - (low % 2**24 // 4 + 0.5) / 2**22) * math.pi / 2
    return radius * (math.cos, math.sin)[(node & 1) ^ (low >> 1 & 1)](angle)


def levy_increment(seed, path, component, dt, step):
    """One increment, by descending from the root of the tree."""
    depth = 41 - math.frexp(dt)[1]
    increment = math.sqrt(dt * 2**depth) * normal(seed, path, component, 0, 0)
    for height in range(depth, 0, -1):
        deviation = (
            math.sqrt(dt * 2**height) / 2 * normal(seed, path, component, depth + 1 - height, step >> height)
        )
        increment = increment / 2 + (-deviation if step >> (height - 1) & 1 else deviation)
    return increment
