"""The paper's scheme taken literally: one path, one step and one lag weight at a time. Slow on purpose."""

import math

import numpy as np
from scipy import optimize, stats

import hsfde
from hsfde._equation.expressions.tree import CHANCE, PAST, TIME, ZERO, constant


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
        tails, mass = (
            sum(share * survival(model, part)(lags) for share, part in zip(shares, term.measure)),
            sum(shares),
        )
    else:
        tails, mass = tail(lags), tail(0.0)
    weights = -np.diff(np.r_[mass, tails])
    weights[K] += tails[K]
    return weights


def line_weights(model, term, dt, K):
    """The same, for a past that is read along straight lines between the grid's times."""
    shares = [part.weight.tree.evaluate(model.values()) if part.weight else 1 for part in term.measure]
    tails, starts = np.zeros(K), dt * np.arange(K)
    for share, part in zip(shares, term.measure):
        a = {key: value.tree.evaluate(model.values()) for key, value in part.arguments}
        if part.kind == "dirac":
            tails += share * np.clip((a["lag"] - starts) / dt, 0, 1)
            continue
        # The tail's mean over each step: exact for a chain of filters, and by a rule of Gauss otherwise.
        is_chain = part.kind == "exponential" or (part.kind == "gamma" and a["shape"] % 1 == 0)
        nodes, weights = np.polynomial.legendre.leggauss(
            12 if is_chain else 1 if part.kind == "uniform" else 2
        )
        tails += share * survival(model, part)(starts[:, None] + dt * (nodes + 1) / 2) @ weights / 2
    return -np.diff(np.r_[sum(shares), tails, 0])


