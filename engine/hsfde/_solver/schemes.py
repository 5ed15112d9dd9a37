"""The stepping schemes. Equation files name them and the solver compiles them.

`update` is the next value of one state, as an expression in its value `x`, its `drift`, its `noise`
(Σ G·ΔB), its `relative_variance` (Σ (G/x)²), `dt`, and `drift_norm` (‖F‖ over all states).
"""

from typing import NamedTuple

VARIABLES = ("x", "drift", "noise", "relative_variance", "dt", "drift_norm")


class Scheme(NamedTuple):
    update: str
    projects: bool = False  # F, G and h see the state projected on the ball of radius R(Δ)
    in_logs: bool = False  # `update` is the change of log x. A state starts above 0, and may underflow to it


SCHEMES = {
    # Euler-Maruyama, the paper's step. Strong order ½.
    "euler": Scheme("x + dt * drift + noise"),
    # Our reading of the truncated Euler-Maruyama method, which the paper names without details.
    "truncated": Scheme("x + dt * drift + noise", projects=True),
    # The drift moves a path by less than 1 a step. Strong order ½.
    "tamed": Scheme("x + dt * drift / (1.0 + dt * drift_norm) + noise"),
    # Euler on log x, by Itô's formula. Strong order ½; exact for geometric Brownian motion.
    "log": Scheme("dt * (drift / x - 0.5 * relative_variance) + noise / x", in_logs=True),
}
