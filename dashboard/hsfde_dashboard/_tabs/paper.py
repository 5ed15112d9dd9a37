"""The paper's two figures at its own sizes. Of the sliders, only the seed and the paths apply."""

import math
from collections.abc import Iterator
from dataclasses import replace

import hsfde
from hsfde_dashboard._experiment.snapshot import Call, Snapshot
from hsfde_dashboard._plots import errors
from hsfde_dashboard._plots.axes import number
from hsfde_dashboard._tabs.paths import RUN
from hsfde_dashboard._tabs.tab import Compute, Content, Result, Tab, warnings_of

_EXAMPLES = [("volatility", range(10, 15), 50), ("lotka-volterra", range(10, 19, 2), 30)]  # name, ks, k
_STEPS, _REFERENCE_STEP = tuple(2.0**-power for power in range(6, 15, 2)), 2**-18


def _result(key: str, function: str, name: str, **arguments: object) -> Result:
    shared = {"T": 10, "k_ref": 200} | arguments
    return Result(key, lambda s: Call.of(function, hsfde.load(name), paths=s.paths, seed=s.seed, **shared))


def _contents(snapshot: Snapshot, compute: Compute) -> Iterator[Content]:
    for index, (name, ks, _) in enumerate(_EXAMPLES, start=1):
        cut = compute(_result(f"cut{index}", "truncation_error", name, ks=ks, dt=2**-6))
        title = f"Figure {index}(a), {name}: λ = {float(cut.rate):.2f}"
        plot = replace(errors.against_k(cut, detailed=False), title=title, x_range=(9, ks[-1] + 1))
        yield Content({f"cut{index}": plot}, warnings_of(cut))
    for index, (name, _, k) in enumerate(_EXAMPLES, start=1):
        step = compute(_result(f"step{index}", "step_error", name, k=k, dts=_STEPS, dt_ref=_REFERENCE_STEP))
        value, low, high = (number(float(step[f"order{end}"]), 2) for end in ("", "_low", "_high"))
        title = f"Figure {index}(b), {name}: order {value} ({low} to {high}); theory: ½ as Δ → 0"
        yield Content({f"step{index}": replace(errors.against_step(step), title=title)}, warnings_of(step))


TAB = Tab(
    "The paper",
    _contents,
    '"cut1 step1" 1fr "cut2 step2" 1fr / 1fr 1fr',
    [RUN],
    feels=lambda model, key, group: key in ("paths", "seed"),
    cost=math.inf,
    listed=False,
)
