"""Equations as people type them, each beside a spelling that leaves no doubt. A | parts lines."""

import pytest

import hsfde

Q = "Q = [[-1, 1], [2, -2]]"
SIR = "beta = 0.5; gamma = 0.25; d = 0.1; N = 100; S(0) = 99; I(0) = 1"
SAME = [
    # Left sides
    ("dx(t) = -x(t) dt + dW(t)", "dx = -x dt + dB"),
    ("dX_t = -X_t dt + X_{t-1} dW_t", "dX = -X dt + X(t - 1) dB"),
    ("dx/dt = -x", "x' = -x"),
    ("ẋ(t) = -x; ẇ = x", "x' = -x; w' = x"),
    (r"\dot{x}_1 = -x_1", "x_1' = -x_1"),
    (r"\frac{\mathrm{d}x(t)}{\mathrm{d}t} = -x(t)", "x' = -x"),
    (r"\tau\frac{dx}{dt} = -x; \tau = 2", "x' = (-x)/τ; τ = 2"),
    ("dS/S = 0.1 dt + 0.2 dW", "dS = S*0.1 dt + S*0.2 dB"),
    ("d/dt [x - 0.5x(t-1)] = -x", "d[x - 0.5*x(t - 1)] = -x dt"),
    (r"\frac{d}{dt}\left(x(t) - 0.5x(t-1)\right) = -x", "d[x - 0.5*x(t - 1)] = -x dt"),
    (r"d\left[x(t) - \frac{1}{2}x(t-1)\right] = -x(t)\,dt + dB(t)", "d[x - (1/2)*x(t - 1)] = -x dt + dB"),
    # Product or time
    ("dx = -x^3(t) dt + x²(t - 1) dB", "dx = -x^3 dt + x(t - 1)^2 dB"),
    (
        r"x' = \frac{2x(t-\tau)}{1 + x^{10}(t-\tau)} - x; \tau = 2",
        "x' = 2*x(t - τ)/(1 + x(t - τ)^10) - x; τ = 2",
    ),
    ("x' = x²(2)", "x' = x^2*2"),
    ("x' = x^2(1 - x)", "x' = x^2*(1 - x)"),
    ("x' = -x([t/h]h); h = 1", "x' = -x(floor(t/h)*h); h = 1"),
    ("x' = -x(δ(t)); δ(t) = [t/h]h; h = 1", "x' = -x(floor(t/h)*h); h = 1"),
    (r"x' = -x(\lfloor t/h \rfloor h); h = 1", "x' = -x(floor(t/h)*h); h = 1"),
    (r"x' = -x\frac{t}{2}", "x' = -x*(t/2)"),
    (r"x' = -x\left(\frac{t}{2}\right)", "x' = -x(t/2)"),
    ("x' = f(x); f(y) = -y(t - 1)", "x' = -x(t - 1)"),
    ("x' = -x(t - 1); x(t) = φ(t); φ(t) = 1 + t", "x' = -x(t - 1); x(u) = 1 + u"),
    ("x' = -x(t - 1); x(u) = g(u); g = 1 + t", "x' = -x(t - 1); x(u) = 1 + u"),
    ("x' = g(t - 1) + g; g = 2h; h = sin t", "x' = 2*sin(t - 1) + 2*sin(t)"),
    # Integrals
    ("x' = ∫_0^t K(t-s) x(s) ds; K(t) = e^(-t)", "x' = ∫_0^t e^(-(t - s)) x(s) ds"),
    ("x' = ∫_{-∞}^0 K(u) h(x(t+u)) du; K(u) = e^u; h(y) = y²", "x' = ∫ x(t+u)² μ(du); μ = exponential(1)"),
    (r"dX_t = \int_0^t X_s\,ds\,dt", "X' = integral(X(s), s, 0, t)"),
    (r"x' = \int_{-1}^{0} x(t+\theta)\,d\theta", "x' = ∫_{t-1}^t x(s) ds"),
    (r"x' = \int_0^{+\infty} e^{-s} x(t-s)\,\mathrm{d}s", "x' = ∫_{-∞}^t e^(s - t) x(s) ds"),
    ("x' = ∫_{-1}^0 x(1 - x(t+u)) du", "x' = ∫_{-1}^0 x*(1 - x(t+u)) du"),
    # Names that could be something else
    (
        f"dS = (d N - beta SI/N - dS) dt; dI = (beta S I/N - gamma I) dt; {SIR}",
        f"S' = d*N - beta*S*I/N - d*S; I' = beta*S*I/N - gamma*I; {SIR}",
    ),
    ("dN = (N - death) dt; death = d N; d = 1", "N' = N - d*N; d = 1"),
    ("dW = (1 - dW) dt + dB; d = 1", "dW = (1 - d*W) dt + dB; d = 1"),
    ("T' = -kT; k = 2", "T' = -k*T; parameter k = 2"),
    ("x' = rx(1 - x/Q); r = 1; Q = 2", "x' = r*x*(1 - x/Q); parameter r = 1; Q = 2"),
    ("x' = -x; T = 5; Δt = 0.1; x0 = 2", "x' = -x; x(0) = 2|run: T = 5, dt = 0.1"),
    ("R' = -R; R0 = 3; R(0) = 1", "R' = -R; R(0) = 1; parameter R0 = 3"),
    (r"x' = \bar{x} - x; \bar x = 2", "x' = x_bar - x; x_bar = 2"),
    # Values, conditions and layout
    ("x' = a - b x; a = b = 2", "x' = a - b*x; a = 2; b = 2"),
    ("x' = y; y' = -x; x(0) = y(0) = 1", "x' = y; y' = -x; x(0) = 1; y(0) = 1"),
    ("x' = -a x, t ≥ 0, where a = 2 and x(0) = 1.", "x' = -a*x; a = 2; x(0) = 1"),
    (r"x' = -x(t-1) \quad t > 0 \\[2mm] x(t) = 2 \quad -1 \le t \le 0 % ξ", "x' = -x(t - 1); x(u) = 2"),
    ("x' = -x(t-1) for t > 0|x(s) = 2 + s for s ∈ [-1, 0]", "x' = -x(t - 1); x(u) = 2 + u"),
    (r"\left\{\begin{array}{l} x' = y, \\ y' = -x \end{array}\right.", "x' = y; y' = -x"),
    ("x' = -x; x(1) = 2; t0 = 1", "x' = -x; x(t0) = 2|t0: 1"),
    ("dx = (1|  - x) dt|  + dB", "dx = (1 - x) dt + dB"),
    # Switching
    (f"dx = a(r(t)) x dt; a(1) = 1, a(2) = -2; r(0) = 2; {Q}", f"x' = a*x; a = [1, -2]; {Q}|regime: 2"),
    (
        rf"x' = -b_1(\alpha_t) x(t - \tau_{{r(t)}}); b_1 = (1, 2); τ = (1, 2); {Q}",
        f"x' = -b_1*x(t - τ); b_1 = [1, 2]; τ = [1, 2]; {Q}",
    ),
    (f"d[x - c(i) x(t-1)] = -x dt; c = [0.1, 0.2]; {Q}", f"d[x - c*x(t-1)] = -x dt; c = [0.1, 0.2]; {Q}"),
    ("x' = -x; Q = [-1 1; 2 -2]", f"x' = -x; {Q}"),
    (
        r"x' = -x|\Gamma = \left(\begin{array}{cc} -1 & 1 \\ \frac{4}{2} & -2 \end{array}\right)",
        f"x' = -x; {Q}",
    ),
    (f"x' = [-x, x(t - 1)]; {Q}", f"dx = [-x, x(t - 1)] dt; {Q}"),
    # Noise
    ("dx = dW^1_t + x dW_t^{(2)}; corr(W1, W2) = 0.5", "dx = dB + x dW; corr(B, W) = 0.5"),
    ("dx = 0.4 x(t-) dN(t); N(t) ~ Poisson(2)", "dx = 0.4*x dN; N = poisson(2)"),
    (r"dx = x \circ \mathrm{d}W_{t}", "dx = x ∘ dB"),
    ("dx = dB_1(t) + x dB_2(t); corr(dB_1, dB_2) = 0.5", "dx = dB + x dW; corr(B, W) = 0.5"),
]
REFUSED = [
    ("dx = -x", "no differential"),
    ("x(t) = 1 + ∫_0^t x(s) ds", "needs an equation"),
    ("x'' = -x", "second derivative is not supported"),
    ("dx = dZ; dZ = -Z dt + dB", "differential of the state Z is not supported"),
    ("dx = dB(t - 1)", "noise at another time is not supported"),
    (r"dx = x d\tilde{N}; N = poisson(1)", r"compensated.*\(dN - rate dt\)"),
    ("x' = N; N = poisson(1)", "only as dN"),
    ("I' = -gamma I", "unknown name 'gamma'"),
    ("x' = ∫_0^t x(s) dB(s)", "against noise is not supported"),
    (r"x' = -\mathbb{E}[x]", "expectation.*not supported"),
    ("dx = x o dW", "write ∘"),
    ("x' = ∫ x(t+u) μ(du); μ = uniform(-1, 0)", r"write uniform\(0, 1\)"),
    ("x' = ∫ x(t+u) μ(du); μ = dirac(-2)", r"write dirac\(2\)"),
    ("x' = -x; y(0) = 1", "Add dy = … dt"),
    ("x' = -x; x(u) = 1 for u < -1", "in pieces"),
    ("x' = r x(1 - x)", "unknown name 'r'.*line of its own"),
    ("x' = -x(t - τ(t)); τ = 1", "τ does not depend on t"),
    ("x' = f(x); f(t) = t^2", "product or a time"),
    ("x' = x(t + 1)", "future"),
    ("x' = x(1 + 0.1t)", "product or a time"),
    ("x' = 2^-kt; k = 1", "ambiguous"),
    ("x' = ∫_0^t e^(s-t) x ds", r"Write x\(s\)"),
    ("x' = -a x; a = 5%", "0.05"),
    ("x' = t % 2", r"mod\(a, b\)"),
    ("x' = -a x; a = 0,5", "decimal comma"),
    ("x' = -x for t < 1", r"if\(condition"),
    ("x' = -a x; a = 1 for t < 5", r"a = if\(condition"),
    ("x' = -x; x(t) = 2 t <= 0", "comma before the condition"),
    ("x' = -x; u = 2; x(t) = u", "another name"),
    ("S' = -S; R' = S; S(0) = 1; R0 = 3", "start of R or a value"),
    ("x' = -x/(t - t0 + 1); t0 = 2; x(t0) = 1", "add the line t0:"),
    ("x' = y; y' = x; x(0) = 1; y(1) = 1", "starts at 0"),
    ("x' = -x; x(0) ~ N(0, 4)", "not the variance"),
    ("x' = y; y' = x; x(0) = y(0) = normal(0, 1)", "line of its own"),
    (f"x' = a(z); a = [1, 2]; {Q}", "unknown name 'z'"),
    (f"x' = a; a(1) = 1; a(1) = 2; a(2) = 1; {Q}", "given twice"),
    (f"x' = f(x); f(x, 1) = x; {Q}", r"\[first, second\]"),
    ("x' = a; a = [1, 2]", "Q = "),
    ("x' = ∫_0^t ∫_0^s x(w) dw ds", "not supported"),
    ("x' = -x(t - x(t - 1))", "not supported"),
]


