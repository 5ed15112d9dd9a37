"""The stepping schemes, by the names that users give. Each is a short function of a `Step`."""

from hsfde._solver.schemes import euler, heun, log, milstein, tamed, theta

SCHEMES = {
    "euler": euler.EULER,
    "truncated": euler.TRUNCATED,
    "tamed": tamed.TAMED,
    "log": log.LOG,
    "projected": euler.PROJECTED,
    "backward": theta.BACKWARD,
    "theta": theta.THETA,
    "heun": heun.HEUN,
    "milstein": milstein.MILSTEIN,
}
