"""Random numbers as a pure function of a counter.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as
1, 2, 3", 2011), followed by the Box-Muller transform. NumPy's generators are sequential, and libm's
log and sin do not vectorise, so both are written out here, to double precision.
"""

import math

from numba import types

from hsfde._solver.stages.native import LANES, inlined, shifted, use_wide_vectors
from hsfde._solver.stages.pack import FLOAT, WORD, Pack, emitted
from hsfde._solver.stages.stage import Floats

JUMP_STREAM, BRIDGE_STREAM, FIRST_NOISE_STREAM = range(3)
START_STREAM, FIRST_JUMP_STREAM = 2**24, 2**24 + 1  # far beyond any Brownian motion's
POPULATION_STREAM = START_STREAM - 1  # for paths that are resampled

PACK = 8  # paths; LANES is a multiple of it
_LOW, _ONE, _MANTISSA = 0xFFFFFFFF, 0x3FF << 52, 2**52 - 1
_SQRT_HALF, _TWO_TO_52 = 0x3FE6A09E667F3BCD, 0x433 << 52
# Taylor series, highest power first, on ranges where they are exact to rounding.
_ATANH = tuple(1 / (2 * n + 1) for n in reversed(range(10)))
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(8)))
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in reversed(range(8)))
_LOG_2 = math.log(2)


def _philox(c0: Pack, c1: Pack, c2: Pack, c3: Pack, k0: Pack, k1: Pack) -> tuple[Pack, ...]:
    """Four random 32-bit words for a counter of four and a key of two, each held in 64 bits."""
    for _ in range(10):
        first, second = (c0 & _LOW) * 0xD2511F53, (c2 & _LOW) * 0xCD9E8D57
        c0, c1, c2, c3 = (second >> 32) ^ (c1 ^ k0), second, (first >> 32) ^ (c3 ^ k1), first
        k0, k1 = k0 + 0x9E3779B9, k1 + 0xBB67AE85
    return c0 & _LOW, c1 & _LOW, c2 & _LOW, c3 & _LOW


def _random_bits(seed: Pack, path: Pack, stream: Pack, level: Pack, index: Pack) -> tuple[Pack, Pack]:
    """128 bits. This layout of the counter is what a seed means: changing it changes every result."""
    a, b, c, d = _philox(index, (level << 16) | (index >> 32), path, stream, seed, seed >> 32)
    return (a << 32) | b, (c << 32) | d


def _uniform(bits: Pack) -> Pack:
    """A number in (0, 1], from the top 52 bits."""
    return 2.0 - ((bits >> 12) | _ONE).recast(FLOAT)


def _polynomial(coefficients: tuple[float, ...], x: Pack) -> Pack:
    """Of an even number of terms, in two chains that the processor runs side by side."""
    square = x * x
    odd, even = square.fma(*coefficients[0:3:2]), square.fma(*coefficients[1:4:2])
    for i in range(4, len(coefficients), 2):
        odd, even = odd.fma(square, coefficients[i]), even.fma(square, coefficients[i + 1])
    return odd.fma(x, even)


def _reduced(x: Pack) -> tuple[Pack, Pack]:
    """For x = 2^e·m with m in [√½, √2): e, and (m − 1)/(m + 1)."""
    bits = x.recast(WORD) + (_ONE - _SQRT_HALF)
    exponent = ((bits >> 52) | _TWO_TO_52).recast(FLOAT) - (2.0**52 + 1023)
    mantissa = ((bits & _MANTISSA) + _SQRT_HALF).recast(FLOAT)
    return exponent, (mantissa - 1.0) / (mantissa + 1.0)


def _log_times(factor: float, exponent: Pack, ratio: Pack) -> Pack:
    """The factor is ± a power of two, so it changes no rounding."""
    series = tuple(2 * factor * coefficient for coefficient in _ATANH)
    return exponent.fma(factor * _LOG_2, ratio * _polynomial(series, ratio * ratio))


