"""Equations as on paper: what is read, what is refused, and the round trip."""

import pytest

import hsfde
from tests.engine.solver.test_new_equations import LITERAL, MOVING_RATES, SWITCHED
from tests.models import RICH

FIRST = """# The paper's first example
dx = (a + b x − c x³) dt + σ v dB
v  = ∫_{-∞}^0 e^u x(t+u)² du
x(u) = e^u
a = [1, 2]
b = [4, 3]
c = [4, 5]
σ = [1, 0.5]
Γ = [[-1, 1], [2, -2]]
"""
TWIN = """
parameters = { a = [1, 2], b = [4, 3], c = [4, 5], σ = [1, 0.5] }
switching.generator = [[-1, 1], [2, -2]]
state.x = { drift = "a + b*x - c*x^3", diffusion = "σ*v", history = "e^u" }
memory.v = { of = "x^2", measure = { kind = "exponential", rate = 1 } }
"""
PASTED = r"""
\begin{equation}\label{eq:1}
\begin{aligned}
\mathrm{d}x(t) &= \left(a(\theta(t)) + b(\theta(t))x(t) - c(\theta(t))x(t)^{3}\right)\mathrm{d}t \\
  &\quad + \sigma(\theta(t))\, v\,\mathrm{d}B(t), \quad t \ge 0,
\end{aligned}
\end{equation}
$v = \int_{-\infty}^{0} e^{u} x(t+u)^2 \,\mathrm{d}u$
$x(s) = e^{s}$, $s \le 0$.
a(1) = 1, a(2) = 2, b(1) = 4, b(2) = 3; c = (4, 5)
\sigma = [1, \frac{1}{2}]
\Gamma = \begin{pmatrix} -1 & 1 \\
   2 & -2 \end{pmatrix}
"""


@pytest.mark.parametrize(
    "text",
    [
        FIRST,
        PASTED,
        FIRST.replace("∫_{-∞}^0 e^u x(t+u)² du", "integral(exp(s - t) * x(s)^2, s, -inf, t)"),
        FIRST.replace("∫_{-∞}^0 e^u x(t+u)² du", "∫ x(t+u)² μ(du)\nμ = exponential(1)"),
        FIRST.replace("∫_{-∞}^0 e^u x(t+u)² du", "∫_0^∞ e^(-s) x(t-s)² ds"),
        FIRST.replace("b x − c x³) dt", "bx − cx³)dt").replace("dx =", "dx_t =").replace("dB", "dW_t"),
        "\n".join(FIRST.splitlines()[::-1][:2] + FIRST.splitlines()[:-2])
        .replace("Γ", "Q")
        .replace("σ = [1, 0.5]\n", "", 1)
        .replace("Q =", "σ = [1, 0.5]\nQ =")
        .replace("σ = [1, 0.5]\nQ", "Q")
        + "\nσ = [1, 0.5]",
        f"```\n{FIRST}```",
    ],
)
def test_the_first_example_is_its_toml_twin(text):
    assert hsfde.loads(text) == hsfde.loads(TWIN)


@pytest.mark.parametrize(
    "source", [*hsfde.gallery(), RICH, MOVING_RATES, FIRST, *(text + SWITCHED for text in LITERAL.values())]
)
@pytest.mark.parametrize("notation", [True, False])
def test_any_model_survives_either_form(source, notation):
    model = hsfde.loads(hsfde.dumps(source))
    assert hsfde.loads(hsfde.dumps(source, notation=notation)) == model == model.replace()
    assert model._repr_latex_()
