"""Equations with known exponents, none of which is worked out by the engine.

Each is drawn with rates of about 1, and then put in units of time and size from 1e-3 to 1e3. Its own run
lasts 10 such units, and every setting is the default. Four in ten lie near the edge of stability.
"""

import math
from functools import cache, partial
from itertools import cycle, islice

import numpy as np
from scipy import special

import hsfde
from tests.trust import Known

SHAPES = {
    "spiral": """
        dx = (a x - b y - n x (x^2 + y^2)/size^2)/unit dt
        dy = (c x + a y - n y (x^2 + y^2)/size^2)/unit dt
        y(0) = 0""",
    "delay": "dx = (a x + b x(t - lag unit))/unit dt",
    "pair": """
        dx = (a x + b y(t - lag unit))/unit dt
        dy = (a y + b x(t - lag unit))/unit dt
        y(u) = c size""",
    "gamma": "dx = (a x + b m)/unit dt\nm = ∫ x(t + u) μ(du)\nμ = gamma(n, c/unit)",
    "window": "dx = (a x + b m)/unit dt\nm = ∫ x(t + u) μ(du)\nμ = uniform(c lag unit, lag unit)",
    "neutral": "d[x - c x(t - lag unit)] = (a x + b x(t - lag unit))/unit dt",
    "growth": "dx = x (a + b sin(c t/unit) - n x/size)/unit dt + s x/sqrt(unit) dB",
    "jumps": "dx = a x/unit dt + s x/sqrt(unit) dB + c x dN\nN = poisson(n/unit)",
    "switching": """
        dx = (g x - w y)/unit dt + s x/sqrt(unit) dB
        dy = (w x + g y)/unit dt + s y/sqrt(unit) dB
        g = [1, 1], w = [1, 1], y(0) = 0
        Q = [[-1, 1], [1, -1]]""",
    "rotation": """
        dx = (a x - b y)/unit dt - s y/sqrt(unit) dB
        dy = (b x + a y)/unit dt + s x/sqrt(unit) dB
        y(0) = 0""",
    "spring": "dx = y/unit dt\ndy = (-b x - c y)/unit dt + s x/sqrt(unit) dB\ny(0) = 0",
    "delayed noise": "dx = a x/unit dt + s x(t - lag unit)/sqrt(unit) dB",
}


@cache
def shape(name):
    numbers = "a = 1, b = 1, c = 0.5, n = 1, s = 1, lag = 1, unit = 1, size = 1"
    lines = [*SHAPES[name].splitlines(), "x(u) = size", numbers]
    return hsfde.loads("\n".join(map(str.strip, lines)))


def target(rng):
    if rng.random() < 0.4:
        return rng.choice([-1, 1]) * 10 ** rng.uniform(-3, -1)
    return rng.uniform(-1, 0.6)


def lambert(a, b, lag):
    """The rightmost root of z = a + b exp(−z lag)."""
    return a + special.lambertw(b * lag * math.exp(-a * lag)).real / lag


def rightmost(gap, floor=-3):
    """Of the zeros that Newton's method finds from a dense grid."""
    z = (np.linspace(floor, 3, 8)[:, None] + 1j * np.linspace(0, 40, 81)).ravel()
    with np.errstate(all="ignore"):
        for _ in range(40):
            z = z - gap(z) * 2e-6 / (gap(z + 1e-6) - gap(z - 1e-6))
        return z.real[(np.abs(gap(z)) < 1e-10) & (z.real > floor)].max(initial=floor)


def aimed(rng, exponent):
    """A coefficient that moves `exponent` of it towards a target, and the exponent that it gives."""
    a, wanted = -0.5, target(rng)
    for _ in range(5):
        a = float(np.clip(a + wanted - exponent(a), -4, 2))
    return a, exponent(a)


def without_noise(exponent):
    return {"exponent": exponent, "moment_exponent": 2 * exponent, "local_exponent": exponent}


def spiral(rng):
    a, speed, stretch = target(rng), 10 ** rng.uniform(-0.3, 1.3), 10 ** rng.uniform(0, 0.7)
    if abs(a) > 0.1 and rng.random() < 0.5:  # A cubic term stops any growth on a circle.
        return {"a": a, "b": speed, "c": speed, "n": 1}, {"exponent": min(a, 0), "local_exponent": a}
    return {"a": a, "b": speed * stretch, "c": speed / stretch, "n": 0}, without_noise(a)


def delay(rng):
    b, lag = rng.uniform(-3, 1), 10 ** rng.uniform(-1, 1)
    a, exponent = aimed(rng, lambda a: lambert(a, b, lag))
    return {"a": a, "b": b, "lag": lag}, without_noise(exponent)


def pair(rng):
    b, lag = rng.uniform(-2, 2), rng.uniform(0.2, 2)
    a, exponent = aimed(rng, lambda a: lambert(a, abs(b), lag))
    return {"a": a, "b": b, "lag": lag, "c": rng.uniform(-0.8, 0.8)}, without_noise(exponent)


