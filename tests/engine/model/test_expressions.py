import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hsfde
from hsfde._equation.expressions.parser import parse
from hsfde._equation.expressions.printing import typed
from hsfde._equation.expressions.scope import Scope
from hsfde._equation.expressions.tree import FUNCTIONS, TIME
from hsfde._equation.latex import model_latex
from tests.models import scalar

VALUES = {"x": 0.7, "y": 1.3, "x1": 2.0, "sigma": 0.3, "β": 5.0, "lambda": 11.0, "E": 13.0, TIME: 0.25}
SCOPE = Scope({name.strip("$"): name for name in VALUES}, frozenset(["x", "y"]))
x, y = VALUES["x"], VALUES["y"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^2 + x**2 + x²", 3 * x * x),
        ("2x + 2(x + 1) + (x)(y) + x y", 4 * x + 2 + 2 * x * y),
        ("−σ·x × y ÷ 2", -0.3 * x * y / 2),
        ("-x^2", -x * x),
        ("2^-6 + 2^3^2", 512 + 1 / 64),
        ("x⁻¹ + x²y + x^2 y + x₁", 1 / x + 2 * x * x * y + 2),
        ("e^x + 2e^-x + 2e-1", math.exp(x) + 2 * math.exp(-x) + 0.2),
        ("pi + π + ½x + √x + √(4)y", 2 * math.pi + x / 2 + x**0.5 + 2 * y),
        ("beta*lambda + λ + E", 55 + 11 + 13),
        ("x(1 - x) + x(t) + x(1 + sin(t))", x * (1 - x) + x + x * (1 + math.sin(0.25))),
        ("ln(y) + Log(y) + arctan(y) + sec(y)", 2 * math.log(y) + math.atan(y) + 1 / math.cos(y)),
        ("max(0,x) + min(1, y, .5) + x[1 - y]\n+ e^{x}", x + 0.5 + x * (1 - y) + math.exp(x)),
        ("8/4/2 - 1 - 1", -1),
        ("|x - y| + 2|x| + ⌊y⌋ + ceil(y) + mod(y, 1) + pow(x, 2)", y - x + 2 * x + 3 + y - 1 + x * x),
        ("heaviside(x - y) + (x < y) + if(x < 1 < y, 10, 20) + x^2(t)", 11 + x * x),
        (
            r"\frac{\sigma}{\frac12 + \sqrt[3]{8}} \cdot \left(x_{1} + \sin^2(x)\right)",
            0.12 * (2 + math.sin(x) ** 2),
        ),
    ],
)
def test_spellings(text, expected):
    assert parse(text, SCOPE).evaluate(VALUES) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,5*x", "decimal"),
        ("exp(0,5)", "decimal"),
        ("max(x, 0,5)", "decimal"),
        ("1/2x", r"ambiguous.*\(1/2\)\*x"),
        ("1/2 (x)", "ambiguous"),
        ("e^2x", "ambiguous"),
        ("e^-2 x", "ambiguous"),
        ("2½", "unexpected"),
        ("1 000", "operator"),
        ("sigam*x", "Did you mean 'sigma'"),
        ("xy", r"x\*y"),
        ("sine(x)", "Did you mean 'sin'"),
        ("sin x", r"sin\(x\)"),
        ("(x", "close every bracket"),
        ("", "ends too early"),
        ("1e999", "too large"),
        ("(" * 5000 + "x" + ")" * 5000, "nesting"),
        ("-" * 5000 + "x", "nesting"),
        ("x" + "^x" * 5000, "nesting"),
        ("x" + "+x" * 5000, "Group the terms"),
        ("__import__('os').getcwd()", "unknown function"),
        ("x.real", "unexpected"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(hsfde.ModelError, match=message):
        parse(text, SCOPE)


AROUND = ["-x({})", "1/x({})", "e^x({})", "y(1 - x({})^2)", "x [{}]", "x^2({})"]


@pytest.mark.parametrize(
    "time",
    [
        *["t-1.5", "t - 1 - 0.1x", "t - x", "t-y^2", "-1 + t - x", "1 + t - x", "(t - 1) - x", "(t - 1)"],
        *["t - (1 + x)", "t/2", "0.8t", "t*sigma", "(t - 1)/2", "t/(1 + x^2)", "t^2", "max(t - 1, 0)"],
        *["floor(t)", "⌊t⌋", "0", "t - sin(t)"],
    ],
)
@pytest.mark.parametrize("around", AROUND)
def test_a_time_is_never_a_product(around, time):
    read = [node.args for node in parse(around.format(time), SCOPE).walk() if node.op == "at"]
    assert read == [(parse("x", SCOPE), parse(time, SCOPE))]


def test_square_brackets_round_only_in_a_time():
    assert parse("x([t]) + x([t/E]E)", SCOPE) == parse("x(⌊t⌋) + x(⌊t/E⌋*E)", SCOPE)
    assert parse("x(1 - [t/2]x)", SCOPE) == parse("x*(1 - (t/2)*x)", SCOPE)


@pytest.mark.parametrize("inside", ["0.8t - x", "t x", "x - t", "1 + min(t, 5)", "1 + 2(t - 1)"])
def test_a_doubtful_product_of_format_1_stays_one_in_toml_and_is_refused_on_paper(inside):
    model = hsfde.loads(f'format = 1\nstate.x = {{ drift = "-x({inside})", history = 1 }}')
    assert model.states[0].drift[0].tree == scalar(f"-x*({inside})").states[0].drift[0].tree
    assert hsfde.loads(hsfde.dumps(model)) == model == hsfde.loads(hsfde.dumps(model, notation=True))
    with pytest.raises(hsfde.ModelError, match="product or a time"):
        hsfde.loads(f"x' = -x({inside})")


@pytest.mark.parametrize("inside", ["1 + 0.1t", "1 - t", "sigma*floor(t/sigma) - x", "-1"])
@pytest.mark.parametrize("around", AROUND)
def test_what_could_be_either_is_refused_with_both_spellings(around, inside):
    with pytest.raises(hsfde.ModelError, match="product or a time") as caught:
        parse(around.format(inside), SCOPE)
    product, time = re.search(
        r"product, write (.*)\. For a time, write (.*)\.", caught.value.message
    ).groups()
    assert parse(product, SCOPE) == parse(f"x*({inside})", SCOPE)
    assert parse(time, SCOPE).args[1].evaluate(VALUES) == pytest.approx(parse(inside, SCOPE).evaluate(VALUES))


@pytest.mark.parametrize(
    "factor", ["1 - x", "1 + 0.1t - x", "1 - x t", "1 - x/(1 + t)", "sin(t) - 1", "e^-t", "sigma", "y(t) - 1"]
)
def test_other_brackets_are_a_product(factor):
    assert parse(f"2x({factor})^2", SCOPE) == parse(f"2*x*({factor})^2", SCOPE)


def test_nested_products_are_read_once():
    assert parse("x(1 - " * 50 + "x" + ")" * 50, SCOPE) == parse("x*(1 - " * 50 + "x" + ")" * 50, SCOPE)


def test_the_longest_chain_runs_and_displays():
    model = scalar("-x" + "+0*x" * 210)
    assert hsfde.simulate(model, T=1, dt=1, paths=1).x[0, 1, 0] == 0
    assert model_latex(model).count(r"0\,x") == 210


PIECES = [*"xyte()[]{}+-*/^,. 0129²⁻√½σ|'\\\n", "**", "sin", "max", "1e308", "x(t", "9^9^9"]


@settings(max_examples=3000, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text())
def test_fuzzed_text_is_a_tree_or_a_model_error(text):
    try:
        tree = parse(text, SCOPE)
    except hsfde.ModelError as error:
        assert error.message
    else:
        assert tree.has("at", "list") or isinstance(tree.evaluate(VALUES), float)


def read_latex(latex):
    """Turn displayed mathematics back into Python, by the rules a reader would apply."""
    for old, new in [
        (r"\left|", "abs("), (r"\right|", ")"), (r"\left", ""), (r"\right", ""), (r"\,", "*"),
        (r"\mathrm{e}", "e"), (r"\sigma", "sigma"), (r"\sqrt", "sqrt"), (r"\frac", "1*"),
        (r"\cdot", "*"), ("}{", "}/{"), ("^", "**"),
    ]:  # fmt: skip
        latex = latex.replace(old, new)
    return re.sub(r"\\operatorname\{(\w+)\}", r"\1", latex).replace("{", "(").replace("}", ")")


trees = st.recursive(
    st.sampled_from(["x", "sigma", "2", "0.5", "3e-7"]),
    lambda inner: (
        st.builds("({}){}({})".format, inner, st.sampled_from("+-*"), inner)
        | st.builds("({})/(1 + ({})^2)".format, inner, inner)
        | st.builds("(2 + sin({}))^(-({})/9)".format, inner, inner)
        | st.builds(
            "{}({}))".format, st.sampled_from(["-(", "abs(", "exp(tanh", "sqrt(abs", "max(0.1, "]), inner
        )
    ),
    max_leaves=8,
)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(trees)
def test_the_displayed_equation_is_the_compiled_one(drift):
    model = scalar(drift, history=x, extra="[parameters]\nsigma = 0.3")
    shown = re.search(r"&= (.*?)\\,\\mathrm\{d\}t", model._repr_latex_())[1]
    expected = eval(read_latex(shown), FUNCTIONS | VALUES | {"e": math.e})
    assert hsfde.simulate(model, T=1, dt=1, paths=1).x[0, 1, 0] - x == pytest.approx(expected, abs=1e-13)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(trees)
def test_a_tree_typed_out_has_the_same_value(text):
    tree = parse(f"(({text})^2)^x/(t/pi)", SCOPE)
    assert parse(typed(tree), SCOPE).evaluate(VALUES) == tree.evaluate(VALUES)


def test_display_shows_memory_generator_and_history():
    shown = model_latex(hsfde.load("volatility").replace(rate=2.5, generator=[[-3, 3], [1, -1]]))
    for part in [
        r"{x(t+u)}^{2}\,\mu_{v}",
        r"-3 & 3 \\ 1 & -1",
        r"\xi_{x}(u) = \mathrm{e}^{u}",
        r"\mathrm{rate} = 2.5",
    ]:
        assert part in shown
