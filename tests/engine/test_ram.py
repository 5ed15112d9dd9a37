"""What will not fit in memory is refused, and what fits is held once."""

import subprocess
import sys
import tracemalloc
from types import SimpleNamespace

import pytest

import hsfde
from hsfde import _ram
from tests.models import scalar

VOLATILITY = hsfde.load("volatility")
CAPPED = """
import hsfde, psutil, resource
model = hsfde.load("volatility")
hsfde.simulate(model, T=1, threads=2)
cap = psutil.Process().memory_info().vms + 600_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
try:
    hsfde.simulate(model, dt=2**-14, threads=2)
except hsfde.ModelError as error:
    print(error)
print(hsfde.simulate(model, dt=2**-10, threads=2).sizes["time"])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
def test_under_a_cap_a_run_fits_or_is_refused():
    output = subprocess.run([sys.executable, "-c", CAPPED], capture_output=True, text=True, check=True).stdout
    refusal, times = output.splitlines()
    assert refusal.startswith("times: this needs") and "ulimit -v" in refusal and "fewer times" in refusal
    assert times == "10241"


def test_the_size_that_is_checked_is_the_size_that_is_taken(monkeypatch):
    settings = {"dt": 2**-8, "paths": 1000, "threads": 1, "check_step": False}
    hsfde.simulate(VOLATILITY, **settings)
    tracemalloc.start()
    hsfde.simulate(VOLATILITY, **settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setenv("HSFDE_MAX_MEMORY", str(peak))
    hsfde.simulate(VOLATILITY, **settings)
    monkeypatch.setenv("HSFDE_MAX_MEMORY", str(0.97 * peak))
    with pytest.raises(hsfde.ModelError, match="HSFDE_MAX_MEMORY leaves"):
        hsfde.simulate(VOLATILITY, **settings)


def test_free_memory_bounds_runs_studies_buffers_and_files(monkeypatch, tmp_path):
    hsfde.save(hsfde.simulate(VOLATILITY, paths=2000), tmp_path / "run.nc")
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=220e6))
    delayed = scalar("-m", measure='{ kind = "dirac", lag = 5 }')
    for request in [
        lambda: hsfde.simulate(VOLATILITY, paths=2000),
        lambda: hsfde.step_error(VOLATILITY, T=1, paths=10**6),
        lambda: hsfde.simulate(delayed, dt=2**-17, paths=8, times=[10]),
        lambda: hsfde.load_result(tmp_path / "run.nc"),
    ]:
        with pytest.raises(hsfde.ModelError, match=r"free memory leaves 0\.02 GB"):
            request()
    assert hsfde.simulate(VOLATILITY, paths=2000, times=[10]).sizes["path"] == 2000


@pytest.mark.parametrize(
    ("line", "root", "cap", "used", "cached", "endless"),
    [
        ("0::/job/step", "", "memory.max", "memory.current", "inactive_file", "max"),
        (
            "4:memory:/job/step",
            "memory",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_inactive_file",
            2**63 - 4096,
        ),
    ],
)
def test_the_limit_of_an_outer_cgroup(line, root, cap, used, cached, endless, tmp_path, monkeypatch):
    (tmp_path / "cgroup").write_text(f"3:cpu:/\n{line}\n")
    for group, size in [("job", 500_000_000), ("job/step", endless)]:
        (tmp_path / root / group).mkdir(parents=True)
        for name, text in [(cap, size), (used, 350_000_000), ("memory.stat", f"anon 7\n{cached} 60000000")]:
            (tmp_path / root / group / name).write_text(f"{text}\n")
    monkeypatch.setattr(_ram, "_GROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(_ram, "_MOUNT", tmp_path)
    with pytest.raises(hsfde.ModelError, match=r"\(cgroup\) leaves 0\.01 GB"):
        hsfde.simulate(VOLATILITY)


def test_a_refusal_by_the_system_gets_the_same_advice(monkeypatch):
    monkeypatch.setenv("HSFDE_MAX_MEMORY", "1e30")
    monkeypatch.setenv("HSFDE_MAX_OUTPUT", "1e30")
    monkeypatch.setenv("HSFDE_MAX_WORK", "1e30")
    with pytest.raises(hsfde.ModelError, match=r"the system refused.*[Ll]ower paths"):
        hsfde.simulate(VOLATILITY, dt=2**-17, paths=10**8)  # more than any address space


LONG = 2**15  # so that the default step makes two million
LONG_MEMORIES = [f"x(t - {LONG})", f"x(t - {LONG} - sin(t))", "∫_{-∞}^0 x(t+u)/(1 - u)^2 du"]


def run_long(memory, history):
    text = f"dx = -({memory}) dt\nx(u) = {history}"
    return hsfde.simulate(text, T=LONG, paths=1, times=[LONG], check_step=False).x.item()


@pytest.mark.parametrize(
    ("history", "end", "bytes_a_step"), [("1", 1 - LONG, 1), (f"1 + u/{LONG}", 1 - LONG / 2 + 1 / 128, 10)]
)
def test_a_long_delay_holds_its_history_once_or_not_at_all(history, end, bytes_a_step):
    run_long(LONG_MEMORIES[0], history)
    tracemalloc.start()
    assert run_long(LONG_MEMORIES[0], history) == pytest.approx(end, rel=1e-9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < bytes_a_step * 64 * LONG


@pytest.mark.parametrize("memory", LONG_MEMORIES)
def test_a_memory_that_is_too_long_is_named_before_it_is_allocated(memory, monkeypatch):
    monkeypatch.setenv("HSFDE_MAX_MEMORY", "1e7")
    tracemalloc.start()
    with pytest.raises(hsfde.ModelError, match=r"2\.1e\+06 steps of memory\. Raise dt, or lower k or T"):
        run_long(memory, "cos(u)")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7
