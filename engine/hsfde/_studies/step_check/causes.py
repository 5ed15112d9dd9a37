"""Why a step is too long, in the equation's own terms. Whether it is too long is the pilot's to say."""

import math

import numpy as np

from hsfde._equation.equation import ByRegime, Equation, in_regime
from hsfde._equation.expressions.derivative import derivative
from hsfde._equation.expressions.tree import TIME
from hsfde._remarks import Remark, note
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import steps_covering
from hsfde._studies.step_check.pilot import Trial

_PLACES = 8  # times at which the equation is linearised


class ShownStep(float):
    """A step that is shown as it can be typed back, exactly enough to divide T."""

    def __format__(self, spec: str) -> str:
        mantissa, exponent = math.frexp(self)
        if mantissa == 0.5 and self < 1:
            return f"1/{1 / self:.0f}" if self >= 2**-10 else f"2^{exponent - 1}"
        return f"{float(self):.13g}"


def cause(model: Equation, failed: Trial, resolved: Trial) -> Remark:
    """As a clause. `resolved` is the finest trial, whose paths show where the solution really goes."""
    dt = failed.settings.dt
    rate, noise = _fastest(model, resolved, failed.time)
    lag = _misread_lag(model, dt, rounds=not SCHEMES[failed.settings.scheme].looks_ahead)
    if lag and abs(rate) * dt < 0.5:
        return lag
    if noise * dt > 0.02 and noise > abs(rate):
        return note(
            "noise", "the noise changes a path by its own size in a time of {time:.2g}", time=1 / noise
        )
    if abs(rate.imag) > abs(rate.real) and abs(rate) * failed.settings.T > 1:
        period = 2 * math.pi / abs(rate.imag)
        return note("oscillation", "the solution oscillates with a period of {period:.2g}", period=period)
    if rate.real * dt < -0.1:
        return note("stiff", "the equation is stiff: it relaxes in a time of {time:.2g}", time=-1 / rate.real)
    if rate.real * failed.settings.T > 1:
        return note("growth", "the solution grows by a factor e in a time of {time:.2g}", time=1 / rate.real)
    if (leaving := -min(np.diag(model.generator))) * dt > 0.3:
        return note("switching", "a regime lasts only about {time:.2g}", time=1 / leaving)
    return note("roughness", "the drift or the noise changes too much within a step")


def _misread_lag(model: Equation, dt: float, rounds: bool) -> Remark | None:
    lags = dt * np.geomspace(1e-6, 3, 400)
    for term in model.memory:
        for _, measure in model.mixture(term):
            reach = measure.reach
            if rounds and (read := steps_covering(reach, dt) * dt) > 1.02 * reach:
                wording = "the lag {lag:.3g} of {term} is read as {read:.3g}, a whole number of steps"
                return note("lag-rounded", wording, lag=reach, term=term.name, read=read)
            if reach > 0 and measure.tail(lags[-1]) < 0.5:
                median = lags[np.sum(measure.tail(lags) > 0.5)]
                wording = "the lags of {term}, about {lag:.2g}, span few steps"
                return note("lags-short", wording, term=term.name, lag=median)
    return None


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
    tree = in_regime(expressions, regime).tree
    used = tree.names
    return [float(derivative(tree, s.name).evaluate(values)) if s.name in used else 0.0 for s in model.states]
