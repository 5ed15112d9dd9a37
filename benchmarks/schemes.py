"""The schemes of higher order against Euler's: the cost of a step, and the time to an accuracy."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import hsfde
from benchmarks.engine import VOLATILITY, run
from benchmarks.report import Row, in_turns

SWITCHING = hsfde.loads("dx = a x dt + s x dB\na = [1, -1]\ns = [0.2, 0.8]\nQ = [[-1, 1], [2, -2]]\nx(0) = 1")
_ERROR = 1e-3


def rows() -> Iterator[Row]:
    models = {"volatility": VOLATILITY, "Lotka-Volterra": hsfde.load("lotka-volterra"), "linear": SWITCHING}
    for title, model in models.items():
        for dt in (2**-6, 2**-10):  # A longer step holds more switches, at which milstein splits it.
            same: dict[str, Any] = {"T": 10, "dt": dt, "paths": round(2e6 * dt), "threads": 1}
            euler, *others = in_turns(*(run(model, scheme=s, **same) for s in ("euler", "heun", "milstein")))
            for name, time in zip(("heun", "milstein"), others):
                yield Row(f"{name} / euler, {title}, at Δ = 1/{1 / dt:.0f}", time / euler, "≤", 2)
    yield _accuracy_row()


def _accuracy_row() -> Row:
    """Each takes the longest step, among powers of two, whose RMS error at T = 1 is within the bound."""

    def end(scheme: str, dt: float) -> np.ndarray:
        same: dict[str, Any] = {"T": 1, "times": [1], "threads": 1, "check_step": False, "progress": False}
        return hsfde.simulate(SWITCHING, scheme=scheme, dt=dt, **same).x.values

    reference, steps = end("milstein", 2**-18), {}
    for scheme in ("euler", "milstein"):
        steps[scheme] = next(
            dt for dt in 2.0 ** -np.arange(8, 24) if np.mean((end(scheme, dt) - reference) ** 2) <= _ERROR**2
        )
    euler, milstein = in_turns(
        lambda: end("euler", steps["euler"]), lambda: end("milstein", steps["milstein"]), rounds=3
    )
    detail = "; ".join(f"{scheme} at 2^{np.log2(dt):.0f}" for scheme, dt in steps.items())
    return Row("euler / milstein, to a strong error of 10⁻³", euler / milstein, "≥", 20, detail)
