"""exp, log, powers, and the circular and hyperbolic functions, within 4 ulp and with no branch.

They are by hand because no library serves. numba vectorises libm only through Intel's SVML, which exists for
x86 alone and rounds differently from the scalar code of a loop's last lanes. SLEEF has no wheel that numba
can link to, and NumPy's loops work on whole arrays, not inside a step.

Each returns its value, and the lanes whose arguments are too rare to deserve code here. Those go to libm.
"""

import math
from collections.abc import Callable
from decimal import Context, Decimal
from fractions import Fraction
from functools import cache

import numpy as np

from hsfde._solver.stages.pack import FLOAT, WORD, Pack

Result = tuple[Pack, Pack | None]


def _pieces(number: Decimal | Fraction, count: int) -> list[float]:
    """Floats that add up to it, each holding what those before could not."""
    first = float(number)
    return [first, *_pieces(Fraction(number) - Fraction(first), count - 1)] if count else []


_DIGITS = Context(prec=60)
_LN2 = Fraction(_DIGITS.ln(2))
_LN2_HIGH, _LN2_LOW = _pieces(_LN2, 2)
_HALF_PI = _pieces(Fraction("3.14159265358979323846264338327950288419716939937510582097494459") / 2, 3)
_ROUNDER = 1.5 * 2**52  # Adding it rounds to a whole number, which is then in the last bits.
_SIGN, _BIAS, _FRACTION = -(2**63), 1023, 52
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_SMALLEST_NORMAL = 2.0**-1022
_NORMAL_EXP = 708.0  # Up to here, e^x and e^−x are normal floats.

# What follows the leading terms of each Taylor series: its nth coefficient, its range, and the terms to keep.
_SERIES: dict[str, tuple[Callable[[int], float], tuple[float, float], int]] = {
    "exp": (lambda n: 1 / math.factorial(n + 2), (-0.3466, 0.3466), 11),
    "log": (lambda n: 2 / (2 * n + 3), (0, 0.02944), 8),
    "sin": (lambda n: -((-1) ** n) / math.factorial(2 * n + 3), (0, 0.6169), 6),
    "cos": (lambda n: -((-1) ** n) / math.factorial(2 * n + 2), (0, 0.6169), 7),
}


@cache
def _coefficients(name: str) -> list[float]:
    """By Chebyshev's economisation: each dropped power is replaced by the nearest polynomial below it."""
    taylor, (low, high), kept = _SERIES[name]
    terms = np.array([taylor(n) for n in range(kept + 5)])
    line = np.array([low + high, -2]) / (low - high)  # maps the range to [−1, 1]
    chebyshev = [np.ones(1), line]
    while len(chebyshev) < len(terms):
        chebyshev.append(2 * np.convolve(line, chebyshev[-1]) - np.r_[chebyshev[-2], 0, 0])
    change = np.zeros(len(terms))
    for n in reversed(range(kept, len(terms))):
        change[: n + 1] -= (terms[n] + change[n]) / chebyshev[n][n] * chebyshev[n]
    return [float(term) for term in (terms + change)[:kept]]


def _series(name: str, x: Pack) -> Pack:
    """By Estrin's scheme, whose products need not wait for each other."""
    terms = [x.like(term) for term in _coefficients(name)]
    while len(terms) > 1:
        pairs = [odd.fma(x, even) for even, odd in zip(terms[::2], terms[1::2])]
        terms, x = pairs + terms[2 * len(pairs) :], x * x
    return terms[0]


def _nearest(x: Pack, factor: float, bias: int = 0) -> tuple[Pack, Pack]:
    """The whole number nearest to x·factor, and words that end in it plus `bias`."""
    rounded = x.fma(factor, _ROUNDER + bias)
    return rounded - (_ROUNDER + bias), rounded.recast(WORD)


def _two_to(biased: Pack) -> Pack:
    return (biased << _FRACTION).recast(FLOAT)


def _flipped(x: Pack, signs: Pack) -> Pack:
    return (x.recast(WORD) ^ (signs & _SIGN)).recast(FLOAT)


def _at_most(x: Pack, bound: float) -> Pack:
    """NaN stays."""
    return x.like(bound).where(x > bound, x)


def _reduced_exp(x: Pack, bias: int) -> tuple[Pack, Pack]:
    """p and k + bias, where e^x = 2^k·(1 + p)."""
    k, biased = _nearest(x, 1 / _LN2_HIGH, bias)
    r = k.fma(-_LN2_LOW, k.fma(-_LN2_HIGH, x))
    return (r * r).fma(_series("exp", r), r), biased


def exp(x: Pack) -> Result:
    x = _at_most(x.like(-746.0).where(x < -746.0, x), 710.0)
    p, biased = _reduced_exp(x, 2 * _BIAS)
    half = biased >> 1  # 2^k as two normal factors, so that the last product overflows or underflows.
    scale = _two_to(half)
    return p.fma(scale, scale) * _two_to(biased - half), None


def _expm1(x: Pack) -> Pack:
    p, biased = _reduced_exp(x, _BIAS)
    scale = _two_to(biased)
    return p.fma(scale, scale - 1.0)


def tanh(x: Pack) -> Result:
    grown = _expm1(_at_most(abs(x + x), 40.0))
    return _flipped(grown / (grown + 2.0), x.recast(WORD)), None


