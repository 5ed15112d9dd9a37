"""Following a message's advice, as it is written, gives the equation that the user meant."""

import math
import re

import numpy as np
import pytest

import hsfde
from tests.models import final, scalar

LAGS = "[parameters]\na = 0.75\nb = 0.25\n"


def refusal(*arguments, **options):
    """The message for a scalar model."""
    with pytest.raises(hsfde.ModelError) as caught:
        scalar(*arguments, **options)
    return caught.value.message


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
    assert final(scalar(drift, history="u", extra=LAGS), 0.25, dt=0.25, paths=1) == 0.25 * value


@pytest.mark.parametrize(
    ("time", "lags"),
    [
        ("0.8t", [0.4, 0.4]),
        ("0", [2, 2]),
        ("t - 1 - 0.1x", [1.1, 1.1]),
        ("t - 1 - 0.1sin(t)", [1 + 0.1 * math.sin(2)] * 2),
        ("t - c", [1, 2]),
    ],
)
def test_a_lag_that_moves(time, lags):
    """In each regime, at t = 2."""
    model = scalar(
        f"-x({time})", extra="[parameters]\nc = [1, 2]\n[switching]\ngenerator = [[-1, 1], [1, -1]]"
    )
    assert model.lags(model.memory[0], np.array([2.0]))[:, 0] == pytest.approx(lags)


@pytest.mark.parametrize(
    ("drift", "cause"), [("-x(t + 1)", "future"), ("-m(t - 1)", "Move the delay into it")]
)
def test_no_lag_is_advised_where_none_is_right(drift, cause):
    message = refusal(drift, measure='{ kind = "exponential", rate = 1 }')
    assert cause in message and "lag =" not in message


def test_the_product_that_could_be_a_time():
    product = re.search(r"For a product, write (.*)\. For", refusal("x(-3 + 0.5t)"))[1]
    assert final(scalar(product), 0.25, dt=0.25, paths=1) == 1 - 0.25 * 3


def advised(pattern, text):
    """What the refusal of `text` proposes."""
    with pytest.raises(hsfde.ModelError) as caught:
        hsfde.loads(text)
    return re.search(pattern, caught.value.message).groups()


def memory_model(measure, of="x - 2", history=3):
    return f'[state.x]\nhistory = "{history}"\n[memory.m]\nmeasure = {measure}\nof = "{of}"'


def density(pdf):
    return f'{{ kind = "density", pdf = "{pdf}" }}'


def first_memory(text):
    return hsfde.simulate(hsfde.loads(text), T=2**-10, dt=2**-10, paths=1).memory.values[0, 0, 0]


def integral_as_advised(measure):
    """The integral of 1 against a measure whose mass is not 1."""
    (line,) = advised(r"add (signed = true) to (?:\[memory.m\]|its memory term)", memory_model(measure))
    return first_memory(f"{memory_model(measure)}\n{line}")


@pytest.mark.parametrize(
    ("measure", "mass"),
    [
        (density("exp(-u^2)"), math.sqrt(math.pi) / 2),
        ('[{ kind = "dirac", lag = 1, weight = 2 }, { kind = "density", pdf = "exp(2u)", weight = 3 }]', 3.5),
    ],
)
def test_a_kernel_keeps_its_mass(measure, mass):
    assert integral_as_advised(measure) == pytest.approx(mass, rel=1e-10)


def test_normalize_is_said_to_change_the_equation_and_no_mass_is_not_normalized():
    assert "divides it by that mass" in refusal("m", measure=density("exp(a*u)"), extra=LAGS)
    assert "normalize" not in refusal("m", measure='{ kind = "dirac", lag = 1, weight = 0 }')


@pytest.mark.parametrize(
    ("pdf", "mass"), [("exp(u)*cos(u)", 0.5), ("exp(u) - 3exp(2u)", -0.5), ("3u*exp(u)", -3)]
)
def test_a_kernel_that_is_negative_somewhere(pdf, mass):
    assert integral_as_advised(density(pdf)) == pytest.approx(mass, rel=1e-10)


