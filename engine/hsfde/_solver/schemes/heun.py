"""Heun's method for Itô's equation: the drift is the mean of its values at both ends of Euler's step.

Order 2 without noise, and strong order 1 with additive noise (Kloeden and Platen, 1992, section 15.5).
"""

from hsfde._solver.codegen.scheme import Scheme, Step, Vector
from hsfde._solver.schemes.euler import euler


def heun(step: Step) -> Vector:
    drift = (step.drift + step.at_end(euler(step)).drift) * 0.5
    return step.x + drift * step.dt + step.noise + step.jumps


HEUN = Scheme(heun, looks_ahead=True, format=4)
