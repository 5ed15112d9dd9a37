"""Equations with known answers, on which to count how far a study's intervals and warnings can be trusted.

Each other file of this folder has `cases(count, seed)`, which yields `Known` cases of one study.
"""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

import hsfde
from hsfde._remarks import remarks_of

GOOD = 0.05  # A result is good if each known value is within this share of its size, whatever it says.
LEAST_COVERED, MOST_WARNED = 0.93, 0.05  # the targets
_CHANCE = 1e-4  # that a small sample fails although the targets are met


class Known(NamedTuple):
    kind: str
    run: Callable[[], xr.Dataset]
    exact: Mapping[str, ArrayLike]  # by variable, whose interval is in `_low` and `_high`
    size: Mapping[str, ArrayLike]  # by variable: what its error is measured in
    signed: tuple[str, ...] = ()  # the variables whose sign is a verdict
    due: tuple[str, ...] = ()  # codes of warnings that are true of the equation, and so count as none


class Tally(NamedTuple):
    cases: int = 0
    intervals: int = 0  # of results without a warning. One that is NaN counts, and does not cover.
    covering: int = 0
    verdicts: int = 0  # intervals of `signed` variables that leave out 0, with a warning or without
    wrong_signs: int = 0
    good: int = 0
    good_but_warned: int = 0
    poor_but_unwarned: int = 0  # These are not wrong if their intervals cover.

    def __str__(self) -> str:
        return (
            f"{self.cases} cases; {_share(self.covering, self.intervals)} unwarned intervals cover; "
            f"{self.wrong_signs} of {self.verdicts} verdicts have the wrong sign; "
            f"{_share(self.good_but_warned, self.good)} good results are warned of; "
            f"{self.poor_but_unwarned} of {self.cases - self.good} others are not"
        )


def _share(part: int, whole: int) -> str:
    return f"{part} of {whole} ({part / max(whole, 1):.1%})"


def judge(case: Known) -> Tally:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hsfde.ResultWarning)
        result = case.run()
    # A shape of model serves many cases, and not each of them reads all its parameters.
    warned = any(remark.warns and remark.code not in ("unread", *case.due) for remark in remarks_of(result))
    covers, signs, good = [], [], True
    for name, exact in case.exact.items():
        value, low, high = (np.ravel(result[name + end]) for end in ("", "_low", "_high"))
        exact = np.ravel(exact)
        good &= bool(np.all(np.abs(value - exact) <= GOOD * np.ravel(case.size[name])))
        if not warned:
            covers += list((low <= exact) & (exact <= high))
        if name in case.signed:
            signs += list((np.sign(low) == np.sign(exact))[(low > 0) | (high < 0)])
    return Tally(
        cases=1,
        intervals=len(covers),
        covering=np.count_nonzero(covers),
        verdicts=len(signs),
        wrong_signs=len(signs) - np.count_nonzero(signs),
        good=int(good),
        good_but_warned=int(good and warned),
        poor_but_unwarned=int(not good and not warned),
    )


def total(tallies: Iterable[Tally]) -> Tally:
    return Tally(*map(sum, zip(*tallies)))


def assert_trusted(tally: Tally) -> None:
    """The targets, with the room that the binomial gives a small sample. Most results must be good, too."""
    assert tally.intervals - tally.covering <= stats.binom.isf(_CHANCE, tally.intervals, 1 - LEAST_COVERED)
    assert tally.good_but_warned <= stats.binom.isf(_CHANCE, tally.good, MOST_WARNED)
    assert tally.wrong_signs == 0 and tally.good > tally.cases / 2
