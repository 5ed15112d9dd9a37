"""When a run has forgotten its start, and the ways in which it can fail to."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from hsfde._equation.equation import Equation
from hsfde._remarks import Remark, note
from hsfde._studies.law.moments import FEWEST_BATCHES, batch_means, critical, standard_error
from hsfde._studies.law.record import BLOCKS, HALF, LATE, Record

FALSE_ALARM = 1e-4  # the chance of one, for each test of a run
FEWEST_TO_COMPARE = 8  # paths, to tell what they share from what each does alone
_GROUPS, _MOST_TIMES = 32, 2**14
# The independent samples that a whole path, or a piece of one, must hold for the intervals to be right.
_FEWEST_A_PATH, _FEWEST_A_PIECE = 2.0, 3.0
_ROUNDING = 1e-13


class Settling(NamedTuple):
    burn_in: int  # in blocks
    collapsed: np.ndarray  # by state
    trouble: Remark | str  # why the law has not settled, if it has not

    @property
    def cycles(self) -> bool:
        """Whether it keeps moving in a way that still has an average over time."""
        return isinstance(self.trouble, Remark) and self.trouble.code in ("rhythm", "keeps-moving")


def settle(record: Record, model: Equation) -> Settling:
    collapsed, names = _collapsed(record), [state.name for state in model.states]
    live = np.flatnonzero(~collapsed)
    traits = Traits.of(record, names, live)
    count, total, squares = record.powers(record.centre).sum(axis=2)[:, :, live]
    scale = record.scale[live, None]
    moments = np.concatenate([total / count / scale, squares / count / scale / scale], axis=1)
    burn_in = HALF if collapsed.any() else _burn_in(np.concatenate([traits.by_block, moments], axis=1))
    trouble = _trouble(traits, burn_in)
    if trouble:
        # The run's second half decides. It may show that the burn-in was just too short; but where the
        # burn-in was longer than half, it can only name the cause better.
        if (in_second_half := _trouble(traits, HALF)) or burn_in <= HALF:
            trouble = in_second_half
        burn_in = HALF
    if len(live) and not (trouble or model.is_random):
        trouble = note(
            "keeps-moving",
            "nothing is random and {state} keeps moving, as on a cycle or in chaos. "
            "The result is the share of time that the one path spends at each value.",
            state=names[live[0]],
        )
    return Settling(burn_in, collapsed, trouble)


class Traits(NamedTuple):
    """Bounded functions of a path, whose expectations are constant once the law has settled."""

    labels: list[str]
    values: list[np.ndarray]  # each (block, sample, path)
    by_block: np.ndarray  # (block, trait, path)

    @classmethod
    def of(cls, record: Record, names: list[str], live: np.ndarray) -> "Traits":
        traits = {f"the level of {names[i]}": record.squashed[:, :, i] for i in live}
        traits |= {f"the spread of {names[i]}": record.squashed[:, :, i] ** 2 for i in live}
        if record.regimes > 1:
            traits |= {f"the share of regime {i + 1}": record.regime == i for i in range(record.regimes)}
        means = np.array([values.mean(axis=1) for values in traits.values()])
        by_block = means.reshape(-1, BLOCKS, record.paths).swapaxes(0, 1)
        return cls(list(traits), list(traits.values()), by_block)


def _collapsed(record: Record) -> np.ndarray:
    """The states that have stopped moving, or whose spread falls by a large factor in every quarter."""
    x = record.x[:, :: math.ceil(record.x.shape[1] / 4), :, :256]
    quarters = x.reshape(4, -1, *x.shape[2:])
    (width,) = np.diff(np.quantile(quarters, [0.025, 0.975], axis=(1, 3)), axis=0)
    last = record.x[LATE:]
    still = np.ptp(last, axis=(0, 1, 3)) <= _ROUNDING * np.abs(last).max(axis=(0, 1, 3)) + 1e-290
    shrinks = (width[3] < 1e-3 * width.max(axis=0)) & (width[2:] <= 0.3 * width[1:3]).all(axis=0)
    # The range also shrinks on the way in from a far start. Only in a collapse do the paths close up.
    if record.paths >= FEWEST_TO_COMPARE:
        apart = np.median(np.diff(np.quantile(quarters, [0.025, 0.975], axis=3), axis=0)[0], axis=1)
        shrinks &= apart[3] <= 0.5 * apart[2]
    return still | shrinks | (width[3] < 1e-30 * width[0])


def _burn_in(series: np.ndarray) -> int:
    """Twice the first block from which stretches of all lengths agree with the run's second half.

    `series` is (block, series, path). At that block a transient is only hidden by the noise. It fades
    exponentially, so at twice the time it is negligible.
    """
    paths, agrees = series.shape[2], np.ones(HALF, bool)
    mean = series.mean(axis=2)
    for width in (1, 2, 4, 8):
        late = series[HALF:].reshape(HALF // width, width, -1, paths).mean(axis=1)
        error = late.std(axis=(0, 2)) * math.sqrt((1 + width / HALF) / paths)
        stretches = np.lib.stride_tricks.sliding_window_view(mean, width, axis=0)[:HALF].mean(axis=-1)
        allowed = critical(HALF // width * paths - 1, 0.01 / series.shape[1]) * error
        agrees &= ~(np.abs(stretches - mean[HALF:].mean(axis=0)) > allowed + _ROUNDING).any(axis=1)
    return min(LATE, 2 * int(np.argmax(agrees)) + 1) if agrees.any() else LATE


def _trouble(traits: Traits, burn_in: int) -> Remark | str:
    if not traits.labels:
        return ""
    return _drift(traits, burn_in) or _slowness(traits, burn_in) or rhythm(traits, burn_in)


def _drift(traits: Traits, burn_in: int) -> Remark | str:
    """Whether the two halves of what was kept differ."""
    kept = traits.by_block[burn_in:]
    half, paths = len(kept) // 2, kept.shape[2]
    pieces = 1 if paths >= FEWEST_TO_COMPARE else FEWEST_TO_COMPARE
    length = half // pieces
    early, late = (
        np.concatenate(part.reshape(pieces, length, -1, paths).mean(axis=1), axis=-1)
        for part in (kept[: pieces * length], kept[-pieces * length :])
    )
    change = (late - early).mean(axis=1)
    score = np.abs(change) / (standard_error(late - early - change[:, None]) + _ROUNDING)
    worst = int(np.argmax(score))
    if score[worst] <= critical(pieces * paths - 1, FALSE_ALARM / len(score)):
        return ""
    # Whole periods do not fit the halves, so a rhythm makes them differ too, by a small part of its swing.
    curve = traits.values[worst][burn_in:].mean(axis=2)
    if abs(change[worst]) < 0.5 * curve.std() and (swings := rhythm(traits, burn_in)):
        return swings
    return (
        f"{traits.labels[worst]} is still {'rising' if change[worst] > 0 else 'falling'} late in the run. "
        "There may be no stationary law. If the equation only relaxes slowly, raise T."
    )


def _slowness(traits: Traits, burn_in: int) -> str:
    kept = traits.by_block[burn_in:]
    means = batch_means(kept)
    spread = np.array([values[burn_in:].var() for values in traits.values])
    samples = np.where(spread > _ROUNDING, spread / means.var(axis=1, ddof=1), np.inf)
    whole = kept.shape[2] >= FEWEST_BATCHES
    if not (slow := samples < (_FEWEST_A_PATH if whole else _FEWEST_A_PIECE)).any():
        return ""
    worst = int(np.argmax(slow))
    if whole:
        return (
            f"the paths differ in {traits.labels[worst]} and stay apart, so each still remembers where it "
            "went at first. There may be no stationary law, or one that depends on the start. "
            "If the paths only mix slowly, raise T."
        )
    return (
        f"{traits.labels[worst]} changes too slowly for a run of this length to show its law, if it has "
        "one. Raise T, or paths."
    )


def rhythm(traits: Traits, burn_in: int) -> Remark | str:
    """Whether groups of paths move together by more than independent ones would by chance."""
    paths = traits.by_block.shape[2]
    groups = min(paths, _GROUPS)
    if groups < 2:
        return ""
    for label, values in zip(traits.labels, traits.values):
        kept = values[burn_in:].reshape(-1, paths)
        kept = kept[:: math.ceil(len(kept) / _MOST_TIMES), : paths - paths % groups]
        curves = kept.reshape(len(kept), groups, -1).mean(axis=2)
        curves -= curves.mean(axis=0)
        chance = FALSE_ALARM / len(traits.labels)
        if _share_a_tone(curves, chance) or _share_a_curve(curves, chance):
            return note(
                "rhythm",
                "{label} keeps changing with time on all paths together, as under periodic forcing or on "
                "a cycle whose phase they share. The result is the law averaged over time.",
                label=label,
            )
    return ""


def _share_a_tone(curves: np.ndarray, chance: float) -> bool:
    """An F test at each frequency of (time, group), which finds even a weak period."""
    groups, tones = curves.shape[1], fft.rfft(curves * np.hanning(len(curves))[:, None], axis=0)[3:-3]
    shared, own = np.abs(tones.mean(axis=1)) ** 2, tones.var(axis=1) / (groups - 1)
    allowed = special.fdtri(2, 2 * (groups - 1), 1 - chance / max(1, len(tones)))
    return bool((shared > allowed * own + _ROUNDING).any())


def _share_a_curve(curves: np.ndarray, chance: float) -> bool:
    """One F test of all times, for a change that has no period, or one shorter than the samples' spacing."""
    groups, shared = curves.shape[1], curves.mean(axis=1)
    products = np.einsum("tg,th->gh", *[curves - shared[:, None]] * 2)
    own, pairs = np.trace(products) / groups, products[np.triu_indices(groups, 1)]
    # The fewer independent values a curve holds, the more alike unrelated curves look. That gives the
    # degrees of freedom, which are halved to be safe.
    alike = pairs.var() if groups >= FEWEST_TO_COMPARE else np.mean(pairs**2)
    freedom = max(1.0, 0.5 * own**2 / (alike + 1e-300))
    allowed = special.fdtri(freedom, freedom * (groups - 1), 1 - chance)
    return bool(np.sum(shared**2) > allowed * own / (groups - 1) + _ROUNDING)
