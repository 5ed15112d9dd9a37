"""The growth rate of E‖x‖^q: from the plain paths if enough of them count, and otherwise by resampling."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._errors import ModelError
from hsfde._remarks import Remark, note
from hsfde._solver.far.ends import Ends
from hsfde._solver.settings import Settings
from hsfde._solver.stages.native import LANES
from hsfde._studies.fitting import Means
from hsfde._studies.growth.sizes import Resampling, Sizes, sizes
from hsfde._studies.growth.slopes import SKIPPED, Fit, Rate
from hsfde._studies.rare import rare_event
from hsfde._studies.step_bias import LOWEST_ORDER, Bias, StepPair
from hsfde._studies.study import Study

_FEWEST_PATHS = 64
_PLAIN_SHARE = 0.1  # of the paths must count in effect at all times, for the plain mean to be trusted
_WINDOWS = 8
_COARSER, _FEWEST_COARSE_STEPS = 4, 64


class Moment(NamedTuple):
    rate: Rate
    log: np.ndarray  # log E‖x‖^q over time
    plain: np.ndarray  # the same from the plain paths, which may be far too low
    resampled: bool = False
    doubt: Remark | str = ""  # a clause
    bias: Bias = Bias()


Estimator = Callable[[Settings], Rate]  # the same method, for a run at another step


def moment(
    study: Study, ends: Ends, settings: Settings, plain: Sizes, q: float, linear: bool, of_paths: Bias
) -> Moment:
    """`of_paths` is the step's bias in the paths' own exponent."""
    model = ends.model
    rate, curve, effective = _plain(plain, q, model.is_random)
    found = Moment(rate, curve, curve, bias=Bias(q * of_paths.value, q * of_paths.error))
    if not math.isfinite(rate.value):
        return found
    if model.is_random and settings.paths < _FEWEST_PATHS:
        doubt = "there are too few paths to find the rare ones. Use several hundred"
        return found._replace(rate=Rate(), doubt=doubt)
    population = math.ceil(settings.paths / max(2, math.ceil(settings.paths / LANES)))

    def plainly(other: Settings) -> Rate:
        return _plain(sizes(study, ends, other).until(len(curve)), q, model.is_random)[0]

    again: Estimator = plainly
    if model.is_random and not effective >= max(_FEWEST_PATHS / 2, _PLAIN_SHARE * settings.paths):
        resampled, again = _by_resampling(study, ends, settings, plain, q, population, linear)
        found = resampled._replace(plain=curve, bias=found.bias)
    if study.checks_step and model.has_noise and np.isfinite([found.rate.value, found.bias.value]).all():
        found = found._replace(bias=_bias(study, settings, found, again))
    if rare := missed_event(model, settings.T, population):
        doubt_of_rare = note("rare", "{event}. Raise T", event=rare)
        return found._replace(rate=found.rate if found.rate.sign > 0 else Rate(), doubt=doubt_of_rare)
    return found


def missed_event(model: Equation, T: float, paths: int) -> Remark | None:
    """During the fit. A chain whose rates are all high needs no search, which would slow a sweep."""
    rates = np.array(model.generator)[~np.eye(model.regimes, dtype=bool)]
    if not (model.jumps or model.rates_move) and (rates * T * paths > 100).all():
        return None
    return rare_event(model, T, paths, since=SKIPPED * T)


def _plain(run: Sizes, q: float, is_random: bool) -> tuple[Rate, np.ndarray, float]:
    """The rate, log E‖x‖^q, and the fewest paths that count in effect."""
    fit = Fit(run.time)
    with np.errstate(all="ignore"):
        top = np.nan_to_num(run.log.max(axis=1), neginf=0)
        means = Means(np.exp(run.log - top[:, None])[:, None], q, top)
        curve, effective = means.log_mean, means.effective_paths[fit.first :].min()
        if np.isnan(curve).any() or curve[-1] == -np.inf:
            return Rate(*[curve[-1]] * 3), curve, effective
        # A resample without the one huge path is 0, and gives no interval.
        whole, early, late = fit.slopes(means.log_resampled.T)
        error, chance = np.std([whole, late - early], axis=1) if is_random else (0, 0)
        return fit.rate(curve, error, chance, run.log.shape[1]), curve, effective


def _bias(study: Study, settings: Settings, found: Moment, again: Estimator) -> Bias:
    """Resampled runs share no noise, so a longer step is tried first: it is cheaper, and shows more.

    If that is too long to tell, half the step is. The bias is taken as at least q times that of the paths.
    """
    rate, least, dt = found.rate, found.bias, _COARSER * settings.dt

    def against(other: Settings) -> Bias:
        study.runner.expect(other.paths * other.steps)
        try:
            its = again(other)
        except ModelError:  # The finer run can pass a limit that the run itself keeps.
            return Bias()
        share = settings.dt / (settings.dt - other.dt)
        return Bias(share * (rate.value - its.value), abs(share) * math.hypot(rate.error, its.error))

    steps = settings.steps // _COARSER
    bias = against(replace(settings, dt=dt, T=steps * dt)) if steps >= _FEWEST_COARSE_STEPS else Bias()
    if not abs(bias.value) + 2 * bias.error <= 8 * rate.error + 4 * abs(least.value):
        bias = against(StepPair(settings, LOWEST_ORDER).fine)
    return bias._replace(value=least.value) if abs(least.value) > abs(bias.value) else bias


def _by_resampling(
    study: Study, ends: Ends, settings: Settings, plain: Sizes, q: float, population: int, linear: bool
) -> tuple[Moment, Estimator]:
    with np.errstate(invalid="ignore"):
        moves = np.diff(plain.log, axis=0)
    spread = q * q * np.var(moves, where=np.isfinite(moves)) / plain.time[1]  # of q·log‖x‖, in a unit of time

    def estimate(tilt: float, population: int, at: Settings, later: float) -> tuple[Rate, np.ndarray]:
        """`later` is about how many more such runs will follow, for the progress."""
        paths = at.paths
        study.runner.expect((1 + later) * paths * at.steps)
        every = 2 * int(np.clip(0.05 / (spread * at.dt + 1e-9), 1, 4))  # The more a step spreads, the sooner.
        run = sizes(study, ends, at, Resampling(tilt, every, population))
        touched.append(bool(run.outcome.touched.any()))
        run, starts = run.until(len(plain.time)), np.arange(0, paths, population)
        with np.errstate(all="ignore"):
            sums = [np.logaddexp.reduceat(run.log_weight + p * run.log, starts, axis=1) for p in (q, tilt)]
        return _rate(run.time, *(each - np.log(np.diff([*starts, paths])) for each in sums))

    touched: list[bool] = []
    tilt, (rate, curve) = q, estimate(q, population, settings, later=0.75 if linear else 2)
    # Where growth saturates, a path that is small now may matter later, and a milder tilt keeps more of them.
    # A poor tilt can only make the rate too low, so the highest rate wins. Linear growth never saturates.
    if not linear:
        for milder in (q / 3, q / 9, q / 27):
            other, its_curve = estimate(milder, population, settings, later=1)
            if not other.value - other.error > rate.value - rate.error:
                break
            tilt, rate, curve = milder, other, its_curve
    found = Moment(rate, curve, curve, resampled=True)
    if math.isnan(rate.value):
        found = found._replace(
            doubt="some of the rare large paths stop being finite. Try a smaller dt, or a smaller q"
        )
    elif any(touched):
        doubt = "the rare large paths touch the scheme's radius. Use the euler scheme"
        found = found._replace(rate=rate if rate.sign > 0 else Rate(), doubt=doubt)
    else:  # A population misses the paths that are rarer than it can reach, so a smaller one shows less.
        fewer = replace(settings, paths=population // 4 * 4 * math.ceil(settings.paths / population / 2))
        smaller, _ = estimate(tilt, population // 4, fewer, later=0.5)
        if (missed := rate.value - smaller.value) > 3 * math.hypot(rate.error, smaller.error):
            rate = rate._replace(high=rate.high + 2 * missed)
            doubt = "its rate still rises with the number of paths that are resampled together. Lower q"
            found = found._replace(rate=rate if rate.sign else Rate(), doubt=doubt)
    return found, lambda other: estimate(tilt, population, other, later=0)[0]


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
    freedom = (len(marks) - 1) * (populations - 1)
    sampling = 1.2 * scatter / (fit.span * populations)  # 6/5 is for a line through a random walk.
    error = math.sqrt(sampling + piled**2 / (2 * freedom))
    with np.errstate(invalid="ignore"):
        return fit.rate(curve, error, 2 * math.sqrt(sampling), freedom), curve
