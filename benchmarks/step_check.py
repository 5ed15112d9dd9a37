"""What the check of a given step adds to a run."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import hsfde
from benchmarks.report import Row, in_turns

KERNELS = {
    "a lomax kernel": '{ kind = "lomax", shape = 1.5, scale = 1 }',
    "a Gaussian kernel": '{ kind = "density", pdf = "exp(-u^2)" }',
    "an oscillating kernel": '{ kind = "density", pdf = "exp(u)*cos(5u)" }',
}


def _row(what: str, model: hsfde.Model, target: float, **settings: Any) -> Row:
    run = partial(hsfde.simulate, model, times=[10], progress=False, **settings)
    checked, plain = in_turns(partial(run, check_step=True), partial(run, check_step=False), rounds=5)
    return Row(f"with the step check / without, {what}", checked / plain, "≤", target, f"of {plain:.2f} s")


def rows() -> Iterator[Row]:
    volatility = hsfde.load("volatility")
    yield _row("1000 paths", volatility, 1.1, dt=2**-15)
    yield _row("one path", volatility, 1.1, dt=2**-19, paths=1)
    yield _row("no noise", hsfde.loads("x' = 1.4x*(1 - x(t - 1))\nx(u) = 0.5"), 1.25, dt=2**-15)
    for what, measure in KERNELS.items():
        text = f"""state.x = {{ drift = "0.5m - x", diffusion = "0.3x", history = "cos(u)" }}
        memory.m = {{ of = "x", signed = true, measure = {measure} }}"""
        yield _row(what, hsfde.loads(text), 1.25, dt=2**-12, k=50, paths=128)
