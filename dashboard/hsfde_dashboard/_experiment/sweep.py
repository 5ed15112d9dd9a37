"""The sweep that an experiment asks for: its axes, its quantity, and the call that they make."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import hsfde
from hsfde import Model, _describe as describe, _hosting as hosting
from hsfde_dashboard._experiment.snapshot import Call, Snapshot

NOTHING = "none"  # as `up`, for a curve
SIDE, CURVE = 20, 41  # values along an axis of a map, and of a curve
_WORK = 2e8  # path-steps of a whole sweep
_FEWEST_PATHS = 32


class Quantity(NamedTuple):
    title: str
    function: str
    variable: str
    cost: float  # in runs of the experiment's length


QUANTITIES = {
    "exponent": Quantity("Almost-sure exponent", "stability", "exponent", describe.LONG_RUN),
    "moment": Quantity("Moment exponent", "stability", "moment_exponent", describe.LONG_RUN),
    "mean": Quantity("Mean at T", "simulate", "mean", 2),
    "sd": Quantity("Standard deviation at T", "simulate", "sd", 2),
    "average": Quantity("Stationary average", "stationary_law", "average", 2 * describe.LONG_RUN),
    "variance": Quantity("Stationary variance", "stationary_law", "variance", 2 * describe.LONG_RUN),
    "rate": Quantity("Rate λ of the cut's error", "truncation_error", "rate", 20),
}


class Dial(NamedTuple):
    """A slider that can be swept. Its ends come from the model's text, so no move changes them."""

    key: str  # in links
    label: str
    low: float
    high: float

    def values(self, count: int) -> tuple[float, ...]:
        digits = 3 - math.floor(math.log10(self.high - self.low))
        inner = (round(float(value), digits) for value in np.linspace(self.low, self.high, count)[1:-1])
        return tuple(dict.fromkeys([float(self.low), *inner, float(self.high)]))

    def swept_as(self, model: Model) -> str:
        """Its key in `hsfde.sweep`, where a parameter called k or r would hide the plain one."""
        spellings = {"k": ["k", "run.k"], "r": ["r", "fading_rate", "run.r"]}.get(self.key, [self.key])
        return next(key for key in spellings if not hosting.own_place(model, key))


def dials(base: Model, quantity: str) -> dict[str, Dial]:
    ordered = sorted(base.sliders, key=lambda s: ["switching", "parameters", "measure"].index(s.group))
    found = [Dial(s.key, s.label, s.low, s.high) for s in ordered]
    settings = describe.Run(base).settings
    if quantity != "rate":  # λ is itself measured across k.
        longest = describe.round_up(min(2 * settings.k, settings.T))
        found.append(Dial("k", "Memory cut k", longest / 20, longest))
    return {dial.key: dial for dial in [*found, Dial("r", "Fading rate r", 0.1, 2)]}


class Choice(NamedTuple):
    quantity: str
    axes: tuple[Dial, ...]  # across, and perhaps up

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Choice":
        """What the settings ask for, with a sensible default for any that is empty or unknown."""
        base, across, up, quantity = snapshot.base, snapshot.across, snapshot.up, snapshot.quantity
        if quantity not in QUANTITIES:
            quantity = "exponent" if describe.rests_at_zero(base) else "mean"
        offered = dials(base, quantity)
        first = offered.get(across) or next(
            dial for dial in offered.values() if dial.key != up or len(offered) == 1
        )
        others = {key: dial for key, dial in offered.items() if key != first.key}
        unasked = [dial for key, dial in others.items() if key.startswith("parameters.")]
        second = others.get(up) or next(iter(unasked), None)
        return cls(quantity, (first, second) if second and up != NOTHING else (first,))

    @property
    def values(self) -> list[tuple[float, ...]]:
        return [dial.values(SIDE if len(self.axes) == 2 else CURVE) for dial in self.axes]


class SweepCall(Call):
    """`function` is what each cell calls, and the first argument holds the keys and their values."""

    def parts(self) -> tuple[dict[str, tuple[float, ...]], dict[str, Any]]:
        settings: dict[str, Any] = dict(self.arguments)
        return dict(settings.pop("values")), settings

    def start(self) -> hosting.Sweep:
        return hosting.Sweep(self.function, self.model, *self.parts())

    def run(self, **more: object) -> xr.Dataset:
        values, settings = self.parts()
        return hsfde.sweep(self.function, self.model, values, **settings | more)


def scheme_call(snapshot: Snapshot, scheme: str) -> Call:
    """The error against Δ of one of the schemes that are compared. The model alone decides the reference."""
    reference = "heun" if describe.expected_order(snapshot.model, "heun").value >= 1 else "milstein"
    return snapshot.changed(scheme=scheme).step_error(scheme_ref=reference)


def comparison_call(snapshot: Snapshot) -> SweepCall:
    """All of those as one result."""
    call = scheme_call(snapshot, "theta" if "theta" in snapshot.schemes else snapshot.scheme)
    key = "run.scheme" if hosting.own_place(call.model, "scheme") else "scheme"
    shared = [(name, value) for name, value in call.arguments if name != "scheme"]  # with theta's own setting
    return SweepCall(call.function, call.model, (("values", ((key, tuple(snapshot.schemes)),)), *shared))


def sweep_call(snapshot: Snapshot) -> SweepCall:
    """The call does not depend on where the swept sliders stand, so moving them computes nothing anew."""
    choice = Choice.of(snapshot)
    quantity, keys = QUANTITIES[choice.quantity], [dial.key for dial in choice.axes]
    typed = {"r": snapshot.base.r} | {slider.key: slider.value for slider in snapshot.base.sliders}
    fixed = snapshot.changed(**{key: typed[key] for key in keys if key in typed})
    settings, cells = fixed.run.settings, math.prod(map(len, choice.values))
    affordable = _WORK / (cells * quantity.cost * fixed.run.work_a_path)
    paths = min(snapshot.paths, max(_FEWEST_PATHS, 8 * int(affordable / 8)))
    own: dict[str, Any] = {"paths": paths, "dt": snapshot.dt, "k": None if "k" in keys else snapshot.k}
    if quantity.function == "simulate":
        own["times"] = (settings.end,)
    elif quantity.function == "truncation_error":
        own |= {"k": None, "q": snapshot.q, "short_ks": ()}
    else:
        own["T"] = settings.t0 + describe.LONG_RUN * settings.T
    arguments = fixed.call(quantity.function, **own, check_step=False).arguments
    if quantity.function == "stability":
        arguments += (("q", snapshot.q if choice.quantity == "moment" else None),)
        arguments += (("about", snapshot.point),)
    values = tuple(zip((dial.swept_as(fixed.model) for dial in choice.axes), choice.values))
    return SweepCall(quantity.function, fixed.model, (("values", values), *arguments))
