"""Equations whose stationary averages and variances are known.

Each kind draws its shape at random, with a slowest rate near 1 and a size near 1, and is then put in other
units: `q` is a rate and `c` a size. The numbers are parameters, so that a kind is compiled once.
"""

import cmath
import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import integrate, linalg

import hsfde
from tests.trust import Known


class Drawn(NamedTuple):
    text: str
    numbers: dict
    average: object  # in units of c
    variance: object
    by_regime: tuple = ()  # shares, averages and variances
    due: tuple = ()


def _between(random, low, high):
    return math.exp(random.uniform(math.log(low), math.log(high)))


def several_states(random):
    """Lyapunov's equation, for a drift that both turns and pulls, at rates up to 30 apart."""
    turn, basis = random.normal(size=(3, 3)), linalg.qr(random.normal(size=(3, 3)))[0]
    rates = [1, _between(random, 1, 10), _between(random, 1, 30)]
    drift, noise = turn - turn.T - basis @ np.diag(rates) @ basis.T, random.uniform(0.2, 2, 3)
    lines = [
        f"d{x} = q*(a{x}x*x + a{x}y*y + a{x}z*z) dt + s{x}*c*sqrt(q) dB{i + 1}\n{x}(0) = start*c"
        for i, x in enumerate("xyz")
    ]
    numbers = {f"a{x}{y}": drift[i, j] for i, x in enumerate("xyz") for j, y in enumerate("xyz")}
    numbers |= {f"s{x}": s for x, s in zip("xyz", noise)}
    variance = np.diag(linalg.solve_continuous_lyapunov(drift, -np.diag(noise**2)))
    return Drawn("\n".join(lines), numbers, np.zeros(3), variance)


def oscillator(random, force=""):
    w, g = _between(random, 1, 30), random.uniform(1, 3)
    text = f"dx = q*w*v dt\ndv = q*(-w*x - g*v{force}) dt + c*sqrt(2g*q) dB\nx(0) = start*c\nv(0) = 0"
    return Drawn(text, {"w": w, "g": g}, np.zeros(2), np.ones(2))


def forced(random):
    """Over time, the response to the force adds half its squared amplitude."""
    free = oscillator(random, " + f*c*sin(p*q*t)")
    w, g, p = free.numbers["w"], free.numbers["g"], _between(random, 0.5, 20)
    response = np.abs(np.array([w, p]) / (w * w - p * p + 1j * g * p))
    f = random.uniform(0.5, 3) / response.max()
    numbers = free.numbers | {"f": f, "p": p}
    return free._replace(numbers=numbers, variance=1 + (f * response) ** 2 / 2, due=("law-cycles",))


def delay(random):
    """Küchler and Mensch's formula, with lags up to 70% of the longest that is stable."""
    a = random.uniform(0, 2)
    b = random.uniform(0.5 - a, 4)
    w = cmath.sqrt(b * b - a * a)
    longest = math.acos(-a / b) / w.real if b > a else math.inf
    lag = random.uniform(0.05, 0.7) * min(longest, 2)
    variance = ((1 + b * cmath.sin(w * lag) / w) / (2 * (a + b * cmath.cos(w * lag)))).real
    text = "dx = -q*(a*x + b*x(t - lag/q)) dt + c*sqrt(q) dB\nx(u) = start*c"
    return Drawn(text, {"a": a, "b": b, "lag": lag}, 0, variance)


def kernel(random):
    """The integral of the spectrum, less that of the equation without memory, which is 1/(2a)."""
    a, mean, shape = random.uniform(1.5, 3), _between(random, 0.05, 1), random.choice([1, 2, 3, 1.5, 0, 0])
    b = a * random.uniform(-0.5, 0.9)

    def excess(w):
        z = 1j * w * mean
        transform = (1 + z / shape) ** -shape if shape else (1 - np.exp(-2 * z)) / (2 * z)
        return abs(1j * w + a + b * transform) ** -2 - 1 / (w * w + a * a)

    variance = 1 / (2 * a) + integrate.quad(excess, 0, 2000, points=[1, 10, 100], limit=2000)[0] / math.pi
    measure = f"gamma({shape:g}, {shape:g}*q/lag)" if shape else "uniform(0, 2lag/q)"
    text = f"dx = -q*(a*x + b*m) dt + c*sqrt(q) dB\nm = ∫ x(t+u) μ(du)\nμ = {measure}\nx(u) = start*c"
    return Drawn(text, {"a": a, "b": b, "lag": mean}, 0, variance)