def literal_path(model, k, dt, scheme, radius, run, tail=None, seed=3, implicitness=0.5):
    """x, ψ and the regime along a path, given its B, its start and, unless rates move, its regime."""
    K, steps, t0 = max(1, math.ceil(k / dt - 1e-9)), run.sizes["time"] - 1, model.t0
    names, path = [state.name for state in model.states], int(run.path)
    regimes, brownian = run.regime.values.copy(), run.brownian.values
    x = np.array(
        [
            drawn if CHANCE in s.start.names else model.initial(s)
            for s, drawn in zip(model.states, run.x.values[0])
        ]
    )
    u = t0 + dt * np.arange(-K, 0)
    past = {
        s.name: (
            start if CHANCE in s.history.tree.names else s.history.tree.evaluate(model.values() | {PAST: u})
        )
        + 0 * u
        for s, start in zip(model.states, x)
    }
    h = [
        np.r_[term.of.tree.evaluate(model.values() | past | {TIME: u}) + 0 * u, np.zeros(steps + 1)]
        for term in model.memory
    ]
    weights = [
        None if t.moves or t.since_start else lag_weights(model, t, dt, K, tail)[::-1] for t in model.memory
    ]

    if scheme == "heun":
        weights = [None if t.moves else line_weights(model, t, dt, K)[::-1] for t in model.memory]

    def memory(j, values, terms):
        for term, remembered, w in zip(model.memory, h, weights):
            if term.name not in terms:
                continue
            if term.moves and scheme == "heun":
                back = min(K, term.lag.evaluate(values) / dt)
                yield term.name, np.interp(K + j - back, np.arange(K + j + 1), remembered[: K + j + 1])
            elif term.moves:
                yield term.name, remembered[K + j - min(K, math.ceil(term.lag.evaluate(values) / dt - 1e-7))]
            elif term.since_start:
                masses = -np.diff(tail(dt * np.arange(j + 1)))
                yield term.name, sum(mass * remembered[K + j - min(m, K)] for m, mass in enumerate(masses, 1))
            else:
                yield term.name, np.sum(w[w != 0] * remembered[j : K + j + 1][w != 0])

    def carried(values):
        return np.array(
            [values[s.name] - s.neutral.tree.evaluate(values) if s.neutral else 0 for s in model.states]
        )

    inside = {name for state in model.states if state.neutral for name in state.neutral.tree.names}
    xs, psis, terms = [], [], [term.name for term in model.memory]
    chain, clocks = (
        _Clock(seed, path, 0),
        [_Clock(seed, path, 2**24 + 1 + i) for i in range(len(model.jumps))],
    )
    splits = scheme == "milstein" and not (model.rates_move or inside)
    switches = list(_switches(model, seed, path, steps * dt)) if splits else []
    for j in range(steps + 1):
        values = model.values(regimes[j] - 1) | {TIME: t0 + j * dt}
        if j and any(state.neutral for state in model.states):  # So far, x is x − D.
            x = x + carried(values | dict.fromkeys(names, 0) | dict(memory(j, values, inside)))
        size = np.linalg.norm(x)
        seen = x * radius / size if scheme in ("truncated", "projected") and size > radius else x
        x = seen if scheme == "projected" else x
        values |= dict(zip(names, seen))
        for term, remembered in zip(model.memory, h):
            remembered[K + j] = term.of.tree.evaluate(values)
        values |= dict(memory(j, values, terms))
        if scheme == "heun" and j == 0:
            # Later steps read the middle of a leap from the history to the start.
            ends = {s.name: model.history(s, 0.0) for s in model.states if CHANCE not in s.history.tree.names}
            for term, remembered in zip(model.memory, h):
                if not term.moves:
                    remembered[K] = (remembered[K] + term.of.tree.evaluate(values | ends)) / 2
        xs.append(x)
        psis.append([values[name] for name in terms])
        if j == steps:
            break
        F, G = _drift(model, regimes[j], values), _diffusion(model, regimes[j], values)
        noise, jumped = G @ (brownian[j + 1] - brownian[j]), np.zeros(len(x))
        for (process, rate), clock in zip(model.jumps, clocks):
            clock.left -= dt * rate.tree.evaluate(values)
            while clock.left <= 0:
                before = values | {name: values[name] + so_far for name, so_far in zip(names, jumped)}
                sizes = [dict(state.jumps).get(process) for state in model.states]
                trees = [
                    size[(regimes[j] - 1) % len(size)].tree.replaced(clock.drawn(values)) if size else ZERO
                    for size in sizes
                ]
                if rate.tree.evaluate(before) > 0:
                    jumped = jumped + [tree.evaluate(before) for tree in trees]
                clock.left += clock.next_wait(128)
        if model.rates_move:
            exits = np.array(
                [
                    e.tree.evaluate(values) * (i != regimes[j] - 1)
                    for i, e in enumerate(model.rates[regimes[j] - 1])
                ]
            )
            chain.left, chain.overdue, regimes[j + 1] = (
                chain.left - exits.sum() * (dt + chain.overdue),
                0,
                regimes[j],
            )
            if chain.left <= 0:
                regimes[j + 1] = 1 + np.searchsorted(
                    np.cumsum(exits), chain.uniforms(0, chain.count)[1] * exits.sum()
                )
                chain.overdue, chain.left = -chain.left / exits.sum(), chain.next_wait(1)
        if scheme == "log":
            variance = np.einsum("im,mn,in->i", G, model.correlation(), G)
            x = (x + jumped) * np.exp((F / x - variance / (2 * x**2)) * dt + noise / x)
        elif scheme == "heun":
            early = 2**-16 if any(node.op == "floor" for node in model.nodes) else 0
            later = values | {TIME: t0 + (j + 1 - early) * dt}
            moved = carried(later | dict(memory(j + 1, later, inside))) - carried(values)
            later |= dict(zip(names, x + dt * F + noise + jumped + moved))
            for term, remembered in zip(model.memory, h):
                remembered[K + j + 1] = term.of.tree.evaluate(later)
            later |= dict(memory(j + 1, later, terms))
            x = x + dt * (F + _drift(model, regimes[j], later)) / 2 + noise + jumped - carried(values)
        elif scheme == "milstein":
            regime, time, reached = regimes[j], j * dt, brownian[j]
            within = [(when, to) for when, to in switches if j * dt < when <= (j + 1) * dt]
            for when, to in within:
                at_switch = _brownian_at(model, seed, path, dt, when)
                x = _milstein(model, regime, values | dict(zip(names, x)), when - time, at_switch - reached)
                regime, time, reached = to, when, at_switch
            last = (j + 1) * dt - time, brownian[j + 1] - reached
            x = _milstein(model, regime, values | dict(zip(names, x)), *last) + jumped - carried(values)
        elif scheme in ("backward", "theta"):
            share, later = 1 if scheme == "backward" else implicitness, values | {TIME: t0 + (j + 1) * dt}
            next_carried = carried(later | dict(memory(j + 1, later, inside)))
            known = x + (1 - share) * dt * F + noise + jumped - carried(values) + next_carried
            x = _implicit(model, regimes[j], later, known, share * dt) - next_carried
        else:
            x = (
                x
                + dt * F / (1 + dt * np.linalg.norm(F) if scheme == "tamed" else 1)
                + noise
                + jumped
                - carried(values)
            )
    return np.array(xs), np.array(psis), regimes


def _drift(model, regime, values):
    F = np.array([_in_regime(state.drift, regime, values) for state in model.states])
    return F + _stratonovich(model, regime, values) if model.stratonovich else F


