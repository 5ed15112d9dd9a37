"""Running two sketches that are the same model, and holding their results to each other."""

import re

import numpy as np

import hsfde
from tests.generated import RUN
from tests.spelt import text_of

SCHEMES = ("euler", "truncated", "tamed", "log", "projected", "backward", "theta", "heun", "milstein")
_RATE, _NUMBER = (-1, 0), (0, 0)
# Each call's arguments, and the results to compare with the powers of time and size in their units.
# Predicted rates are not among them, since they compare memory terms as typed, whatever their units.
STUDIES = {
    "simulate": ({"T": 8, "dt": 1, "paths": 4}, {"x": (0, 1)}),  # for the check of a step that is too long
    "truncation_error": (
        {"T": 1, "dt": 1 / 16, "ks": [0.25, 0.5, 1, 2, 4, 30], "paths": 8},
        {"error": (0, 2), "low": (0, 2), "rate": _RATE, "short_rate": _RATE}
        | dict.fromkeys(["exact", "at_floor", "linearised"], _NUMBER),
    ),
    "step_error": (
        {"T": 1, "dts": [1 / 8, 1 / 16], "paths": 8},
        {"error": (0, 1), "high": (0, 1), "order": _NUMBER, "at_floor": _NUMBER},
    ),
    "stability": (
        {"T": 8, "dt": 1 / 16, "paths": 64},
        dict.fromkeys(["exponent", "exponent_high", "moment_exponent", "local_exponent", "step_bias"], _RATE),
    ),
    "stationary_law": (
        {"T": 32, "dt": 1 / 16, "paths": 16},
        {"average": (0, 1), "variance_high": (0, 2), "quantiles": (0, 1), "burn_in": (1, 0)}
        | dict.fromkeys(["settled", "depends_on_start", "collapsed", "autocorrelation"], _NUMBER),
    ),
}
ROUNDING = 1e-9  # Implicit steps and the history's far tail are each good to about 1e-13, and steps add up.


def scheme_for(seed, sketch, schemes=SCHEMES):
    """Each in turn, since every pair of a model and a scheme is compiled."""
    scheme = schemes[seed % len(schemes)]
    is_neutral = any(state.carried for state in sketch.states.values())
    return "euler" if scheme == "log" and is_neutral else scheme


def result(call, sketch, own_length=10, **settings):
    model = hsfde.loads(text_of(sketch, "toml") + f"[run]\nT = {own_length}\ndt = {own_length / 8}")
    return getattr(hsfde, call)(model, **{"seed": RUN["seed"]} | settings)


def assert_close(found, expected, name=""):
    found, expected = np.asarray(found, float), np.asarray(expected, float)
    size = np.abs(expected[np.isfinite(expected)]).max(initial=0)
    np.testing.assert_allclose(found, expected, rtol=0, atol=ROUNDING * size, err_msg=name)


def assert_same_warnings(found, expected):
    """Apart from their numbers, which have units, and the regime that they may name."""
    numbers = r"[-−]?\d[-+.^/\de]*| in regime \d"
    found, expected = (re.sub(numbers, "", each.attrs["warnings"]) for each in (found, expected))
    assert found == expected, f"{found}\n    instead of\n{expected}"
