"""Drift-implicit Euler-Maruyama, and the theta method between it and the explicit step. Strong order ½."""

from hsfde._solver.codegen.scheme import Scheme, Step, Vector


def backward(step: Step) -> Vector:
    return step.x + step.noise + step.jumps


def theta(step: Step) -> Vector:
    return step.x + step.drift * ((1 - step.implicitness) * step.dt) + step.noise + step.jumps


BACKWARD = Scheme(backward, implicit=True, format=3)
THETA = Scheme(theta, implicit=True, tunable=True, format=3)
