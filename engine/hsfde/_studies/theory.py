"""What the paper guarantees for a model, and what the cut's own defect predicts."""

import math
from typing import NamedTuple

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._equation.expressions.tree import TIME
from hsfde._equation.memory import MemoryTerm
from hsfde._remarks import Remark, note
from hsfde._solver.memory.defect import falls
from hsfde._solver.settings import Settings, steps_covering
from hsfde._studies.fitting import slope_weights

_DECLARED = {
    "lipschitz": "F and G are globally Lipschitz (the corollary in the paper's section 5.1)",
    "khasminskii": "F and G meet the Khasminskii condition (the paper's section 4.2)",
    "monotone": "F and G meet the monotonicity condition of the paper's Theorem 3.5",
    "local": "F and G are locally Lipschitz, with bounded moments (the paper's Theorem 3.3)",
}


class Condition(NamedTuple):
    statement: str
    holds: bool | None  # None: the model file declares it, and nothing checks it
    failure: Remark | str = ""  # the clause for when it does not hold


class Guarantee(NamedTuple):
    rate: float
    conditions: list[Condition]
    remark: Remark
    formula: str = ""  # the rate in symbols and in numbers, if it is finite

    @property
    def verdict(self) -> str:
        return self.remark.words


def critical_exponent(model: Equation) -> float:
    """b* = sup{b : every measure has a finite μ^(b)}."""
    return min((measure.decay for measure in model.measures), default=math.inf)


def _beyond_the_paper(model: Equation) -> list[str]:
    lags = [term for term in model.memory if term.moves]
    features = {
        "a lag that moves": any(
            model.by_state(term) or np.ptp(model.lags(term, np.linspace(0, model.duration, 97)))
            for term in lags
        ),
        "an integral from the start": any(term.since_start for term in model.memory),
        "a memory that depends on time": any(TIME in term.of.tree.names for term in model.memory),
        "switching rates that move": model.rates_move,
        "a neutral term": any(state.neutral for state in model.states),
        "jumps": bool(model.jumps),
        "a random start": model.starts_at_random,
    }
    return [feature for feature, present in features.items() if present]


def guarantee(model: Equation, q: float) -> Guarantee:
    def concluded(rate: float, conditions: list[Condition], verdict: Remark | str) -> Guarantee:
        return Guarantee(rate, conditions, note("guarantee", "{verdict}", verdict=verdict))

    def refused(conditions: list[Condition], reason: Remark | str) -> Guarantee:
        return concluded(math.nan, conditions, note("refused", "No rate is guaranteed: {why}.", why=reason))

    if beyond := _beyond_the_paper(model):
        reason = f"the paper's theorems do not cover {' or '.join(beyond)}"
        return refused([Condition("the equation is of the paper's form", False)], reason)
    assumes = str(dict(model.theory).get("assumes", ""))
    rate, formula, checks = _rate_and_checks(model, assumes, q)
    conditions = [Condition("‖ξ‖_r < ∞", True), *checks]  # A model whose history fails this does not load.
    if not assumes:
        return refused(conditions, "the model file declares no hypothesis")
    conditions.append(Condition(_DECLARED[assumes], None))
    if failed := next((check for check in checks if not check.holds), None):
        return refused(conditions, failed.failure)
    if assumes == "local":
        return concluded(math.nan, conditions, "The paper guarantees convergence here, but no rate.")
    promised = concluded(rate, conditions, "The guaranteed rate holds for the worst history that r allows.")
    return promised._replace(formula=formula if math.isfinite(rate) else "")