def loads(text):
    return hsfde.loads(text.replace("|", "\n"))


@pytest.mark.parametrize(("typed", "plain"), SAME, ids=[typed for typed, _ in SAME])
def test_a_spelling_gives_the_model_that_is_meant(typed, plain):
    model = loads(typed)
    assert model == loads(plain) == model.replace()
    for notation in (True, False):
        assert hsfde.loads(hsfde.dumps(model, notation=notation)) == model
    assert model._repr_latex_()


@pytest.mark.parametrize(("typed", "message"), REFUSED)
def test_a_refusal_quotes_the_line_and_speaks_no_toml(typed, message):
    with pytest.raises(hsfde.ModelError, match=message) as caught:
        loads(f"# A remark|{typed}")
    assert str(caught.value).startswith("line 2: ")
    assert caught.value.excerpt.split("\n")[1].strip() == typed
    assert not any(word in caught.value.message for word in ("TOML", "[state", "[memory", "[parameters"))


@pytest.mark.parametrize("line", ["dx = (1 − x²) dt + ζ dB", r"dx = \frac{1}{2}x\,dt + \zeta\,dB"])
def test_the_mark_stands_under_the_fault(line):
    with pytest.raises(hsfde.ModelError) as caught:
        loads(line)
    column = caught.value.excerpt.split("\n")[2].index("^") - 4
    assert line[column:].startswith(("ζ", r"\zeta"))
