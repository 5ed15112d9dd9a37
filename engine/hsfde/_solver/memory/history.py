"""The share of ψ that comes from the history. It is the same on all paths, so it is summed once.

With cell masses w and g(i) = h(ξ(−iΔ)), the share at step j is the sum of w(m)·g(m − j) over the
lags j < m ≤ K. Short sums are taken term by term. A long or endless one is taken in smoothly
overlapping blocks of doubling length, and the mass beyond the last block is given that block's
mean of g. Far blocks are smooth, so a sample of their terms gives their sum; a second sample
checks it. Summing stops when two doublings in a row change nothing.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft, special

from hsfde._equation.equation import Equation
from hsfde._equation.expressions.tree import PAST, TIME
from hsfde._equation.measures.measure import Measure
from hsfde._equation.memory import MemoryTerm
from hsfde._errors import ModelError
from hsfde._limits import check_limit, limit
from hsfde._ram import allocating

TOLERANCE = 1e-13  # relative to the sum of the terms' sizes
_ACCEPTABLE = 1e-10  # A worse estimate is reported with the result.
_CHUNK = 2**16
_SAMPLES = 512
_SHORT = 2**14  # Sums up to this length are always literal.
_DOUBLINGS = 130
_ROUGH_CELLS, _ROUGH_DOUBLINGS = 64, 40  # cells in each doubling of the lag, and how far they go
_ROUGH_TIMES = 33

_rough = ContextVar("rough", default=False)

Weights = Callable[[int, int], np.ndarray]  # the masses of the lags in (start, stop]


class _Overflow(ModelError):
    """The history left the range of floating point."""


class Past:
    """g(i) = h(ξ(−iΔ)) for one memory term, and what was noticed while adding it up."""

    def __init__(
        self, model: Equation, term: MemoryTerm, dt: float, gain: float, checkpoint: Callable[[], None]
    ):
        self.model, self.term, self.dt, self.gain, self.checkpoint = model, term, dt, gain, checkpoint
        self.key = term.key
        self.lowest = math.inf
        self.doubt = 0.0  # the worst relative error that exceeded _ACCEPTABLE

    def values(self, index: np.ndarray) -> np.ndarray:
        self.checkpoint()
        return self.gain * self.model.remembered(self.term, -self.dt * index)

    def at(self, index: np.ndarray) -> np.ndarray:
        """The same, where all must be finite."""
        values = self.values(index)
        if not np.isfinite(values).all():
            u = self.model.t0 - self.dt * index
            raise _Overflow(
                f"what it remembers is not finite in the history at u = {u[~np.isfinite(values)].max():.6g}. "
                "Change the history or `of`, or lower k.",
                self.key,
            )
        self.lowest = min(self.lowest, values.min(initial=math.inf))
        return values

    @property
    def is_constant(self) -> bool:
        names = self.term.of.tree.names
        read = (state.history.tree for state in self.model.states if state.name in names)
        return TIME not in names and not any(PAST in history.names for history in read)

    def table(self, values: Callable[[np.ndarray], np.ndarray], start: int, stop: int) -> np.ndarray:
        """`values` of the steps from `start` up to `stop`, made in chunks so that only the table is large."""
        fix = f"That is one number for each of {stop - start:.3g} steps of memory. Raise dt, or lower k or T"
        with allocating(8 * (stop - start), fix, self.key):
            table = np.empty(stop - start)
        for steps in self.in_chunks(start, stop):
            table[steps - start] = values(steps)
        return table

    def in_chunks(self, start: int, stop: int) -> Iterator[np.ndarray]:
        for first in range(start, stop, _CHUNK):
            self.checkpoint()
            yield np.arange(first, min(first + _CHUNK, stop))

    def total(self, start: float, stop: float) -> float:
        """The sum of g over (start, stop]."""
        return sum(self.at(np.arange(a + 1, b + 1)).sum() for a, b in self.chunks(start, stop, _CHUNK))

    def chunks(self, start: float, stop: float, length: int) -> Iterator[tuple[int, int]]:
        check_limit("past", stop - start, self.key)
        return ((a, min(a + length, int(stop))) for a in range(int(start), int(stop), length))


class FlatPast(Past):
    """g is `level` throughout, whatever the model's history: 0 for what begins with the run."""

    def __init__(self, past: Past, level: float) -> None:
        super().__init__(past.model, past.term, past.dt, past.gain, past.checkpoint)
        self.level = level

    def values(self, index: np.ndarray) -> np.ndarray:
        self.checkpoint()
        return np.full(np.shape(index), self.level, float)

    @property
    def is_constant(self) -> bool:
        return True

    def total(self, start: float, stop: float) -> float:
        return self.level * (stop - start)


