"""Where the sliders of k and Δ stop."""

import math
from collections.abc import Iterable
from functools import lru_cache

from hsfde import Model, _describe as describe
from hsfde_dashboard._experiment.snapshot import Snapshot
from hsfde_dashboard._plots.axes import number, step_label

_CUTS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.75, *(n / 4 for n in range(4, 12)), *(n / 2 for n in range(6, 16))]
_CUTS += [*range(8, 17), 18, 20, 25, 30, 40, 50, 100, 200]


def notches(snapshot: Snapshot, name: str) -> dict[str, float]:
    """Those of k or dt by their labels, in order. The present value is among them."""
    usual = _cuts(snapshot.base) if name == "k" else _steps(snapshot)
    return labelled(name, (*usual, snapshot.values[name]))


@lru_cache(maxsize=256)  # Every move draws all controls again.
def labelled(name: str, values: Iterable[float]) -> dict[str, float]:
    """Where labels are equal, only the last value is kept."""
    found = {step_label(value) if name == "dt" else number(value, 6): float(value) for value in values}
    return dict(sorted(found.items(), key=lambda notch: notch[1]))


def _cuts(model: Model) -> list[float]:
    T = describe.Run(model).settings.T
    unit = 10.0 ** round(math.log10(T / 10)) if not 1 <= T <= 100 else 1
    return [*(float(f"{unit * k:.6g}") for k in _CUTS), math.inf]


def _steps(snapshot: Snapshot) -> list[float]:
    """Halvings that divide the run, from above the model's own to below the present one."""
    own, length = snapshot.own_step, max(snapshot.T - snapshot.base.t0, 1e-12)
    finest = min(-6, round(math.log2(max(snapshot.dt, 1e-15) / own)) - 3)
    steps = (own * 2.0**power for power in range(finest, 5))
    return [step for step in steps if describe.is_multiple(length, step)]
