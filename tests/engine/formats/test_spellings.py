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
    (r"\dot{x_{1}} = -x_1", "x_1' = -x_1"),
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
    ("dx = cos(d t) dt; d = 2a; a = 1", "x' = cos(2*a*t); a = 1"),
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
        rf"x' = -b_1(\alpha_t) x(t - \tau_{{\alpha(t)}}); b_1 = (1, 2); τ = (1, 2); {Q}",
        f"x' = -b_1*x(t - τ); b_1 = [1, 2]; τ = [1, 2]; {Q}",
    ),
    (f"d[x - c(i) x(t-1)] = -x dt; c = [0.1, 0.2]; {Q}", f"d[x - c*x(t-1)] = -x dt; c = [0.1, 0.2]; {Q}"),
    ("x' = -x; Q = [-1 1; 2 -2]", f"x' = -x; {Q}"),
    (
        r"x' = -x|\Gamma = \left(\begin{array}{cc} -1 & 1 \\ \frac{4}{2} & -2 \end{array}\right)",
        f"x' = -x; {Q}",
    ),
    (f"x' = [-x, x(t - 1)]; {Q}", f"dx = [-x, x(t - 1)] dt; {Q}"),
    (f"x' = a(r(t)); a = [1, -1]; {Q}; r_0 = 2", f"x' = a; a = [1, -1]; {Q}|regime: 2"),
    (f"x' = a(r(t)); a = [1, -1]; {Q}; i_0 = 2", f"x' = a; a = [1, -1]; {Q}|regime: 2"),
    (f"x' = a(ξ(t)); a = [1, -1]; {Q}; ξ(0) = 2", f"x' = a; a = [1, -1]; {Q}|regime: 2"),
    (f"x' = a(r(t)); a = [1, -1]; {Q}; ξ(0) = 2", f"x' = a; a = [1, -1]; {Q}; x(0) = 2"),
    (f"x' = a; a = [1 -2]; {Q}", f"x' = a; a = [1, -2]; {Q}"),
    (f"x' = [1; -2] x; {Q}", f"x' = [1, -2]*x; {Q}"),
    ("x' = -x; Q = [[-1  1]|[ 2 -2]]", f"x' = -x; {Q}"),
    ("x' = -x; Q = [-1 1|2 -2]", f"x' = -x; {Q}"),
    ("x' = -x; Q = [-a a; 1 - a a - 1]; a = 0.5", "x' = -x; Q = [[-a, a], [1 - a, a - 1]]; a = 0.5"),
    # Histories under other names, and spans of time
    (r"x_1' = x_2; x_2' = x_1(t-1); \xi_1(u) = 0.8e^u", "x_1' = x_2; x_2' = x_1(t-1); x_1(u) = 0.8e^u"),
    ("S' = I; I' = S(t-1); φ_S(u) = u; φ_I(0) = 2", "S' = I; I' = S(t-1); S(u) = u; I(0) = 2"),
    (r"x' = -x(t-1); x_0(\theta) = 1 + \theta", "x' = -x(t - 1); x(u) = 1 + u"),
    (r"x' = -x(t-1); \psi(t) = 1 + t, -1 \le t \le 0", "x' = -x(t - 1); x(u) = 1 + u"),
    ("x' = -x(t-1); x_0 = ξ; ξ(u) = 1 + u", "x' = -x(t - 1); x(u) = 1 + u"),
    ("x' = -x(t-1); ξ(u) = 1; x(u) = 2", "x' = -x(t - 1); x(u) = 2"),
    ("x' = -x(t-1), t ≥ 1; x(t) = t, 0 ≤ t ≤ 1", "x' = -x(t - 1); x(u) = u|t0: 1"),
    ("x' = -x(t-τ); x(u) = 1, u ∈ [-τ, 0]; τ = 2|t0: 3", "x' = -x(t - τ); x(u) = 1; τ = 2|t0: 3"),
    ("x' = -x; x(0) = 1, t ∈ [0, 5]", "x' = -x; x(0) = 1|T: 5"),
    ("x' = -x, 0 ≤ t ≤ T < ∞; x(0) = 1", "x' = -x; x(0) = 1"),
    # Equations' numbers, and what a word processor leaves
    ("dx = -x dt + 0.3x dB (5.1)", "dx = -x dt + 0.3x dB"),
    ("x'(t) = -x(t-1)   (2)", "x' = -x(t - 1)"),
    (r"x' = -a x, (2.1a)|a = 1 \eqno{(A.2)}|(3) x(0) = 1|(4)", "x' = -a x; a = 1; x(0) = 1"),
    ("x' = x (2a) + sin (2); a = 1", "x' = x*(2*a) + sin(2); a = 1"),
    ("x' = a; a = 0·5", "x' = a; a = 0.5"),
    ("x' = 1/(e-1) + 2·10³ + 2e−3", "x' = 1/(e - 1) + 2*10^3 + 0.002"),
    ("x' = sin\u2061(x) a\u2062x\u2028a = 2; ∆ = 0.1", "x' = sin(x)*a*x; a = 2|dt: 0.1"),
    ("x ̇ = ∫_(-∞)^0▒〖e^u 〖x(t+u)〗^2 du〗 + a\xadb; ab = 1", "x' = ∫_{-∞}^0 e^u x(t+u)² du + ab; ab = 1"),
    ("x' = σ*sigma(x); σ = 0.6; sigma(v) = v^2", "x' = σ*x^2; σ = 0.6"),
    # Noise
    ("dS_H = dB_H; dS_V = dB_V", "dS_H = dB; dS_V = dW"),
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
    (f"x' = a(r(t)) + b(ξ(t)); a = [1, 2]; b = [3, 4]; {Q}", "two Markov chains, r and ξ"),
    (f"x' = a(r(t - 1)); a = [1, 2]; {Q}", "delayed regime"),
    (f"x' = a(2) x; a = [1, 2]; {Q}", r"a in regime 2, or a product.*a\*2"),
    (f"x' = a(r(t)); a = [1, 2]; r = 3; {Q}", r"present regime, or a product.*a\*r"),
    (f"x' = a; a = [1, 2]; ξ(0) = 2; {Q}", r"x\(0\) = 2, or regime: 2"),
    (f"x' = a; a = [b -c]; b = 1; c = 2; {Q}", "one value or one for each regime"),
    ("dx = dB_H(t); H = 0.7", "fractional noise"),
    ("dx = dW_t^H", "fractional noise"),
    (r"\dot x = -x + \Gamma(t)", "white noise or Euler's function"),
    ("dx = Z dN; N = poisson(1); Z = Exp(2)", r"exponential\(rate\), or exp"),
    ("x' = -x; x(0) ~ exp(2)", "takes a random law"),
    ("x' = e(t)", "e is a constant"),
    ("x' = f(x); f = -x^3", r"f\(y\) = .*f\*x"),
    ("x' = f(x, 1); f(y, y) = y", "one variable twice"),
    ("x' = -x(t - 1) (2)", r"number or a factor.*\*\(2\)"),
    ("beta = 1; x' = beta (2)", "number or a factor"),
    ("x' = a; a = 2 × 10−3", r"10\^-3"),
    ("x' = a; a = 2 × 103", r"10\^3"),
    ("x' = a; a = 2·5", r"2\.5, or 2\*5"),
    ("x' = a; a = 0.1–0.5", "range or a difference"),
    ("x' = -x(t - a); a = 2 > 0", "is a comparison"),
    ("x' = -x(t - 1); x(u) = e−u", r"e\^\(-u\) or e - u"),
    ("x' = -x(t - 1); x(u) = 3e−2u", r"e\^\(-2u\)"),
    ("x' = -x(t - 2); x(u) = 1, -1 ≤ u ≤ 0", "only 1 back.*reads it 2 back"),
    ("x' = -x(t - 1); x(t) = 1, t ≥ 0", "up to the start"),
    ("x' = -x, t ∈ [1, 5]; x(0) = 1", "Make the times agree"),
    ("x' = -x; x(0) = 1, x > 0", "no span of time"),
    ("x' = -x; x(T) = 1", "value at the time T"),
    ("x' = ∫_0^∞ x(t + u) μ(du); μ = dirac(1)", "reads the future"),
    ("x' = ∫ x(t - 1 + u) μ(du); μ = dirac(1)", "not supported"),
    ("x' = x^+ - x", r"positive or negative part.*max\(x, 0\)"),
    ("x' = 2(x* - x)", "name with a star"),
    (r"x' = 2\frac{1}{2}", "sum or a product"),
    ("x' = x(-τ); τ = 1", "product or a time"),
    ("dx = dB(2t)", "noise at another time"),
    ("dx = dN(λt); N = poisson(1); λ = 2", "noise at another time"),
    ("dx = dN; N(t) ~ Poisson(λt); λ = 2", "mean count.*or a rate that moves"),
    ("x' = -x; x(0) ∈ [0, 1]", "no equation, value or setting"),
    ("x' = a; a = [1, 2]; Q = 2 [[-1, 1], [2, -2]]", "generator as one matrix"),
    ("dx/ds = -x", "nor the left side of an equation"),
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


