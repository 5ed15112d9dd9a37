"""Why a step is too long, in the equation's own terms. Whether it is too long is the pilot's to say."""

import math

import numpy as np

from hsfde._equation.equation import ByRegime, Equation
from hsfde._equation.expressions.derivative import derivative
from hsfde._equation.expressions.tree import TIME
from hsfde._solver.settings import steps_covering
from hsfde._studies.step_check.pilot import Trial

STIFF = "the equation is stiff"
_PLACES = 8  # times at which the equation is linearised


def cause(model: Equation, failed: Trial, resolved: Trial) -> str:
    """`resolved` is the finest trial, whose paths show where the solution really goes."""
    dt = failed.settings.dt
    rate, noise = _fastest(model, resolved, failed.time)
    lag = _misread_lag(model, dt)
    if lag and abs(rate) * dt < 0.5:
        return lag
    if noise * dt > 0.02 and noise > abs(rate):
        return f"the noise changes a path by its own size in a time of {1 / noise:.2g}"
    if abs(rate.imag) > abs(rate.real) and abs(rate) * failed.settings.T > 1:
        return f"the solution oscillates with a period of {2 * math.pi / abs(rate.imag):.2g}"
    if rate.real * dt < -0.1:
        return f"{STIFF}: it relaxes in a time of {-1 / rate.real:.2g}"
    if rate.real * failed.settings.T > 1:
        return f"the solution grows by a factor e in a time of {1 / rate.real:.2g}"
    if (leaving := -min(np.diag(model.generator))) * dt > 0.3:
        return f"a regime lasts only about {1 / leaving:.2g}"
    return "the drift or the noise changes too much within a step"


def _misread_lag(model: Equation, dt: float) -> str:
    lags = dt * np.geomspace(1e-6, 3, 400)
    for term in model.memory:
        for _, measure in model.mixture(term):
            if (
                0 < measure.reach < 16 * dt
                and (read := steps_covering(measure.reach, dt) * dt) > 1.05 * measure.reach
            ):
                return (
                    f"the lag {measure.reach:.3g} of {term.name} is read as {read:.3g}, "
                    "a whole number of steps"
                )
            if measure.reach > 0 and measure.tail(lags[-1]) < 0.5:
                return (
                    f"the lags of {term.name}, about {lags[np.sum(measure.tail(lags) > 0.5)]:.2g}, "
                    "span few steps"
                )
    return ""


def _fastest(model: Equation, pilot: Trial, until: float) -> tuple[complex, float]:
    """The largest eigenvalue of the drift's Jacobian along the first path, and the largest |∂G/∂x|²."""
    last = min(until / pilot.settings.dt, pilot.settings.steps)
    fine, names = pilot.fine, [item.name for item in model.moving]
    rates, noises = [0j], [0.0]
    for at in np.unique(np.linspace(0, last, _PLACES).astype(int)):
        regime = int(fine.regime[at, 0, 0])
        values = model.values(regime) | dict(zip(names, [*fine.x[at, :, 0], *fine.memory[at, :, 0]]))
        values[TIME] = model.t0 + at * pilot.settings.dt
        jacobian = np.array([_gradient(model, state.drift, regime, values) for state in model.states])
        if np.isfinite(jacobian).all():
            rates.extend(np.linalg.eigvals(jacobian))
        slopes = [_gradient(model, g, regime, values) for state in model.states for _, g in state.diffusion]
        noises.append(np.nan_to_num(np.abs(slopes), posinf=0).clip(max=1e150).max(initial=0) ** 2)
    return complex(max(rates, key=abs)), max(noises)


def _gradient(model: Equation, expressions: ByRegime, regime: int, values: dict[str, float]) -> list[float]:
    tree = expressions[regime % len(expressions)].tree
    used = tree.names
    return [float(derivative(tree, s.name).evaluate(values)) if s.name in used else 0.0 for s in model.states]
