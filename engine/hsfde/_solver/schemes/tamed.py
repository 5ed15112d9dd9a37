"""Tamed Euler (Hutzenthaler, Jentzen and Kloeden, 2012): the drift moves a path by less than 1 a step.

Strong order ½.
"""

from hsfde._solver.codegen.scheme import Scheme, Step, Vector
from hsfde._solver.codegen.values import norm


def tamed(step: Step) -> Vector:
    return step.x + step.drift * step.dt / (1 + step.dt * norm(step.drift)) + step.noise + step.jumps


TAMED = Scheme(tamed)
