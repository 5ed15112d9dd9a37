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
from hsfde._studies.growth.exact import Known, known_exponents
from hsfde._studies.growth.moments import Moment, missed_event, moment
from hsfde._studies.growth.sizes import FEWEST_STEPS, Sizes, sizes, sound_length
from hsfde._studies.growth.slopes import Fit, Rate, path_rate, path_slopes, rates_differ
from hsfde._studies.growth.step import GROSS, checked_step
from hsfde._studies.step_bias import Bias
from hsfde._studies.study import Study
from hsfde._studies.summaries import with_interval

_SAMPLES = 8
_FEWEST_UNCHECKED_STEPS, _FEWEST_CHECKED_STEPS, _USUAL_STEPS = 64, 2048, 4096  # of a default step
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
    run is ten times as long as the model's own, or as long as its lags, periods and regimes need, and the
    scheme is chosen to suit it. The result holds `exponent`, `moment_exponent` and, for the linearisation's
    least stable direction, `local_exponent`, each with `_low` and `_high`: a 95% interval that includes the
    step's bias. It also holds `exact_exponent` and `exact_moment_exponent`, where they are known, and the
    curves `log_size` and `log_moment` over `time`. Its first note is the verdict in words.
    """
    study = Study.of_long_run(model, options, k, dt)
    power = None if q is None else Norm.read(q, "end").q
    study.prefer_scheme("heun")
    study.shorten_default_step(_FEWEST_CHECKED_STEPS if study.checks_step else _FEWEST_UNCHECKED_STEPS)
    study.fit_default_step(_USUAL_STEPS)
    if study.settings.steps < FEWEST_STEPS:
        raise ModelError(f"a growth rate needs at least {FEWEST_STEPS} steps. Raise T, or lower dt.", "T")
    ends = ends_of(study.model, _point(study.model, about))
    known = known_exponents(study.model, ends, study.settings.k, power)
    with study.runner.working(study.settings.paths * study.settings.steps):
        runs_locally = known.local is None and not known.is_like_paths and ends.near is not None
        biases = _choose_step(study, ends, [False, True] if runs_locally else [False])
        runs = len(biases) if power is None else len(biases) + (2 if known.is_linear else 4)
        study.runner.expect(runs * paths_needed(ends.model, study.settings.paths) * study.settings.steps)
        settings, run = _run(study, ends, local=False)
        typical = path_rate(run, ends.model.is_random)
        if stuck := not run.last_seen.any():
            typical = Rate()
            study.warn("stuck", "The paths start at the point and stay there. Start them away from it.")
        typical = _with_bias(study, typical, biases[0], "exponent")
        local = typical if known.local is None and known.is_like_paths else known.local or Rate()
        if runs_locally:
            local = path_rate(_run(study, ends, local=True)[1], ends.model.is_random)
            local = _with_bias(study, local, biases[1], "local exponent")
        found = Moment(Rate(), *np.full((2, len(run.time)), np.nan))
        if power is not None and not stuck:
            found = moment(study, ends, settings, run, power, known.is_linear, biases[0])
            found = found._replace(rate=_with_bias(study, found.rate, found.bias, "moment exponent"))
    typical = _beside_local(study, typical, local, known)
    slopes = path_slopes(run)
    differing = slopes[0] if rates_differ(slopes, Fit(run.time).span) else None
    _remark(study, typical, found, known, mixed=differing is not None)
    study.remarks.insert(0, words.verdict(ends, typical, local, differing, found.rate, power))

    ordered = np.sort(run.log, axis=1)
    low, high = (ordered[:, round(share * (settings.paths - 1))] for share in (0.05, 0.95))
    variables: dict[str, object] = {}
    for name, rate in [("exponent", typical), ("moment_exponent", found.rate), ("local_exponent", local)]:
        variables |= {name: rate.value, f"{name}_low": rate.low, f"{name}_high": rate.high}
    variables |= {
        "exact_exponent": known.exponent,
        "exact_moment_exponent": known.moment_exponent,
        "step_bias": biases[0].value,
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


def _choose_step(study: Study, ends: Ends, kinds: list[bool]) -> list[Bias]:
    """Returns the bias in each kind of run: of the paths themselves, or local."""
    if not study.checks_step:
        study.note("step-unchecked", "The step was not checked, so the intervals leave out its bias.")
        return [Bias() for _ in kinds]
    settings, biases = checked_step(study, ends, kinds)
    if settings.dt != study.settings.dt:
        study.settings = settings
        wording = "The default step moves the exponent, so dt = {dt:.13g} was used."
        study.note("step-refined-for-exponent", wording, dt=settings.dt)
    return biases


def _run(study: Study, ends: Ends, local: bool) -> tuple[Settings, Sizes]:
    """The paths, for as long as they can be read."""
    asked = study.settings
    settings = replace(sound_length(study, ends, asked, local), paths=paths_needed(ends.model, asked.paths))
    run = sizes(study, ends, settings, local=local).until_faded()
    if local:
        return settings, run
    study.fates.add(settings, run.outcome)
    if run.time[-1] < asked.T - asked.dt / 2:
        study.warn(
            "lost-in-rounding",
            "From t = {time:.4g} on, rounding hides the distance from the point, so the run is read only "
            "up to there.{fix}",
            time=asked.t0 + run.time[-1],
            fix=" A finite k, or exponential memory, avoids this." if ends.near else "",
        )
    return settings, run


def _with_bias(study: Study, rate: Rate, bias: Bias, name: str) -> Rate:
    """The value stays the scheme's, so that a result can be repeated from its step and scheme."""
    study.remarks += words.unsettled(rate, name)
    if not study.checks_step:
        return rate
    study.remarks += words.step_effect(rate, bias, name, study.settings.dt)
    return rate.widened(bias)


