"""The engine against NumPy's normals, and against itself."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numpy as np

import hsfde
from benchmarks.report import Row, in_turns, seconds
from hsfde._solver.plan import Plan, prepare
from hsfde._solver.settings import settings_for
from hsfde._solver.stages.compiler import _compile

VOLATILITY = hsfde.load("volatility")
LOMAX = VOLATILITY.replace(**{"memory.v.measure": {"kind": "lomax", "shape": 1.5, "scale": 1}})


def run(model: hsfde.Model = VOLATILITY, **settings: Any) -> Callable[[], Any]:
    """1000 paths to T = 10, through the public call, keeping the end."""
    return lambda: hsfde.simulate(model, times=[10], progress=False, check_step=False, **settings)


def path_steps(dt: float) -> int:
    return round(1000 * 10 / dt)


def normals(count: int) -> None:
    """Into a buffer that stays in cache, which is NumPy at its fastest."""
    generator, buffer = np.random.default_rng(0), np.empty(2**15)
    for _ in range(count // len(buffer)):
        generator.standard_normal(out=buffer)


def rows() -> Iterator[Row]:
    dt, count = 2**-12, path_steps(2**-12)
    numpy, one, two = in_turns(lambda: normals(count), run(dt=dt, threads=1), run(dt=dt, threads=2))
    detail = f"{one / count * 1e9:.1f} ns / {numpy / count * 1e9:.1f} ns"
    yield Row("a path-step on one thread / a NumPy normal", one / numpy, "≤", 0.6, detail)
    yield Row("two threads / one", two / one, "≤", 0.6, f"{two / count * 1e9:.1f} ns a path-step")
    far, near = in_turns(run(dt=dt, k=200), run(dt=dt, k=10), rounds=21)
    yield Row("k = 200 / k = 10, at Δ = 2⁻¹²", far / near, "≤", 1.2)
    for step in (2**-6, 2**-12):  # A longer step takes more rounds of Newton's method.
        same: dict[str, Any] = {"dt": step, "paths": round(4e6 * step), "threads": 1}
        euler, *implicit = in_turns(*(run(scheme=name, **same) for name in ("euler", "backward", "theta")))
        for name, time in zip(("backward", "theta"), implicit):
            yield Row(f"{name} / euler, at Δ = 1/{1 / step:.0f}", time / euler, "≤", 5)
    lomax, exponential = in_turns(run(LOMAX, dt=2**-10), run(dt=2**-10))
    detail = f"{lomax / path_steps(2**-10) * 1e9:.0f} ns a path-step"
    yield Row("lomax / exponential memory, at Δ = 2⁻¹⁰", lomax / exponential, "≤", 30, detail)
    fine, coarse = in_turns(run(LOMAX, dt=2**-12), run(LOMAX, dt=2**-8), rounds=5)
    yield Row("lomax, cost a step at Δ = 2⁻¹² / at 2⁻⁸", fine / coarse / 16, "≤", 2.5)
    yield from _sharing_rows()


def _sharing_rows() -> Iterator[Row]:
    same: dict[str, Any] = {"dt": 2**-10, "threads": 1, "check_step": False, "progress": False}
    one, study = in_turns(
        run(dt=2**-10, threads=1),
        lambda: hsfde.truncation_error(VOLATILITY, ks=range(1, 15), **same),
        rounds=5,
    )
    yield Row("truncation_error with 14 cuts / one simulate", study / one, "≤", 7, f"{study:.2f} s")


def notation_rows() -> Iterator[Row]:
    def timed(drift: str, more: str = "") -> Callable[[], object]:
        text = f"dx = ({drift} - x) dt + 0.3x dB\nx(u) = 1\nQ = [[-1, 1], [2, -2]]\n{more}"
        return run(hsfde.loads(text), dt=2**-10, threads=1)

    def twin(measure: str) -> Callable[[], object]:
        text = f"""switching.generator = [[-1, 1], [2, -2]]
        state.x = {{ drift = "m - x", diffusion = "0.3x", history = 1 }}
        memory.m = {{ of = "x", measure = {measure} }}"""
        return run(hsfde.loads(text), dt=2**-10, threads=1)

    for what, drift, measure in [
        ("a constant lag", "x(t - 1)", '{ kind = "dirac", lag = 1 }'),
        ("an exponential kernel", "integral(e^u x(t + u), u, -inf, 0)", '{ kind = "exponential", rate = 1 }'),
    ]:
        paper, toml = in_turns(timed(drift), twin(measure))
        yield Row(f"{what}, on paper / in TOML", paper / toml, "≤", 1.03)
    for what, lag in [("regime", "[1, 0.5]"), ("time", "1 + 0.5sin(t)"), ("state", "1/(1 + x^2)")]:
        moving, fixed = in_turns(timed("x(t - tau)", f"tau = {lag}"), timed("x(t - 1)"))
        yield Row(f"a lag that depends on the {what} / a constant one", moving / fixed, "≤", 2)


def in_new_process(code: str, **environment: str) -> Any:
    command = [sys.executable, "-W", "ignore", "-c", f"import json, time\n{code}"]
    return json.loads(
        subprocess.run(command, env=os.environ | environment, check=True, stdout=subprocess.PIPE).stdout
    )


_PAPER = """
import hsfde, psutil, threading
model, peak, process = hsfde.load({name!r}), [0], psutil.Process()
hsfde.simulate(model, paths=1)
def watch():
    while True:
        peak[0] = max(peak[0], process.memory_info().rss)
        time.sleep(0.02)
