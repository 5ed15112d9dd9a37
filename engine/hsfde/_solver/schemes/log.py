"""Euler on log x, by Itô's formula. Strong order ½, and exact for geometric Brownian motion."""

from hsfde._solver.codegen.scheme import Scheme, Step, Vector, vector
from hsfde._solver.codegen.values import Value, folded, where

_EXTINCT = 1e-150  # A memory of a state that has underflowed ends a little above 0, but below this.


def log(step: Step) -> Vector:
    factors = []
    for x, drift, noise, diffusion in zip(step.x, step.drift, step.noise, step.diffusion):
        variance = _variance(step, {motion: g / x for motion, g in diffusion.items()})
        change = step.dt * (drift / x - 0.5 * variance) + noise / x
        # A state stays at 0, unless the equation moves it from there.
        is_alive = Value("!=", x, 0) | (abs(drift) + abs(noise) > _EXTINCT)
        factors.append(Value("exp", where(is_alive, change, 0)))
    return (step.x + step.jumps) * vector(factors)


def _variance(step: Step, shares: dict[str, Value]) -> Value:
    """Of the sum of the motions, each times its share, per unit of time."""
    pairs = [(a, b, rho) for (a, b), rho in step.correlations.items() if a in shares and b in shares]
    crossed = [2 * rho * (shares[a] * shares[b]) for a, b, rho in pairs]
    return folded("+", [share**2 for share in shares.values()] + crossed)


LOG = Scheme(log, in_logs=True)
