"""The stepping schemes. Equation files name them and the solver compiles them.

`update` is the next value of one state, as an expression in its value `x`, its `drift`, its `noise`
(Σ G·ΔB), its `relative_variance` (Σ (G/x)²), `dt`, `drift_norm` (‖F‖ over all states) and
the setting `implicitness`.
"""

from typing import NamedTuple

VARIABLES = ("x", "drift", "noise", "relative_variance", "dt", "drift_norm", "implicitness")


class Scheme(NamedTuple):
    update: str
    projects: bool = False  # F, G and h see the state projected on the ball of radius R(Δ)
    in_logs: bool = False  # `update` is the change of log x. A state starts above 0, and may underflow to it
    keeps_projection: bool = False  # The projected state is the path.
    implicit: bool = False  # The drift at the step's end is added to `update`: all of it, or `implicitness`.
    format: int = 1  # the first that can name it

    @property
    def tunable(self) -> bool:
        return "implicitness" in self.update


SCHEMES = {
    # Euler-Maruyama, the paper's step. Strong order ½.
    "euler": Scheme("x + dt * drift + noise"),
    # Our reading of the truncated Euler-Maruyama method, which the paper names without details.
    "truncated": Scheme("x + dt * drift + noise", projects=True),
    # The drift moves a path by less than 1 a step. Strong order ½.
    "tamed": Scheme("x + dt * drift / (1.0 + dt * drift_norm) + noise"),
    # Euler on log x, by Itô's formula. Strong order ½; exact for geometric Brownian motion.
    "log": Scheme("dt * (drift / x - 0.5 * relative_variance) + noise / x", in_logs=True),
    # The truncated method in which the state itself is projected. Strong order ½.
    "projected": Scheme("x + dt * drift + noise", projects=True, keeps_projection=True, format=3),
    # Drift-implicit Euler-Maruyama. Strong order ½.
    "backward": Scheme("x + noise", implicit=True, format=3),
    # The stochastic theta method, between euler at 0 and backward at 1. Strong order ½.
    "theta": Scheme("x + (1.0 - implicitness) * dt * drift + noise", implicit=True, format=3),
}
