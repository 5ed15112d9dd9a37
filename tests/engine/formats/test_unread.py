"""What nothing reads is named, with its likely meaning, when loading and in every result."""

import warnings

import pytest

import hsfde

Q = "Q = [[-1, 1], [2, -2]]"
UNREAD = [
    ("dx = -x(t-1) dt; ψ(t) = 1 + t", r"definition of ψ\(t\).*history of x, write x\(t\) ="),
    ("dx = -x(t-1) dt; x(0) = 1; ψ(t) = 1 + t", "history of x"),
    ("dx = -x(t-1) dt; X(u) = 1 + u", r"definition of X\(u\).*history of x"),
    ("x' = y; y' = -x; x(0) = 1; Y0 = 2", r"parameter Y0.*start of y, write y\(0\)"),
    ("x' = -x; ξ = 2", r"parameter ξ.*start of x"),
    (f"x' = a x; x(0) = 1; a = [1, 2]; {Q}; j_0 = 2", "j_0.*starting regime"),
    ("x' = -x; x(0) = 1; h = 0.01", "parameter h.*run: dt"),
    ("x' = -σ x; x(0) = 1; σ = 1; sigma = 2", "parameter sigma.*read σ, which is another name"),
    ("dx = dB; dy = dW; ρ = 0.5", r"corr\(B, W\) = ρ"),
    ("x' = -x; x(0) = 1; P = [[-1, 1], [2, -2]]", "generator, call it Q"),
    ("x' = -x; x(0) = 1; μ = gamma(2, 1)", r"μ\(du\)"),
    ("x' = -x; x(0) = 1; N = poisson(2)", "jumps N.*x dN"),
    ("x' = -x; x(0) = 1; m = x(t - τ); τ = 1", "memory term m"),
    ("x' = -x; x(0) = 1; b = 2a; a = 1", "parameter a"),
    ("x' = f(x(t - 1)); f(y) = -x^3; x(0) = 1", r"y in the definition of f\(y\).*state x"),
    ("x' = -x; x(0) = 1; x(u) = 2", "history of x"),
    ("x' = -∫_0^t x(s) ds; x(0) = 1; x(u) = 2", "history of x"),
    (f"x' = -x; x(0) = 1; {Q}", "the regime"),
    ("x' = -K x; x(0) = 1; K = 1; k = 2", "memory cut k"),
    ("x' = -x; x(0) = 1; dz = x", r"definition of dz.*dz = \(…\) dt"),
    ("x' = -x; x(0) = 1; " + "; ".join(f"a{i}b = 1" for i in range(8)), "these either: a5b, a6b, a7b"),
]
READ = [
    *map(hsfde.dumps, hsfde.gallery()),
    "x' = -∫ x(t + u) μ(du); μ = gamma(a, b); a = 2; b = 2c; c = 1; x(u) = h e^u; h = 1",
    "dx = Z dN + dB + dW; N = poisson(λ); λ = 1; Z = normal(m, 1); m = 0; corr(B, W) = ρ; ρ = 0.5",
    "x' = [1, 2]; Q = [[-q, q], [1, -1]]; q = 1",
    "x' = g(x, t); g(y, t) = y; x(0) = 1",
    "x' = 1 - x",
    "x' = -m; m = ∫_{-∞}^0 K(u) h(x(t + u)) du; K(u) = e^(b u); h(y) = y²; b = 2a; a = 1; x(0) = 1",
]


@pytest.mark.parametrize(("text", "words"), UNREAD)
def test_it_is_named_when_loading_in_either_form_and_in_a_result(text, words):
    with pytest.warns(hsfde.ResultWarning) as caught:
        model = hsfde.loads(text)
    said = [str(warning.message) for warning in caught]
    assert caught[0].filename == __file__
    with pytest.warns(hsfde.ResultWarning, match=f"Nothing reads.*{words}"):
        hsfde.loads(hsfde.dumps(model))
    result = hsfde.simulate(model, T=1, paths=2, check_step=False)
    assert set(said) <= set(result.attrs["warnings"].splitlines())


@pytest.mark.parametrize("text", READ)
def test_a_model_that_reads_all_loads_in_silence(text):
    with warnings.catch_warnings(action="error"):
        for notation in (True, False):
            hsfde.loads(hsfde.dumps(hsfde.loads(text), notation=notation))


@pytest.mark.parametrize(
    "call", ["truncation_error", "step_error", "total_error", "stability", "stationary_law"]
)
def test_every_study_says_it(call):
    settings = {"T": 2, "paths": 8, "check_step": False} | ({"tolerance": 1} if call == "total_error" else {})
    result = getattr(hsfde, call)("dx = -x(t - 0.5) dt + dB; ψ(u) = 1", **settings)
    assert "ψ(u)" in result.attrs["warnings"] and "x has no start" in result.attrs["warnings"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x' = e x(t - 1); x(u) = e^u; e = 0.9", "your own e, and not Euler's number"),
        ("x' = -x; x(0) = normal(0, σ^2); σ = 2", "standard deviation, not the variance.*write σ there"),
    ],
)
def test_a_formula_that_often_means_something_else_is_warned_of(text, words):
    with pytest.warns(hsfde.ResultWarning, match=words):
        hsfde.loads(text)


def test_the_weak_error_may_read_a_definition():
    text = "dx = -x dt + dB; x(0) = 1; payoff = max(x - K, 0); K = 1"
    assert "Nothing" not in hsfde.step_error(text, T=1, paths=8, weak="payoff").attrs["warnings"]


@pytest.mark.parametrize(("text", "where"), [("dx = -x dt + x dB", "warnings"), ("dx = -x dt + dB", "notes")])
@pytest.mark.parametrize("notation", [True, False])
def test_a_missing_start_is_said_with_how_to_give_one(text, where, notation):
    result = hsfde.simulate(hsfde.dumps(text, notation=notation), T=1, paths=2)
    assert "x has no start" in result.attrs[where] and "x(0) = 1" in result.attrs[where]


def test_a_start_alone_stays_the_history_when_it_is_replaced():
    model = hsfde.loads("x' = -x(t - 1); x(0) = 1").replace(**{"state.x.initial": 2})
    assert model == hsfde.loads("x' = -x(t - 1); x(0) = 2")
