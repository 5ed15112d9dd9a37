"""The growth rate of E‖x‖^q: from the plain paths if enough of them count, and otherwise by resampling."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._remarks import Remark, note
from hsfde._solver.far.ends import Ends
from hsfde._solver.noise.switching import transition_matrices
from hsfde._solver.settings import Settings
from hsfde._solver.stages.native import LANES
from hsfde._studies.fitting import Means
from hsfde._studies.growth.sizes import Resampling, Sizes, sizes
from hsfde._studies.growth.slopes import SKIPPED, Fit, Rate
from hsfde._studies.study import Study

_FEWEST_PATHS = 64
_PLAIN_SHARE = 0.1  # of the paths must count in effect at all times, for the plain mean to be trusted
_WINDOWS = 8
_FEWEST_EVENTS = 5  # in each population


class Moment(NamedTuple):
    rate: Rate
    log: np.ndarray  # log E‖x‖^q over time
    plain: np.ndarray  # the same from the plain paths, which may be far too low
    resampled: bool = False
    doubt: Remark | str = ""  # a clause


def moment(study: Study, ends: Ends, settings: Settings, plain: Sizes, q: float) -> Moment:
    model, fit = ends.model, Fit(plain.time)
    with np.errstate(all="ignore"):
        top = np.nan_to_num(plain.log.max(axis=1), neginf=0)
        means = Means(np.exp(plain.log - top[:, None])[:, None], q, top)
    curve, effective = means.log_mean, means.effective_paths[fit.first :].min()
    found = Moment(Rate(), curve, curve)
    if np.isnan(curve).any() or curve[-1] == -np.inf:
        return found._replace(rate=Rate(*[curve[-1]] * 3))
    if model.is_random and settings.paths < _FEWEST_PATHS:
        return found._replace(doubt="there are too few paths to find the rare ones. Use several hundred")
    population = math.ceil(settings.paths / max(2, math.ceil(settings.paths / LANES)))
    whole, early, late = fit.slopes(np.c_[curve, means.log_resampled.T])
    with np.errstate(invalid="ignore"):  # A resample without the one huge path is 0, and gives no interval.
        errors = np.std([whole[1:], (late - early)[1:]], axis=1) if model.is_random else (0, 0)
    rate = Rate.of(whole[0], errors[0], settings.paths, late[0] - early[0], errors[1], fit.span)
    found = found._replace(rate=rate)
    if model.is_random and not effective >= max(_FEWEST_PATHS / 2, _PLAIN_SHARE * settings.paths):
        found = _by_resampling(study, ends, settings, plain, q, population)._replace(plain=curve)
    if rare := _rare_event(model, settings, population):
        doubt = note("rare", "{event} too rarely for the paths to show its effect. Raise T", event=rare)
        return found._replace(rate=found.rate if found.rate.sign > 0 else Rate(), doubt=doubt)
    return found


def _by_resampling(
    study: Study, ends: Ends, settings: Settings, plain: Sizes, q: float, population: int
) -> Moment:
    with np.errstate(invalid="ignore"):
        moves = np.diff(plain.log, axis=0)
    spread = q * q * np.var(moves, where=np.isfinite(moves)) * settings.dt / plain.time[1]  # of q·log‖x‖
    every = 2 * int(np.clip(0.05 / (spread + 1e-9), 1, 4))  # The more a step spreads paths, the sooner.

    def estimate(tilt: float, population: int, paths: int, later: float) -> tuple[Rate, np.ndarray]:
        """`later` is about how many more such runs will follow, for the progress."""
        study.runner.expect((1 + later) * paths * settings.steps)
        run = sizes(study, ends, replace(settings, paths=paths), Resampling(tilt, every, population))
        touched.append(bool(run.outcome.touched.any()))
        run, starts = run.until(len(plain.time)), np.arange(0, paths, population)
        with np.errstate(all="ignore"):
            sums = [np.logaddexp.reduceat(run.log_weight + p * run.log, starts, axis=1) for p in (q, tilt)]
        return _rate(run.time, *(each - np.log(np.diff([*starts, paths])) for each in sums))

    touched: list[bool] = []
    tilt, (rate, curve) = q, estimate(q, population, settings.paths, later=0.5 if ends.linear else 2)
    # Where growth saturates, a path that is small now may matter later, and a milder tilt keeps more of them.
    # A poor tilt can only make the rate too low, so the highest rate wins. Linear growth never saturates.
    if not ends.linear:
        for milder in (q / 3, q / 9, q / 27):
            other, its_curve = estimate(milder, population, settings.paths, later=1)
            if not other.value - other.error > rate.value - rate.error:
                break
            tilt, rate, curve = milder, other, its_curve
    found = Moment(rate, curve, curve, resampled=True)
    if math.isnan(rate.value):
        return found._replace(
            doubt="some of the rare large paths stop being finite. Try a smaller dt, or a smaller q"
        )
    if any(touched):
        doubt = "the rare large paths touch the scheme's radius. Use the euler scheme"
        return found._replace(rate=rate if rate.sign > 0 else Rate(), doubt=doubt)
    # A population misses the paths that are rarer than it can reach, so a smaller one shows a lower rate.
    smaller, _ = estimate(
        tilt, population // 4, population // 4 * 4 * math.ceil(settings.paths / population / 2), later=0
    )
    if not (missed := rate.value - smaller.value) > 3 * math.hypot(rate.error, smaller.error):
        return found
    rate = rate._replace(high=rate.high + 2 * missed)
    doubt = "its rate still rises with the number of paths that are resampled together. Lower q"
    return found._replace(rate=rate if rate.sign else Rate(), doubt=doubt)


def _rate(time: np.ndarray, curves: np.ndarray, chosen_by: np.ndarray) -> tuple[Rate, np.ndarray]:
    """From each population's log E‖x‖^q, and the same at the power that its paths were chosen by.

    Each mean is unbiased, so its logarithm is too low by half its variance, which is added back.
    """
    fit, populations = Fit(time), curves.shape[1]
    marks = np.unique(np.linspace(fit.first, len(time) - 1, _WINDOWS + 1).astype(int))
    with np.errstate(invalid="ignore"):
        scatter, piled = (
            np.diff(each[marks], axis=0).var(axis=1, ddof=1).sum() / fit.span for each in (curves, chosen_by)
        )
        curve = curves.mean(axis=1) + piled / 2 * time
    (whole,), (early,), (late,) = fit.slopes(curve[:, None])
    freedom = (len(marks) - 1) * (populations - 1)
    sampling = 1.2 * scatter / (fit.span * populations)  # 6/5 is for a line through a random walk.
    error = math.sqrt(sampling + piled**2 / (2 * freedom))
    return Rate.of(whole, error, freedom, late - early, 2 * math.sqrt(sampling), fit.span), curve


def _rare_event(model: Equation, settings: Settings, population: int) -> Remark | str:
    needed = _FEWEST_EVENTS / (settings.T * population)
    for process, rate in model.jumps:
        if 0 < max(rate.tree.evaluate(model.values_at_start(i)) for i in range(model.regimes)) < needed:
            return f"{process} jumps"
    if model.regimes == 1 or model.rates_move:
        return ""
    generator = np.array(model.generator)
    shares = transition_matrices(generator, SKIPPED * settings.T)[0, model.start - 1]
    entries = shares @ (generator - np.diag(np.diag(generator)))
    rare = np.flatnonzero((shares > 0) & (entries < needed) & (shares * population < _FEWEST_EVENTS))
    others = [regime + 1 for regime in rare if regime != model.start - 1]
    return note("regime-entered", "regime {regime} is entered", regime=others[0]) if others else ""
