"""Any text gives a model or a ModelError, and a model survives both of its forms."""

import builtins
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hsfde
from hsfde._limits import limit, page_limits
from tests.engine.formats.test_notation import PASTED
from tests.engine.formats.test_spellings import SAME

SAMPLE = (Path(__file__).parents[2] / "fixtures" / "format-2-model.txt").read_text(encoding="utf-8")
TEXTS = [SAMPLE, PASTED, *(typed.replace("|", "\n") for typed, _ in SAME)]
PIECES = [
    *"xyatusdeQ0129()[]{}+-*/^_=,;:.<|'\"\\#%~&$ \n²∫∞∘θ",
    *["dx = ", " dt", " dB", " dN", " du", "x(t-1)", "x(t+u)", "(t)", "(0)", "∫_0^t ", "∫_{-∞}^0 ", "μ(du)"],
    *["normal(0, 1)", "dirac(1)", "poisson(", "if(", "[1, 2]", " in ", " for ", "run: ", "1e308", "data("],
    *[r"\frac", r"\sqrt[", r"\dot", r"\quad", r"\\", r"\begin{pmatrix}", r"\end{pmatrix}", "parameter "],
]
pieces = st.lists(st.sampled_from(PIECES), max_size=4).map("".join)


def model_or_model_error(text):
    try:
        model = hsfde.loads(text)
    except hsfde.ModelError as error:
        assert error.message
    else:
        survives(model)


def survives(model):
    assert hsfde.loads(hsfde.dumps(model)) == model
    assert hsfde.loads(hsfde.dumps(model, notation=True)) == model
    assert model._repr_latex_()


@settings(max_examples=500, derandomize=True, deadline=None)
@given(st.sampled_from(TEXTS), st.integers(0, 10**6), st.integers(0, 6), pieces | st.text(max_size=3))
def test_mutated_text(text, place, length, insert):
    start = place % len(text)
    model_or_model_error(text[:start] + insert + text[start + length :])


@settings(max_examples=300, derandomize=True, deadline=None)
@given(pieces, pieces, pieces)
def test_random_pieces(drift, left, right):
    model_or_model_error(f"dx = (x {drift}) dt\n{left} = {right}")


NAMES = [
    *["T", "k", "r", "d", "e", "u", "s", "w", "B", "W", "N", "Q", "Γ", "θ", "μ", "ξ", "i", "t0", "x0", "x_t"],
    *["dx", "dB", "dW", "gamma", "exp", "inf", "data", "corr", "title", "state", "memory", "parameter"],
    *["where", "for", "and", "in"],
]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("role", ["unused", "parameter", "state", "definition"])
def test_awkward_names_survive(name, role):
    tables = {
        "unused": f'[parameters]\n"{name}" = [1, 2]',
        "parameter": f'[parameters]\n"{name}" = [1, 2]',
        "state": f'[state."{name}"]\ndrift = "m"\ndiffusion = 1\ninitial = 2',
        "definition": f'[define]\n"{name}" = "2*x"',
    }
    survives(
        hsfde.loads(f"""
        title = "a: b = 1 # \\\\frac 50%"
        switching.generator = [[-1, 1], [2, -2]]
        memory.m = {{ of = "x^2", measure = {{ kind = "dirac", lag = 1 }} }}
        [state]
        x = {{ drift = "{1 if role == "unused" else name} - m", diffusion = "x", history = "1 + u" }}
        {tables[role]}""")
    )


def doubling(first, step):
    return "\n".join(["x' = a40", first, *(step.format(i=i + 1, j=i) for i in range(40))])


@pytest.mark.parametrize(
    "text",
    [
        doubling("a0 = x", "a{i} = a{j} + a{j}"),
        doubling("a0(y) = y*y", "a{i}(y) = a{j}(a{j}(y))").replace("a40", "a40(x)", 1),
        "x' = " + "f(" * 25 + "x" + ")" * 25 + "\nf(y) = y*y",
        "x' = ∫_0^t " + "(x(s) + x)" * 25 + " ds",
        "x' = a\na = b\nb = a",
        "x' = " + r"\frac{1}{" * 500 + "x" + "}" * 500,
    ],
    ids=lambda text: text[:20],
)
def test_what_would_grow_without_bound_is_refused(text):
    with pytest.raises(hsfde.ModelError, match=r"over the limit|over 64 terms|in terms of itself"):
        hsfde.loads(text)


RUNS = [
    *["\n", " ", "(", ",", "1", "a", '"', "\n+x", "\n(", "t ", "_{t ", "∫_1", "∫_{", "1,", " in [", "data("],
    *[r"\frac", r"\frac{", r"\quad", r"\begin{pmatrix}{}", r"{\rm "],
]


@pytest.mark.parametrize("run", RUNS)
def test_the_longest_text_of_the_page(run):
    with page_limits(), pytest.raises(hsfde.ModelError):
        hsfde.loads("x' = a\na = x_{" + run * (int(limit("text") - 30) // len(run)) + "?")


def test_text_never_reaches_eval(monkeypatch):
    expected = hsfde.loads(SAMPLE)
    with monkeypatch.context() as patch:
        for name in ("eval", "exec", "compile"):
            patch.delattr(builtins, name)
        model = hsfde.loads(SAMPLE)
    assert model == expected