def switching(random):
    """The equations of E[xⁿ; regime], for chains from slower than x to 30 times as fast."""
    a, b, s = random.uniform(0.5, 4, 2), random.uniform(-3, 3, 2), random.uniform(0.3, 2, 2)
    up, down = _between(random, 0.3, 30) * random.uniform(0.3, 1, 2)
    flow, shares = np.array([[-up, down], [up, -down]]), np.array([down, up]) / (up + down)
    first = linalg.solve(np.diag(a) - flow, b * shares)
    second = linalg.solve(2 * np.diag(a) - flow, 2 * b * first + s**2 * shares)
    text = "dx = q*(b*c - a*x) dt + s*c*sqrt(q) dB\nx(0) = start*c\nQ = [[-up*q, up*q], [down*q, -down*q]]"
    numbers = {"a": a.tolist(), "b": b.tolist(), "s": s.tolist(), "up": up, "down": down}
    by_regime = shares, first / shares, second / shares - (first / shares) ** 2
    return Drawn(text, numbers, first.sum(), second.sum() - first.sum() ** 2, by_regime)


def jumps(random):
    """Campbell's theorem, for jumps of exponential size that are from rare to frequent."""
    rate, s = _between(random, 0.01, 30), random.uniform(0.1, 1)
    text = "dx = -q*x dt + s*c*sqrt(q) dB + c*exponential(1) dN\nN = poisson(often*q)\nx(0) = start*c"
    return Drawn(text, {"often": rate, "s": s}, rate, rate + s * s / 2)


def square_root(random):
    """A gamma law of mean 1, whose paths reach 0 if its shape is below 1."""
    shape = _between(random, 0.1, 20)
    text = "dx = q*(c - x) dt + sqrt(2q*c*max(x, 0)/shape) dB\nx(0) = abs(start)*c"
    return Drawn(text, {"shape": shape}, 1, 1 / shape)


def logistic(random):
    """A gamma law of shape 2/s² − 1."""
    s = random.uniform(0.1, 1)
    text = "dx = q*x*(1 - x/c) dt + s*sqrt(q)*x dB\nx(0) = abs(start)*c"
    return Drawn(text, {"s": s}, 1 - s * s / 2, (1 - s * s / 2) * s * s / 2)


def wells(random):
    """The density is exp(a·x² − x⁴/2), which has two humps if a > 0."""
    a, x = random.uniform(-2, 1.5), np.linspace(-6, 6, 2001)
    variance = np.average(x**2, weights=np.exp(a * x**2 - x**4 / 2))
    return Drawn("dx = q*x*(a - (x/c)^2) dt + c*sqrt(q) dB\nx(0) = start*c", {"a": a}, 0, variance)


KINDS = [several_states, oscillator, forced, delay, kernel, switching, jumps, square_root, logistic, wells]


def cases(count, seed):
    """Sizes span six decades. So do units of time, where the model's own run is 5 to 50 of them.

    Every third model names no run, and its unit of time is from 1/100 to 100.
    """
    random = np.random.default_rng(seed)
    for index in range(count):
        kind = KINDS[index % len(KINDS)]
        drawn, c, has_run = kind(random), _between(random, 1e-3, 1e3), index % 3 > 0
        rate = _between(random, 1e-3, 1e3) if has_run else _between(random, 1e-2, 1e2)
        numbers = drawn.numbers | {"q": rate, "c": c, "start": random.uniform(-4, 4)}
        if has_run:
            numbers["T"] = _between(random, 5, 50) / rate
        lines = [drawn.text, *(f"{name} = {value}" for name, value in numbers.items())]
        run = partial(hsfde.stationary_law, hsfde.loads("\n".join(lines)), seed=int(random.integers(2**31)))
        exact = {"average": c * drawn.average, "variance": c * c * drawn.variance}
        size = {"average": np.sqrt(exact["variance"]), "variance": exact["variance"]}
        if drawn.by_regime:
            shares, average, variance = (c**n * values for n, values in enumerate(drawn.by_regime))
            exact |= {"regime_share": shares, "regime_average": average, "regime_variance": variance}
            size |= {"regime_share": shares, "regime_average": np.sqrt(variance), "regime_variance": variance}
        yield Known(kind.__name__, run, exact, size, due=drawn.due)
