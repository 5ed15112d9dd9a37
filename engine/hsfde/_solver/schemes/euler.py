"""Euler-Maruyama, the paper's step, and its truncated forms. Strong order ½."""

from hsfde._solver.codegen.scheme import Scheme, Step, Vector


def euler(step: Step) -> Vector:
    return step.x + step.drift * step.dt + step.noise + step.jumps


EULER = Scheme(euler)
TRUNCATED = Scheme(euler, projects=True)  # our reading of the method that the paper names without details
PROJECTED = Scheme(euler, projects=True, keeps_projection=True, format=3)
