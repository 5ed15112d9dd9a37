"""Whether paths, and their moments, die out or grow."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Unpack

import numpy as np
import xarray as xr

from hsfde._catalogue import Declaration, Flag
from hsfde._equation import fields
from hsfde._equation.equation import Equation
from hsfde._equation.expressions.parser import parse
from hsfde._equation.expressions.scope import Scope
from hsfde._errors import ModelError, under
from hsfde._files.models import ModelSource
from hsfde._solver.far.ends import Ends, ends_of
from hsfde._solver.settings import Settings
from hsfde._studies.calls import Number, Options, Parts, public_call
from hsfde._studies.coupling import Norm
from hsfde._studies.fates import paths_needed
from hsfde._studies.growth import words
from hsfde._studies.growth.exact import exact_exponents
from hsfde._studies.growth.moments import Moment, moment
from hsfde._studies.growth.sizes import Sizes, sizes, sound_length
from hsfde._studies.growth.slopes import Fit, Rate, mean_rate, path_slopes, rates_differ
from hsfde._studies.growth.step import GROSS, pilot, pilot_work, refined
from hsfde._studies.step_bias import Bias
from hsfde._studies.study import Study
from hsfde._studies.summaries import with_interval

_SAMPLES = 8
_FEWEST_STEPS, _FEWEST_DEFAULT_STEPS = 8, 64
_FARTHEST = 1e150


def _summary(result: xr.Dataset) -> Iterator[str]:
    for name in _STUDY.headlines:
        exact = float(result[f"exact_{name}"])
        if not np.isnan([float(result[name]), exact]).all():
            known = "" if np.isnan(exact) else f"; exact {exact:.4g}"
            yield f"{name.replace('_', ' ')} {with_interval(result, name)}{known}"


_STUDY = Declaration(
    headlines=["exponent", "moment_exponent"],
    format=3,
    rows=["time"],
    columns=["sample"],
    rows_in_sweeps=False,
    flags={
        "q": Flag("In a stability study, none skips it", read=lambda q: None if q.lower() == "none" else q),
        "about": Flag(
            "the point whose stability is studied: one number, or one for each state; by default 0", many=True
        ),
    },
    summary=_summary,
)


@public_call(_STUDY)
def stability(
    model: ModelSource,
    *,
    k: Number | None = None,
    dt: Number | None = None,
    q: Number | None = 2,
    about: object = 0,
    **options: Unpack[Options],
) -> Parts:
    """The growth rates of log‖x − about‖ on almost every path, and of E‖x − about‖^q. Below 0 is stable.

    `about` is a number, one for each state, or a dict by state. `q=None` skips the moment. By default the
    run is ten times as long as the model's own. The result holds `exponent`, `moment_exponent` and that of
    the linearisation, `local_exponent`, each with `_low` and `_high`; `exact_exponent` and
    `exact_moment_exponent`, where they are known; and the curves `log_size` and `log_moment` over `time`.
    Its first note is the verdict in words.
    """
    study = Study.of_long_run(model, options, k, dt)
    power = None if q is None else Norm.read(q, "end").q
    study.shorten_default_step(_FEWEST_DEFAULT_STEPS)
    if study.settings.steps < _FEWEST_STEPS:
        raise ModelError(f"a growth rate needs at least {_FEWEST_STEPS} steps. Raise T, or lower dt.", "T")
    ends = ends_of(study.model, _point(study.model, about))
    with study.runner.working(study.settings.paths * study.settings.steps):
        settings, bias, run = _run(study, ends, with_moment=power is not None)
        span, slopes = Fit(run.time).span, path_slopes(run)
        typical = mean_rate(slopes, span, ends.model.is_random)
        if stuck := not run.last_seen.any():
            typical = Rate()
            study.warn("stuck", "The paths start at the point and stay there. Start them away from it.")
        typical, local = _beside_local(study, ends, settings, typical)
        skipped = Moment(Rate(), *np.full((2, len(run.time)), np.nan))
        found = skipped if power is None or stuck else moment(study, ends, settings, run, power)
    # A user who gives no step asks about the equation, so the intervals must cover the default step's bias.
    if study.chooses_step and 0 < bias.clear < math.inf:
        study.remarks += words.stiff(bias, typical, settings.dt)
        shift = 1.2 * abs(bias.value)
        bias = bias._replace(error=math.inf)  # No remark may then say that the intervals leave it out.
        typical, local = typical.widened(shift), local.widened(shift)
        found = found._replace(rate=found.rate.widened(shift * (power or 0)))
    exact = exact_exponents(study.model, ends.centre, power)
    differing = slopes[0] if rates_differ(slopes, span) else None
    _remark(study, typical, found, exact, bias, power, mixed=differing is not None)
    study.remarks.insert(0, words.verdict(ends, typical, local, differing, found.rate, power))

    ordered = np.sort(run.log, axis=1)
    low, high = (ordered[:, round(share * (settings.paths - 1))] for share in (0.05, 0.95))
    variables: dict[str, object] = {}
    for name, rate in [("exponent", typical), ("moment_exponent", found.rate), ("local_exponent", local)]:
        variables |= {name: rate.value, f"{name}_low": rate.low, f"{name}_high": rate.high}
    variables |= {
        "exact_exponent": exact[0],
        "exact_moment_exponent": exact[1],
        "step_bias": bias.value,
        "resampled": found.resampled,
        "log_size": ("time", run.log.mean(axis=1)),
        "log_size_low": ("time", low),
        "log_size_high": ("time", high),
        "sample_log_size": (("sample", "time"), run.log[:, :_SAMPLES].T),
        "log_moment": ("time", found.log),
        "plain_log_moment": ("time", found.plain),
    }
    coords = {"time": settings.t0 + run.time, "sample": np.arange(min(_SAMPLES, settings.paths))}
    about = ends.centre if len(ends.centre) > 1 else ends.centre[0]
    used = {"k": settings.k, "dt": settings.dt, "about": about}
    if power is not None:
        used["q"] = power
    return study.parts(variables, coords, **used)


def _run(study: Study, ends: Ends, with_moment: bool) -> tuple[Settings, Bias, Sizes]:
    """The paths, at a step and for a length that can be trusted."""
    asked = study.settings
    study.runner.expect(16 * asked.paths * asked.steps)  # a guess, until the step is known
    settings, bias = sound_length(study, ends, asked), Bias()
    settings = settings if settings.steps >= _FEWEST_STEPS else asked
    if study.chooses_step:
        settings, (bias, *_) = refined(study, ends, settings)
        if settings.dt != asked.dt:
            study.settings = replace(asked, dt=settings.dt)
            wording = "The default step moves the exponent, so dt = {dt:.13g} was used."
            study.note("step-refined-for-exponent", wording, dt=settings.dt)
    settings = replace(settings, paths=paths_needed(ends.model, settings.paths))
    runs = 2 if ends.near and not ends.linear else 1  # The linearisation takes a run of its own.
    if with_moment and ends.model.is_random:
        runs += 2 if ends.linear else 4
    check = pilot_work(ends, settings) if study.checks_given_step else 0
    study.runner.expect(runs * settings.paths * settings.steps + check)
    run = sizes(study, ends, settings)
    study.fates.add(settings, run.outcome)
    if study.checks_given_step:
        bias = pilot(study, ends, settings).bias
    if (count := run.last_seen[run.faded].min(initial=len(run.time))) > _FEWEST_STEPS:
        run = run.until(count)
    if run.time[-1] < asked.T - asked.dt / 2:
        study.warn(
            "lost-in-rounding",
            "From t = {time:.4g} on, rounding hides the distance from the point, so the run is read only "
            "up to there.{fix}",
            time=asked.t0 + run.time[-1],
            fix=" A finite k, or exponential memory, avoids this." if ends.near else "",
        )
    return settings, bias, run


def _beside_local(study: Study, ends: Ends, settings: Settings, typical: Rate) -> tuple[Rate, Rate]:
    """The paths' exponent and the linearisation's, which paths that tend to the point cannot outrun."""
    if ends.linear or not ends.near:
        return typical, typical if ends.linear else Rate()
    run = sizes(study, ends, settings, local=True)
    local = mean_rate(path_slopes(run), Fit(run.time).span, ends.model.is_random)
    if typical.sign < 0 and typical.high < min(local.low, 0) and math.isfinite(typical.value):
        if typical.value < local.value - GROSS * abs(local.value):
            study.warn(
                "decay-will-slow",
                "The exponent has not settled: very near the point it is {local:.2g}, so the decay "
                "seen so far will slow down or end. Its interval is widened. Raise T.",
                local=local.value,
            )
        typical = typical._replace(high=min(local.high, 0))
    return typical, local


def _remark(
    study: Study,
    typical: Rate,
    found: Moment,
    exact: tuple[float, float],
    bias: Bias,
    q: float | None,
    mixed: bool,
) -> None:
    if mixed:
        study.warn("no-one-exponent", "The paths have no one exponent, so their mean describes none of them.")
    for name, rate, known in zip(["exponent", "moment exponent"], [typical, found.rate], exact):
        study.remarks += [*words.unsettled(rate, name), *words.contradiction(rate, known, name)]
    study.remarks += words.slow_chain(study.model, study.settings.T)
    if found.doubt:
        lead = "No moment exponent" if math.isnan(found.rate.value) else "The moment exponent may be too low"
        study.warn("moment-in-doubt", "{lead}: {doubt}.", lead=lead, doubt=found.doubt)
    if any(measure.reach > study.settings.k for measure in study.model.measures):
        wording = "These are the exponents with the memory cut at k = {k:g}."
        study.note("cut-exponents", wording, k=study.settings.k)
    if found.resampled:
        wording = "Rare paths rule the moment, so it comes from resampled paths, not from a plain mean."
        study.note("resampled", wording)
    if study.settings.scheme == "tamed" and (typical.high > 0 or found.resampled):
        study.warn("tamed", "The tamed scheme caps the drift of large paths, so it hides their growth.")
    if study.fates.touched.any() and typical.sign >= 0:
        study.warn("radius-hides-growth", "The radius holds large paths back, so it can hide their growth.")
    study.remarks += words.step_effect(bias, typical, found.rate, q, study.settings.dt)


def _point(model: Equation, about: object) -> np.ndarray:
    """Its coordinates may be formulas in the parameters, as an equilibrium is."""
    names, scope = [state.name for state in model.states], Scope({name: name for name in model.parameters})

    def coordinate(value: object) -> float:
        if isinstance(value, str) and not (tree := parse(value, scope)).has("family", "list", "integral"):
            value = tree.evaluate(model.values())
        if abs(number := fields.number(value)) > _FARTHEST:
            raise ModelError(f"give at most {_FARTHEST:g} in size: measure the state in a larger unit.")
        return number

    with under("about"):
        if isinstance(about, Mapping):
            given = {fields.known(name, names, "state"): value for name, value in about.items()}
            about = [given.get(name, 0) for name in names]
        if len(values := fields.listed(about)) not in (1, len(names)):
            raise ModelError(f"give one number, or one for each of {', '.join(names)}; not {len(values)}.")
        return np.array([coordinate(value) for value in values]) + np.zeros(len(names))