threading.Thread(target=watch, daemon=True).start()
start = time.perf_counter()
hsfde.step_error(model, dts={dts}, k_ref=200, dt_ref=2**-18, progress=False)
print(json.dumps([time.perf_counter() - start, peak[0]]))
"""


def paper_rows() -> Iterator[Row]:
    dts = [2.0**-power for power in range(6, 15, 2)]
    for name in ("volatility", "lotka-volterra"):
        # The reference's normals are all the distinct ones. NumPy draws a twentieth before, and one after.
        count = path_steps(2**-18) * len(hsfde.load(name).noises) // 20
        before = seconds(lambda: normals(count))  # noqa: B023
        ours, peak = in_new_process(_PAPER.format(name=name, dts=dts))
        numpy = 10 * (before + seconds(lambda: normals(count)))  # noqa: B023
        yield Row(
            f"the paper's step study, {name} / NumPy's normals",
            ours / numpy,
            "≤",
            0.5,
            f"{ours:.1f} s / {numpy:.0f} s",
        )
        yield Row(f"its peak memory in GB, {name}", peak / 1e9, "≤", 1)


_FIRST_RESULT = """
start = time.perf_counter()
import hsfde
ready = time.perf_counter()
hsfde.simulate(hsfde.load({!r}))
print([time.perf_counter() - ready, ready - start])
"""


def start_rows() -> Iterator[Row]:
    cases = [
        ("an empty cache", "volatility"),
        ("a new model", "lotka-volterra"),
        ("a cached model", "volatility"),
    ]
    with tempfile.TemporaryDirectory() as folder:
        for case, name in cases:
            first, importing = in_new_process(_FIRST_RESULT.format(name), HSFDE_CACHE_DIR=folder)
            yield Row(
                f"seconds to the first result, {case}", first, detail=f"after {importing:.1f} s of imports"
            )


def vector_rows() -> Iterator[Row]:
    """Reads the assembly of every stage that does arithmetic on all paths at each step."""
    packed = re.compile(r"\bv?(?:fn?m(?:add|sub)\d+|mul|add|min|cmp\w*)pd\b|\.2d\b")
    uniform = VOLATILITY.replace(**{"memory.v.measure": {"kind": "uniform", "min": 0, "max": 1}})
    plans = [(model, Plan(settings_for(model), np.array([0]))) for model in (VOLATILITY, LOMAX, uniform)]
    plans += [(VOLATILITY, Plan(settings_for(VOLATILITY, scheme="theta"), np.array([0])))]
    stages = {
        (type(stage), stage.variant()): stage
        for model, plan in plans
        for outer in prepare(model, plan, lambda: None).program.computing
        for stage in [getattr(outer, "one_round", outer)]
        if type(stage).__name__ not in ("Jumps", "Delay", "Solve")
    }
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, HSFDE_CACHE_DIR=folder):
        # Cached code comes without its assembly.
        texts = [vars(_compile(stage))["_library"].get_asm_str() for stage in stages.values()]
    width = next((name for name in ("zmm", "ymm") if all(name in text for text in texts)), "128-bit")
    scalar = sum(not packed.search(text) for text in texts)
    yield Row(
        "arithmetic stages without vector instructions", scalar, "≤", 0, f"of {len(texts)}; {width} registers"
    )