class NoPast(FlatPast):
    """For a small change of the path, which leaves the history as it is."""

    def __init__(self, past: Past) -> None:
        super().__init__(past, 0.0)


def cell_masses(measure: Measure, dt: float, start: float, stop: float) -> np.ndarray:
    """The masses of the lags in ((m − 1)Δ, mΔ] for start < m ≤ stop, from the tail so that none cancels."""
    return -np.diff(measure.tail(dt * np.arange(start, stop + 1, dtype=float)))


@contextmanager
def rough_sums() -> Iterator[None]:
    """For trial runs: inside, far lags are summed to a few digits, at a cost that no step or cut raises."""
    token = _rough.set(True)
    try:
        yield
    finally:
        _rough.reset(token)


def lag_sum(past: Past, measure: Measure, cut: float, count: int) -> np.ndarray:
    """The history's share of the lags up to `cut`, for each of the first `count` steps."""
    if isinstance(past, FlatPast):
        beyond = measure.tail(cut * past.dt) if cut < math.inf else 0.0
        return past.level * (measure.tail(past.dt * np.arange(count)) - beyond)
    if _rough.get() and cut > (near := count + 2 * _SAMPLES):
        with suppress(_Overflow):  # The full method copes with that, or says why it cannot.
            return _far_roughly(past, measure, near, cut, count) + lag_sum(past, measure, near, count)
    if cut > max(_SHORT, 16 * count) and measure.reach == math.inf:
        try:
            everything, reached = _beyond(past, measure, 0, count)
            if cut == math.inf or (reached < cut and measure.tail(cut * past.dt) < 1e-17):
                return everything
            if cut > 2**22:
                return everything - _beyond(past, measure, int(cut), count)[0]
        except ModelError:  # The endless sum diverges, but a finite one is still defined.
            if cut == math.inf:
                raise
    return _literal(past, lambda a, b: cell_masses(measure, past.dt, a, b), 0, cut, count)[0]


def _far_roughly(past: Past, measure: Measure, start: int, cut: float, count: int) -> np.ndarray:
    """The sum over the lags in (start, cut], by the midpoint rule on cells that widen with the lag.

    The cells are the same at every step, so runs that are compared share most of the error.
    """
    first = math.floor(_ROUGH_CELLS * math.log2(start * past.dt))
    lattice = 2 ** ((first + np.arange(_ROUGH_CELLS * _ROUGH_DOUBLINGS)) / _ROUGH_CELLS)
    edges = np.unique(np.r_[lattice, cut * past.dt].clip(start * past.dt, cut * past.dt))
    masses = -np.diff(measure.tail(np.minimum(edges, 1e300)))
    lags = np.minimum((edges[:-1] + edges[1:]) / 2, 2 * edges[:-1]) / past.dt + 0.5
    steps = np.linspace(0, count - 1, min(count, _ROUGH_TIMES))
    terms = masses[masses > 0] * past.at(lags[masses > 0] - steps[:, None])
    if cut == math.inf and np.abs(terms[0, -_ROUGH_CELLS:]).sum() > 0.01 * np.abs(terms[0]).sum():
        raise _Overflow("the sum may diverge.", past.key)
    return np.interp(np.arange(count), steps, terms.sum(axis=1))


