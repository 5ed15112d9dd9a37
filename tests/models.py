"""Models and statistical helpers that several tests share."""

import numpy as np

import hsfde

# A two-sided z-test at this level raises a false alarm once in 150,000 checks.
Z = 4.5

RICH = """
r = 0.3
[parameters]
a = [1, 2, 0.5]
omega = [1, 3, 2]
sigma = 0.3
[switching]
generator = [[-3, 2, 1], [1, -2, 1], [2, 3, -5]]
start = 2
[state.x]
drift = "1 - a*x + 0.3*m*cos(omega*t) - 0.1*x^3"
diffusion = { B1 = "sigma*x", B2 = "0.1*x*tanh(n)" }
history = "1 + 0.5*sin(3u)"
[state.y]
drift = ["x - y", "0.5*n - y + 1", "y*(1 - y) + 0.1*sin(t)"]
diffusion = { B2 = ["0.2*y", "0.1*y", "sigma*y"] }
history = "exp(-0.2u)"
initial = 0.7
[state.z]
drift = "max(x, y) - z*abs(m)"
history = 0.4
[memory.m]
of = "x*y"
measure = { kind = "exponential", rate = 1.5 }
[memory.n]
of = "sqrt(z^2 + 1) - x"
measure = [
    { kind = "gamma", shape = 2.5, rate = 3, weight = 0.6 },
    { kind = "dirac", lag = 0.3, weight = 0.4 },
]
"""


def scalar(drift, diffusion=None, history=1, measure=None, of="x", extra=""):
    """A model of one state x, whose memory term, if it has a measure, is m."""
    noise = f'diffusion = "{diffusion}"' if diffusion else ""
    memory = f'[memory.m]\nof = "{of}"\nmeasure = {measure}' if measure else ""
    state = f'[state.x]\ndrift = "{drift}"\nhistory = "{history}"'
    return hsfde.loads("\n".join([state, noise, extra, memory]))


def final(model, T, **settings):
    return hsfde.simulate(model, T=T, times=[T], check_step=False, **settings).x.values[:, 0, 0]


def assert_mean(samples, expected, slack=0.0):
    """The sample mean is within Z standard errors, plus a stated `slack`, of `expected`."""
    samples = np.asarray(samples, float)
    assert abs(samples.mean() - expected) <= Z * samples.std() / np.sqrt(samples.size) + slack
