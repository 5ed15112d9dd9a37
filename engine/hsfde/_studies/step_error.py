"""The error of the time step, and its order."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Unpack

import numpy as np
import xarray as xr

from hsfde._catalogue import Declaration, Flag
from hsfde._equation import fields
from hsfde._errors import ModelError
from hsfde._files.models import ModelSource
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import READERS, Settings
from hsfde._studies.calls import Number, Options, Parts, public_call
from hsfde._studies.coupling import EPSILON, Norm, path_differences, read_steps
from hsfde._studies.fitting import Means, WeakErrors
from hsfde._studies.observable import Observable
from hsfde._studies.order import order_notes, order_of_run
from hsfde._studies.study import Study
from hsfde._studies.summaries import error_table, with_interval

_HIDES = 0.3  # of the smallest error; its square is a tenth
_ROUGH = 0.5  # of the smallest error. At order ½, a step 8 times shorter leaves 0.38.
_CLEAR = 4  # standard errors. Nearer to 0, the logarithm of a mean is mostly noise.
_WEAK_FORMAT = 3  # An older reader would take a weak error for a strong one.
_SCHEME_REF_FORMAT = 4  # It would take the reference for one of the same scheme.


def _summary(step: xr.Dataset) -> Iterator[str]:
    yield error_table(step, ["worst_share"])
    yield f"order {with_interval(step, 'order')}; predicted {float(step.predicted_order):g}"


_STUDY = Declaration(
    headlines=["order"],
    format=1,
    rows=["k", "dt"],
    flags={
        "scheme_ref": Flag("the reference's scheme in a step study; by default --scheme"),
        "weak": Flag("an expression in the states, whose weak error a step study measures"),
    },
    short_name="step",
    summary=_summary,
)


@public_call(_STUDY)
def step_error(
    model: ModelSource,
    *,
    k: Number | None = None,
    dts: object = None,
    k_ref: Number | None = None,
    dt_ref: Number | None = None,
    scheme_ref: str | None = None,
    q: Number = 2,
    over: str = "end",
    weak: str | None = None,
    **options: Unpack[Options],
) -> Parts:
    """(E|x − X_Δ|^q)^(1/q) for each step of `dts`, against a run with `dt_ref` and `k_ref`, and its order.

    All runs share one Brownian path and one regime path. By default `dt_ref` is a sixteenth of the smallest
    step, and `k_ref` is `k`, so that the error is the step's alone. `scheme_ref` is the reference's scheme,
    by default `scheme`. The result holds `error`, `low`, `high` and `worst_share` over `dt`, and `order`
    with `order_low`, `order_high` and theory's `predicted_order`.

    With an expression f as `weak`, such as "x^2" or "x > 1", the error is |E f(X_Δ(T)) − E f(x(T))|, and `q`
    plays no part. `bias` is that error with its sign, and `hidden` marks the steps at which sampling noise
    hides it. Those are not fitted.
    """
    study, given = Study.of_steps(model, options, k, dts)
    norm = Norm.read(q, over)
    observable = None if weak is None else Observable.read(study.model, weak, "weak")
    if observable:
        study.formula = observable.text
        if norm.over != "end":
            raise ModelError("a weak error is measured at T. Leave this out.", "over")
    scheme = study.settings.scheme if scheme_ref is None else str(READERS["scheme"](scheme_ref, "scheme_ref"))
    if study.chooses_step:  # by the reference's scheme, so that all who share it get the same steps
        study.check_paths(replace(study.settings, scheme=scheme))
    settings = study.settings
    steps, finest = read_steps(settings, given, dt_ref)
    reference_cut = settings.k if k_ref is None else fields.positive(k_ref, "k_ref", infinite=True)
    reference = replace(settings, k=reference_cut, dt=finest, scheme=scheme)
    runs = [replace(settings, dt=dt) for dt in steps]
    if other_cut := study.model.memory and reference.k != settings.k:
        # The longest step runs with both cuts, and the distance between the two is the cut's error.
        runs.append(replace(settings, k=reference.k, dt=max(steps)))
    if other_scheme := scheme != settings.scheme:
        runs.append(_next_coarser(reference, min(steps)))  # Its distance shows the reference's own error.
    differences, solution = path_differences(study, reference, runs, norm, observable=observable)

    def averaged(values: np.ndarray) -> Means:
        return WeakErrors(values) if observable else Means(values, norm.q)

    means, root = averaged(differences[: len(steps)]), 1 if observable else 1 / norm.q
    floor = 10 * EPSILON * reference.steps * averaged(np.abs(solution)).mean.max() ** root
    at_floor = means.mean**root <= floor
    if isinstance(means, WeakErrors):  # The differences of a condition are ±1, and can cancel by chance.
        at_floor &= ~(means.standard_error > floor)
    measured = np.isfinite(means.mean) & ~at_floor
    of_weak = _weak_variables(study, means, measured) if isinstance(means, WeakErrors) else {}
    used = measured & ~of_weak["hidden"] if observable else measured
    line = means.line(np.log(steps), used)
    if at_floor.any():
        study.note(
            "steps-at-floor",
            "Errors at the rounding floor are not fitted: there {why}.",
            why="no path of this sample shows any error"
            if observable
            else "the scheme is exact for this model",
        )
    if math.isnan(line.slope) and not at_floor.all():
        study.warn(
            "no-order",
            "No order: fewer than two steps have a finite error above {floor}.",
            floor="rounding and sampling noise" if observable else "rounding",
        )
    if doubt := means.doubt(measured):
        study.remarks.append(doubt)
    smallest = means.mean[used].min(initial=math.inf) ** root
    if other_cut:
        with np.errstate(invalid="ignore"):
            cut_error = averaged(differences[[np.argmax(steps)]] - differences[len(steps)]).mean[0] ** root
        if cut_error > _HIDES * smallest:
            study.warn(
                "cut-hides-step",
                "The cut hides the step: k = {k:g} against k_ref = {k_ref:g} alone gives an error of about "
                "{error:.2g}, which no step removes, so the order is not the scheme's. Leave k_ref out.",
                k=settings.k,
                k_ref=reference.k,
                error=cut_error,
            )
    if other_scheme:
        if (own_error := averaged(differences[-1:]).mean[0] ** root) > _ROUGH * smallest:
            study.warn(
                "reference-hides-step",
                "The reference hides the step: {scheme_ref} at its step has an error of its own, about "
                "{error:.2g}, so the order is not the scheme's. It needs a finer reference.",
                scheme_ref=scheme,
                error=own_error,
            )
    elif min(steps) < 3.5 * finest:
        wording = "The reference step is close to the smallest step, which overstates the order."
        study.note("reference-close", wording)
    predicted = order_of_run(study.model, replace(settings, dt=max(steps))).value
    if not observable:
        study.remarks += order_notes(study.model, settings.scheme)

    variables = {
        "error": ("dt", means.mean**root),
        "low": ("dt", means.low**root),
        "high": ("dt", means.high**root),
        "fitted": ("dt", np.exp(root * (line.intercept + line.slope * np.log(steps)))),
        "at_floor": ("dt", at_floor),
        "worst_share": ("dt", means.worst_share),
        "order": root * line.slope,
        "order_low": root * line.low,
        "order_high": root * line.high,
        "predicted_order": float(max(predicted, 1) if observable else predicted),
    } | {name: ("dt", values) for name, values in of_weak.items()}
    used_settings: dict[str, object] = {"k": settings.k, "dts": steps, "k_ref": reference.k, "dt_ref": finest}
    used_settings |= {"weak": observable.text} if observable else {"q": norm.q, "over": norm.over}
    needed = _WEAK_FORMAT if observable else norm.format
    if scheme_ref is not None:
        used_settings |= _scheme_settings(study, reference)
        needed = _SCHEME_REF_FORMAT
    return study.parts(variables, {"dt": steps}, **used_settings).needing(needed)


def _next_coarser(reference: Settings, step: float) -> Settings:
    """The reference at the least multiple of its step that divides `step`: nearly always twice."""
    ratio = round(step / reference.dt)
    return replace(reference, dt=reference.dt * next(n for n in range(2, ratio + 1) if ratio % n == 0))


def _scheme_settings(study: Study, reference: Settings) -> dict[str, object]:
    """The reference's scheme, with the settings that it may be alone in reading."""
    found: dict[str, object] = {"scheme_ref": reference.scheme}
    if SCHEMES[reference.scheme].projects:
        found["radius"] = reference.radius
    if SCHEMES[reference.scheme].tunable:
        found["implicitness"] = reference.implicitness
        study.remarks = [remark for remark in study.remarks if remark.code != "no-implicitness"]
    return found


def _weak_variables(study: Study, errors: WeakErrors, measured: np.ndarray) -> dict[str, np.ndarray]:
    """Also says what stands in the way of a fit."""
    hidden = measured & study.model.is_random & ~(errors.mean > _CLEAR * errors.standard_error)
    clear = errors.signed[measured & ~hidden]
    if hidden.any():
        study.warn(
            "weak-error-hidden",
            "Sampling noise hides the weak error at {count} of {steps} steps, which are not fitted: "
            "read their intervals as upper bounds. Use more paths, or longer steps.",
            count=hidden.sum(),
            steps=len(hidden),
        )
    if (clear > 0).any() and (clear < 0).any():
        study.warn("weak-error-signs", "The weak error changes sign between steps, so its slope is no order.")
    if np.isnan(errors.mean).any() and not study.fates.blown.any():
        study.warn(
            "weak-error-nan",
            "The weak error is NaN where its expression is not finite on some path. "
            "Under a root or a log, keep the state positive, as with max(x, 1e-9).",
        )
    return {"bias": errors.signed, "hidden": hidden}
