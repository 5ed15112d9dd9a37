"""What every kind of measure provides."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from hsfde._errors import ModelError

_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(6)


class Measure(ABC):
    """A probability measure of the lag, with its numbers filled in."""

    # Its arguments, in the order of the notation, each with the value that the page's menu starts from.
    example: ClassVar[dict[str, float | str]] = {}
    lags: ClassVar[tuple[str, ...]] = ()  # the arguments that are lags, which alone may be 0
    mass = 1.0  # before scaling to a probability

    def __post_init__(self) -> None:
        for key in self.example:
            value = getattr(self, key)
            if key in self.lags and value < 0:
                raise ModelError(f"lags count back from now: give 0 or more, not {value:g}.", key)
            if key not in self.lags and value <= 0:
                raise ModelError(f"give a number above 0, not {value:g}.", key)

    @abstractmethod
    def tail(self, lag: np.ndarray | float) -> np.ndarray:
        """The mass of lags above `lag`, with full relative precision where it is tiny."""

    @abstractmethod
    def density(self, lag: np.ndarray) -> np.ndarray:
        """The density at `lag`, atoms left out."""

    @abstractmethod
    def moment(self, b: float) -> float:
        """The paper's μ^(b) = E exp(b·lag), for b > 0."""

    def log_density(self, lag: np.ndarray) -> np.ndarray:
        """Measures of unbounded reach override it, to go on where the density underflows."""
        with np.errstate(divide="ignore"):
            return np.log(self.density(lag))

    def log_tail(self, lag: np.ndarray | float) -> np.ndarray:
        """Where the tail underflows, the density is nearly exponential and Gauss-Laguerre integrates it."""
        lag = np.asarray(lag, float)
        with np.errstate(all="ignore"):
            result = np.array(np.log(self.tail(lag)))
            if (far := (result < -570) & (lag < self.reach)).any():
                start = lag[far]
                rate = (self.log_density(start) - self.log_density(start * (1 + 1e-6))) / (1e-6 * start)
                terms = [self.log_density(start + x / rate) + x + np.log(w) for x, w in zip(_NODES, _WEIGHTS)]
                result[far] = np.fmax(np.logaddexp.reduce(terms) - np.log(rate), -np.inf)
        return result

    @property
    def reach(self) -> float:
        """The longest lag that carries mass."""
        return math.inf

    @property
    def decay(self) -> float:
        """The paper's b*: the supremum of the b with a finite moment. Endless measures override it."""
        return math.inf
