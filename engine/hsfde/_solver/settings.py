"""The settings of a run, and the time grid that they make."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from hsfde._errors import ModelError
from hsfde._limits import check_limit
from hsfde._model import fields
from hsfde._model.equation import Equation, Setting
from hsfde._model.expressions.parser import Scope
from hsfde._model.expressions.tree import STEP, Node
from hsfde._model.fields import Table
from hsfde._solver.schemes import SCHEMES

LONGEST_TIME, SHORTEST_STEP = 1e12, 1e-15  # the span of the tree that the noise is drawn on


def _end_time(value: object, key: str) -> float:
    if (T := fields.positive(value, key)) > LONGEST_TIME:
        raise ModelError(f"give at most {LONGEST_TIME:g}: measure time in a larger unit.", key)
    return T


def _radius(value: object, key: str) -> str | float:
    return value if isinstance(value, str) else fields.positive(value, key)


READERS: dict[str, Callable[[object, str], Setting]] = {
    "T": _end_time,
    "k": lambda value, key: fields.positive(value, key, infinite=True),
    "dt": fields.positive,
    "paths": lambda value, key: fields.whole(value, key, least=1),
    "seed": lambda value, key: fields.whole(value, key, least=0),
    "scheme": lambda value, key: fields.choice(value, SCHEMES, "scheme", key),
    "radius": _radius,
}
_DEFAULTS = {"T": 10.0, "k": math.inf, "paths": 1000, "seed": 0, "scheme": "euler", "radius": "3*dt^(-1/8)"}


@dataclass(frozen=True)
class Settings:
    T: float
    k: float
    dt: float
    paths: int
    seed: int
    scheme: str
    radius: str | float

    @property
    def steps(self) -> int:
        return round(self.T / self.dt)

    @property
    def cut(self) -> float:
        """K = ⌈k/Δ⌉, the memory cut in steps."""
        return max(1, steps_covering(self.k, self.dt))

    def radius_for(self, model: Equation) -> float:
        tree = _radius_tree(self.radius, tuple(model.parameters))
        return fields.positive(tree.evaluate(model.values() | {STEP: self.dt}), "radius")


@lru_cache(maxsize=16)
def _radius_tree(radius: str | float, parameters: tuple[str, ...]) -> Node:
    scope = Scope({name: name for name in parameters} | {"dt": STEP, "Δ": STEP})
    return fields.expression(radius, scope, "radius").tree


def settings_for(model: Equation, **overrides: object) -> Settings:
    """The arguments that are not None, then the model's [run] table, then the defaults."""
    if not isinstance(model, Equation):
        raise ModelError("give a model, as made by hsfde.load(name or path) or hsfde.loads(text).", "model")
    given = {key: READERS[key](value, key) for key, value in overrides.items() if value is not None}
    chosen: Table = _DEFAULTS | dict(model.run) | given
    T = chosen["T"]
    chosen.setdefault("dt", T / math.ceil(T * 64))
    check_step(T, chosen["dt"], "dt")
    settings = Settings(**chosen)
    settings.radius_for(model)
    check_limit("paths", settings.paths, "paths")
    return settings


def check_step(T: float, dt: float, key: str) -> None:
    if dt < SHORTEST_STEP:
        raise ModelError(f"give at least {SHORTEST_STEP:g}: measure time in a smaller unit.", key)
    check_limit("steps", T / dt, key)
    if not is_multiple(T, dt):
        steps = math.ceil(T / dt)
        raise ModelError(
            f"T = {T:.12g} is not a multiple of the step {dt:.12g}. "
            f'Use T = {steps * dt:.12g}, or the step "{T:.12g}/{steps}".',
            key,
        )


def is_multiple(length: float, dt: float) -> bool:
    """Whether `length` is one or more whole steps, up to rounding (0.3 is three steps of 0.1)."""
    return math.isclose(length / dt, round(length / dt), rel_tol=1e-11) and length > dt / 2


def steps_covering(length: float, dt: float) -> float:
    """⌈length/Δ⌉ up to rounding: an integer, or inf beyond what a float can count."""
    if length / dt > 2**53:
        return math.inf
    return round(length / dt) if is_multiple(length, dt) else math.ceil(length / dt)
