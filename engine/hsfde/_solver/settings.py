"""The settings of a run, and the time grid that they make."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from hsfde._equation import fields
from hsfde._equation.equation import Equation, Setting
from hsfde._equation.expressions.parser import parse
from hsfde._equation.expressions.scope import Scope
from hsfde._equation.expressions.tree import STEP, Node, constant
from hsfde._equation.fields import Table
from hsfde._errors import ModelError, under
from hsfde._limits import check_limit
from hsfde._solver.schemes import SCHEMES

LONGEST_TIME, SHORTEST_STEP = 1e12, 1e-15  # the span of the tree that the noise is drawn on


def _time(value: object, key: str) -> float:
    if abs(time := fields.number(value, key)) > LONGEST_TIME:
        raise ModelError(f"give at most {LONGEST_TIME:g}: measure time in a larger unit.", key)
    return time


def _radius(value: object, key: str) -> str | float:
    if isinstance(value, str):
        if not re.fullmatch(r" *[0-9]+\.?[0-9]*(e[-+]?[0-9]+)? *", value):
            return value
        value = float(value)  # The notation writes a number and its text alike, so they must be equal.
    return fields.positive(value, key)


def _implicitness(value: object, key: str) -> float:
    if not 0 <= (share := fields.number(value, key)) <= 1:
        raise ModelError(f"give a number from 0 (explicit) to 1 (fully implicit), not {share:g}.", key)
    return share


READERS: dict[str, Callable[[object, str], Setting]] = {
    "t0": _time,
    "T": _time,
    "k": lambda value, key: fields.positive(value, key, infinite=True),
    "dt": fields.positive,
    "paths": lambda value, key: fields.whole(value, key, least=1),
    "seed": lambda value, key: fields.whole(value, key, least=0),
    "scheme": lambda value, key: fields.choice(value, SCHEMES, "scheme", key),
    "radius": _radius,
    "implicitness": _implicitness,
}
_DEFAULTS = {"t0": 0.0, "k": math.inf, "paths": 1000, "seed": 0, "scheme": "euler", "radius": "3*dt^(-1/8)"}


@dataclass(frozen=True)
class Settings:
    T: float  # how long the run lasts, from t0
    k: float
    dt: float
    paths: int
    seed: int
    scheme: str
    radius: str | float
    t0: float = 0.0
    implicitness: float = 0.5  # Only the theta scheme reads it.

    @property
    def end(self) -> float:
        return float(f"{self.t0 + self.T:.15g}") if self.t0 else self.T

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
    with under("radius"):
        return parse(radius, scope) if isinstance(radius, str) else constant(radius)


def format_of_run(run: Mapping[str, object]) -> int:
    """The oldest format that can hold these settings."""
    scheme = SCHEMES[str(run.get("scheme", "euler"))]
    return max(scheme.format, 3 if "implicitness" in run else 1)


def duration_of(run: Mapping[str, Setting]) -> float:
    """T is the time at which a run ends, by default 10 after it starts."""
    t0 = float(run.get("t0", 0))
    if (T := float(run.get("T", t0 + 10))) <= t0:
        raise ModelError(f"give a number above {t0:g}, where the run starts, not {T:g}.", "T")
    return _time(T - t0, "T")


def settings_for(model: Equation, longest_step: float = 0, **overrides: object) -> Settings:
    """The arguments that are not None, then the model's [run] table, then the defaults.

    A given step is never changed, so T moves to the nearest multiple of it, or of `longest_step`.
    """
    given = {key: READERS[key](value, key) for key, value in overrides.items() if value is not None}
    chosen: Table = _DEFAULTS | dict(model.run) | given
    T = duration_of(chosen)
    grid = max(longest_step, chosen.setdefault("dt", T / math.ceil(T * 64)))
    if grid >= SHORTEST_STEP and not is_multiple(T, grid):
        if grid > 2 * T:
            raise ModelError(f"the step {grid:g} is far longer than the run. Give at most {T:g}.", "dt")
        T = float(f"{max(1, round(T / grid)) * grid:.15g}")
    check_grid(T, chosen["dt"], "dts" if longest_step else "dt")
    chosen["T"] = T
    settings = Settings(**chosen)
    settings.radius_for(model)
    check_limit("paths", settings.paths, "paths")
    return settings


def check_grid(T: float, dt: float, key: str) -> None:
    if dt < SHORTEST_STEP:
        raise ModelError(f"give at least {SHORTEST_STEP:g}: measure time in a smaller unit.", key)
    check_limit("steps", T / dt, key)
    if not is_multiple(T, dt):
        raise ModelError(
            f"the run's length {T:.12g} is not a multiple of the step {dt:.12g}. "
            "Give steps that divide the longest.",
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
