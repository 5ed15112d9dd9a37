"""The verdict on an equation's stability, and what to doubt of it."""

import math
from collections.abc import Iterator

import numpy as np

from hsfde._remarks import Remark, note, warning
from hsfde._solver.far.ends import Ends
from hsfde._studies.growth.slopes import Rate
from hsfde._studies.growth.step import GROSS
from hsfde._studies.step_bias import Bias


def verdict(
    ends: Ends, typical: Rate, local: Rate, differing: np.ndarray | None, moment: Rate, q: float | None
) -> Remark:
    """`differing` are the exponents of single paths, if they do not share one."""
    paths: Remark | str = "There is no verdict on stability"
    of_moment: Remark | str = ""
    aside: Remark | str = ""
    if differing is not None or typical.low <= typical.high:
        paths = _of_paths(ends, typical, differing)
        if q is not None and ends.model.is_random and not math.isinf(moment.value):
            of_moment = _of_moment(moment, q, typical)
        if local.sign and not typical.sign:
            way = "off" if local.sign > 0 else "in"
            aside = note(
                "local", " Very near the point, paths move {way} {like}.", way=way, like=_like(local)
            )
        elif not ends.at_rest and not typical.sign:
            aside = " The point is no equilibrium: the equation moves a path from it."
    return note("verdict", "{paths}{moment}.{aside}", paths=paths, moment=of_moment, aside=aside)


def _like(rate: Rate) -> Remark:
    return note(
        "like", "like exp({sign}{size:.3g} t)", sign="−" if rate.sign < 0 else "", size=abs(rate.value)
    )


def _of_paths(ends: Ends, typical: Rate, differing: np.ndarray | None) -> Remark | str:
    subject = "Almost every path" if ends.model.is_random else "The path"
    if differing is not None:
        wording = "The paths do not share a fate: their exponents run from {low:.3g} to {high:.3g}"
        return note("fates-differ", wording, low=differing.min(), high=differing.max())
    if typical.value == -math.inf:
        return f"{subject} reaches the point itself, or nears it faster than can be followed"
    if typical.sign:
        shrinks = "tends to the point" if ends.centre.any() else "dies out"
        verb = shrinks if typical.sign < 0 else "grows"
        return note("trend", "{subject} {verb} {like}", subject=subject, verb=verb, like=_like(typical))
    if abs(typical.change) * typical.span > 3:
        return "The paths change at no steady exponential rate"
    if abs(typical.value) * typical.span > 3 and abs(typical.value) > 4 * typical.error:
        return "The sign of the paths' exponent is in doubt"
    return "No exponential growth or decay of the paths can be seen"


def _of_moment(moment: Rate, q: float, typical: Rate) -> Remark:
    """It goes on from the clause about the paths."""
    names = {1.0: "the mean size", 2.0: "the mean square"}
    name = names.get(q) or note("moment", "the moment of order {q:g}", q=q)
    if math.isnan(moment.value):
        return note("moment-unknown", ". There is no verdict on {name}", name=name)
    if moment.sign > 0 >= typical.sign:
        wording = ", yet {name} grows {like}: ever rarer, ever larger paths rule it"
        return note("moment-grows-alone", wording, name=name, like=_like(moment))
    if not moment.sign:
        return note("moment-level", "; {name} shows no clear trend", name=name)
    verb = "grows" if moment.sign > 0 else "falls"
    return note("moment-trend", ", and {name} {verb} {like}", name=name, verb=verb, like=_like(moment))


def unsettled(rate: Rate, name: str) -> Iterator[Remark]:
    if abs(rate.change) > GROSS * abs(rate.value) and abs(rate.change) * rate.span > 0.5:
        yield warning(
            "exponent-unsettled",
            "The {name} has not settled: it moves by {change:.2g} between the halves of the fit, "
            "so its interval is widened. Raise T. If it shrinks like 1/T, the size follows a power of t.",
            name=name,
            change=rate.change,
        )


def step_effect(rate: Rate, bias: Bias, name: str, dt: float) -> Iterator[Remark]:
    """Of a rate that is not yet widened for this bias."""
    if not math.isfinite(rate.value):
        return
    is_gross = bias.clear > GROSS * abs(rate.value) and bias.clear * rate.span > 1
    if math.isnan(bias.value):
        wording = "The step's bias in the {name} could not be measured, so it has no interval. Lower T."
        yield warning("step-bias-unknown", wording, name=name)
    elif math.isinf(bias.value) or (is_gross and bias.clear * dt > 0.01) or rate.value * dt > 1:
        yield warning(
            "step-decides",
            "The step {dt:.6g} decides the {name}, even its sign, so no interval is safe. Lower dt, and T if "
            "need be; if the equation is stiff, try the backward scheme.",
            dt=dt,
            name=name,
        )
    elif bias.clear > rate.error:
        flips = rate.sign and not rate.widened(bias).sign
        say = warning if flips or is_gross else note
        yield say(
            "step-widens-exponent",
            "The step {dt:.6g} moves the {name} by about {bias:+.2g}, and its interval is widened for that."
            "{advice}",
            dt=dt,
            name=name,
            bias=bias.value,
            advice=" Its sign may be the scheme's, and not the equation's. Lower dt." if flips else "",
        )


def contradiction(rate: Rate, exact: float, name: str) -> Iterator[Remark]:
    if rate.value * exact < 0 and not rate.low <= exact <= rate.high:
        yield warning(
            "wrong-sign",
            "The {name} of the paths, {value:.3g}, has the wrong sign: the equation's is exactly "
            "{exact:.3g}. Try a smaller dt, or a longer run.",
            name=name,
            value=rate.value,
            exact=exact,
        )