def _switches(model, seed, path, T):
    """The time of each switch, and the regime that it leads to."""
    clock, regime, time = _Clock(seed, path, 0), model.start - 1, 0.0
    exits = np.array(model.generator) - np.diag(np.diag(model.generator))
    while exits[regime].any() and (time := time + clock.left / exits[regime].sum()) <= T:
        pick = clock.uniforms(0, clock.count)[1] * exits[regime].sum()
        regime, clock.left = int(np.searchsorted(np.cumsum(exits[regime]), pick)), clock.next_wait(1)
        yield time, regime + 1


def _brownian_at(model, seed, path, dt, time):
    """On the tree 16 levels below the step, and along a straight line within a leaf there."""
    fine, independent = dt / 2**16, []
    leaf = int(time / fine)
    for motion in range(len(model.noises)):
        whole = [
            levy_increment(seed, path, motion, fine * 2**n, (leaf >> n) - 1)
            for n in range(40)
            if leaf >> n & 1
        ]
        independent.append(sum(whole) + (time / fine - leaf) * levy_increment(seed, path, motion, fine, leaf))
    return np.linalg.cholesky(model.correlation()) @ independent


def _milstein(model, regime, values, dt, dB):
    values = values | model.values(regime - 1)
    x, G = np.array([values[state.name] for state in model.states]), _diffusion(model, regime, values)
    twice = np.outer(dB, dB) - dt * model.correlation()
    correction = np.einsum("jim,jn,mn->i", _slopes(model, regime, values), G, twice) / 2
    return x + dt * _drift(model, regime, values) + G @ dB + correction


def _implicit(model, regime, values, known, h):
    """The y with y = known + h·F(y), by MINPACK, which uses none of the engine's derivatives."""

    def residual(y):
        return known - y + h * _drift(model, regime, values | {s.name: v for s, v in zip(model.states, y)})

    y = optimize.root(residual, known, tol=1e-14).x
    assert np.abs(residual(y)).max() < 1e-13
    return y


def _diffusion(model, regime, values):
    G = np.zeros((len(model.states), len(model.noises)))
    for i, state in enumerate(model.states):
        for motion, expressions in state.diffusion:
            G[i, model.noises.index(motion)] = _in_regime(expressions, regime, values)
    return G


def _slopes(model, regime, values):
    """∂G(i, m)/∂x(j) as (j, i, m), from a complex step."""
    slopes = []
    for state in model.states:
        moved = values | {state.name: values[state.name] + 1e-30j}
        rows = [{motion: _in_regime(g, regime, moved) for motion, g in s.diffusion} for s in model.states]
        slopes.append([[np.imag(row.get(m, 0)) * 1e30 for m in model.noises] for row in rows])
    return np.array(slopes)


def _stratonovich(model, regime, values):
    """½ Σ ρ(m, n)·G(j, n)·∂G(i, m)/∂x(j)"""
    slopes = _slopes(model, regime, values) * [m in model.stratonovich for m in model.noises]
    return np.einsum("jim,mn,jn->i", slopes, model.correlation(), _diffusion(model, regime, values)) / 2


class _Clock:
    """The waits between one path's jumps, in rate × time."""

    def __init__(self, seed, path, stream):
        self.key, self.count, self.overdue = (seed, path, stream), 0, 0
        self.left = self.next_wait(1)

    def uniforms(self, level, index):
        seed, path, stream = self.key
        a, b, c, d = philox((index, level << 16, path, stream), (seed % 2**32, seed >> 32))
        return [1 - ((high << 32 | low) >> 12) / 2**52 for high, low in ((a, b), (c, d))]

    def next_wait(self, stride):
        self.count += 1
        return -math.log(self.uniforms(0, stride * (self.count - 1))[0])

    def drawn(self, values):
        def draw(node):
            if node.op != "draw":
                return None
            a, b = (arg.evaluate(values) for arg in node.args[1:])
            first, second = self.uniforms(int(node.value), 128 * self.count)
            z = math.sqrt(-2 * math.log(first)) * math.cos(2 * math.pi * second)
            return constant({"normal": a + b * z, "uniform": a + (b - a) * first}[node.name])

        return draw


def _in_regime(expressions, regime, values):
    return expressions[regime - 1 if len(expressions) > 1 else 0].tree.evaluate(values)


def assert_literal(
    model, *, k, dt, T, scheme="euler", radius=1.0, paths=2, literal_k=None, tail=None, tol=1e-10, **more
):
    """The engine against the literal sum. For k = inf, `literal_k` is a cut that loses nothing."""
    run = hsfde.simulate(
        model, T=T, k=k, dt=dt, scheme=scheme, radius=radius, paths=paths, seed=3, check_step=False, **more
    )
    for path in sorted({0, paths // 2, paths - 1}):
        one = run.isel(path=path)
        x, psi, regimes = literal_path(model, literal_k or k, dt, scheme, radius, one, tail, **more)
        np.testing.assert_array_equal(one.regime, regimes)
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
