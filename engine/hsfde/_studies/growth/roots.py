"""The rightmost characteristic root of a linearisation that has no noise and no switching.

With μ(z) the transform of each measure, the roots are those of det(z·(I − Σ D μ(z)) − Σ B μ(z)). Newton's
method finds some, and the argument principle then shows that none lies further right.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._equation.measures.kinds import Dirac, Exponential, Gamma, Moving
from hsfde._equation.measures.measure import Measure
from hsfde._solver.memory.shifts import is_chain
from hsfde._studies.growth.linear import Linearisation
from hsfde._studies.growth.slopes import Rate
from hsfde._studies.growth.transforms import Transform

_NOW = Dirac(0.0)
_COARSE, _FINE = 1e-2, 1e-4  # tolerances of a kernel's pieces: for the search, and for the root found
_MOST_WORK = 1e6  # along one line: points times the numbers that each takes
_ROUNDS, _STARTS, _ITERATIONS = 40, 24, 24


def root_exponent(model: Equation, slopes: Linearisation, k: float) -> Rate | None:
    """The largest real part of a root, with bounds on it; None where that cannot be decided."""
    parts = _by_measure(model, slopes, k)
    if any(isinstance(measure, Moving) for measure in parts):
        return None
    pulls, carried = np.stack(list(parts.values()), axis=1)
    if len(parts) == 1:
        return _eigenvalue(pulls[0], carried[0])
    # A kernel from the start is ended beyond the run, which gives it roots that are not the equation's.
    from_start = [m for term in model.memory if term.since_start for _, m in model.mixture(term)]
    ends = [model.duration if m in from_start and m.reach < math.inf else math.inf for m in parts]

    def characteristic(tolerance: float) -> _Characteristic:
        transforms = [Transform.of(measure, k, end, tolerance) for measure, end in zip(parts, ends)]
        return _Characteristic(pulls, carried, transforms)

    # An endless kernel that is no chain hands on its own decay, as a root would.
    tails = [-measure.decay for measure in parts if min(k, measure.reach) == math.inf]
    unit = max(_radius(np.abs(pulls).sum(axis=0)), 1 / model.duration) / 16
    with np.errstate(all="ignore"):
        low, high, root = characteristic(_COARSE).rightmost(max(tails, default=-math.inf), unit)
        if not high - low <= 0.01 * max(abs(high), 0.1 * unit) < math.inf:
            return None
        shift = 0j
        if root is not None:
            if not len(better := characteristic(_FINE).newton(np.array([root]), unit)):
                return None
            shift = better[0] - root
    return Rate.exact(low + shift.real, high - low + abs(shift))


def _by_measure(model: Equation, slopes: Linearisation, k: float) -> dict[Measure, np.ndarray]:
    """B and D for each measure that counts. A chain of filters becomes states, so that it has no poles."""
    count, outputs = len(model.states), np.array([slopes.drift[0], slopes.carried[0]])
    read = [
        (weight * outputs[:, :, count + index], h, measure)
        for index, (term, h) in enumerate(zip(model.memory, slopes.remembered))
        for weight, measure in model.mixture(term)
        if weight and h.any() and outputs[:, :, count + index].any()
    ]
    stages = [round(getattr(m, "shape", 1)) if k == math.inf and is_chain(m) else 0 for _, _, m in read]
    size = count + sum(stages)
    parts: dict[Measure, np.ndarray] = defaultdict(lambda: np.zeros((2, size, size)))
    now, first = parts[_NOW], count
    now[:, :count, :count] = outputs[:, :, :count]
    for (output, h, measure), length in zip(read, stages):
        if length and isinstance(measure, Exponential | Gamma):
            own = slice(first, first + length)
            now[0, first, :count] = measure.rate * h
            now[0, own, own] = measure.rate * (np.eye(length, k=-1) - np.eye(length))
            now[:, :count, own.stop - 1], first = output, own.stop
        else:
            parts[measure][:, :count, :count] += output[:, :, None] * h
    return parts


def _eigenvalue(pull: np.ndarray, carried: np.ndarray) -> Rate | None:
    """A change in the matrix's last digits shows what rounding does, which is much for a multiple root."""
    try:
        matrix = np.linalg.solve(np.eye(len(pull)) - carried, pull)
    except np.linalg.LinAlgError:
        return None
    shaken = matrix * (1 + 1e-14 * np.random.default_rng(0).normal(size=(4, *matrix.shape)))
    top, *others = np.linalg.eigvals([matrix, *shaken]).real.max(axis=1)
    return Rate.exact(top, np.abs(others - top).max() + 1e-14 * _radius(np.abs(matrix)))


def _margin(root: complex | None, unit: float) -> float:
    """How far right of a root the line lies that shows it to be the last."""
    return 1e-6 * abs(root or 0) + 1e-10 * unit


def _radius(matrix: np.ndarray) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max()) if np.isfinite(matrix).all() else math.inf