def _beside_local(study: Study, typical: Rate, local: Rate, known: Known) -> Rate:
    """Linear paths, and those that tend to the point, in the end follow the least stable direction."""
    should_follow = (known.is_linear or typical.sign < 0) and not typical.value * known.exponent > 0
    if not (should_follow and typical.high < local.low and math.isfinite(typical.value)):
        return typical
    if (gap := local.low - typical.high) > GROSS * abs(local.value) and gap * typical.span > 1:
        study.warn(
            "below-local",
            "Very near the point the exponent is {local:.3g}, which is above that of these paths, so their "
            "interval is widened. Their start may hide a less stable direction. If not, raise T or lower dt.",
            local=local.value,
        )
    return typical._replace(high=local.high if known.is_linear else min(local.high, 0))


def _remark(study: Study, typical: Rate, found: Moment, known: Known, mixed: bool) -> None:
    model, settings = study.model, study.settings
    if mixed:
        study.warn("no-one-exponent", "The paths have no one exponent, so their mean describes none of them.")
    study.remarks += words.contradiction(typical, known.exponent, "exponent")
    study.remarks += words.contradiction(found.rate, known.moment_exponent, "moment exponent")
    if rare := missed_event(model, settings.T, settings.paths):
        study.warn("exponent-misses-rare", "The exponent may be off: {event}. Raise T.", event=rare)
    if known.undecided:
        wording = "The characteristic roots could not be found, so the local exponent comes from paths."
        study.note("roots-undecided", wording)
    if found.doubt:
        lead = "No moment exponent" if math.isnan(found.rate.value) else "The moment exponent may be too low"
        study.warn("moment-in-doubt", "{lead}: {doubt}.", lead=lead, doubt=found.doubt)
    if any(measure.reach > settings.k for measure in model.measures):
        wording = "These are the exponents with the memory cut at k = {k:g}."
        study.note("cut-exponents", wording, k=settings.k)
    if found.resampled:
        wording = "Rare paths rule the moment, so it comes from resampled paths, not from a plain mean."
        study.note("resampled", wording)
    if settings.scheme == "tamed" and (typical.high > 0 or found.resampled):
        study.warn("tamed", "The tamed scheme caps the drift of large paths, so it hides their growth.")
    if study.fates.touched.any() and typical.sign >= 0:
        study.warn("radius-hides-growth", "The radius holds large paths back, so it can hide their growth.")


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