def gamma(rng):
    b, rate, n = rng.uniform(-4, 1), rng.uniform(2, 5), rng.choice([1, 2, 5, 2.5])
    a, exponent = aimed(rng, lambda a: rightmost(lambda z: z - a - b * (1 + z / rate) ** -n, -rate))
    return {"a": a, "b": b, "c": rate, "n": n}, without_noise(exponent)


def window(rng):
    b, lag, c = rng.uniform(-4, 1), rng.uniform(0.5, 3), rng.choice([0, rng.uniform(0, 0.8)])

    def mean(z):
        return (np.exp(-z * c * lag) - np.exp(-z * lag)) / (z * lag * (1 - c))

    a, exponent = aimed(rng, lambda a: rightmost(lambda z: z - a - b * mean(z)))
    return {"a": a, "b": b, "c": c, "lag": lag}, without_noise(exponent)


def neutral(rng):
    b, c, lag = rng.uniform(-2, 1), rng.uniform(-0.6, 0.6), rng.uniform(0.3, 1.5)
    chain = math.log(abs(c)) / lag  # Endless roots crowd towards this real part.
    a, exponent = aimed(rng, lambda a: rightmost(lambda z: z - a - (c * z + b) * np.exp(-z * lag), chain))
    return {"a": a, "b": b, "c": c, "lag": lag}, without_noise(exponent)


def growth(rng):
    exponent, s = target(rng), rng.uniform(0.1, 1.2)
    forcing = {"b": rng.choice([0, rng.uniform(0, 1)]), "c": 10 ** rng.uniform(-0.3, 1)}
    values = {"a": exponent + s * s / 2, "s": s, **forcing}
    if exponent < -0.3 and rng.random() < 0.5:  # Crowding is not felt by a population that dies out.
        return values | {"n": 1}, {"exponent": exponent}
    return values | {"n": 0}, {"exponent": exponent, "moment_exponent": 2 * exponent + 2 * s * s}


def jumps(rng):
    exponent, s, c, rate = (
        target(rng),
        rng.uniform(0, 0.6),
        rng.uniform(-0.6, 0.6),
        10 ** rng.uniform(-1, 0.5),
    )
    a = exponent + s * s / 2 - rate * math.log1p(c)
    square = 2 * a + s * s + rate * (2 * c + c * c)
    return {"a": a, "s": s, "c": c, "n": rate}, {"exponent": exponent, "moment_exponent": square}


def switching(rng):
    exponent, s, (out, back) = target(rng), rng.uniform(0, 0.6), 10 ** rng.uniform(-0.5, 1, 2)
    rates = exponent + s * s / 2 + rng.uniform(0.2, 1.5) * np.array([out, -back]) / (out + back)
    generator = np.array([[-out, out], [back, -back]])
    square = np.linalg.eigvals(generator + np.diag(2 * rates + s * s)).real.max()
    values = {"g": list(rates), "w": list(rng.uniform(-4, 4, 2)), "s": s, "generator": generator}
    return values, {"exponent": exponent, "moment_exponent": square, "local_exponent": exponent}


def rotation(rng):
    exponent, s = target(rng), rng.uniform(0.1, 1)
    return {"a": exponent - s * s / 2, "b": rng.uniform(0, 5), "s": s}, without_noise(exponent)


def spring(rng):
    """E x², E xy and E y² obey a linear equation, whose edge is at s² = 2bc."""
    b, c = rng.uniform(1, 9), rng.uniform(0.05, 0.6)
    s = math.sqrt(2 * b * c * rng.choice([rng.uniform(0.9, 1.1), rng.uniform(0.1, 1.5)]))
    square = np.linalg.eigvals([[0, 2, 0], [-b, -c, 1], [s * s, -2 * b, -2 * c]]).real.max()
    return {"b": b, "c": c, "s": s}, {"moment_exponent": square}


def delayed_noise(rng):
    """E x² obeys m′ = 2a m + s² m(t − lag)."""
    s, lag = rng.uniform(0.2, 0.7), rng.uniform(0.2, 1)
    twice, square = aimed(rng, lambda twice: lambert(twice, s * s, lag))
    return {"a": twice / 2, "s": s, "lag": lag}, {"moment_exponent": square}


KINDS = [
    spiral,
    delay,
    growth,
    pair,
    jumps,
    gamma,
    switching,
    window,
    rotation,
    neutral,
    spring,
    delayed_noise,
]


def cases(count, seed):
    rng = np.random.default_rng(seed)
    for draw in islice(cycle(KINDS), count):
        kind, (values, exact) = draw.__name__.replace("_", " "), draw(rng)
        unit, size = 10 ** rng.uniform(-3, 3, 2)
        if "generator" in values:
            values["generator"] = values["generator"] / unit
        model = shape(kind).replace(**values, unit=unit, size=size, **{"run.T": 10 * unit})
        yield Known(
            kind,
            partial(hsfde.stability, model, seed=int(rng.integers(2**31))),
            exact={name: value / unit for name, value in exact.items()},
            size={name: max(abs(value), 0.2) / unit for name, value in exact.items()},
            signed=tuple(exact),
        )
