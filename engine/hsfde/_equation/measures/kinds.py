"""The kinds of measure, each over the lag −u. A new kind is a subclass of Measure, listed in KINDS."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from hsfde._equation.measures.density import Density
from hsfde._equation.measures.measure import Measure
from hsfde._equation.wording import worded
from hsfde._errors import ModelError


@dataclass(frozen=True)
class Gamma(Measure):
    shape: float
    rate: float
    example: ClassVar[dict[str, float | str]] = {"shape": 2.0, "rate": 2.0}

    def tail(self, lag: np.ndarray | float) -> np.ndarray:
        return special.gammaincc(self.shape, self.rate * np.asarray(lag))

    def density(self, lag: np.ndarray) -> np.ndarray:
        return self.rate * np.exp(self._log_unit_density(self.rate * lag))

    def log_density(self, lag: np.ndarray) -> np.ndarray:
        return math.log(self.rate) + self._log_unit_density(self.rate * lag)

    def _log_unit_density(self, lag: np.ndarray) -> np.ndarray:
        return special.xlogy(self.shape - 1, lag) - lag - special.gammaln(self.shape)

    @property
    def decay(self) -> float:
        return self.rate

    def moment(self, b: float) -> float:
        return float(np.power(1 - b / self.rate, -self.shape)) if b < self.rate else math.inf


@dataclass(frozen=True)
class Exponential(Measure):
    rate: float
    example: ClassVar[dict[str, float | str]] = {"rate": 1.0}

    def tail(self, lag: np.ndarray | float) -> np.ndarray:
        return np.exp(-self.rate * lag)

    def density(self, lag: np.ndarray) -> np.ndarray:
        return self.rate * self.tail(lag)

    def log_density(self, lag: np.ndarray) -> np.ndarray:
        return math.log(self.rate) - self.rate * lag

    @property
    def decay(self) -> float:
        return self.rate

    def moment(self, b: float) -> float:
        return self.rate / (self.rate - b) if b < self.rate else math.inf


@dataclass(frozen=True)
class Uniform(Measure):
    min: float
    max: float
    example: ClassVar[dict[str, float | str]] = {"min": 0.0, "max": 2.0}
    lags = ("min", "max")

    def __post_init__(self) -> None:
        if self.min < self.max <= 0:
            near, far = f"{0 - self.max:.12g}", f"{-self.min:.12g}"
            fix = worded(f"give min = {near}, max = {far}", f"write uniform({near}, {far})")
            raise ModelError(
                f"lags count back from now. For u from {self.min:g} to {self.max:g}, {fix}.", "min"
            )
        if self.min >= 0 and self.max <= self.min:
            dirac = worded('kind = "dirac"', "dirac(lag)")
            raise ModelError(f"give more than min = {self.min:g}, or use {dirac} for one lag.", "max")
        super().__post_init__()

    def tail(self, lag: np.ndarray | float) -> np.ndarray:
        return np.clip((self.max - lag) / (self.max - self.min), 0, 1)

    def density(self, lag: np.ndarray) -> np.ndarray:
        return ((self.min < lag) & (lag <= self.max)) / (self.max - self.min)

    @property
    def reach(self) -> float:
        return self.max

    def moment(self, b: float) -> float:
        return float(np.exp(b * self.min) * special.exprel(b * (self.max - self.min)))


@dataclass(frozen=True)
class Dirac(Measure):
    lag: float
    example: ClassVar[dict[str, float | str]] = {"lag": 1.0}
    lags = ("lag",)

    def __post_init__(self) -> None:
        if self.lag < 0:
            fix = worded(f"give lag = {-self.lag:.12g}", f"write dirac({-self.lag:.12g})")
            raise ModelError(f"lags count back from now. For the time t − {-self.lag:g}, {fix}.", "lag")

    def tail(self, lag: np.ndarray | float) -> np.ndarray:
        return np.where(lag < self.lag, 1.0, 0.0)

    def density(self, lag: np.ndarray) -> np.ndarray:
        return np.zeros_like(lag)

    @property
    def reach(self) -> float:
        return self.lag

    def moment(self, b: float) -> float:
        return float(np.exp(b * self.lag))


@dataclass(frozen=True)
class Lomax(Measure):
    shape: float
    scale: float
    example: ClassVar[dict[str, float | str]] = {"shape": 1.5, "scale": 1.0}

    def tail(self, lag: np.ndarray | float) -> np.ndarray:
        return np.exp(-self.shape * np.log1p(lag / self.scale))

    def density(self, lag: np.ndarray) -> np.ndarray:
        return self.shape / (self.scale + lag) * self.tail(lag)

    def log_density(self, lag: np.ndarray) -> np.ndarray:
        return math.log(self.shape / self.scale) - (self.shape + 1) * np.log1p(lag / self.scale)

    @property
    def decay(self) -> float:
        return 0.0

    def moment(self, b: float) -> float:
        return math.inf


@dataclass(frozen=True)
class Moving(Dirac):
    """Stands for a lag that moves. `lag` is the longest that is known before the run."""

    bound: float = math.inf

    @property
    def reach(self) -> float:
        return self.bound


KINDS: dict[str, type[Measure]] = {
    "exponential": Exponential,
    "gamma": Gamma,
    "uniform": Uniform,
    "dirac": Dirac,
    "lomax": Lomax,
    "density": Density,
}
