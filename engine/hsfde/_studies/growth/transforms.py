"""The Laplace transform of a measure with its cut, E exp(−z·lag), at complex z."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from hsfde._equation.measures.kinds import Dirac
from hsfde._equation.measures.measure import Measure
from hsfde._studies.time_scales import LAGS

_CUTS = np.array([0, 0.22, 0.5, 0.81, 1])[:, None]  # They are uneven, so that no ripple keeps time with them.
_NEGLIGIBLE = 1e-100


class Transform(NamedTuple):
    """The measure as pieces with exponential densities, which have a closed form however fast z turns."""

    start: np.ndarray
    width: np.ndarray  # 0 for an atom
    fall: np.ndarray  # of the density's logarithm over the piece
    mass: np.ndarray
    floor: float = -math.inf  # Left of this real part, the lags that were left out would count.

    @classmethod
    def of(cls, measure: Measure, k: float, known_to: float, tolerance: float) -> "Transform":
        """`known_to` is the lag up to which the measure is the equation's."""
        whole = min(k, measure.reach)
        if isinstance(measure, Dirac):
            return cls(*np.array([[whole], [0], [0], [1]]))
        end = min(whole, known_to, LAGS[np.count_nonzero(measure.tail(LAGS[:-1]) > _NEGLIGIBLE)])
        rest = float(measure.tail(end))
        pieces, start, width = [np.array([[end], [0], [0], [rest]])], np.zeros(1), np.array([end])
        while len(start):
            tails = measure.tail(start + width * _CUTS)
            masses, mass = -np.diff(tails, axis=0), tails[0] - tails[-1]
            fall = np.nan_to_num(2 * np.log(masses[:2].sum(0) / masses[2:].sum(0)), posinf=9, neginf=-9)
            shares = np.diff(_CUTS, axis=0)
            fitted = np.exp(-fall * _CUTS[:-1]) * shares * special.exprel(-fall * shares)
            misfit = np.fmin(np.abs(np.log(masses / mass * special.exprel(-fall) / fitted)).max(axis=0), 1)
            split = (misfit * mass > 0.1 * tolerance * tails[0]) & (width > tolerance * start)
            pieces.append(np.array([start, width, fall, mass])[:, ~split & (mass > 0)])
            start, width = np.r_[start[split], (start + width / 2)[split]], np.tile(width[split] / 2, 2)
        start, width, fall, mass = np.hstack(pieces)
        floor = (math.log(max(rest, 1e-300)) + 20) / end if end < whole else -math.inf
        return cls(start, width, fall, mass, floor)

    def at(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its values, and their derivatives."""
        felt = self.mass * np.exp(max(-z.real.min(), 0) * (self.start + self.width)) > 1e-15
        start, width, fall, mass = self.start[felt], self.width[felt], self.fall[felt], self.mass[felt]
        weights = mass / special.exprel(-fall) * np.exp(-z[:, None] * start)
        rise = -z[:, None] * width - fall
        change, is_flat = np.expm1(rise), np.abs(rise) < 1e-6
        mean = np.where(is_flat, 1 + rise / 2, change / rise)
        lean = np.where(is_flat, 0.5, (change + 1 - mean) / rise)
        return np.sum(weights * mean, axis=1), -np.sum(weights * (start * mean + width * lean), axis=1)
