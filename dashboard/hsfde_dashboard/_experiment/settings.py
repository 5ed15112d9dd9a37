"""Each setting of an experiment, declared once. Its parameter, snapshots, links and lessons follow."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import param

from hsfde import ModelError, _describe as describe, _hosting as hosting

# What the engine's calls take. These and r start as the model's text says, and are in every link.
RUN_SETTINGS = ("T", "k", "dt", "paths", "seed", "scheme", "implicitness")


class Notched(param.Number):
    """A number whose slider stops at notches. `objects` has them by label, where Panel looks for options."""

    __slots__ = ["objects"]

    def __init__(self, default: float | None = None, **more: object) -> None:
        self.objects: dict[str, float] = {}
        super().__init__(default, **more)

    def get_range(self) -> dict[str, float]:
        return self.objects or {str(self.default): self.default}


class Setting(NamedTuple):
    parameter: param.Parameter  # A precedence below 0 hides one that only arranges a tab of the page.
    read: Callable[[Any, str], object] = hosting.fields.text  # from a link or a field, given text and key
    since: int = 1  # the first format of links that has it
    slides: bool = False  # A slider moves it, and meanwhile the axes hold still.
    pinned: bool = False  # A pin keeps its own value. Otherwise pins are drawn with the present one.

    def checked(self, value: object, key: str) -> object:
        """A value from Python, as it is to be kept. Text stays as it was typed."""
        if self.parameter.default is None and (value is None or str(value) == ""):
            return None
        read = self.read(value, key)
        return value if isinstance(self.parameter, param.String) else read


def _of_run(parameter: param.Parameter, slides: bool = False) -> Setting:
    return Setting(parameter, hosting.read_setting, slides=slides, pinned=True)


def _fit_range(value: object, key: str) -> tuple[float, ...]:
    if isinstance(value, str):
        ends = tuple(hosting.fields.number(end, key) for end in value.split("~"))
    else:
        ends = tuple(hosting.fields.number(end, key, infinite=True) for end in hosting.fields.listed(value))
    if len(ends) != 2 or ends[0] >= ends[1]:
        example = "10~14" if isinstance(value, str) else "(10, 14)"
        raise ModelError(f"give the lowest and the highest k, as in {example}.", key)
    return ends


def _time(value: object, key: str) -> float:
    return hosting.fields.number(value, key, infinite=not isinstance(value, str))


def scheme_names(text: str, key: str) -> list[str]:
    names = hosting.fields.text(text, key).replace(",", " ").split()
    return list(dict.fromkeys(hosting.fields.choice(n, describe.SCHEME_NAMES, "scheme", key) for n in names))


# By their keys in links. A tab may bring more: see `BaseExperiment.declare`.
SETTINGS = {
    "k": _of_run(
        Notched(
            10, label="Memory cut k", doc="How far back the equation remembers. Older values are frozen."
        ),
        slides=True,
    ),
    "dt": _of_run(
        Notched(2**-6, label="Step Δ", doc="The time step. Halving it refines the same random paths."),
        slides=True,
    ),
    "r": Setting(
        param.Number(
            0.1,
            softbounds=(0.01, 2),
            step=0.01,
            label="Fading rate r",
            doc="Sets which histories are allowed, and so what is guaranteed.",
        ),
        hosting.fields.positive,
        slides=True,
        pinned=True,
    ),
    "T": _of_run(param.Number(10, label="End time T", doc="When the paths end, to the nearest step.")),
    "paths": _of_run(
        param.Integer(1000, label="Paths", doc="How many paths are simulated. More give narrower intervals.")
    ),
    "seed": _of_run(
        param.Integer(0, label="Seed", doc="Picks the noise and the switches. No other control changes them.")
    ),
    "scheme": _of_run(
        param.Selector(
            objects=describe.SCHEME_NAMES,
            label="Scheme",
            doc="How a step is taken. For oscillations choose heun, of order 2 without noise; for noise that "
            "depends on the state or regime, milstein, of order 1; and for a stiff equation, backward.",
        )
    ),
    "implicitness": _of_run(
        param.Number(
            0.5,
            softbounds=(0, 1),
            step=0.05,
            label="Implicitness",
            doc="The share of the drift taken at a step's end: 0 is euler, 1 backward.",
        ),
        slides=True,
    ),
    "q": Setting(
        param.Number(
            2,
            softbounds=(1, 6),
            step=0.5,
            label="Moment q",
            doc="The power to which errors are raised before they are averaged.",
        ),
        hosting.fields.positive,
        slides=True,
        pinned=True,
    ),
    "fit": Setting(
        param.Range(
            None, label="Fit range of k", doc="The cuts through which the line is fitted; at first k ≥ T."
        ),
        _fit_range,
        slides=True,
        pinned=True,
    ),
    "tolerance": Setting(
        param.Number(0.05, label="Tolerance", doc="The largest total error that you would accept."),
        hosting.fields.positive,
        pinned=True,
    ),
    "weak": Setting(
        param.String(
            label="Weak error of",
            doc="An expression such as x^2, for the error of its mean. Empty: the paths' error.",
        ),
        since=3,
        pinned=True,
    ),
    "over": Setting(
        param.Selector(
            objects=list(describe.OVER),
            label="Error taken",
            doc="At the end, at the time where its mean is largest, or at each path's own worst time.",
        ),
        lambda text, key: hosting.fields.choice(text, describe.OVER, "value", key),
        since=4,
        pinned=True,
    ),
    "compare": Setting(
        param.String(
            precedence=-1, label="Compare schemes", doc="Measures further schemes, all against one reference."
        ),
        lambda text, key: ",".join(scheme_names(text, key)),
        since=4,
        pinned=True,
    ),
    "path": Setting(
        param.Integer(
            0, bounds=(0, None), precedence=-1, label="Path", doc="The number of the path to follow, from 0."
        ),
        partial(hosting.fields.whole, least=0),
    ),
    "state": Setting(
        param.String(precedence=-1, label="Plotted state", doc="The state whose paths are drawn.")
    ),
    "term": Setting(param.String(precedence=-1, label="Memory term", doc="The memory term to plot.")),
    "time": Setting(
        param.Number(None, precedence=-1, label="Time t", doc="The paths are shown up to this time."),
        _time,
        slides=True,
    ),
    "about": Setting(
        param.String(
            "0",
            label="About the point",
            doc="Where the distance is measured from: a number, or one for each state.",
        ),
        since=3,
        pinned=True,
    ),
    "across": Setting(
        param.String(
            precedence=-1, label="Across", doc="The slider that a sweep varies along its horizontal axis."
        ),
        since=3,
    ),
    "up": Setting(
        param.String(precedence=-1, label="Up", doc="A second slider, which makes the sweep a map."), since=3
    ),
    "quantity": Setting(
        param.String(precedence=-1, label="Quantity", doc="What a sweep measures in each cell."), since=3
    ),
}


def view_defaults() -> dict[str, object]:
    """The settings that say how results are looked at, as they start for every model."""
    return {name: s.parameter.default for name, s in SETTINGS.items() if name not in ("r", *RUN_SETTINGS)}