class _Characteristic(NamedTuple):
    pulls: np.ndarray  # B, as (measure, state, state)
    carried: np.ndarray  # D
    transforms: list[Transform]

    def rightmost(self, low: float, unit: float) -> tuple[float, float, complex | None]:
        """Bounds on the largest real part, which is at least `low`, and the root that gives the lower one."""
        high, root, stride, tried = math.inf, None, unit, -math.inf
        blocked = max(transform.floor for transform in self.transforms)  # No line left of it can be searched.
        line = max(blocked, 0) + unit / math.pi
        for _ in range(_ROUNDS):
            count, starts = self.count_right_of(line, unit)
            if count == 0:
                high = line
            elif count is None:
                blocked = line
            elif line > low:
                low, tried, root = line, line, None
            found = self.newton(starts, unit) if high - low > 2 * _margin(root, unit) else starts[:0]
            if found.real.max(initial=low) > low:
                low, root = found.real.max(), found[np.argmax(found.real)]
            margin = _margin(root, unit)
            if high - low <= 2 * margin or (blocked > low and high - blocked < 1e-3 * unit):
                break
            if low > max(tried, blocked):
                line, tried = low + margin, low
            elif high == math.inf:
                line, stride = max(low, blocked) + stride, 2 * stride
            else:
                line, stride = max((max(low, blocked) + high) / 2, high - stride), 2 * stride
        return low, high, root

    def count_right_of(self, line: float, unit: float) -> tuple[int | None, np.ndarray]:
        """The number of roots right of this real part, if it can be told, and points that lie near roots."""
        top, none = 1.5 * self._bound(line) + unit, np.zeros(0, complex)
        cost = 16 + self.pulls[0].size + sum(len(transform.mass) for transform in self.transforms) / 2
        heights, turns, slopes, new = np.zeros(0), none, none, np.linspace(0, top, 33)
        while len(new):
            if (len(heights) + len(new)) * cost > _MOST_WORK or not np.isfinite(new).all():
                return None, none
            turn, slope = self._phase_and_slope(line + 1j * new)
            order = np.argsort(heights := np.concatenate([heights, new]))
            heights = heights[order]
            turns, slopes = np.concatenate([turns, turn])[order], np.concatenate([slopes, slope])[order]
            gaps, angles, speeds = np.diff(heights), np.angle(turns[1:] / turns[:-1]), np.abs(slopes)
            if not (np.isfinite(speeds).all() and gaps.all()):
                return None, none
            coarse = (gaps * np.maximum(speeds[1:], speeds[:-1]) > 1) | (np.abs(angles) > 1)
            new = (heights[:-1][coarse, None] + gaps[coarse, None] * np.arange(1, 6) / 6).ravel()
        # Beyond the bound, the matrix over z has its eigenvalues within 1 of 1, so none of them winds.
        corner = np.array([line + 1j * top])
        outer = np.sum(np.angle(np.linalg.eigvals(self._matrices(corner)[0] / corner)) + np.angle(corner))
        count = round((outer - angles.sum()) / math.pi)
        peaks = (speeds >= np.r_[0, speeds[:-1]]) & (speeds >= np.r_[speeds[1:], 0])
        starts = (line + 1j * heights - 1 / slopes)[peaks]
        return count if count >= 0 else None, starts[np.argsort(-speeds[peaks])[:_STARTS]]

    def newton(self, z: np.ndarray, unit: float) -> np.ndarray:
        """The roots that these starts lead to."""
        roots, floor = [z[:0]], max(transform.floor for transform in self.transforms)
        for _ in range(_ITERATIONS):
            if not len(z := z[np.isfinite(z) & (z.real > floor)]):
                break
            step = 1 / self._phase_and_slope(z)[1]
            arrived = np.abs(step) <= 1e-8 * np.abs(z) + 1e-12 * unit
            roots.append((z - step)[arrived])
            z = (z - step)[~arrived]
        return np.concatenate(roots)

    def _bound(self, line: float) -> float:
        """On the size of any root right of the line. A neutral term may leave none: then it is inf."""
        sizes = [transform.at(np.array([line]))[0][0] for transform in self.transforms]
        pull, carried = (np.tensordot(sizes, np.abs(part), 1) for part in (self.pulls, self.carried))
        if not _radius(carried) < 1:
            return math.inf
        return _radius(np.linalg.solve(np.eye(len(pull)) - carried, pull))

    def _matrices(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The characteristic matrix at each z, and its derivative."""
        both = np.array([transform.at(z) for transform in self.transforms])
        pull, carried = (np.einsum("mdz,mij->dzij", both, part) for part in (self.pulls, self.carried))
        kept, z = np.eye(self.pulls.shape[1]) - carried[0], z[:, None, None]
        return z * kept - pull[0], kept - z * carried[1] - pull[1]

    def _phase_and_slope(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The determinant over its size, and the derivative of its logarithm, which is inf at a root."""
        matrix, change = self._matrices(z)
        turn, size = np.linalg.slogdet(matrix)
        slope, sound = np.where(size == -np.inf, np.inf, np.nan).astype(complex), np.isfinite(size)
        slope[sound] = np.einsum("zii->z", np.linalg.solve(matrix[sound], change[sound]))
        return turn, slope