@pytest.mark.parametrize("name", ["e", "pi"])
def test_a_name_of_the_user_wins_over_a_constant_where_a_number_could_stand(name):
    model = hsfde.loads(f"""
        parameters = {{ {name} = 3, b = "2*{name}", c = "1e-1" }}
        switching.generator = [["-{name}", "{name}"], [1, -1]]
        state.x = {{ drift = ["b", "c"], initial = "b" }}""")
    assert (model.generator[0], model.initial(model.states[0])) == ((-3, 3), 6)
    assert model.parameters == {name: 3, "c": 0.1}


@pytest.mark.parametrize(("typed", "message"), REFUSED)
def test_a_refusal_quotes_the_line_and_speaks_no_toml(typed, message):
    with pytest.raises(hsfde.ModelError, match=message) as caught:
        loads(f"# A remark|{typed}")
    assert str(caught.value).startswith("line 2: ")
    assert caught.value.excerpt.split("\n")[1].strip() == typed
    assert not any(word in caught.value.message for word in ("TOML", "[state", "[memory", "[parameters"))


@pytest.mark.parametrize(
    ("text", "line", "marked"),
    [
        ("dx = (a - x dt + s x dW|a = 1|s = 1", 1, "(a - x"),
        ("s = 1|dx = s (1 - x) dt + s (x dW", 2, "(x dW"),
        (r"a = 1|dx = \frac{a}{2 dt|b = 1", 2, "{2 dt"),
        (r"dx = \left( a - x dt|a = 1", 1, "( a - x"),
        ("dx = a dt|a = [1, 2|run: T = 1", 2, "[1, 2"),
        ("dx = (1|- x) dt|+ x) dB", 3, ") dB"),
        ("dx = (1|- x) dt|+ ζ dB|x(0) = 1", 3, "ζ dB"),
        ("dx = (x - a) dt|+ (a + a a)(1 - b) dB|a = 1", 2, "b) dB"),
    ],
)
def test_a_mistake_is_reported_on_its_own_line(text, line, marked):
    with pytest.raises(hsfde.ModelError) as caught:
        loads(text)
    assert caught.value.line == line
    assert text.split("|")[line - 1][caught.value.column :].startswith(marked)


@pytest.mark.parametrize("line", ["dx = (1 − x²) dt + ζ dB", r"dx = \frac{1}{2}x\,dt + \zeta\,dB"])
def test_the_mark_stands_under_the_fault(line):
    with pytest.raises(hsfde.ModelError) as caught:
        loads(line)
    column = caught.value.excerpt.split("\n")[2].index("^") - 4
    assert line[column:].startswith(("ζ", r"\zeta"))
