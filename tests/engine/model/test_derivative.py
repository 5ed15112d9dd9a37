import numpy as np
import pytest

from hsfde._equation.expressions import logarithmic
from hsfde._equation.expressions.derivative import derivative
from hsfde._equation.expressions.parser import Scope, parse
from hsfde._equation.expressions.tree import FUNCTIONS

ARGUMENTS = {"min": "x, 0.5", "max": "0.5, x", "mod": "3x, x^2 + 0.5", "acosh": "1 + x", "abs": "x - 0.5"}
TEXTS = [f"{name}({ARGUMENTS.get(name, 'x^2')})" for name in FUNCTIONS]
TEXTS += ["x^x", "-x/(1 + x)", "2^x*(x - 1)^3", "7"]
X = np.array([0.3, 0.8])


def tree(text):
    return parse(text, Scope({"x": "x"}))


@pytest.mark.parametrize("text", TEXTS)
def test_each_derivative_equals_a_central_difference(text):
    above, below = (tree(text).evaluate({"x": X + h}) for h in (1e-5, -1e-5))
    slope = derivative(tree(text), "x").evaluate({"x": X})
    np.testing.assert_allclose(slope, (above - below) / 2e-5, atol=1e-8)  # The difference errs by O(h²).


@pytest.mark.parametrize("text", TEXTS)
def test_logarithmic_values_equal_plain_ones(text):
    value = logarithmic.evaluate(tree(text), {"x": X}).scaled()
    np.testing.assert_allclose(value, tree(text).evaluate({"x": X}), rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "sign", "log"),
    [
        ("x*exp(x)^2 - exp(3x)", -1, np.log(1000) - 2000),
        ("sin(-exp(x))", -1, -1000),
        ("sqrt(max(exp(2x), exp(x)))/cosh(x)", 1, np.log(2) - 1500),
    ],
)
def test_logarithmic_values_go_on_past_underflow(text, sign, log):
    assert logarithmic.evaluate(tree(text), {"x": -1000.0}) == (sign, pytest.approx(log, rel=1e-14))