def sinh(x: Pack) -> Result:
    grown = _expm1(abs(x))
    return _flipped((grown + grown / (grown + 1.0)) * 0.5, x.recast(WORD)), abs(x) > _NORMAL_EXP


def cosh(x: Pack) -> Result:
    grown = _expm1(abs(x))
    return (grown * (grown / (grown + 1.0))).fma(0.5, 1.0), abs(x) > _NORMAL_EXP


def _reduced_log(x: Pack) -> tuple[Pack, Pack, Pack]:
    """k and m, where x = 2^k·m and √½ ≤ m < √2; and the lanes where x is no positive normal float."""
    moved = x.recast(WORD) + ((_BIAS << _FRACTION) - _ROOT_HALF)
    k = ((moved >> _FRACTION) | x.like(_ROUNDER).recast(WORD)).recast(FLOAT) - (_ROUNDER + _BIAS)
    m = ((moved & (2**_FRACTION - 1)) + _ROOT_HALF).recast(FLOAT)
    return k, m, ~(x.compare(">=", _SMALLEST_NORMAL) & (x < math.inf))


def log(x: Pack) -> Result:
    """log m = 2·atanh(s) for s = f/(f + 2) and f = m − 1. There 2s = f − s·f, and f is exact."""
    k, m, rare = _reduced_log(x)
    f = m - 1.0
    s = f / (m + 1.0)
    square = s * s
    return k.fma(_LN2_HIGH, s.fma(square.fma(_series("log", square), -f), k * _LN2_LOW) + f), rare


def _long_log(x: Pack) -> tuple[Pack, Pack, Pack, Pack]:
    """log x as a sum of two floats; the one term of it that has a plain float's error; the rare lanes."""
    k, m, rare = _reduced_log(x)
    f, inverse = m - 1.0, x.like(2.0) / (m + 1.0)
    twice = f * inverse
    s = twice * 0.5
    square, lost = s * s, (-s).fma(f, f - twice) * inverse
    tail = (s * square) * _series("log", square)
    short = round(_LN2 * 2**40) / 2**40  # Its product with k is exact.
    head = k.fma(short, twice)
    rest = k.fma(float(_LN2 - Fraction(short)), lost.fma(square, lost)) + (k.fma(short, -head) + twice) + tail
    high = head + rest
    return high, rest - (high - head), tail, rare


def _log_to(base: int) -> Callable[[Pack], Result]:
    """Precise enough to be exact at the powers of its base."""
    factor, factor_low = _pieces(1 / Fraction(_DIGITS.ln(base)), 2)

    def function(x: Pack) -> Result:
        high, low, _, rare = _long_log(x)
        return high.fma(factor, high.fma(factor_low, low * factor)), rare

    return function


def power(x: Pack, y: Pack) -> Result:
    """e^(y·log|x|), with the exponent in two floats, since its absolute error becomes a relative one."""
    high, low, tail, rare = _long_log(abs(x))
    exponent = y * high
    k, biased = _nearest(exponent, 1 / _LN2_HIGH, _BIAS)
    r, r_low = k.fma(-_LN2_HIGH, exponent), k.fma(-_LN2_LOW, y.fma(low, y.fma(high, -exponent)))
    line, curve = r + 1.0, (r * r) * _series("exp", r)
    size = (line + (r_low.fma(line + curve, r - (line - 1.0)) + curve)) * _two_to(biased)
    half = y * 0.5
    sign = x.like(1.0).where(half.compare("==", half.intrinsic("floor")), -1.0)
    sign = sign.where(y.compare("==", y.intrinsic("floor")), math.nan).where(x < 0.0, 1.0)
    return size * sign, rare | ~(abs(exponent) < _NORMAL_EXP) | (abs(y * tail) > 0.125)


def _reduced_angle(x: Pack) -> tuple[Pack, Pack, Pack, Pack]:
    """sin r, cos r and k, where |x| = k·π/2 + r; and the lanes that three floats of π cannot reduce."""
    r = abs(x)
    k, quarters = _nearest(r, 2 / math.pi)
    for piece in _HALF_PI:
        r = k.fma(-piece, r)
    square = r * r
    sine, cosine = (r * square).fma(_series("sin", square), r), square.fma(_series("cos", square), 1.0)
    return sine, cosine, quarters, abs(x) > 1e9


def sin(x: Pack) -> Result:
    sine, cosine, k, rare = _reduced_angle(x)
    return _flipped(cosine.where(k << 63 < 0, sine), (k << 62) ^ x.recast(WORD)), rare


def cos(x: Pack) -> Result:
    sine, cosine, k, rare = _reduced_angle(x)
    return _flipped(sine.where(k << 63 < 0, cosine), (k + 1) << 62), rare


def tan(x: Pack) -> Result:
    sine, cosine, k, rare = _reduced_angle(x)
    odd = k << 63 < 0
    return _flipped(cosine.where(odd, sine) / sine.where(odd, cosine), (k << 63) ^ x.recast(WORD)), rare


FUNCTIONS: dict[str, Callable[..., Result]] = {
    **{function.__name__: function for function in (exp, log, sin, cos, tan, sinh, cosh, tanh)},
    "log2": _log_to(2),
    "log10": _log_to(10),
    "pow": power,
}
