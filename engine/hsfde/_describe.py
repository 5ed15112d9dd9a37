"""For front ends: the facts of a model that are worth showing. `_hosting` is the other half."""

import math

import numpy as np

from hsfde._equation.expressions.tree import CHANCE, FADING, TIME
from hsfde._equation.measures.kinds import KINDS, Dirac, Exponential, Uniform
from hsfde._files.tables import swept_dims
from hsfde._formats.checks import history_norm
from hsfde._formats.sliders import round_up
from hsfde._formats.unread import unread
from hsfde._model import Model
from hsfde._remarks import Remark, remarks_of
from hsfde._solver.noise.switching import transition_matrices
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import Settings, is_multiple, settings_for, steps_covering
from hsfde._studies.fates import without_step_advice
from hsfde._studies.grids import halved_steps, long_cuts, on_grid, short_cuts
from hsfde._studies.headlines import headlines, measured
from hsfde._studies.order import expected_order
from hsfde._studies.simulate import numbers_a_time
from hsfde._studies.study import LONG_RUN
from hsfde._studies.sweeps.cells import lattice
from hsfde._studies.theory import critical_exponent, cut_is_exact, guarantee

__all__ = [
    "LONG_RUN",
    "Remark",
    "expected_order",
    "guarantee",
    "numbers_a_time",
    "remarks_of",
    "round_up",
    "settings_for",
    "unread",
    "without_step_advice",
]
__all__ += ["headlines", "lattice", "measured", "swept_dims"]

MEASURE_KINDS, SCHEME_NAMES = list(KINDS), list(SCHEMES)


def terms(model: Model) -> list[str]:
    return [term.name for term in model.memory]


def remembered(model: Model, term: int) -> str:
    return str(model.memory[term].of.source)


def own_names(model: Model) -> list[str]:
    return [*model.parameters, *dict(model.definitions)]


def uses_fading_rate(model: Model) -> bool:
    return any(FADING in expression.tree.names for expression in model.expressions)


def rates_move(model: Model) -> bool:
    return model.rates_move


def measure_kind(model: Model, index: int) -> str:
    parts = model.memory[index].measure
    return parts[0].kind if len(parts) == 1 else "mixture"


def history(model: Model, state: int, u: np.ndarray) -> np.ndarray:
    """At the times t0 + u. NaN where there is none to draw: before the data begin, or if it is random."""
    is_random = CHANCE in model.states[state].history.tree.names
    return model.history(model.states[state], u) + (np.nan if is_random else 0)


def named_terms(model: Model) -> list[str]:
    """Those that the user named. They come first among the terms."""
    return [term.name for term in model.memory if not term.origin]


def constants(model: Model) -> tuple[float, float]:
    """The paper's ‖ξ‖_r and b*."""
    return history_norm(model, model.states), critical_exponent(model)


def rests_at_zero(model: Model) -> bool:
    """Whether drift and noise vanish where all states do, so that the stability of 0 is a question."""
    for regime in range(model.regimes):
        at_zero = model.values(regime) | {TIME: model.t0} | dict.fromkeys(model.state_names, 0.0)
        at_zero |= {term.name: float(term.of.tree.evaluate(at_zero)) for term in model.memory}
        parts = [part for state in model.states for part in (state.drift, *dict(state.diffusion).values())]
        if any(part[regime % len(part)].tree.evaluate(at_zero) != 0 for part in parts):
            return False
    return True


def stationary_shares(model: Model) -> np.ndarray | None:
    """The share of paths in each regime in the long run, unless the rates move."""
    if model.rates_move:
        return None
    return transition_matrices(np.array(model.generator), 1.0)[-1, model.start - 1]


