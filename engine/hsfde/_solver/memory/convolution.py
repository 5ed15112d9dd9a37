"""The memory sum for any measure, by blocked FFT, at O(log² steps) a step.

When a block of b = 2^n steps is complete, its effect on the next b steps is added in one transform
(the scheme of Hairer, Lubich and Schlichte); the most recent lags are summed directly. The FFT is
written here because it must run between steps without the GIL, across paths as the vector axis.

It multiplies polynomials modulo z^b − i, by splitting z^2n − ζ into z^n ∓ √ζ. The imaginary part of
that product is the half of the real convolution that is wanted, and no reordering is needed.
"""

import math

import numpy as np

from hsfde._equation.measures.measure import Measure
from hsfde._limits import check_limit
from hsfde._ram import check_memory
from hsfde._solver.memory.history import Past, cell_masses, lag_sum
from hsfde._solver.stages.native import fma, inlined, shifted, trailing_zeros, use_wide_vectors
from hsfde._solver.stages.program import Program
from hsfde._solver.stages.stage import Buffer, Floats, Rows, Stage

_DIRECT = 16  # the smallest block
_BYTES_A_LAG = 180  # about what the transforms of the weights and of the history take while they are made


def add_convolution(
    program: Program, h: Rows, psi: Rows, past: Past, weight: float, measure: Measure, cut: float
) -> None:
    steps, dt = program.steps, past.dt
    window = max(_DIRECT, 2 ** math.ceil(math.log2(min(cut, steps + 1))))
    largest = max(_DIRECT, min(window, 2 ** int(math.log2(steps))))
    check_limit("window", 2 * window + 2 * largest, "k")
    fix = f"That is for summing {min(cut, steps):.3g} steps of memory. Raise dt, or lower k or T"
    check_memory(_BYTES_A_LAG * min(cut, steps), fix, past.key)
    live = int(min(cut, 2 * largest - 1))
    weights = np.zeros(2 * largest)
    weights[1 : live + 1] = cell_masses(measure, dt, 0, live)
    early = lag_sum(past, measure, cut, int(min(cut, steps + 1)))
    if cut < math.inf:
        frozen = measure.tail(cut * dt)
        early += frozen * past.at(cut - np.arange(len(early)))
        weights[live] += frozen if live == cut else 0
    roots = _roots(largest)
    spectra = np.zeros(2 * largest, complex)
    for size in 2 ** np.arange(int(math.log2(_DIRECT)), int(math.log2(largest)) + 1):
        spectra[size : 2 * size] = _spectrum(weights[: 2 * size], roots) * (weight / size)
    program.add(
        Convolve(
            h=h,
            psi=psi,
            early=weight * early,
            early_count=len(early),
            unit=program.rows([1]),
            near=weight * weights[:_DIRECT],
            roots=roots.view(float),
            spectra=spectra.view(float),
            ring=Buffer(window),
            ahead=Buffer(window),
            scratch=Buffer(2 * largest),
            window=window,
            steps=steps,
        )
    )


def _roots(size: int) -> np.ndarray:
    """√ζ for each node of the splitting tree, in heap order."""
    turns = [np.zeros(1), np.array([1 / 8])]
    while len(turns[-1]) < size / 2:
        turns.append(np.stack([turns[-1] / 2, turns[-1] / 2 + 1 / 4], axis=1).ravel())
    return np.exp(2j * np.pi * np.concatenate(turns))


def _spectrum(weights: np.ndarray, roots: np.ndarray) -> np.ndarray:
    low, high = np.split(weights, 2)
    nodes = (low + 1j * high)[None]
    while nodes.shape[1] > 1:
        low, high = np.split(nodes, 2, axis=1)
        high = high * roots[len(nodes) : 2 * len(nodes), None]
        nodes = np.stack([low + high, low - high], axis=1).reshape(2 * len(nodes), -1)
    return nodes.ravel()