def _literal(
    past: Past, weights: Weights, start: float, stop: float, count: int, size_so_far: float = 0.0
) -> tuple[np.ndarray, float]:
    """The sum over the lags in (start, stop], and the sum of its terms' sizes at step 0."""
    total, size = np.zeros(count), 0.0
    for a, b in past.chunks(start, stop, max(_CHUNK, count)):
        index = np.arange(a + 2 - count, b + 1)
        g = np.r_[np.zeros(np.count_nonzero(index < 1)), past.at(index[index >= 1])]
        w = weights(a, b)
        size += np.abs(w * g[count - 1 :]).sum()
        total += _correlate(w, g, size_so_far + size)[::-1]
    return total, size


def _correlate(w: np.ndarray, g: np.ndarray, size: float) -> np.ndarray:
    """Σ w[m]·g[m + shift] for each shift that fits."""
    if len(g) == len(w):
        return np.sum(w * g, keepdims=True)
    if len(w) <= 32:
        return np.correlate(g, w)
    length = fft.next_fast_len(len(g), real=True)
    result = fft.irfft(fft.rfft(g, length) * fft.rfft(w, length).conj(), length)[: len(g) - len(w) + 1]
    # An FFT rounds relative to its largest inputs, so fading weights on a growing history are split.
    if np.abs(w).sum() * np.abs(g).max() <= 100 * max(size, np.abs(result).max()):
        return result
    half = len(w) // 2
    return _correlate(w[:half], g[: len(g) - len(w) + half], size) + _correlate(w[half:], g[half:], size)


def _rise(lag: np.ndarray, length: float) -> np.ndarray:
    """A smooth step from 0 at `length` to 1 at twice that."""
    return 0.5 * special.erfc(12 * (1.5 - lag / length))


def _beyond(past: Past, measure: Measure, start: int, count: int) -> tuple[np.ndarray, float]:
    """The sum over all lags above `start`, and a lag beyond which the terms no longer changed it."""
    length = max(2 * _SAMPLES, count)

    def fading_out(a: int, b: int) -> np.ndarray:
        return cell_masses(measure, past.dt, a, b) * (1 - _rise(np.arange(a, b) + 1.0 - start, length))

    try:
        total, size = _literal(past, fading_out, start, start + 2 * length, count)
        estimate, changes, doubt = total, [math.inf], 0.0
        for _ in range(_DOUBLINGS):
            block = _Block(past, measure, start, length, count)
            part, part_size, mass, error = block.summed(size)
            total, size, doubt = total + part, size + part_size, doubt + error
            previous, estimate = estimate, total + (part * (block.mass_beyond() / mass) if mass > 0 else 0)
            scale = max(size, np.abs(estimate).max())
            changes.append(np.abs(estimate - previous).max())
            # While most of the mass lies ahead, or all terms so far are 0, agreement proves nothing.
            ahead = measure.tail((start + 4.0 * length) * past.dt) / max(
                measure.tail(start * past.dt), 1e-300
            )
            if max(changes[-2:]) <= TOLERANCE * scale + doubt and ahead < (0.5 if scale else 1e-17):
                if doubt > _ACCEPTABLE * scale:
                    past.doubt = max(past.doubt, doubt / scale)
                return estimate, start + float(length)
            if scale > 1e150:
                break
            length *= 2
    except _Overflow:
        pass
    return _extrapolated(past, measure, start, count, start + 4.0 * length), math.inf