def _rate_and_checks(model: Equation, assumes: str, q: float) -> tuple[float, str, list[Condition]]:
    def below(left: str, small: float, right: str, large: float) -> Condition:
        statement = f"{left} = {small:g} < {right} = {large:g}".replace("inf", "∞")
        wording = "the condition {left} = {small:g} < {right} = {large:g} fails"
        failure = note("condition-fails", wording, left=left, small=small, right=right, large=large)
        return Condition(statement, small < large, failure)

    r, b = model.r, critical_exponent(model)
    declared = {key: float(value) for key, value in model.theory if key != "assumes"}
    if assumes == "khasminskii":
        p = declared["p"]
        formula = f"(p − q)r = ({p:g} − {q:g}) × {r:g}"
        return (p - q) * r, formula, [below("q", q, "p", p), below("r·p", r * p, "b*", b)]
    if assumes == "monotone":
        own, needed = declared["q"], r * max(q, declared["beta"])
        wording = "the model declares its hypothesis for q = {own:g}, not for q = {q:g}"
        statement = f"q is {own:g}, for which the model declares its hypothesis"
        same_q = Condition(statement, q == own, note("other-q", wording, own=own, q=q))
        formula = f"b* − r·max(q, β) = {b:.4g} − {r:g} × {max(q, declared['beta']):g}"
        return b - needed, formula, [same_q, below("r·max(q, β)", needed, "b*", b)]
    return q * (b - r), f"q(b* − r) = {q:g} × ({b:.4g} − {r:g})", [below("r", r, "b*", b)]


def cut_is_exact(model: Equation, runs: list[Settings], unchanged: np.ndarray | bool = True) -> np.ndarray:
    """Whether each run's cut loses nothing: it is beyond the measure, or freezes only a constant history.

    Only paths show how far a lag that depends on a state reaches: a cut beyond it leaves them `unchanged`.
    """
    exact, dt = np.ones(len(runs), bool), runs[0].dt
    cuts = np.array([run.cut for run in runs])
    for term in model.memory:
        past = model.remembered(term, -np.r_[np.geomspace(dt, 1e12, 500), dt * np.arange(1, 500)])
        reach = max(steps_covering(measure.reach, dt) for _, measure in model.mixture(term))
        is_beyond = unchanged if model.by_state(term) else cuts >= reach
        exact &= is_beyond | ((cuts >= runs[0].steps) & (past == past[0]).all())
    return exact


def predicted_rate(model: Equation, T: float, ks: np.ndarray, q: float) -> float:
    """The slope of −q·log δ(k), where δ is the defect that a cut at k ≥ T puts into ψ."""
    with np.errstate(all="ignore"):
        defect = np.max([_log_defect(model, term, T, ks) for term in model.memory], axis=0)
        return float(-q * np.sum(slope_weights(ks) * defect)) if np.isfinite(defect).all() else math.nan


def predicted_short_rate(model: Equation, ks: np.ndarray, q: float) -> float:
    """The slope of −q·log(the mass beyond k), which is what a cut at k < T moves."""
    with np.errstate(all="ignore"):
        tails = [
            np.log(abs(w)) + measure.log_tail(ks)
            for term in model.memory
            for w, measure in model.mixture(term)
        ]
        slope = np.sum(slope_weights(ks) * np.logaddexp.reduce(tails))
    return float(-q * slope) if -math.inf < slope < -1e-12 else math.nan  # It is 0 before a single lag.


def _log_defect(model: Equation, term: MemoryTerm, T: float, ks: np.ndarray) -> np.ndarray:
    """log max over t ≤ T of |∫ (h(ξ(t+u)) − h(ξ(t−k))) μ(du)| over u < −k, by parts and the midpoint rule."""
    if term.since_start or term.moves or model.reach(term) <= ks.min():
        return np.full(len(ks), -np.inf)
    edges = np.r_[0, np.geomspace(1e-4, 1e9, 400)] * min(1.0, T)
    middles = ks[:, None] + (edges[1:] + edges[:-1]) / 2
    tails = np.logaddexp.reduce(
        [np.log(abs(w)) + measure.log_tail(middles) for w, measure in model.mixture(term)]
    )
    near = (tails > tails[:, :1] - 700).any(axis=0)
    past = np.linspace(0, T, 9)[:, None, None] - ks[:, None] - edges[: near.sum() + 1]
    sign, log = falls(model, term, past)
    log = np.nan_to_num(log + tails[:, near], nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
    unit = log.max(axis=(0, 2))
    return unit + np.log(np.abs(np.nansum(sign * np.exp(log - unit[:, None]), axis=-1)).max(axis=0))
