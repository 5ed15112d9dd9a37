"""The law that an equation settles on."""

import math
from dataclasses import replace
from typing import Unpack

import numpy as np

from hsfde._catalogue import Declaration, Flag
from hsfde._equation import fields
from hsfde._equation.expressions.tree import TIME
from hsfde._errors import ModelError
from hsfde._files.models import ModelSource
from hsfde._limits import check_limit
from hsfde._remarks import Remark
from hsfde._studies.calls import Number, Options, Parts, public_call
from hsfde._studies.law import shape, starts
from hsfde._studies.law.cuts import cut_variables, laws_by_cut
from hsfde._studies.law.estimate import Estimate
from hsfde._studies.law.moments import AVERAGE, SHARE, VARIANCE
from hsfde._studies.law.record import BLOCKS
from hsfde._studies.law.step import checked_law, say_bias
from hsfde._studies.study import Study

_FEWEST_DEFAULT_STEPS = 4096
_PROBABILITIES = [0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99]

_STUDY = Declaration(
    headlines=["average", "variance"],
    format=3,
    rows=["state", "bin"],
    columns=["state", "regime", "probability", "k"],
    rows_in_sweeps=False,
    flags={"bins": Flag("the bins of a stationary density; by default 80")},
    short_name="stationary",
)


@public_call(_STUDY)
def stationary_law(
    model: ModelSource,
    *,
    k: Number | None = None,
    dt: Number | None = None,
    ks: object = None,
    bins: int = 80,
    **options: Unpack[Options],
) -> Parts:
    """The law of each state in the long run, from all paths and all times after a burn-in that it finds.

    Without `T`, it runs at least ten times as long as the model's own run. The result holds `average` and
    `variance` over `state`, with 95% intervals in `_low` and `_high`; `density` over `bins` bins at `value`;
    `quantiles`, `autocorrelation`, and `regime_share`, `regime_average` and so on for each regime.
    The intervals hold the step's bias. Unless the call or the model names a scheme, it uses `heun`.
    `settled` is false, and a warning says why, if the law still moves or depends on the start.
    `ks` adds the law at each of these cuts, and its `distance` from the law with the whole memory.
    """
    bins = fields.whole(bins, "bins", least=2, most=10_000)
    cuts = [] if ks is None else fields.numbers_in(ks, "ks", _read_cut)
    check_limit("runs", len(cuts), "ks")
    study = Study.of_long_run(model, options, k, dt)
    study.prefer_scheme("heun")
    study.fit_default_step(_FEWEST_DEFAULT_STEPS)
    study.shorten_default_step(_FEWEST_DEFAULT_STEPS)
    if (steps := study.settings.steps) < BLOCKS:
        raise ModelError(
            f"a law needs at least {BLOCKS} steps, and this run has {steps}. Raise T, or lower dt.", "T"
        )
    with np.errstate(all="ignore"), study.runner.working(0):
        law = checked_law(study, len(cuts) + 1 if cuts else 0, 2 * starts.PATHS)
        law, dependence = _with_other_starts(study, law)
        say_bias(study, law)
        _say_doubts(study, law, dependence)
        by_cut = laws_by_cut(study, law, cuts) if cuts else []
        edges = shape.bin_edges([law.sample, *(cut.sample for cut in by_cut)], bins)
        lags, correlation = shape.autocorrelation(law.record, law.live)
        variables = _moment_variables(law) | _shape_variables(law, edges)
        if cuts:
            variables |= cut_variables(by_cut, edges)
    settings, burnt = study.settings, law.record.ends[law.settling.burn_in - 1]
    variables |= {
        "autocorrelation": (("state", "lag"), np.where(law.live[:, None], correlation, np.nan)),
        "burn_in": burnt * settings.dt,
        "settled": not (law.settling.trouble or dependence),
        "depends_on_start": bool(dependence),
        "collapsed": ("state", law.settling.collapsed),
    }
    coords = {
        "state": [state.name for state in study.model.states],
        "regime": np.arange(1, study.model.regimes + 1),
        "value": (("state", "bin"), (edges[:, 1:] + edges[:, :-1]) / 2),
        "probability": _PROBABILITIES,
        "lag": lags * settings.dt,
    }
    arguments: dict[str, object] = {"k": settings.k, "dt": settings.dt, "bins": bins}
    if not study.checks_step:
        arguments["check_step"] = 0  # NetCDF has no booleans.
    if cuts:
        coords["k"] = cuts
        arguments["ks"] = cuts if len(cuts) > 1 else cuts[0]  # NetCDF reads a list of one back as a number.
    return study.parts(variables, coords, **arguments)


