"""What a model's functions cost at each step, and what its size costs before the first."""

import tempfile
from collections.abc import Iterator
from statistics import median

import hsfde
from benchmarks.engine import in_new_process, run
from benchmarks.report import Row, in_turns

_DRIFTS = [("sin(x) - x", 1.7), ("exp(-x) - x", 1.7), ("tanh(x) - x", 1.7), ("x - x^1.7", 2.5)]

# A ring of states, each with its own noise. Another power makes it a new model.
_FIRST_RESULTS = """
import hsfde
def first_result(power):
    lines = [
        f"dx{{i}} = (x{{(i + 1) % {states}}} - x{{i}}^{{power}}) dt + 0.3x{{i}} dB{{i}}\\nx{{i}}(0) = 1"
        for i in range({states})
    ]
    model, start = hsfde.loads("\\n".join(lines)), time.perf_counter()
    hsfde.simulate(model, T=1, dt=2**-6, paths=100, progress=False)
    return time.perf_counter() - start
print([first_result(3), first_result(5)])
"""


def rows() -> Iterator[Row]:
    drifts = ["x - x^3", *(drift for drift, _ in _DRIFTS)]
    models = [hsfde.loads(f"dx = ({drift}) dt + 0.3x dB\nx(0) = 1") for drift in drifts]
    cubic, *others = in_turns(*(run(model, dt=2**-10, threads=1) for model in models))
    for (drift, target), time in zip(_DRIFTS, others):
        yield Row(f"a drift of {drift} / a cubic drift", time / cubic, "≤", target)
    species = hsfde.load("lotka-volterra")
    log, euler = in_turns(*(run(species, dt=2**-10, threads=1, scheme=name) for name in ("log", "euler")))
    yield Row("the log scheme / euler, Lotka-Volterra", log / euler, "≤", 1.4)
    for case, large, small in zip(("an empty cache", "a new model"), _first_results(100), _first_results(1)):
        detail = f"{large:.2f} s / {small:.2f} s"
        yield Row(f"first result of 100 states / of 1, {case}", large / small, "≤", 3, detail)


def _first_results(states: int) -> list[float]:
    def once() -> list[float]:
        with tempfile.TemporaryDirectory() as folder:
            return in_new_process(_FIRST_RESULTS.format(states=states), HSFDE_CACHE_DIR=folder)

    return [median(times) for times in zip(*[once() for _ in range(3)])]
