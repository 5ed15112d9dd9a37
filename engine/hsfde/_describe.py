"""For front ends: the facts of a model that are worth showing. `_hosting` is the other half."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from hsfde._equation.equation import in_regime
from hsfde._equation.expressions.tree import CHANCE, FADING, TIME
from hsfde._equation.measures.kinds import KINDS, Dirac, Exponential, Uniform
from hsfde._equation.memory import MemoryTerm, Mixture
from hsfde._formats.checks import history_norm
from hsfde._formats.sliders import round_up
from hsfde._formats.unread import unread
from hsfde._model import Model
from hsfde._remarks import Remark, remarks_of
from hsfde._shared import Signal
from hsfde._solver.noise.switching import transition_matrices
from hsfde._solver.running.runner import Runner
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import is_multiple, settings_for, steps_covering
from hsfde._studies.coupling import OVER
from hsfde._studies.fates import without_step_advice
from hsfde._studies.grids import long_cuts, on_grid, short_cuts
from hsfde._studies.headlines import headlines, measured
from hsfde._studies.order import Order, expected_order, order_of_run
from hsfde._studies.simulate import numbers_a_time
from hsfde._studies.step_check.verdict import StepCheck, check_step
from hsfde._studies.study import LONG_RUN
from hsfde._studies.sweeps.cells import lattice
from hsfde._studies.theory import critical_exponent, cut_is_exact, guarantee

__all__ = [
    "LONG_RUN",
    "OVER",
    "Remark",
    "expected_order",
    "guarantee",
    "headlines",
    "is_multiple",
    "lattice",
    "measured",
    "remarks_of",
    "round_up",
    "unread",
    "without_step_advice",
]

MEASURE_KINDS, SCHEME_NAMES = list(KINDS), list(SCHEMES)


class Term:
    """One memory term, and how it weighs the past."""

    def __init__(self, model: Model, term: MemoryTerm) -> None:
        self._model, self._term = model, term
        self.name, self.moves, self.since_start = term.name, term.moves, term.since_start
        self.is_named = not term.origin  # Otherwise it was made from a delay or an integral in an equation.
        self.remembered = str(term.of.source)
        self.kind = term.measure[0].kind if len(term.measure) == 1 else "mixture"

    @classmethod
    def all_of(cls, model: Model) -> list["Term"]:
        return [cls(model, term) for term in model.memory]

    @cached_property
    def _measures(self) -> Mixture:
        return self._model.mixture(self._term)

    @property
    def first_state(self) -> int:
        """Of those that it remembers."""
        return next(
            (i for i, name in enumerate(self._model.state_names) if name in self._term.of.tree.names), 0
        )

    @property
    def atoms(self) -> list[tuple[float, float]]:
        """The weight and the lag of each point mass."""
        return [(weight, measure.lag) for weight, measure in self._measures if isinstance(measure, Dirac)]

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

    def frozen_mass(self, run: "Run") -> float:
        if (k := run.acting_cut) == math.inf:
            return 0.0
        spread = [
            w * float(measure.tail(k)) for w, measure in self._measures if not isinstance(measure, Dirac)
        ]
        return sum(w for w, lag in self.atoms if run.freezes(lag)) + sum(spread)

    def fading_rates(self, T: float) -> tuple[float, float] | None:
        """How fast its weights and the remembered history fade into the past, if each is one exponential."""
        (_, measure), *others = self._measures
        if others or not isinstance(measure, Exponential):
            return None
        spacing = min(T, 1 / measure.decay) / 2
        with np.errstate(all="ignore"):
            falls = np.diff(self._model.remembered(self._term, -spacing * np.arange(9)))
            rates = np.log(falls[:-1] / falls[1:]) / spacing
            steady = np.ptp(rates) < 1e-4 * (measure.decay + abs(rates[0]))
        return (measure.decay, round(float(rates[0]), 9)) if steady else None


class Run:
    """A model under settings that have been checked. Those not given are the model's own."""

    def __init__(self, model: Model, **given: Any) -> None:
        self.settings = settings_for(model, **given)
        self._model = model

    @cached_property
    def _lasting(self) -> Model:
        return self._model.lasting(self.settings.T)

    @property
    def terms(self) -> list[Term]:
        return Term.all_of(self._lasting)

    @property
    def acting_cut(self) -> float:
        """k, rounded up to whole steps."""
        return self.settings.cut * self.settings.dt

    def freezes(self, lag: float) -> bool:
        return steps_covering(lag, self.settings.dt) > self.settings.cut

    @property
    def loses_nothing(self) -> bool:
        """Whether the cut is exact. If a lag depends on a state, the caller must also compare paths."""
        return self.settings.k == math.inf or bool(cut_is_exact(self._lasting, [self.settings])[0])

    @property
    def order(self) -> Order:
        """The strong order that theory gives."""
        return order_of_run(self._lasting, self.settings)

    @property
    def cuts_to_plot(self) -> tuple[float, ...]:
        model, settings = self._lasting, self.settings
        ks = long_cuts(model, settings)
        if 0 < critical_exponent(model) < math.inf:  # Spread them out, so that they can be told apart.
            ks = max(ks, on_grid(settings.T * np.linspace(1, 1.4, 5), settings.dt), key=max)
        return (*short_cuts(model, settings), *ks)

    @property
    def work_a_path(self) -> int:
        """Roughly, in steps of one state."""
        cheap = all(isinstance(measure, Exponential | Dirac | Uniform) for measure in self._model.measures)
        return self.settings.steps * len(self._model.states) * (1 if cheap else 5)

    @property
    def numbers_a_time(self) -> int:
        """What `simulate` keeps of each path at each time."""
        return numbers_a_time(self._model)

    def judge_step(self, cancel: Signal, choose: bool) -> StepCheck:
        """The step to use, and any remark on it. With `choose`, the step may change."""
        return check_step(self._model, self.settings, Runner(cancel=cancel), choose, timed=True)


def constants(model: Model) -> tuple[float, float]:
    """The paper's ‖ξ‖_r and b*."""
    return history_norm(model, model.states), critical_exponent(model)


def uses_fading_rate(model: Model) -> bool:
    return any(FADING in expression.tree.names for expression in model.expressions)


def history(model: Model, state: int, u: np.ndarray) -> np.ndarray:
    """At the times t0 + u. NaN where there is none to draw: before the data begin, or if it is random."""
    if CHANCE in model.states[state].history.tree.names:
        return np.full(np.shape(u), np.nan)
    return np.array(model.history(model.states[state], u), float)


def rests_at_zero(model: Model) -> bool:
    """Whether drift and noise vanish where all states do, so that the stability of 0 is a question."""
    for regime in range(model.regimes):
        at_zero = model.values(regime) | {TIME: model.t0} | dict.fromkeys(model.state_names, 0.0)
        at_zero |= {term.name: float(term.of.tree.evaluate(at_zero)) for term in model.memory}
        parts = [part for state in model.states for part in (state.drift, *dict(state.diffusion).values())]
        if any(in_regime(part, regime).tree.evaluate(at_zero) != 0 for part in parts):
            return False
    return True


def stationary_shares(model: Model) -> np.ndarray | None:
    """The share of paths in each regime in the long run, unless the rates move."""
    if model.rates_move:
        return None
    return transition_matrices(np.array(model.generator), 1.0)[-1, model.start - 1]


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
