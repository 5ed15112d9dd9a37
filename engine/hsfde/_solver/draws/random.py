"""Random numbers as a pure function of a counter.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as
1, 2, 3", 2011), followed by the Box-Muller transform. NumPy's generators are sequential, and libm's
log and sin do not vectorise, so both are written out here, to double precision.
"""

import math

from numba import uint64

from hsfde._solver.native import (
    LANES,
    fma,
    from_bits,
    inlined,
    select,
    shifted,
    to_bits,
    use_wide_vectors,
)
from hsfde._solver.stage import Floats

JUMP_STREAM, BRIDGE_STREAM, FIRST_NOISE_STREAM = range(3)
START_STREAM, FIRST_JUMP_STREAM = 2**24, 2**24 + 1  # far beyond any Brownian motion's
POPULATION_STREAM = START_STREAM - 1  # for paths that are resampled

_LOW, _32 = uint64(0xFFFFFFFF), uint64(32)
_ONE, _MANTISSA = uint64(0x3FF << 52), uint64(2**52 - 1)
_SQRT_HALF = uint64(0x3FE6A09E667F3BCD)
_TWO_TO_52 = uint64(0x433 << 52)
# Taylor series, highest power first, on ranges where they are exact to rounding.
_ATANH = tuple(1 / (2 * n + 1) for n in reversed(range(10)))
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(8)))
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in reversed(range(8)))
_LOG_2 = math.log(2)


@inlined
def philox(c0: int, c1: int, c2: int, c3: int, k0: int, k1: int) -> tuple[int, int, int, int]:
    """Four random 32-bit words for a counter of four and a key of two, each held in a uint64."""
    for _ in range(10):
        first, second = uint64(0xD2511F53) * (c0 & _LOW), uint64(0xCD9E8D57) * (c2 & _LOW)
        c0, c1, c2, c3 = (second >> _32) ^ c1 ^ k0, second, (first >> _32) ^ c3 ^ k1, first
        k0, k1 = k0 + uint64(0x9E3779B9), k1 + uint64(0xBB67AE85)
    return c0 & _LOW, c1 & _LOW, c2 & _LOW, c3 & _LOW


@inlined
def random_bits(seed: int, path: int, stream: int, level: int, index: int) -> tuple[int, int]:
    """128 bits. This layout of the counter is what a seed means: changing it changes every result."""
    place = (uint64(level) << uint64(16)) | (uint64(index) >> _32)
    a, b, c, d = philox(uint64(index), place, uint64(path), uint64(stream), uint64(seed), uint64(seed) >> _32)
    return (a << _32) | b, (c << _32) | d


@inlined
def uniform(bits: int) -> float:
    """A number in (0, 1], from the top 52 bits."""
    return 2.0 - from_bits(_ONE | (bits >> uint64(12)))


@inlined
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Of an even number of terms, in two chains that the processor runs side by side."""
    odd, even, square = coefficients[0], coefficients[1], x * x
    for i in range(2, len(coefficients), 2):
        odd, even = fma(odd, square, coefficients[i]), fma(even, square, coefficients[i + 1])
    return fma(odd, x, even)


@inlined
def _reduced(x: float) -> tuple[float, float]:
    """For x = 2^e·m with m in [√½, √2): e, and (m − 1)/(m + 1)."""
    bits = to_bits(x) + (_ONE - _SQRT_HALF)
    exponent = from_bits(_TWO_TO_52 | (bits >> uint64(52))) - (2.0**52 + 1023)
    mantissa = from_bits((bits & _MANTISSA) + _SQRT_HALF)
    return exponent, (mantissa - 1.0) / (mantissa + 1.0)


@inlined
def _half_log(exponent: float, ratio: float) -> float:
    return fma(exponent, _LOG_2 / 2, ratio * _polynomial(_ATANH, ratio * ratio))


@inlined
def log(x: float) -> float:
    exponent, ratio = _reduced(x)
    return 2.0 * _half_log(exponent, ratio)


@inlined
def _on_circle(radius: float, bits: int) -> tuple[float, float]:
    """A uniform point of a circle, from the low 24 bits: two pick a quadrant, the rest an angle in it."""
    radius = from_bits(to_bits(radius) ^ (bits << uint64(63)))
    angle = (uniform(bits >> uint64(2) << uint64(42)) - (0.5 + 2.0**-23)) * (math.pi / 2)
    cosine, sine = _polynomial(_COS, angle * angle), angle * _polynomial(_SIN, angle * angle)
    swap = (bits & uint64(2)) != uint64(0)
    return radius * select(swap, sine, cosine), radius * select(swap, cosine, sine)


@inlined
def fill_normals(
    rows: Floats, scratch: Floats, lanes: int, seed: int, first: int, stream: int, level: int, index: int
) -> None:
    """Four rows of independent standard normals.

    Each pair takes 64 bits, of which 40 give its radius, so the tails reach 7.4 standard deviations.
    The loops are kept short so that the processor overlaps their iterations.
    """
    use_wide_vectors()
    for lane in range(lanes):
        a, b = random_bits(seed, first + lane, stream, level, index)
        rows[lane + LANES], rows[lane + 3 * LANES] = from_bits(a), from_bits(b)
    for offset in range(0, 4 * LANES, 2 * LANES):
        pair = shifted(rows, offset)
        for lane in range(lanes):
            bits = to_bits(pair[lane + LANES])
            pair[lane], scratch[lane] = _reduced(uniform(bits >> uint64(24) << uint64(24)))
        for lane in range(lanes):
            pair[lane] = -4.0 * _half_log(pair[lane], scratch[lane])
        for lane in range(lanes):
            pair[lane], pair[lane + LANES] = _on_circle(math.sqrt(pair[lane]), to_bits(pair[lane + LANES]))
