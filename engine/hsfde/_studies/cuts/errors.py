"""The error of each memory cut, at any size: from two runs above rounding, and linearised below it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._equation.expressions.tree import LEAPING
from hsfde._remarks import Listed, Remark, note
from hsfde._solver.settings import Settings
from hsfde._studies.coupling import EPSILON, Norm, path_differences
from hsfde._studies.cuts.linearised import linearised
from hsfde._studies.fitting import Means
from hsfde._studies.study import Study
from hsfde._studies.theory import cut_is_exact

# Sizes of an error, as multiples of the size of rounding.
_USABLE = math.log(100)
_PRECISE = math.log(1e5)
_CHAOTIC = math.log(1e-4)  # the size of rounding, as a share of the solution's


class CutErrors(NamedTuple):
    """Arrays have one entry for each cut."""

    ks: np.ndarray
    lengths: np.ndarray  # each k, rounded up to whole steps
    long: np.ndarray  # k ≥ T
    means: Means
    exact: np.ndarray
    linearised: np.ndarray
    at_floor: np.ndarray  # The error is lost in rounding.
    log_floor: float
    log_scale: float  # of E|x|^q

    @property
    def usable(self) -> np.ndarray:
        return np.isfinite(self.means.log_mean) & ~self.at_floor


def cut_errors(study: Study, reference: Settings, ks: list[float], norm: Norm) -> CutErrors:
    model, q, runs = study.model, norm.q, [replace(reference, k=k) for k in ks]
    differences, solution = path_differences(study, reference, runs, norm, nudged=True)
    log_scale = Means(solution, q).log_mean.max()
    log_floor = np.fmax(Means(differences[-1:], q).log_mean[0], q * math.log(EPSILON) + log_scale)
    differences, cuts = differences[:-1], np.array([run.cut for run in runs])
    unchanged = (differences == 0).all(axis=(1, 2))
    exact = cut_is_exact(model, runs, unchanged) & np.isfinite(differences).all(axis=(1, 2))
    differences[exact] = 0
    means, long = Means(differences, q), cuts >= reference.steps
    at_floor, faint = (~exact & (means.log_mean <= log_floor + q * size) for size in (_USABLE, _PRECISE))

    log_units, replaced = np.zeros(len(ks)), np.zeros(len(ks), bool)
    chaotic = log_floor > log_scale + q * _CHAOTIC
    if faint.any() and not chaotic:
        measured = list(linearised(study.runner, model, reference, list(cuts[faint]), norm))
        for index, (difference, log_unit, small) in zip(np.flatnonzero(faint), measured):
            # The defect of a short cut is a difference of values on the path, so it has a floor of its own.
            least = -math.inf if long[index] else log_floor + q * _USABLE
            if small and Means(difference[None], q).log_mean[0] > least:
                differences[index], log_units[index], replaced[index] = difference, log_unit, True
        means, at_floor = Means(differences, q, log_units), at_floor & ~replaced
    errors = CutErrors(
        np.array(ks), cuts * reference.dt, long, means, exact, replaced, at_floor, log_floor, log_scale
    )
    _remark(study, errors, chaotic, q)
    return errors


def _remark(study: Study, errors: CutErrors, chaotic: bool, q: float) -> None:
    if errors.linearised.any():
        study.note(
            "linearised",
            "At k = {ks:g} the error is too small for a difference of two runs, "
            "so it is measured on the same paths with the linearised equation.",
            ks=Listed(errors.ks[errors.linearised]),
        )
        if _is_discontinuous(study.model):
            study.warn(
                "discontinuous",
                "The equation jumps where a sign(), a condition, a regime or a lag changes with the state, "
                "so its error is not linear: paths too rare to be in the sample rule the true mean, "
                "which falls more slowly than these errors do.",
            )
    if errors.at_floor.any():
        why: Remark | str = (
            "The difference is not linear there, as at a kink; or its cause is lost in rounding too, "
            "or lies in a moving lag or a neutral term"
        )
        if chaotic:
            why = note(
                "chaotic",
                "The paths are chaotic: rounding alone moves them by {share:.1g} of their size, and the "
                "difference is not linear. A shorter T avoids this",
                share=math.exp((errors.log_floor - errors.log_scale) / q),
            )
        say = study.warn if errors.long[errors.at_floor].any() or chaotic else study.note
        wording = "At k = {ks:g} the error is at the rounding floor and is not fitted. {why}."
        say("cuts-at-floor", wording, ks=Listed(errors.ks[errors.at_floor]), why=why)


def _is_discontinuous(model: Equation) -> bool:
    moving = {item.name for item in model.moving}
    steps = [node for node in model.nodes if node.op in LEAPING]
    rates = [rate.tree for _, rate in model.jumps] + [entry.tree for row in model.rates for entry in row]
    return any(node.names & moving for node in steps + rates) or any(map(model.by_state, model.memory))