def _on_circle(radius: Pack, bits: Pack) -> tuple[Pack, Pack]:
    """A uniform point of a circle, from the low 24 bits: two pick a quadrant, the rest an angle in it."""
    radius = (radius.recast(WORD) ^ (bits << 63)).recast(FLOAT)
    # With no rounding, this is _uniform(bits >> 2 << 42) − (½ + 2⁻²³).
    turn = (1.5 - 2.0**-23) - ((bits >> 2 << 42 >> 12) | _ONE).recast(FLOAT)
    angle = turn * (math.pi / 2)
    cosine, sine = _polynomial(_COS, angle * angle), angle * _polynomial(_SIN, angle * angle)
    swap = bits << 62 < 0
    return radius * sine.where(swap, cosine), radius * cosine.where(swap, sine)


_WORD, _FLOAT, _POINTER = types.uint64, types.float64, types.CPointer(types.float64)
philox = emitted(_philox, types.UniTuple(_WORD, 4), *[_WORD] * 6)
random_bits = emitted(_random_bits, types.UniTuple(_WORD, 2), *[_WORD] * 5)
uniform = emitted(_uniform, _FLOAT, _WORD)
log = emitted(lambda x: _log_times(1, *_reduced(x)), _FLOAT, _FLOAT)

# The rows in which both pairs of normals are made, and those of the scratch.
_FIRSTS, _SECONDS, _RATIOS = (0, 2 * LANES), (LANES, 3 * LANES), (0, LANES)


def _bits_pass(rows: Pack, seed: Pack, first: Pack, stream: Pack, level: Pack, index: Pack) -> None:
    for offset, bits in zip(_SECONDS, _random_bits(seed, first.counting(PACK), stream, level, index)):
        rows.store([offset], bits.recast(FLOAT))


def _ratio_pass(rows: Pack, scratch: Pack) -> None:
    exponent, ratio = _reduced(_uniform(rows.load(_SECONDS, PACK).recast(WORD) >> 24 << 24))
    rows.store(_FIRSTS, exponent)
    scratch.store(_RATIOS, ratio)


def _log_pass(rows: Pack, scratch: Pack) -> None:
    rows.store(_FIRSTS, _log_times(-2, rows.load(_FIRSTS, PACK), scratch.load(_RATIOS, PACK)))


def _circle_pass(pair: Pack) -> None:
    """One pair at a time, since two do not fit in the registers."""
    first, second = _on_circle(pair.load([0], PACK).intrinsic("sqrt"), pair.load([LANES], PACK).recast(WORD))
    pair.store([0], first)
    pair.store([LANES], second)


def _down_the_tree(
    out: Pack, seed: Pack, path: Pack, stream: Pack, level: Pack, leaf: Pack, height: Pack
) -> None:
    """What `fill_normals` gives to a leaf's ancestors: at this height and level, and at those below it."""
    down = level.like(0).counting(PACK)
    node = leaf >> (height - down)
    first, second = _random_bits(seed, path, stream, level + down, node >> 2)
    bits = second.where(node << 62 < 0, first)
    first, second = _on_circle(_log_times(-2, *_reduced(_uniform(bits >> 24 << 24))).intrinsic("sqrt"), bits)
    out.store([0], second.where(node << 63 < 0, first))


normals_down_the_tree = emitted(_down_the_tree, types.void, _POINTER, *[_WORD] * 6)
_draw_bits = emitted(_bits_pass, types.void, _POINTER, *[_WORD] * 5)
_take_ratios = emitted(_ratio_pass, types.void, _POINTER, _POINTER)
_take_logs = emitted(_log_pass, types.void, _POINTER, _POINTER)
_turn = emitted(_circle_pass, types.void, _POINTER)


@inlined
def fill_normals(
    rows: Floats, scratch: Floats, lanes: int, seed: int, first: int, stream: int, level: int, index: int
) -> None:
    """Four rows of independent standard normals, in whole packs, by way of two rows of scratch.

    Each pair takes 64 bits, of which 40 give its radius, so the tails reach 7.4 standard deviations.
    The loops are kept short so that the processor overlaps their iterations.
    """
    use_wide_vectors()
    for lane in range(0, lanes, PACK):
        _draw_bits(shifted(rows, lane), seed, first + lane, stream, level, index)
    for lane in range(0, lanes, PACK):
        _take_ratios(shifted(rows, lane), shifted(scratch, lane))
    for lane in range(0, lanes, PACK):
        _take_logs(shifted(rows, lane), shifted(scratch, lane))
    for pair in range(0, 4 * LANES, 2 * LANES):
        for lane in range(0, lanes, PACK):
            _turn(shifted(rows, pair + lane))