@pytest.mark.parametrize(("pdf", "mass"), [("2 + u", 2), ("1 - u^4", 0.8)])
def test_a_kernel_that_ends(pdf, mass):
    (ended,) = advised(r'ends where it reaches 0, write pdf = "(.*)"', memory_model(density(pdf)))
    assert integral_as_advised(density(ended)) == pytest.approx(mass, rel=1e-10)


@pytest.mark.parametrize(("pdf", "mass"), [("2exp(-u)", 2), ("u*exp(-2u)", 0.25)])
def test_a_kernel_written_in_the_lag(pdf, mass):
    new, old = advised(r"write (\S+) for (\w)", memory_model(density(pdf)))
    assert integral_as_advised(density(pdf.replace(old, new))) == pytest.approx(mass, rel=1e-10)


def test_a_negative_weight_is_subtracted():
    assert integral_as_advised('{ kind = "dirac", lag = 1, weight = -1 }') == -1


@pytest.mark.parametrize(("kind", "keys"), [("dirac", "lag = -2"), ("uniform", "min = -3, max = -1")])
def test_lags_given_as_times(kind, keys):
    (keys,) = advised(r"give (.*)\.", memory_model(f'{{ kind = "{kind}", {keys} }}'))
    text = memory_model(f'{{ kind = "{kind}", {keys} }}', "x", "u")
    assert first_memory(text) == pytest.approx(-2, abs=2**-10)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("[[-1, 2], [1, -2]]", ((-1, 1), (2, -2))),
        ("[[-0.3, 0, 1], [0.1, 0, 2], [0.2, 0, -3]]", ((-0.1 - 0.2, 0.1, 0.2), (0, 0, 0), (1, 2, -3))),
        ("[[1, -1], [-2, 2]]", ((-1, 1), (2, -2))),
    ],
)
def test_a_generator_in_another_convention(typed, meant):
    text = "[state.x]\n[switching]\ngenerator = "
    assert hsfde.loads(text + advised(r"write (.*)\.", text + typed)[0]).generator == meant


def test_probabilities_by_column_are_transposed():
    assert "(Pᵀ − I)/h" in refusal("0", extra="[switching]\ngenerator = [[0.9, 0.2], [0.1, 0.8]]")


def test_a_wrong_diagonal():
    text = '[state.x]\n[switching]\ngenerator = [[{}, "1/3"], [2, -2]]'
    (entry,) = advised(r"diagonal entry to (.*)\.", text.format(0))
    assert hsfde.loads(text.format(entry)).generator == ((-1 / 3, 1 / 3), (2, -2))


@pytest.mark.parametrize(
    ("history", "lag", "value"), [("log(2 + u)", 1.5, math.log(0.5)), ("1/(0.5 + u)", 0.25, 4)]
)
def test_a_history_that_ends(history, lag, value):
    measure = f'{{ kind = "dirac", lag = {lag} }}'
    assert first_memory(memory_model(measure, "x", history)) == pytest.approx(value)
    (held,) = advised(r"write (.*) for u", memory_model('{ kind = "dirac", lag = 3 }', "x", history))
    assert first_memory(memory_model(measure, "x", history.replace("u", held))) == pytest.approx(value)


def test_a_history_that_grows():
    text = 'r = {}\n[state.x]\nhistory = "exp(-0.7u)"\n[memory.m]\nof = "x"\nmeasure.kind = "lomax"\n'
    text += "measure.shape = 2\nmeasure.scale = 1"
    assert hsfde.loads(text.format(*advised(r"Raise r \(to (.*), say", text.format(0.1)))).r == 1


@pytest.mark.parametrize(
    "text",
    [
        *[f'[state.x]\ndrift = "-x/{name}"' for name in ("T", "R", "t0", "x2")],
        *[f'[parameters]\nsigma = 1\ntheta = 1\n[state.x]\ndrift = "{name}"' for name in ("sigma2", "beta")],
        "[state.x]\n[run]\nt1 = 1",
        memory_model('{ kind = "gamma", shape = 2, scale = 1 }'),
        '[state.x]\ndrift = "round(x)"',
    ],
)
def test_a_different_word_is_not_taken_for_a_slip(text):
    assert "Did you mean" not in advised("(^unknown .*)", text)[0]


