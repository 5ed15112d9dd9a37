"""Milstein's step (1974), taken in pieces between the switches of regime.

Strong order 1 if the noise commutes. It leaves out Lévy's areas, so the order is ½ otherwise.
"""

from hsfde._solver.codegen.scheme import Scheme, Step, Vector, vector
from hsfde._solver.codegen.values import Value, folded
from hsfde._solver.schemes.euler import euler


def milstein(step: Step) -> Vector:
    """The noise changes along itself within the step. Itô's integral takes the mean of that change away."""
    noise, pushes = step.noise, {motion: _push(step, motion) for motion in step.increments}
    mean = [folded("+", (step.slope([g], pushes[m])[0] for m, g in row.items())) for row in step.diffusion]
    return euler(step) + (step.slope(noise, noise) - vector(mean) * step.dt) * 0.5


def _push(step: Step, motion: str) -> Vector:
    """How each state moves with this motion, and with those that are correlated with it."""
    partners = {b if a == motion else a: rho for (a, b), rho in step.correlations.items() if motion in (a, b)}

    def terms(row: dict[str, Value]) -> list[Value]:
        return [g if m == motion else partners[m] * g for m, g in row.items() if m == motion or m in partners]

    return vector(folded("+", terms(row)) for row in step.diffusion)


MILSTEIN = Scheme(milstein, splits=True, format=4)
