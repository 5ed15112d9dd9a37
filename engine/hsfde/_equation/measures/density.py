"""A measure typed as a density.

It is integrated once, on adaptive panels, so that the tail at a million lags costs one vectorised
rule. SciPy's `quad` would need a Python call for each.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np
from numpy.polynomial.legendre import Legendre

from hsfde._equation.measures.measure import Measure
from hsfde._errors import ModelError

# Lobatto's rule samples both ends, so no jump of the density can hide at a panel's edge.
_POLYNOMIAL = Legendre.basis(8)
_NODES = np.r_[-1, _POLYNOMIAL.deriv().roots().real, 1]
_WEIGHTS = 1 / (72 * _POLYNOMIAL(_NODES) ** 2)
_FIRST_EDGES = 2.0 ** np.r_[np.arange(-600, -8), np.arange(-8, 12, 1 / 64), np.arange(12, 301)]
_MOST_WORK = 1e6  # panels times operations in the formula
_TINY = 1e-280


class Formula(Protocol):
    """A function of the past time u. As a string, it is the text that a user would type."""

    def at(self, u: np.ndarray) -> np.ndarray: ...
    def log_at(self, u: np.ndarray) -> np.ndarray: ...
    def size(self) -> int: ...


def signs(pdf: Formula) -> list[int]:
    """Which of 1 and −1 are the sign of a kernel somewhere."""
    samples = pdf.at(-_FIRST_EDGES)
    return [sign for sign in (1, -1) if np.any(sign * samples > 0)]


@dataclass(frozen=True)
class Density(Measure):
    pdf: Formula
    example: ClassVar[dict[str, float | str]] = {"pdf": "2/sqrt(pi) * exp(-u^2)"}

    def __post_init__(self) -> None:
        edges, masses = self._panels
        ends = masses[(edges[:-1] < _FIRST_EDGES[1]) | (edges[1:] > _FIRST_EDGES[-2])].sum()
        if not 0 < self.mass < math.inf or ends > 1e-10 * self.mass:
            amount = "0" if self.mass == 0 else "infinite"
            raise ModelError(f"its mass over u ≤ 0 is {amount}. Give one that fades, such as exp(u).", "pdf")

    def _typed(self, lag: np.ndarray) -> np.ndarray:
        values = np.broadcast_to(self.pdf.at(-lag), np.shape(lag))
        # At extreme lags, overflow turns a sound formula such as u²·exp(u) into inf·0.
        return np.where(np.isnan(values) & ((lag > 300) | (lag < 1e-12)), 0.0, values)

    def _integral(self, start: np.ndarray, end: np.ndarray, check: bool = False) -> np.ndarray:
        total = 0.0
        for node, weight in zip(_NODES, _WEIGHTS):
            lag = start + (end - start) * (node + 1) / 2
            values = self._typed(lag)
            if check and (bad := ~(np.isfinite(values) & (values >= 0))).any():
                at = np.argmin(np.where(bad, np.abs(np.log(lag)), np.inf))
                raise self._refusal(values[at], lag[at])
            total = total + weight * values
        return total * (end - start)

    def _refusal(self, value: float, lag: float) -> ModelError:
        """For a value that no density has. The fix depends on what the rest of the formula does."""
        values = self._typed(_FIRST_EDGES)
        masses = np.abs(values) * _FIRST_EDGES
        fades = np.isfinite(masses).all() and masses[-1] <= 1e-10 * masses.max()
        if math.isnan(value):
            fix = "To end a kernel where a root or a power does, put max(0, …) inside that."
        elif math.isinf(value) or not (fades or (values > 0).any()):
            fix = "It must fade as u goes to −∞, like exp(u). For a formula in the lag, write (-u) for u."
        elif not fades:
            fix = f'If the kernel ends where it reaches 0, write pdf = "max(0, {self.pdf})".'
        else:
            fix = "For a kernel that is meant to be negative, add signed = true to its memory term."
        return ModelError(
            f"it is {value:g} at u = {-lag:.4g}, but a density is finite and not negative. {fix}", "pdf"
        )

    @cached_property
    def _panels(self) -> tuple[np.ndarray, np.ndarray]:
        """The edges and masses of panels on which the rule has converged."""
        start, end = _FIRST_EDGES[:-1], _FIRST_EDGES[1:]
        starts: list[np.ndarray] = []
        masses, doubt, most_panels = [], 0.0, _MOST_WORK / self.pdf.size()
        with np.errstate(over="ignore", invalid="ignore"):
            while len(start):
                middle = (start + end) / 2
                fine = self._integral(start, middle, check=True) + self._integral(middle, end, check=True)
                error = np.abs(fine - self._integral(start, end))
                split = (error > 1e-12 * fine + _TINY) & (end - start > 1e-14 * end)
                if split.sum() + sum(len(done) for done in starts) > most_panels:
                    doubt, split[:] = error[split].sum(), False
                starts.append(start[~split])
                masses.append(fine[~split])
                start, end = np.r_[start[split], middle[split]], np.r_[middle[split], end[split]]
            if doubt > 1e-10 * np.concatenate(masses).sum():
                raise ModelError("it varies too fast to integrate to 1e-10. Give a smoother density.", "pdf")
        order = np.argsort(np.concatenate(starts))
        return np.r_[np.concatenate(starts)[order], _FIRST_EDGES[-1]], np.concatenate(masses)[order]

    @cached_property
    def _tails(self) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.r_[np.cumsum(self._panels[1][::-1])[::-1], 0.0]

    @property
    def mass(self) -> float:  # type: ignore[override]
        return float(self._tails[0])

    def tail(self, lag: np.ndarray | float) -> np.ndarray:
        edges = self._panels[0]
        lag = np.clip(lag, edges[0], edges[-1])
        above = np.searchsorted(edges, lag)
        return (self._tails[above] + self._integral(lag, edges[above])) / self.mass

    def density(self, lag: np.ndarray) -> np.ndarray:
        return self._typed(lag) / self.mass

    def log_density(self, lag: np.ndarray) -> np.ndarray:
        return self.pdf.log_at(-lag) - math.log(self.mass)

    @cached_property
    def reach(self) -> float:  # type: ignore[override]
        last = np.flatnonzero(self._tails)[-1]
        faded = self._tails[last] < 1e-200 * self.mass or last + 1 == len(self._panels[1])
        return math.inf if faded else float(self._panels[0][last + 1])

    @cached_property
    def decay(self) -> float:  # type: ignore[override]
        """Estimated by fitting log tail = c + p·log(lag) − b·lag on two far stretches."""
        if self.reach < math.inf:
            return math.inf
        far = self._panels[0][np.flatnonzero(self._tails > 1e-200 * self.mass)[-1]]
        bends = np.diff(np.log(self.tail(far * np.array([1 / 8, 1 / 4, 1 / 2, 1]))), 2)
        near_rate, far_rate = -bends / (far * np.array([1 / 8, 1 / 4]))
        if abs(bends[1]) < 1 or far_rate < 0.9 * near_rate:
            return 0.0
        return math.inf if far_rate > 1.1 * near_rate else float(f"{far_rate:.3g}")

    def moment(self, b: float) -> float:
        if b >= self.decay:
            return math.inf
        edges, masses = self._panels
        start, width = edges[:-1][masses > 0, None], np.diff(edges)[masses > 0, None]
        lag = start + width * (_NODES + 1) / 2
        with np.errstate(divide="ignore", over="ignore"):
            return float(np.sum(np.exp(b * lag + np.log(self.density(lag))) * _WEIGHTS * width))
