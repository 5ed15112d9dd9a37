"""The vector functions against libm, and the loops that they run in."""

import math
import re
from decimal import Context, Decimal

import numpy as np
import pytest

import hsfde
from hsfde._solver.codegen.advance import advance_loop
from hsfde._solver.codegen.layout import layout_for
from hsfde._solver.codegen.loop import Loop, Writes
from hsfde._solver.codegen.values import Value, read
from hsfde._solver.codegen.vector.backend import Generated
from hsfde._solver.codegen.vector.elementary import FUNCTIONS
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.stages import compiler
from hsfde._solver.stages.native import LANES
from hsfde._solver.stages.program import _CALLABLE
from hsfde._solver.stages.stage import layout

RANDOM = np.random.default_rng(0)
EDGES = [
    0,
    5e-324,
    1e-310,
    2.0**-1022,
    1e-200,
    1e-17,
    0.5,
    1 - 2**-53,
    1,
    1 + 2**-52,
    2,
    3,
    19.1,
    708,
    709.78,
]
EDGES += [
    709.79,
    710.4,
    710.5,
    745.13,
    745.14,
    1e9,
    2**53 - 1,
    2**53,
    1e22,
    1e300,
    1.79e308,
    math.inf,
    math.nan,
]
EDGES = np.r_[EDGES, np.negative(EDGES)]
ANY_BITS = RANDOM.integers(0, 2**64, 20_000, np.uint64).view(float)
ARGUMENTS = np.r_[
    EDGES,
    ANY_BITS,
    *(RANDOM.uniform(-size, size, 20_000) for size in (1e-3, 1, 4, 40, 750, 2e9)),
    1 + RANDOM.normal(size=5000) * 10 ** RANDOM.uniform(-16, 0, 5000),
    np.r_[1:3000, RANDOM.integers(1, 6e8, 5000)] * (math.pi / 2),
]


def computed(name, *args, lanes=LANES):
    work = np.zeros((3, LANES))
    value = Value("^", read(1), read(2)) if name == "pow" else Value(name, read(1))
    function = compiler.compiled(Generated(loop=Loop(Writes({0: value})), work=work))
    words = np.array([work.ctypes.data, *[0] * len(layout(Generated))])
    results = []
    for start in range(0, len(args[0]), lanes):
        block = np.array([arg[start : start + lanes] for arg in args])
        work[1 : 1 + len(args), : block.shape[1]] = block
        _CALLABLE(function.address)(words.ctypes.data, 0, 0, block.shape[1])
        results.append(work[0, : block.shape[1]].copy())
    return np.concatenate(results)


def libm(name, *args):
    def one(*numbers):
        try:
            return getattr(math, name)(*numbers)
        except (ValueError, OverflowError):  # where C returns NaN or an infinity
            with np.errstate(all="ignore"):
                return getattr(np, name)(*numbers)

    return np.array([*map(one, *args)])


def assert_close(found, expected, ulps):
    np.testing.assert_array_equal(np.isnan(found), np.isnan(expected))
    np.testing.assert_array_equal(np.isinf(found), np.isinf(expected))
    numbers = ~np.isnan(expected)
    np.testing.assert_array_equal(np.signbit(found[numbers]), np.signbit(expected[numbers]))
    assert np.abs(found.view(np.int64) - expected.view(np.int64))[numbers].max() <= ulps


def powers():
    bases = np.abs(ANY_BITS[np.isfinite(ANY_BITS)])
    near = RANDOM.uniform(0.5, 2, 20_000)
    pairs = [
        [grid.ravel() for grid in np.meshgrid(EDGES, EDGES)],
        (RANDOM.uniform(-1, 10, 20_000), RANDOM.uniform(-40, 40, 20_000)),
        (RANDOM.uniform(-10, 10, 20_000), RANDOM.integers(-40, 40, 20_000)),
        *((x, RANDOM.uniform(-760, 760, len(x)) / np.log(x)) for x in (bases, near, 1 + (near - 1) / 1e3)),
    ]
    return [np.concatenate(column) for column in zip(*pairs)]


@pytest.mark.parametrize("name", [*FUNCTIONS, "erf", "atan"])
def test_near_libm_everywhere_and_the_same_in_any_lane(name):
    args = powers() if name == "pow" else [ARGUMENTS]
    found = computed(name, *args)
    assert_close(found, libm(name, *args), 4 if name in ("tan", "tanh", "sinh", "cosh") else 2)
    order = RANDOM.permutation(np.r_[: len(EDGES), RANDOM.integers(0, len(found), 3000)])
    for lanes in (1, 13, LANES):
        assert_close(computed(name, *(arg[order] for arg in args), lanes=lanes), found[order], 0)


@pytest.mark.parametrize(("name", "exact"), [("exp", Context(prec=40).exp), ("log", Context(prec=40).ln)])
def test_against_decimal(name, exact):
    x = RANDOM.uniform(0, 5, 2000)
    assert_close(computed(name, x), np.array([float(exact(Decimal(each))) for each in x]), 1)


def test_whole_answers_are_exact():
    x, n = (grid.ravel() for grid in np.meshgrid(np.arange(-20.0, 21), np.arange(12.0)))
    assert list(computed("pow", x, n)) == [int(a) ** int(b) for a, b in zip(x, n)]
    assert list(computed("log2", 2.0 ** np.arange(-1074, 1024))) == [*range(-1074, 1024)]
    assert list(computed("log10", [float(10**n) for n in range(23)])) == [*range(23)]
    assert [computed(name, [0.0])[0] for name in ("exp", "cos", "cosh")] == [1, 1, 1]


@pytest.mark.parametrize("scheme", ["euler", "log", "theta"])
def test_a_step_with_functions_is_vector_code(scheme, tmp_path, monkeypatch):
    monkeypatch.setenv("HSFDE_CACHE_DIR", str(tmp_path))  # Cached code comes without its assembly.
    model = hsfde.loads("dx = (sin(x) + exp(-x) - tanh(x) - x^1.3) dt + x dB\nx(0) = 1")
    loop = advance_loop(layout_for(model, SCHEMES[scheme]))
    assembly = compiler._compile(Generated(loop=loop, work=None))._library.get_asm_str()
    assert len(re.findall(r"\bv?(?:fn?madd\d+|mul)pd\b|\bfmla\b.*\.2d", assembly)) > 40


def test_long_code_gives_the_bits_of_short_code():
    def end(states, paths):
        lines = [f"dx{i} = (sin(x{i}) - x{i}^1.3 + atan(x{i})) dt\nx{i}(0) = 1" for i in range(states)]
        model = hsfde.loads("\n".join(lines))
        return hsfde.simulate(model, T=1, dt=1 / 8, paths=paths, check_step=False).x.values[:, -1]

    assert (end(30, 11) == end(1, 1)).all()
