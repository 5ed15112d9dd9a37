"""The verdict on an equation's stability, and what to doubt of it."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._solver.far.ends import Ends
from hsfde._solver.noise.switching import transition_matrices
from hsfde._studies.growth.slopes import SKIPPED, Rate
from hsfde._studies.growth.step import GROSS, Bias


def moment_name(q: float) -> str:
    return {1: "the mean size", 2: "the mean square"}.get(
        int(q) if q.is_integer() else 0, f"the moment of order {q:g}"
    )


def _like(rate: Rate) -> str:
    return f"like exp({rate.value:.3g} t)".replace("(-", "(−")


def verdict(
    ends: Ends, typical: Rate, local: Rate, fates: np.ndarray | None, moment: Rate, q: float | None
) -> str:
    """`fates` are the exponents of single paths, if they do not share one."""
    if fates is None and not typical.low <= typical.high:
        return "There is no verdict on stability."
    first, last = _of_paths(ends, typical, fates), ""
    if local.sign and not typical.sign:
        last = f" Very near the point, paths move {'off' if local.sign > 0 else 'in'} {_like(local)}."
    elif not ends.at_rest and not typical.sign:
        last = " The point is no equilibrium: the equation moves a path from it."
    if q is None or not ends.model.is_random or math.isinf(moment.value):
        return f"{first}.{last}"
    name = moment_name(q)
    if math.isnan(moment.value):
        return f"{first}. There is no verdict on {name}.{last}"
    if moment.sign > 0 >= typical.sign:
        return f"{first}, yet {name} grows {_like(moment)}: ever rarer, ever larger paths rule it.{last}"
    if not moment.sign:
        return f"{first}; {name} shows no clear trend.{last}"
    return f"{first}, and {name} {'grows' if moment.sign > 0 else 'falls'} {_like(moment)}.{last}"


def _of_paths(ends: Ends, typical: Rate, fates: np.ndarray | None) -> str:
    subject = "Almost every path" if ends.model.is_random else "The path"
    if fates is not None:
        return (
            f"The paths do not share a fate: their exponents run from {fates.min():.3g} to {fates.max():.3g}"
        )
    if typical.value == -math.inf:
        return f"{subject} reaches the point itself, or nears it faster than can be followed"
    if typical.sign:
        shrinks = "tends to the point" if ends.centre.any() else "dies out"
        return f"{subject} {shrinks if typical.sign < 0 else 'grows'} {_like(typical)}"
    if abs(typical.change) * typical.span > 3:
        return "The paths change at no steady exponential rate"
    return "No exponential growth or decay of the paths can be seen"


def unsettled(rate: Rate, name: str) -> Iterator[str]:
    if abs(rate.change) > GROSS * abs(rate.value) and abs(rate.change) * rate.span > 0.5:
        yield (
            f"The {name} has not settled: it moves by {rate.change:.2g} between the halves of the fit, "
            "so its interval is widened. Raise T. If it shrinks like 1/T, the size follows a power of t."
        )


def slow_chain(model: Equation, T: float) -> Iterator[str]:
    if model.regimes == 1 or model.rates_move:
        return
    if _unmixed(tuple(map(tuple, model.generator)), model.start, SKIPPED * T) > 0.02:
        yield "The regimes have not reached their long-run shares, so the exponents may change. Raise T."


@lru_cache(maxsize=64)  # A sweep's cells share few generators.
def _unmixed(generator: tuple[tuple[float, ...], ...], start: int, time: float) -> float:
    early, *_, late = transition_matrices(np.array(generator), time)[:, start - 1]
    return float(np.abs(early - late).max())


def stiff(bias: Bias, typical: Rate, dt: float) -> Iterator[str]:
    """Of a default step that could not be halved often enough for its bias to be of the first order."""
    if bias.clear > GROSS * abs(typical.value) and bias.clear * dt > 0.01:
        yield (
            f"The step {dt:.6g} decides the result, even its sign, and a run this long affords no shorter "
            "default. Lower T or dt; if the equation is stiff, try the backward scheme."
        )


def step_effect(bias: Bias, typical: Rate, moment: Rate, q: float | None, dt: float) -> tuple[str, bool]:
    """A sentence, and whether it is grave."""
    if (
        moment.sign
        and math.isfinite(moment.value)
        and abs(moment.value) * dt > 0.25
        and not bias.clear * dt > 0.01
    ):
        return f"The step {dt:.6g} is too long for this moment, which changes much in one. Lower dt.", True
    if not bias.clear > (typical.high - typical.low) / 4:
        return "", False
    if math.isinf(bias.value):
        return f"The step {dt:.6g} decides the result: half of it gives quite another. Lower dt.", True
    words = f"The step {dt:.6g} moves the exponent by about {bias.value:+.2g}, which the intervals leave out."
    margins = [(typical, bias.value), (moment, bias.value * (q or 0))]
    if any(rate.sign and 2 * abs(shift) > min(abs(rate.low), abs(rate.high)) for rate, shift in margins):
        return f"{words} So a sign may be the scheme's, and not the equation's. Lower dt.", True
    return f"{words} Lower dt.", bias.clear > GROSS * abs(typical.value)


def contradiction(rate: Rate, exact: float, name: str) -> Iterator[str]:
    if rate.value * exact < 0 and not rate.low <= exact <= rate.high:
        yield (
            f"The {name} of the paths, {rate.value:.3g}, has the wrong sign: the equation's is exactly "
            f"{exact:.3g}. Try euler with a smaller dt, or a longer run."
        )
