"""Oversized requests are refused before anything large is allocated, and say what to change."""

import tracemalloc

import numpy as np
import pytest

import hsfde
from hsfde._limits import LIMITS, page_limits
from tests.models import scalar

EDGE = hsfde.load("edge")
PRODUCT = "*".join(f"x{i}" for i in range(50))
COUPLED = "".join(f'state.x{i}.drift = "sin({i} + {PRODUCT})"\n' for i in range(50))
REQUESTS = [
    ("TEXT", lambda: hsfde.loads("#" * 2_000_000)),
    ("NESTING", lambda: hsfde.loads("a = " + "[" * 100_000)),
    ("NESTING", lambda: hsfde.loads("[state.x]\na = " + "[" * 100_000)),
    ("NESTING", lambda: hsfde.loads("[state.x]\na" + ".a" * 100_000 + " = 1")),
    ("OPERATIONS", lambda: scalar("x+" * 20_000 + "x")),
    ("DERIVATIVES", lambda: hsfde.simulate(hsfde.loads(COUPLED), scheme="backward", check_step=False)),
    ("STATES", lambda: hsfde.loads("".join(f"[state.x{i}]\n" for i in range(201)))),
    ("NOISES", lambda: EDGE.replace(**{"state.x.diffusion": {f"B{i}": 1 for i in range(201)}})),
    ("MEASURES", lambda: EDGE.replace(**{"memory.m.measure": [{}] * 201})),
    ("PARAMETERS", lambda: hsfde.loads("[parameters]\n" + "".join(f"p{i} = 1\n" for i in range(2001)))),
    ("REGIMES", lambda: EDGE.replace(generator=np.zeros((201, 201)))),
    ("PATHS", lambda: hsfde.simulate(EDGE, paths=10**12)),
    ("STEPS", lambda: hsfde.simulate(EDGE, dt=2**-40)),
    ("OUTPUT", lambda: hsfde.simulate(EDGE, dt=2**-20)),
    ("WORK", lambda: hsfde.simulate(EDGE, dt=2**-26, paths=10**6, times=[5])),
    ("JUMPS", lambda: hsfde.simulate(EDGE, T=2**30, dt=2**20)),
    ("WINDOW", lambda: hsfde.simulate(hsfde.load("power-law"), dt=2**-25, paths=1, times=[4])),
    (
        "PAST",
        lambda: hsfde.simulate(scalar("m", measure='{ kind = "uniform", min = 0, max = 1e12 }'), paths=1),
    ),
    ("RUNS", lambda: hsfde.truncation_error(EDGE, ks=range(1, 2100))),
    ("CELLS", lambda: hsfde.sweep("simulate", EDGE, {"seed": range(400), "k": range(1, 401)})),
]


@pytest.mark.parametrize(("name", "request_"), REQUESTS, ids=[name for name, _ in REQUESTS])
def test_refusal_comes_before_allocation(name, request_):
    tracemalloc.start()
    with pytest.raises(hsfde.ModelError, match=f"over the limit.*HSFDE_MAX_{name}"):
        request_()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


def test_every_limit_is_tested_and_tighter_on_the_page():
    assert {name.lower() for name, _ in REQUESTS} == LIMITS.keys()
    assert all(limit.page < limit.library for limit in LIMITS.values())


def test_the_host_can_change_a_limit(monkeypatch):
    monkeypatch.setenv("HSFDE_PAGE_MAX_PATHS", "5")
    assert hsfde.simulate(EDGE, paths=6).sizes["path"] == 6
    with page_limits(), pytest.raises(hsfde.ModelError, match="limit of 5"):
        hsfde.simulate(EDGE, paths=6)
    monkeypatch.setenv("HSFDE_MAX_PATHS", "many")
    with pytest.raises(hsfde.ModelError, match=r"HSFDE_MAX_PATHS: .*positive number"):
        hsfde.simulate(EDGE)