def test_a_parameter_called_T():
    (line, table) = re.search(r"add (.*) … under (\S+)\.", refusal("-x/T")).groups()
    assert final(scalar("-x/T", extra=f"{table}\n{line} 4"), 1, dt=1, paths=1) == 0.75


@pytest.mark.parametrize(
    ("drift", "value"),
    [
        ("ab", 3 / 16),
        ("ab^2", 3 / 64),
        ("1/ab", 16 / 3),
        ("e^-ab", math.exp(-3 / 16)),
        ("√ab", math.sqrt(3 / 16)),
    ],
)
def test_names_run_together(drift, value):
    product = re.search(r"write (.*)\.", refusal(drift, extra=LAGS))[1]
    model = scalar(drift.replace("ab", product), history=0, extra=LAGS)
    assert final(model, 1, dt=1, paths=1) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("name", "value"),
    [("expm1", math.expm1(1)), ("log1p", math.log1p(1)), ("erfc", math.erfc(1)), ("sinc", math.sin(1))],
)
def test_a_function_that_is_near_another(name, value):
    spelt = re.search(r"write (.*)\.", refusal(f"2{name}(x)"))[1]
    assert final(scalar(f"2*{spelt}"), 1, dt=1, paths=1) == pytest.approx(1 + 2 * value, rel=1e-14)


def test_a_differential_is_no_product():
    assert "factor of dt as drift" in refusal("-d x dt", extra="[parameters]\nd = 1")


@pytest.mark.parametrize("drift", ["{}", "m; m = {}"])
@pytest.mark.parametrize("name", ["γ", "gamma", "e", "log", "if"])
@pytest.mark.parametrize(
    ("kernel", "start", "mass"),
    [
        ("(-u)*exp(NAME*u)", "-∞", 1 / 9),
        ("exp(NAME*u + 1)", "-∞", math.e / 3),
        ("NAME^u", "-∞", 1 / math.log(3)),
        ("exp(NAME*u)", "-1", (1 - math.exp(-3)) / 3),
    ],
)
def test_no_name_hides_what_a_kernel_needs(drift, name, kernel, start, mass):
    """The weights of these kernels need Euler's function, his number, a logarithm and a condition."""
    integral = f"∫_{{{start}}}^0 {kernel.replace('NAME', name)}*x(t + u) du"
    model = hsfde.loads(f"x' = {drift.format(integral)}; {name} = 3; x(u) = 1")
    ((weight, _),) = model.mixture(model.memory[0])
    assert weight == pytest.approx(mass)
    for notation in (True, False):
        assert hsfde.loads(hsfde.dumps(model, notation=notation)) == model


@pytest.mark.parametrize("others", ["", " + 0 GAMMA; GAMMA = 1"])
def test_a_function_is_saved_as_one_beside_a_parameter_of_its_name(others):
    model = hsfde.loads(f"x' = Γ(4) + γ{others}; γ = 3; x(0) = 0")
    for notation in (True, False):
        assert hsfde.loads(hsfde.dumps(model, notation=notation)) == model
    assert final(model.replace(γ=5), 1, dt=1, paths=1) == pytest.approx(6 + 5)


def test_a_parameter_u_in_a_density_is_not_taken_for_the_past_time():
    text = "x' = ∫_{-∞}^0 x(t + s)/(1 - u*s)^2 ds; u = 5; x(s) = 1"
    with pytest.raises(hsfde.ModelError, match="Give your u another name"):
        hsfde.loads(text)
    model = hsfde.loads(text.replace("u", "c"))
    ((mass, _),) = model.mixture(model.memory[0])
    assert mass == pytest.approx(1 / 5)


def test_an_error_on_paper_quotes_the_text_as_it_was_typed():
    with pytest.raises(hsfde.ModelError) as caught:
        hsfde.loads('x\' = -x\n[kind = "dirac"] x')
    assert 'kind = "dirac"' in caught.value.message