class Weights:
    """How one memory term weighs the past."""

    def __init__(self, model: Model, index: int) -> None:
        term = model.memory[index]
        self._measures = model.mixture(term)
        self.moves, self.since_start = term.moves, term.since_start
        self.atoms = [
            (weight, measure.lag) for weight, measure in self._measures if isinstance(measure, Dirac)
        ]
        self.first_state = next(
            (i for i, name in enumerate(model.state_names) if name in term.of.tree.names), 0
        )

    def density(self, lags: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.sum([weight * measure.density(lags) for weight, measure in self._measures], axis=0)

    def tail(self, lags: np.ndarray) -> np.ndarray:
        """The mass beyond these lags, whatever its sign, as a share of all."""
        mass = sum(abs(weight) for weight, _ in self._measures) or 1
        return np.sum([abs(weight) / mass * measure.tail(lags) for weight, measure in self._measures], axis=0)

    def lag_beyond(self, share: float, T: float) -> float:
        """The shortest lag, to within 6%, with no more than this share of the mass beyond it."""
        lags = np.geomspace(1e-6, 1e9, 600) * T
        return float(lags[min(int(np.sum(self.tail(lags) > share)), 599)])

    def moment(self, b: float) -> float:
        with np.errstate(over="ignore"):
            return sum(abs(weight) * measure.moment(b) for weight, measure in self._measures)

    def frozen_mass(self, settings: Settings) -> float:
        k = acting_cut(settings)
        spread = [
            w * float(measure.tail(k))
            for w, measure in self._measures
            if not isinstance(measure, Dirac) and k < math.inf
        ]
        return sum(w for w, lag in self.atoms if is_frozen(lag, settings)) + sum(spread)


def is_frozen(lag: float, settings: Settings) -> bool:
    return steps_covering(lag, settings.dt) > settings.cut


def acting_cut(settings: Settings) -> float:
    """k, rounded up to whole steps."""
    return settings.cut * settings.dt


def loses_nothing(model: Model, settings: Settings) -> bool:
    """Whether the cut is exact. Of a lag that depends on a state, only the paths can tell."""
    return settings.k == math.inf or bool(cut_is_exact(model.lasting(settings.T), [settings])[0])


def guarantee_formula(model: Model, q: float) -> str:
    """The guaranteed rate in symbols and in numbers, if there is one."""
    theory, r, b = dict(model.theory), model.r, critical_exponent(model)
    if not math.isfinite(guarantee(model, q).rate):
        return ""
    if theory["assumes"] == "lipschitz":
        return f"q(b* − r) = {q:g} × ({b:.4g} − {r:g})"
    if theory["assumes"] == "khasminskii":
        return f"(p − q)r = ({float(theory['p']):g} − {q:g}) × {r:g}"
    return f"b* − r·max(q, β) = {b:.4g} − {r:g} × {max(q, float(theory['beta'])):g}"


def rate_parts(model: Model, T: float) -> tuple[float, float] | None:
    """The rates at which the measure and the remembered history fade, if each is one exponential."""
    if len(model.memory) != 1 or len(model.measures) != 1 or not isinstance(model.measures[0], Exponential):
        return None
    decay = model.measures[0].decay
    spacing = min(T, 1 / decay) / 2
    with np.errstate(all="ignore"):
        falls = np.diff(model.remembered(model.memory[0], -spacing * np.arange(9)))
        rates = np.log(falls[:-1] / falls[1:]) / spacing
        steady = np.ptp(rates) < 1e-4 * (decay + abs(rates[0]))
    return (decay, round(float(rates[0]), 9)) if steady else None


def why_memory_diverges(model: Model) -> str:
    """In the model's own numbers, where a history grows exponentially into the past. Otherwise nothing."""
    for term in model.memory:
        decay = min(measure.decay for _, measure in model.mixture(term))
        if not 0 < decay < math.inf:
            continue
        with np.errstate(all="ignore"):
            near, far = np.log(np.abs(model.remembered(term, np.array([-10, -20]) / decay)))
            growth = (far - near) * decay / 10
        if 0.999 * decay <= growth < math.inf:
            subject, remedy = "Its history", "Give a history that grows more slowly"
            if uses_fading_rate(model):
                subject, remedy = f"With r = {model.r:g}, its history", "Lower r"
            return (
                f"The whole memory {term.name} diverges. {subject} grows into the past at the rate "
                f"{growth:.3g}, and its weights fade only at the rate {decay:.3g}. "
                f"{remedy}, or raise the measure's rate."
            )
    return ""


def cuts_to_plot(model: Model, settings: Settings) -> tuple[float, ...]:
    model = model.lasting(settings.T)
    ks = long_cuts(model, settings)
    if 0 < critical_exponent(model) < math.inf:  # Spread out, so that they can be told apart.
        ks = max(ks, on_grid(settings.T * np.linspace(1, 1.4, 5), settings.dt), key=max)
    return (*short_cuts(model, settings), *ks)


def steps_to_plot(settings: Settings, longer: int = 0) -> tuple[float, ...]:
    """The step and its halves, after up to `longer` doublings of it."""
    doubled = [settings.dt * 2**power for power in range(longer, 0, -1)]
    return (*(dt for dt in doubled if is_multiple(settings.T, dt)), *halved_steps(settings))


def own_step(model: Model, T: float) -> float:
    """The model's step, or one near it that divides a run to T."""
    typed, length = settings_for(model).dt, max(T - model.t0, 1e-12)
    return typed if is_multiple(length, typed) else length / round_up(max(length / typed, 1))


def steps_to_offer(model: Model, T: float, dt: float) -> list[float]:
    """Steps that divide T, a factor of 2 apart, around the model's own and down to below `dt`."""
    usable, T = own_step(model, T), max(T - model.t0, 1e-12)
    finest = min(-6, round(math.log2(max(dt, 1e-15) / usable)) - 3)
    return [step for power in range(finest, 5) if is_multiple(T, step := usable * 2.0**power)]


def work_a_path(model: Model, settings: Settings) -> int:
    """Roughly, in steps of one state."""
    cheap = all(isinstance(measure, Exponential | Dirac | Uniform) for measure in model.measures)
    return settings.steps * len(model.states) * (1 if cheap else 5)
