"""Random equations with known solutions, on which to count the step check's misses and false alarms.

python -m tests.known_equations [COUNT [SEED]]
"""

import math
import sys
import warnings
from collections import Counter

import numpy as np
from scipy import special

import hsfde
from hsfde._remarks import remarks_of
from tests.models import scalar

WRONG, RIGHT = 0.5, 0.05  # errors, in the solution's range, that must be warned of and that must not be
GOOD, LONGEST = 0.01, 1000  # At the default step, a longer run is checked only in part.
SCALES = "[parameters]\na = 1\nb = 1\nc = 1"


def _relaxing(a, b, c):
    return scalar("a*(c - x)", history="c + b", extra=SCALES), lambda t, B: c + b * np.exp(-a * t)


def _logistic(a, b, c):
    return scalar(
        "a*x*(1 - x/c)", history="c/100", extra=SCALES
    ), lambda t, B: c * special.expit(a * t - math.log(99))


def _rotating(a, b, c):
    model = scalar("-a*y", history="c", extra=f'[state.y]\ndrift = "a*x"\n{SCALES}')
    return model, lambda t, B: c * np.cos(a * t)


def _forced(a, b, c):
    return scalar("a*c*cos(a*t)", history="b", extra=SCALES), lambda t, B: b + c * np.sin(a * t)


def _delayed(a, b, c):
    """exp(−t·a/10)·cos(a·t) solves x' = −p·x(t − lag) for this p and lag."""
    lag = math.atan2(1, 0.1) / a
    pull = math.hypot(1, 0.1) * math.exp(-0.1 * a * lag)
    measure = f'{{ kind = "dirac", lag = "{math.atan2(1, 0.1)}/a" }}'
    history = "c*exp(-a*max(u, -2/a)/10)*cos(a*max(u, -2/a))"
    model = scalar(f"-{pull:.12f}*a*m", None, history, measure, extra=SCALES)
    return model, lambda t, B: c * np.exp(-a * t / 10) * np.cos(a * t)


def _geometric(a, b, c):
    return scalar("-a*x", "sqrt(a)*x", "c", extra=SCALES), lambda t, B: c * np.exp(-1.5 * a * t + a**0.5 * B)


def random_equations(count, seed):
    """Rates span six decades, sizes twelve, steps 1/1000 to 3 time scales, and runs 1 to 30 of them."""
    random = np.random.default_rng(seed)
    for index in range(count):
        a, b, c = 10 ** random.uniform([-3, -1, -6], [3, 1, 6])
        family = [_relaxing, _logistic, _rotating, _forced, _delayed, _geometric][index % 6]
        model, exact = family(a, b * c, c)
        dt = 10 ** random.uniform(-3, 0.5) / a
        yield (
            model.replace(a=a, b=b * c, c=c),
            exact,
            dt,
            dt * math.ceil(10 ** random.uniform(0, 1.5) / a / dt),
        )


def _outcome(model, exact, **settings):
    """A run's error on the median path, whether it was warned of, and its step."""
    run = hsfde.simulate(model, paths=41 if model.noises else 1, seed=1, **settings)
    truth = exact(run.time.values, run.brownian.values.sum(axis=2)) + np.zeros(run.regime.shape)
    with np.errstate(all="ignore"):
        errors = np.nan_to_num(abs(run.x.values[..., 0] - truth), nan=np.inf).max(axis=1) / np.ptp(
            truth, axis=1
        )
    # Not every family reads all three scales.
    warned = any(remark.warns and remark.code != "unread" for remark in remarks_of(run))
    return np.median(errors), warned, run.attrs["dt"]


def judge(equation):
    model, exact, dt, T = equation
    error, warned, _ = _outcome(model, exact, T=T, dt=dt)
    if error > WRONG:
        return "caught" if warned else "missed"
    if error < RIGHT:
        return "false alarm" if warned else "quiet"
    return "between, warned" if warned else "between, quiet"


def judge_default(equation):
    """Without noise a default step must be right to 1%, and be kept if it was clearly so."""
    model, exact, _, T = equation
    if model.noises or T > LONGEST:
        return "left out"
    before, _, default = _outcome(model, exact, T=T, check_step=False)
    error, warned, dt = _outcome(model, exact, T=T)
    if warned or error > GOOD:
        return "warned" if warned else "missed"
    if dt == default:
        return "kept"
    return "refined" if before > 0.9 * GOOD else "refined, though x was right"  # A rotation's y may not be.


if __name__ == "__main__":
    warnings.simplefilter("ignore", hsfde.ResultWarning)
    count, seed = [*map(int, sys.argv[1:]), *(1200, 1)[len(sys.argv) - 1 :]]
    print("given steps:", Counter(map(judge, random_equations(count, seed))))
    print("default steps:", Counter(map(judge_default, random_equations(count, seed))))
