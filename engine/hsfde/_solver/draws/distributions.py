"""Draws from the distributions of starts and of jump sizes. `key` is (seed, path, stream, draw, jump)."""

import math

from hsfde._solver.draws.random import log, random_bits, uniform
from hsfde._solver.stages.native import inlined

Key = tuple[int, int, int, int, int]
_TRIES = 32  # A try at a gamma variate fails less than once in 20.


@inlined
def _pair(key: Key, attempt: int) -> tuple[float, float]:
    a, b = random_bits(key[0], key[1], key[2], key[3], 4 * _TRIES * key[4] + attempt)
    return uniform(a), uniform(b)


@inlined
def _standard_normal(key: Key, attempt: int) -> float:
    radius, turn = _pair(key, attempt)
    return math.sqrt(-2.0 * log(radius)) * math.cos(2.0 * math.pi * turn)


@inlined
def _standard_gamma(key: Key, first: int, shape: float) -> float:
    """By Marsaglia and Tsang's method (2000), from shape + 1, so that it serves any shape."""
    d = shape + 2 / 3
    for attempt in range(first, first + 2 * _TRIES, 2):
        z, (test, shrink) = _standard_normal(key, attempt), _pair(key, attempt + 1)
        v = (1.0 + z / math.sqrt(9.0 * d)) ** 3
        if v > 0.0 and log(test) < 0.5 * z * z + d - d * v + d * math.log(v):
            return d * v * math.exp(log(shrink) / shape)
    return shape


@inlined
def draw_normal(key: Key, mean: float, sd: float) -> float:
    return mean + sd * _standard_normal(key, 0)


@inlined
def draw_lognormal(key: Key, mean: float, sd: float) -> float:
    return math.exp(draw_normal(key, mean, sd))


@inlined
def draw_uniform(key: Key, low: float, high: float) -> float:
    return low + (high - low) * _pair(key, 0)[0]


@inlined
def draw_exponential(key: Key, rate: float) -> float:
    return -log(_pair(key, 0)[0]) / rate


@inlined
def draw_bernoulli(key: Key, p: float) -> float:
    return 1.0 if _pair(key, 0)[0] <= p else 0.0


@inlined
def draw_gamma(key: Key, shape: float, rate: float) -> float:
    return _standard_gamma(key, 0, shape) / rate


@inlined
def draw_beta(key: Key, a: float, b: float) -> float:
    first = _standard_gamma(key, 0, a)
    return first / (first + _standard_gamma(key, 2 * _TRIES, b))
