"""This checkout against the first release, each in a process of its own, taking turns."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks.report import Row, in_turns

RELEASE = "6aa8a57"
_ROOT = Path(__file__).parent.parent
_WORKER = """
import hsfde, inspect, sys
unchecked = {"check_step": False} if "check_step" in inspect.signature(hsfde.simulate).parameters else {}
def run(name, measure=None, **settings):
    model = hsfde.load(name).replace(**{"memory.v.measure": measure} if measure else {})
    hsfde.simulate(model, times=[10], threads=1, **settings, **unchecked)
for line in sys.stdin:
    print(eval(line), flush=True)
"""
_CASES = {
    "volatility": "'volatility', dt=2**-11",
    "one path": "'volatility', dt=2**-17, paths=1",
    "Lotka-Volterra, log scheme": "'lotka-volterra', dt=2**-9, scheme='log'",
    "gamma memory": "'volatility', dict(kind='gamma', shape=4, rate=4), dt=2**-10, k=2",
    "uniform memory": "'volatility', dict(kind='uniform', min=0, max=1), dt=2**-10",
    "lomax memory": "'volatility', dict(kind='lomax', shape=1.5, scale=1), dt=2**-8",
}


def _start(engine: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-W", "ignore", "-c", _WORKER],
        env=os.environ | {"PYTHONPATH": str(engine)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def _ask(worker: subprocess.Popen[str], arguments: str) -> None:
    print(f"run({arguments})", file=worker.stdin, flush=True)
    if not (worker.stdout and worker.stdout.readline()):
        raise RuntimeError("the worker stopped")


@contextmanager
def released() -> Iterator[Path]:
    """A folder with the release's engine and dashboard."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "engine", "dashboard"], cwd=_ROOT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def rows() -> Iterator[Row]:
    with released() as folder, _start(_ROOT / "engine") as ours, _start(folder / "engine") as theirs:
        for case, arguments in _CASES.items():
            now, then = in_turns(*(partial(_ask, worker, arguments) for worker in (ours, theirs)))
            yield Row(f"{case} / release {RELEASE}", now / then, "≤", 1.03, f"of {then:.2f} s")