class _Block:
    """The lags from `length` to 4·`length` beyond `start`, faded in and out."""

    def __init__(self, past: Past, measure: Measure, start: int, length: int, count: int) -> None:
        self.past, self.measure, self.start, self.length, self.count = past, measure, start, length, count

    def _window(self, lag: np.ndarray) -> np.ndarray:
        return _rise(lag - self.start, self.length) * (1 - _rise(lag - self.start, 2 * self.length))

    def _weights(self, a: int, b: int) -> np.ndarray:
        return cell_masses(self.measure, self.past.dt, a, b) * self._window(np.arange(a, b) + 1.0)

    def _smooth_masses(self, lag: np.ndarray) -> np.ndarray:
        """Cell masses by two-point Gauss quadrature, since far tails are too close to subtract."""
        dt = self.past.dt
        left, right = (self.measure.density(dt * (lag - 0.5 + side / 12**0.5)) for side in (-1, 1))
        return (left + right) * (dt / 2)

    def mass_beyond(self) -> float:
        lag = np.linspace(2.0 * self.length, 4.0 * self.length, 257)
        # By parts, the integral is of the tail against the step's slope, which is a Gaussian.
        slope = np.exp(-((12 * (1.5 - lag / (2 * self.length))) ** 2))
        return float(np.sum(slope * self.measure.tail(self.past.dt * (self.start + lag - 0.5))) / slope.sum())

    def summed(self, size: float) -> tuple[np.ndarray, float, float, float]:
        """The block's sum at each step, the size of its terms, its mass, and a bound on its error."""
        samples, affordable = _SAMPLES, 3 * self.length <= min(2**23, limit("past"))
        while self.length >= max(2 * samples, 8 * self.count):
            degree = 12 if self.length < 1e4 * self.count else 4
            part, part_size, mass = self._sampled(samples, degree)
            error = np.abs(part - self._sampled(int(samples * 1.618), degree + 1)[0]).max()
            if error <= TOLERANCE * (size + part_size) or (samples > 2**14 and not affordable):
                return part, part_size, mass, error
            samples *= 8
        span = self.start + self.length, self.start + 4 * self.length
        mass = sum(self._weights(a, b).sum() for a, b in self.past.chunks(*span, _CHUNK))
        return *_literal(self.past, self._weights, *span, self.count, size), mass, 0.0

    def _sampled(self, samples: int, degree: int) -> tuple[np.ndarray, float, float]:
        stride = float(3 * self.length // samples | 1)
        index = (
            self.start
            + self.length
            - self.count
            + stride * np.arange((3 * self.length + self.count) // stride)
        )
        g = self.past.at(index)

        def weights(step: np.ndarray | int) -> np.ndarray:
            return stride * self._smooth_masses(index + step) * self._window(index + step)

        def sums(places: np.ndarray) -> np.ndarray:
            return np.sum(weights((places[:, None] + 1) / 2 * (self.count - 1)) * g, axis=1)

        at_start = weights(0)
        series = np.sum(at_start * g, keepdims=True)
        if self.count > 1:
            series = chebyshev.Chebyshev.interpolate(sums, degree).coef
        return (
            chebyshev.chebval(np.linspace(-1, 1, self.count), series),
            np.abs(at_start * g).sum(),
            at_start.sum(),
        )


def _extrapolated(past: Past, measure: Measure, start: int, count: int, horizon: float) -> np.ndarray:
    """Sum as far as floating point reaches, and continue as a geometric series; or say that it diverges."""
    index = start + np.geomspace(1, horizon - start, 2000)
    sizes, tails = np.abs(past.model.remembered(past.term, -past.dt * index)), measure.tail(past.dt * index)
    usable = np.logical_and.accumulate((sizes < 1e250) & (tails > 1e-280))
    if np.isnan(sizes[~usable][:1]).any() and sizes[usable][-1:].sum() < 1e100:
        past.at(index)  # Undefined, not overflowing: report where.
    terms = sizes[usable] * tails[usable]
    length = int(index[usable][-1] - start) // 8 if usable.any() else 0
    if 0 < length < limit("past") / 8 and terms[-1] < terms.max():
        edges = [start, *(start + length * n for n in range(5, 9))]
        parts = [
            _literal(past, lambda a, b: cell_masses(measure, past.dt, a, b), low, high, count)
            for low, high in pairwise(edges)
        ]
        total, size = np.sum([part for part, _ in parts], axis=0), sum(part_size for _, part_size in parts)
        older, old, last = (part_size for _, part_size in parts[1:])
        if last <= TOLERANCE * size:
            return total
        if last < 0.999 * old and old < older:
            doubt = last * abs(last / (old - last) - old / (older - old)) / size
            past.doubt = max(past.doubt, doubt if doubt > _ACCEPTABLE else 0.0)
            return total + parts[-1][0] * last / (old - last)
    raise ModelError(
        "the sum over the whole history diverges, or converges too slowly to compute: what is remembered "
        "grows into the past about as fast as the measure's tail fades, or faster. So a run needs a "
        "finite k, and there is no whole memory to measure its error against. Give a measure with a "
        "lighter tail, or a history that grows more slowly.",
        past.key,
        code="diverges",
    )
