"""Following a message's advice, as it is written, gives the equation that the user meant."""

import re

import pytest

import hsfde
from tests.models import final, scalar

LAGS = "[parameters]\na = 0.75\nb = 0.25\n"


def refusal(*arguments, **options):
    """The message for a scalar model."""
    with pytest.raises(hsfde.ModelError) as caught:
        scalar(*arguments, **options)
    return caught.value.message


def with_delays_as_advised(drift):
    extra = LAGS
    while "(t" in drift or "+ t)" in drift:
        typed, table, of, measure, name = re.match(
            r"(.*) reads .* Add (\S+) with (.*) and (measure = .*}), and write (\w+) here",
            refusal(drift, extra=extra),
        ).groups()
        drift, extra = drift.replace(typed, name), f"{extra}{table}\n{of}\n{measure}\n"
    return scalar(drift, history="u", extra=extra)


@pytest.mark.parametrize(
    ("drift", "value"),
    [
        ("x(t-a-b)", -1),
        ("x(t - a + b)", -0.5),
        ("x(t + b - 2a)", -1.25),
        ("x(t - (a - b))", -0.5),
        ("x(-a + t)", -0.75),
        ("x(t - (a + b)/2^2)", -0.25),
        ("1/x(t - 2)", -0.5),
        ("x(t - 1) + 10x(t - 2) + 100x(t - 3)", -321),
    ],
)
def test_a_delay(drift, value):
    """With the history u, the first step reads minus the lag."""
    assert final(with_delays_as_advised(drift), 0.25, dt=0.25, paths=1) == 0.25 * value


@pytest.mark.parametrize(
    ("drift", "cause"),
    [
        ("-x(0.8t)", "not t minus a fixed lag"),
        ("-x(0)", "not t minus a fixed lag"),
        ("-x(t - 1 - 0.1x)", "not t minus a fixed lag"),
        ("-x(t - 1 - 0.1sin(t))", "not t minus a fixed lag"),
        ("-x(t + 1)", "future"),
        ("-x(t - c)", "depends on the regime"),
        ("-m(t - 1)", "into its measure"),
    ],
)
def test_no_lag_is_advised_where_none_is_right(drift, cause):
    extra = "[parameters]\nc = [1, 2]\n[switching]\ngenerator = [[-1, 1], [1, -1]]"
    message = refusal(drift, measure='{ kind = "exponential", rate = 1 }', extra=extra)
    assert cause in message and "lag =" not in message


def test_the_product_that_could_be_a_time():
    product = re.search(r"For a product, write (.*)\.", refusal("x(t - 2 - x)"))[1]
    assert final(scalar(product), 0.25, dt=0.25, paths=1) == 1 - 0.25 * 3