class Convolve(Stage):
    h: Floats
    psi: Floats
    early: Floats  # the history's share, by step
    early_count: int
    unit: Floats  # as for `Delay`
    near: Floats  # the weights that are summed directly
    roots: Floats
    spectra: Floats
    ring: Floats  # past values of h
    ahead: Floats  # what complete blocks add to coming steps
    scratch: Floats
    window: int
    steps: int

    def run(self, step: int, first: int, lanes: int) -> None:
        use_wide_vectors()
        position, recent = step & (self.window - 1), step & (_DIRECT - 1)
        due = shifted(self.ahead, position * lanes)
        if step == 0:
            for cell in range(min(self.window, self.steps + 1) * lanes):
                self.ahead[cell] = 0.0
        elif recent == 0:
            size = min(step & -step, self.window)
            block = shifted(self.ring, ((step - size) & (self.window - 1)) * lanes)
            real, imaginary = self.scratch, shifted(self.scratch, size * lanes)
            for cell in range(size * lanes):
                real[cell], imaginary[cell] = block[cell], 0.0
            _multiply(real, imaginary, size, lanes, self.roots, self.spectra)
            for cell in range(min(size, self.steps + 1 - step) * lanes):
                due[cell] += imaginary[cell]
        for lag in range(1, recent + 1):
            source, share = shifted(self.ring, (position - lag) * lanes), self.near[lag]
            for lane in range(lanes):
                due[lane] = fma(share, source[lane], due[lane])
        history, slot = (
            self.early[step] if step < self.early_count else 0.0,
            shifted(self.ring, position * lanes),
        )
        for lane in range(lanes):
            self.psi[lane] += due[lane] + history * self.unit[lane]
            due[lane], slot[lane] = 0.0, self.h[lane]


@inlined
def _multiply(real: Floats, imaginary: Floats, size: int, lanes: int, roots: Floats, spectra: Floats) -> None:
    """Transform, multiply by the weights' spectrum and transform back, depth first to stay in cache."""
    use_wide_vectors()
    for leaf in range(0, size, 2):
        for height in range(trailing_zeros(leaf | size), 1, -1):
            node, half = (size + leaf) >> height, lanes << (height - 1)
            c, s = roots[2 * node], roots[2 * node + 1]
            a, b = shifted(real, leaf * lanes), shifted(imaginary, leaf * lanes)
            for i in range(half):
                x, y = _times(a[i + half], b[i + half], c, s)
                a[i], b[i], a[i + half], b[i + half] = a[i] + x, b[i] + y, a[i] - x, b[i] - y
        node, pair = (size + leaf) >> 1, shifted(spectra, 2 * (size + leaf))
        c, s, c0, s0, c1, s1 = roots[2 * node], roots[2 * node + 1], pair[0], pair[1], pair[2], pair[3]
        a, b = shifted(real, leaf * lanes), shifted(imaginary, leaf * lanes)
        for i in range(lanes):
            x, y = _times(a[i + lanes], b[i + lanes], c, s)
            x0, y0 = _times(a[i] + x, b[i] + y, c0, s0)
            x1, y1 = _times(a[i] - x, b[i] - y, c1, s1)
            a[i], b[i] = x0 + x1, y0 + y1
            a[i + lanes], b[i + lanes] = _times(x0 - x1, y0 - y1, c, -s)
        for height in range(2, trailing_zeros(leaf + 2) + 1):
            start = leaf + 2 - (1 << height)
            node, half = (size + start) >> height, lanes << (height - 1)
            c, s = roots[2 * node], roots[2 * node + 1]
            a, b = shifted(real, start * lanes), shifted(imaginary, start * lanes)
            for i in range(half):
                x0, y0, x1, y1 = a[i], b[i], a[i + half], b[i + half]
                a[i], b[i] = x0 + x1, y0 + y1
                a[i + half], b[i + half] = _times(x0 - x1, y0 - y1, c, -s)


@inlined
def _times(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    return fma(a, c, -b * d), fma(a, d, b * c)
