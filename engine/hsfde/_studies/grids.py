"""Values of k and Δ that suit a model, for studies that are given none."""

import math

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._solver.settings import Settings
from hsfde._studies.theory import critical_exponent


def on_grid(ks: np.ndarray, dt: float) -> list[float]:
    return sorted({float(f"{max(1, round(k / dt)) * dt:.12g}") for k in ks})


def long_cuts(model: Equation, settings: Settings) -> list[float]:
    """Cuts from T upwards, over which the error falls by several powers of ten."""
    T, b = settings.T, critical_exponent(model)
    reach = max((measure.reach for measure in model.measures), default=0)
    if b == 0:
        return on_grid(T * 2.0 ** np.arange(6), settings.dt)
    if T < reach < math.inf:
        return on_grid(np.linspace(T, reach, 5, endpoint=False), settings.dt)
    spacing = 2.0 ** round(-math.log2(b)) if b < math.inf else T / 16
    return on_grid(T + max(spacing, settings.dt) * np.arange(5), settings.dt)


def short_cuts(model: Equation, settings: Settings) -> list[float]:
    """Cuts below T, over the lags that carry mass."""
    lags = settings.T * np.linspace(0, 1, 121)
    tails = np.max([measure.tail(lags) for measure in model.measures] or [0 * lags], axis=0)
    far = lags[min(max(int(np.sum(tails > 1e-9)), 1), 120)]
    return [k for k in on_grid(far * np.arange(1, 6) / 5, settings.dt) if k < settings.T]


def halved_steps(settings: Settings) -> list[float]:
    return [settings.dt / 2**level for level in range(4)]