def _read_cut(value: object, key: str) -> float:
    return fields.positive(value, key, infinite=True)


def _with_other_starts(study: Study, law: Estimate) -> tuple[Estimate, Remark | None]:
    if (dependence := starts.closed_classes(study.model)) or law.settling.trouble:
        return law, dependence
    dependence, rhythm = starts.other_starts(study, law.record, law.settling)
    return replace(law, settling=law.settling._replace(trouble=rhythm)) if rhythm else law, dependence


def _say_doubts(study: Study, law: Estimate, dependence: Remark | None) -> None:
    if law.settling.trouble:
        code = "law-cycles" if law.settling.cycles else "law-unsettled"
        study.warn(code, "The law has not settled: {trouble}", trouble=law.settling.trouble)
    if dependence:
        wording = "The law depends on the start, at least over a run of this length: {how}"
        study.warn("depends-on-start", wording, how=dependence)
    if law.live.any() and not law.settling.trouble and any(TIME in node.names for node in study.model.nodes):
        study.note(
            "depends-on-time",
            "The equation depends on t. Its law was not seen to, but more paths would show a weaker change.",
        )
    for index, state in enumerate(study.model.states):
        if law.settling.collapsed[index]:
            x = law.record.x[:, :, index]
            point = np.median(x[-1])
            study.warn(
                "collapsed",
                "The law of {state} collapses to a point, near {point:.4g}, so it has no density. "
                "Its average and variance are only what is left of the approach; stability gives its rate.",
                state=state.name,
                point=point if abs(point) > 3 * np.median(np.abs(x[BLOCKS // 2] - point)) else 0,
            )
        elif law.tail_index[index] < math.inf:
            effect = ", so rare values rule its variance, whose interval may be too narrow."
            if not law.has_variance[index]:
                lost = "a variance" if law.has_average[index] else "an average or a variance"
                effect = f": too heavy for {lost}. Use the quantiles."
            wording = "{state} has a heavy tail, P(|{state}| > y) ~ y^−{index:.2g}{effect}"
            study.warn("heavy-law", wording, state=state.name, index=law.tail_index[index], effect=effect)


def _moment_variables(law: Estimate) -> dict[str, object]:
    table, variables = law.reported(), dict[str, object]()
    for values, end in zip(table, ["", "_low", "_high"]):
        variables[f"regime_share{end}"] = ("regime", values[SHARE, 1:, 0])
        for name, quantity in [("average", AVERAGE), ("variance", VARIANCE)]:
            variables[f"{name}{end}"] = ("state", values[quantity, 0])
            variables[f"regime_{name}{end}"] = (("regime", "state"), values[quantity, 1:])
    counted = law.live & law.has_variance & (not law.settling.trouble)
    return variables | {
        "effective_samples": ("state", np.where(counted, law.moments.effective_samples, np.nan)),
        "tail_index": ("state", law.tail_index),
    }


def _shape_variables(law: Estimate, edges: np.ndarray) -> dict[str, object]:
    live, regimes = law.live & np.isfinite(law.sample[:, 0]), range(law.record.regimes)
    parts = (shape.ordered(law.record, law.settling.burn_in, regime) for regime in regimes)
    return {
        "density": (("state", "bin"), shape.densities(law.sample, edges, live)),
        "regime_density": (("regime", "state", "bin"), [shape.densities(x, edges, live) for x in parts]),
        "quantiles": (("state", "probability"), shape.quantiles(law.sample, _PROBABILITIES)),
    }
