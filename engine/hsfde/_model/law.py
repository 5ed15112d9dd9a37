"""What every kind of measure provides."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

from hsfde._model.fields import positive


class Law(ABC):
    """A probability law of the lag, with its numbers filled in."""

    example: ClassVar[dict[str, Any]]  # the keys of this kind in a model file, with typical values
    mass = 1.0  # before scaling to a probability

    def __post_init__(self) -> None:
        for key in self.example:
            positive(getattr(self, key), key)

    @abstractmethod
    def tail(self, lag: Any) -> Any:
        """The mass of lags above `lag`, with full relative precision where it is tiny."""

    @abstractmethod
    def density(self, lag: Any) -> Any:
        """The density at `lag`, atoms left out."""

    @abstractmethod
    def moment(self, b: float) -> float:
        """The paper's μ^(b) = E exp(b·lag), for b > 0."""

    @property
    def reach(self) -> float:
        """The longest lag that carries mass."""
        return math.inf

    @property
    def decay(self) -> float:
        """The paper's b*: the supremum of the b with a finite moment. Laws of unbounded reach override it."""
        return math.inf
