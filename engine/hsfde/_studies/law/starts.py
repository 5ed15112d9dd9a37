"""Whether other starts lead to another law. Paths from one start cannot show it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph

from hsfde._equation.equation import ByRegime, Equation, in_regime
from hsfde._equation.expressions.tree import TIME, Expression, constant
from hsfde._errors import ModelError
from hsfde._remarks import Remark, note
from hsfde._solver.schemes import SCHEMES
from hsfde._studies.fates import paths_needed
from hsfde._studies.law.moments import batch_means, critical, standard_error
from hsfde._studies.law.record import HALF, LATE, Record, record_run, squash, survivors
from hsfde._studies.law.settling import FALSE_ALARM, Settling, Traits, rhythm
from hsfde._studies.study import Study

PATHS = 16
_SAMPLES = 2**15
_VISIBLE = 0.03  # the smallest difference that counts, in a squashed state
_TRIES = 3


def closed_classes(model: Equation) -> Remark | None:
    """What to say of a chain that can be caught in more than one set of regimes."""
    moves = np.array(model.generator) > 0
    count, labels = csgraph.connected_components(moves, connection="strong")
    closed = [labels == n for n in range(count) if not moves[labels == n][:, labels != n].any()]
    if len(closed) < 2 or model.rates_move:
        return None
    first, second = sorted(int(np.argmax(members)) + 1 for members in closed)[:2]
    wording = "the chain never gets from regime {first} to regime {second}, nor back."
    return note("closed-classes", wording, first=first, second=second)


def other_starts(study: Study, record: Record, settling: Settling) -> tuple[Remark | None, Remark | str]:
    """How the law depends on the start, and a rhythm that the run had too few paths to show."""
    model, names = study.model, [state.name for state in study.model.states]
    swings: Remark | str = ""
    for count, start in enumerate(_starts(study, record), start=1):
        regime = (model.start - 1 + count) % model.regimes + 1
        for _ in range(_TRIES):
            if other := _run_from(study, start, regime):
                break
            start = record.centre + (start - record.centre) / 3  # Nearer in, the step may be short enough.
        else:
            wording = "Paths from one of the other starts that were tried did not stay finite."
            study.note("other-start-blew-up", wording)
            continue
        if (state := _differing(record, other, settling, start)) is not None:
            dependence = note(
                "ends-elsewhere",
                "from {start:.3g}{regime}, {state} ends {there}, but from the model's own start {here}.",
                start=_Point(zip(names, start)),
                regime=note("in-regime", " in regime {regime}", regime=regime) if model.regimes > 1 else "",
                state=names[state],
                there=_span(other.x[LATE:, :, state]),
                here=_span(record.x[LATE:, :, state]),
            )
            return dependence, ""
        if record.paths < PATHS and not swings:
            swings = rhythm(Traits.of(other, names, np.flatnonzero(~settling.collapsed)), LATE)
    return None, swings


class _Point(dict[str, float]):
    def __format__(self, spec: str) -> str:
        return ", ".join(f"{name} = {value:{spec}}" for name, value in self.items())


def _span(x: np.ndarray) -> Remark:
    low, high = np.quantile(x, [0.05, 0.95])
    if f"{low:.3g}" == f"{high:.3g}":
        return note("at", "at {value:.3g}", value=low)
    return note("between", "mostly between {low:.3g} and {high:.3g}", low=low, high=high)


def _run_from(study: Study, start: np.ndarray, regime: int) -> Record | None:
    """With a constant history, since a delay would soon undo a change of x(0) alone."""
    histories = [Expression(constant(value), value, constant(value)) for value in map(float, start)]
    states = [s._replace(history=h, initial=None) for s, h in zip(study.model.states, histories)]
    model = replace(study.model, states=tuple(states), start=regime)
    settings = replace(study.settings, paths=paths_needed(model, PATHS))
    try:
        run, outcome = record_run(model, settings, study.runner, _SAMPLES)
    except ModelError:  # The user did not choose this start, so its refusal is no error.
        return None
    return run if survivors(run, outcome) is run else None


def _differing(own: Record, other: Record, settling: Settling, start: np.ndarray) -> int | None:
    """A state whose law at the end of the other run is not its own, and is not on its way there."""
    # A law that has collapsed has no spread to measure by, so the distance from the starts stands in.
    came = np.abs(np.c_[start, own.origin[0]] - own.centre[:, None]).max(axis=1)
    scale = np.where(settling.collapsed, came / 30, own.scale)
    here, there = squash(own.x[HALF:], own.centre, scale), squash(other.x[LATE:], own.centre, scale)
    differs = np.zeros(own.states, bool)
    for power in (1, 2):
        (a, a_error), (b, b_error) = (_mean((u**power).mean(axis=1)) for u in (here, there))
        chance = critical(PATHS - 1, FALSE_ALARM / own.states) * np.hypot(a_error, b_error)
        differs |= np.abs(a - b) > np.maximum(chance, _VISIBLE)
    third, fourth = (
        np.median(np.abs(x - own.centre[:, None]), axis=(0, 1, 3)) for x in np.split(other.x[HALF:], 2)
    )
    differs &= (fourth > 0.8 * third) | (third < scale)
    return int(np.argmax(differs)) if differs.any() else None


def _mean(by_block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    means = batch_means(by_block)
    return means.mean(axis=1), standard_error(means - means.mean(axis=1, keepdims=True))


def _starts(study: Study, record: Record) -> Iterator[np.ndarray]:
    """All states low, all high, and if there are several, low and high in turn."""
    sides = np.array([_sides(study, record, index) for index in range(record.states)])
    yield from sides.T
    if record.states > 1:
        index = np.arange(record.states)
        yield sides[index, index % 2]
        yield sides[index, 1 - index % 2]


def _sides(study: Study, record: Record, index: int) -> tuple[float, float]:
    """Far below and above the law, or in another well of the drift; never across a wall."""
    model, centre = study.model, record.centre[index]
    state, x = model.states[index], record.x[:, :, index]
    reach = 2.5 * max(abs(centre), abs(model.initial(state)), 2 * record.scale[index])
    offsets = reach * np.geomspace(1e-3, 1e4, 600)
    walls = [wall for wall in (0.0, 1.0) if _is_wall(study, record, index, wall, x)]
    sides = []
    for sign in (-1, 1):
        ahead = [wall for wall in walls if (x.min() >= wall if sign < 0 else x.max() <= wall)]
        room = min((abs(wall - centre) for wall in ahead), default=np.inf)
        inside = offsets[(offsets < room) & (offsets > 2 * record.scale[index])]
        outward = sign * _coefficient(model, record, index, state.drift, centre + sign * inside, True)
        wells = inside[1:][((outward[:, :-1] > 0) & (outward[:, 1:] < 0)).any(axis=0)]
        sides.append(centre + sign * (wells[0] if len(wells) else min(reach, 0.97 * room)))
    return sides[0], sides[1]


def _is_wall(study: Study, record: Record, index: int, wall: float, x: np.ndarray) -> bool:
    """Whether the noise vanishes there, and the drift does not lead across from the side of `x`."""
    if wall == 0 and SCHEMES[study.settings.scheme].in_logs:
        return True
    model, at, inward = study.model, np.array([wall]), 1 if x.mean() >= wall else -1
    state = model.states[index]
    noises = [_coefficient(model, record, index, g, at, False) for _, g in state.diffusion]
    drift = _coefficient(model, record, index, state.drift, at, wall == 0)
    return not np.any(np.abs(noises) > 0) and not np.any(inward * drift < 0) and (wall == 0 or bool(noises))


def _coefficient(
    model: Equation, record: Record, index: int, expressions: ByRegime, at: np.ndarray, remembered: bool
) -> np.ndarray:
    """As (regime, point), with one state `at` these points, and if `remembered`, there for all its past."""
    rows, masses = [], [sum(weight for weight, _ in model.mixture(term)) for term in model.memory]
    for regime in range(model.regimes):
        typical = model.values(regime) | {TIME: model.t0 + model.duration}
        typical |= {state.name: value for state, value in zip(model.states, record.centre)}
        moved: dict[str, float | np.ndarray] = {**typical, model.states[index].name: at}
        past = moved if remembered else typical
        memory = {term.name: mass * term.of.tree.evaluate(past) for term, mass in zip(model.memory, masses)}
        value = in_regime(expressions, regime).tree.evaluate({**moved, **memory})
        rows.append(np.broadcast_to(value, at.shape))
    return np.array(rows)
