"""Pools and a Dask cluster: the same bits as on threads, with little sent and little held."""

import itertools
import multiprocessing
import os
import pickle
import signal
import threading
import time
import weakref
from concurrent.futures import CancelledError, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from operator import attrgetter

import numpy as np
import pytest
from distributed import Client, Event, LocalCluster

import hsfde
from hsfde._limits import page_limits
from hsfde._shared import Shared
from hsfde._solver.plan import Plan
from hsfde._solver.running import remote, worker
from hsfde._solver.running.parcel import Parcel
from hsfde._solver.running.runner import Runner
from hsfde._solver.settings import settings_for
from hsfde._studies.fitting import powers
from hsfde._studies.sweep import Sweep
from tests.models import RICH

MODEL, VOLATILITY = hsfde.loads(RICH), hsfde.load("volatility")
SETTINGS = {"T": 2, "k": 1.5, "dt": 2**-7, "paths": 613}
SHORT = {"T": 1, "dt": 2**-6, "check_step": False}


class Wire(Executor):
    """Runs each task at once, through pickle both ways, and notes the bytes and the futures still held."""

    def __init__(self, workers=2, before=lambda: None):
        self._max_workers, self.before = workers, before
        self.sent, self.received, self.held, self.most_held = [], [], weakref.WeakSet(), 0

    def submit(self, *task):
        self.sent.append(len(message := pickle.dumps(task)))
        self.before()
        function, *arguments = pickle.loads(message)
        self.received.append(len(answer := pickle.dumps(function(*arguments))))
        self.held.add(future := Future())
        self.most_held = max(self.most_held, len(self.held))
        future.set_result(pickle.loads(answer))
        return future


@pytest.fixture(autouse=True)
def forget(monkeypatch):
    """Each test starts with a worker that knows nothing."""
    empty = lambda: monkeypatch.setattr(worker, "_shelf", Shared(256e6, fewest=3))  # noqa: E731
    empty()
    return empty


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster, Client(cluster) as client:
        yield client


def assert_changes_no_bit(executor):
    for call in [
        partial(hsfde.simulate, MODEL, **SETTINGS),
        partial(hsfde.step_error, MODEL, T=1, paths=70, over="sup"),
    ]:
        assert call(executor=executor).identical(call(threads=1))


def test_a_pool_of_threads_changes_no_bit():
    with ThreadPoolExecutor(3) as pool:
        assert remote.workers_of(pool) == 3
        assert_changes_no_bit(pool)


def test_pools_of_processes_change_no_bit():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_changes_no_bit(pool)


@pytest.mark.parametrize("dt", [2**-16, 2**-18])
@pytest.mark.parametrize(
    "call",
    [
        partial(hsfde.simulate, k=200, times=[10]),
        partial(hsfde.simulate, k=200, paths=8),
        partial(hsfde.truncation_error, ks=[10, 11, 12], k_ref=200, over="sup"),
        partial(hsfde.stability, k=200),
        partial(hsfde.stationary_law, k=200),
        partial(hsfde.stationary_law, k=200, paths=16),
    ],
)
def test_a_chunk_is_small_and_the_client_prepares_nothing(call, dt, monkeypatch):
    def refuse():
        raise InterruptedError

    monkeypatch.setattr("hsfde._solver.plan.layout_for", None)
    with pytest.raises(InterruptedError):
        call(VOLATILITY, T=10, dt=dt, check_step=False, executor=(wire := Wire(before=refuse)))
    assert wire.sent[0] < 100e3


@pytest.mark.parametrize(
    "steps", [[5], [0, 1], [3, 10, 17], [0, 255, 511, 512], [1, 2, 2**40], [4, 4], [9, 2], [-3, 0, 1]]
)
def test_steps_arrive_as_they_were_sent(steps):
    (plan,) = Parcel.of(MODEL, [Plan(settings_for(MODEL), np.array(steps))]).open().plans
    assert plan.kept.dtype == np.int64
    assert plan.kept.tolist() == steps


def test_a_measured_history_goes_only_where_it_is_missing(forget):
    points = np.c_[np.linspace(-5, 0, 20_000), np.random.default_rng(0).random(20_000)]
    changes = {"state.x.history": points, "memory.v.measure": {"kind": "dirac", "lag": 1}}
    model, count = VOLATILITY.replace(**changes), itertools.count()
    wire = Wire(workers=4, before=lambda: next(count) == 14 and forget())
    call = partial(hsfde.simulate, model, k=2, paths=1024, **SHORT)
    assert call(executor=wire).identical(call())
    misses = sum(size < 100 for size in wire.received)
    assert 0 < misses <= 2
    assert sum(size > 2000 for size in wire.sent) == 4 + misses


def test_threads_of_a_worker_prepare_once_and_keep_little(monkeypatch):
    prepared, prepare = [], worker.prepare

    def slowly(*arguments):
        prepared.append(time.sleep(0.02))
        return prepare(*arguments)

    monkeypatch.setattr(worker, "prepare", slowly)
    monkeypatch.setattr(worker._shelf, "most_bytes", 1)
    with ThreadPoolExecutor(4) as pool:
        for seed in range(5):
            hsfde.simulate(MODEL, seed=seed, executor=pool, **SHORT)
    assert len(prepared) == 5
    assert len(worker._shelf._kept) == 3


def test_there_are_chunks_for_all_workers_and_few_are_held(monkeypatch):
    hsfde.simulate(MODEL, paths=4000, times=[1], executor=(many := Wire(workers=100)), **SHORT)
    assert len(many.sent) >= 200
    monkeypatch.setattr(remote, "_CHUNK", 1)
    hsfde.simulate(MODEL, paths=800, times=[1], executor=(few := Wire(workers=2)), **SHORT)
    assert len(few.sent) == 100
    assert few.most_held == 8


def test_a_late_chunk_holds_back_the_rest(monkeypatch):
    monkeypatch.setattr(remote, "_CHUNK", 1)
    cancel, wire, late = threading.Event(), Wire(workers=1), Future()

    def submit(*task):
        future = Wire.submit(wire, *task)
        if len(wire.sent) == 24:
            threading.Timer(0.3, cancel.set).start()
        return late if len(wire.sent) == 1 else future

    wire.submit = submit
    with pytest.raises(CancelledError):
        hsfde.simulate(MODEL, paths=800, executor=wire, cancel=cancel, **SHORT)
    assert len(wire.sent) == 24
    assert late.cancelled()


@pytest.mark.parametrize("paths", [1, 9, 257, 700])
def test_sums_have_the_same_bits_however_they_are_shared_out(paths):
    plans = [Plan(settings_for(MODEL, T=1, dt=1 / 16), np.arange(17))]
    job = MODEL, plans, range(3, 3 + paths), partial(map, attrgetter("x")), 16
    (expected,), (outcome,) = Runner().total(*job), Runner().run(*job[:3])
    np.testing.assert_allclose(expected, outcome.x.sum(axis=2), rtol=0, atol=1e-13 * paths)
    for workers in (1, 3, 50):
        assert np.array_equal(Runner(executor=Wire(workers)).total(*job)[0], expected)


def test_the_error_of_a_path_does_not_depend_on_its_neighbours():
    differences = np.random.default_rng(0).normal(size=(50, 40, 3))
    assert np.array_equal(powers(differences[..., :1].copy(), 3), powers(differences, 3)[..., :1])


def test_the_search_for_the_worst_time_brings_no_paths_home():
    settings = {"T": 1, "dts": [2**-7, 2**-8], "dt_ref": 2**-10, "paths": 2000, "check_step": False}
    hsfde.step_error(MODEL, over="sup", executor=(wire := Wire()), **settings)
    assert sum(wire.received) < 2000 * 256  # A path has 643 times of 8 bytes a state.


def test_dask_changes_no_bit_and_keeps_nothing(client):
    assert remote.workers_of(client.get_executor()) == 4
    assert_changes_no_bit(client.get_executor())
    deadline = time.monotonic() + 30
    while client.cluster.scheduler.tasks and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not client.cluster.scheduler.tasks


def test_dask_raises_the_errors_of_preparing_under_the_callers_limits(client, monkeypatch):
    def assert_refused_alike(words, model=VOLATILITY, **settings):
        errors = []
        for executor in (None, client.get_executor()):
            with pytest.raises(hsfde.ModelError, match=words) as caught:
                hsfde.simulate(model, executor=executor, **SHORT, **settings)
            errors.append((str(caught.value), caught.value.key))
        assert errors[0] == errors[1]

    assert_refused_alike("start above 0", VOLATILITY.replace(**{"state.x.history": "-1"}), scheme="log")
    monkeypatch.setenv("HSFDE_PAGE_MAX_WINDOW", "3")
    hsfde.simulate(VOLATILITY, k=0.5, executor=client.get_executor(), **SHORT)
    with page_limits():
        assert_refused_alike("HSFDE_PAGE_MAX_WINDOW", k=0.5)
    monkeypatch.setenv("HSFDE_MAX_WINDOW", "3")
    assert_refused_alike("HSFDE_MAX_WINDOW", k=0.5)
    assert not any(client.run(os.getenv, "HSFDE_MAX_WINDOW").values())


def rest_of_a_sweep(**execution):
    """Its first cell is an ordinary run, so that is done here."""
    job = Sweep("simulate", MODEL, {"k": [1, 2, 3, 4]}, {"paths": 8, **SHORT})
    job._run_first(Runner())
    list(job.run(Runner(**execution)))
    return job.dataset()


@pytest.mark.parametrize("call", [partial(hsfde.simulate, MODEL, paths=64, **SHORT), rest_of_a_sweep])
def test_dask_cancels_one_of_two_identical_calls(client, call):
    gate, cancel = Event(client=client), threading.Event()

    def start(pool, **options):
        """Returns once the call has sent all that it will."""
        executor = client.get_executor()
        future, counts = pool.submit(call, executor=executor, **options), [0]
        while not future.done() and (not counts[-1] or counts[-1] != counts[-2]):
            time.sleep(0.3)
            counts.append(len(executor._futures))
        return future

    # Every thread is kept busy, so both calls are in flight at the cancel.
    blockers = [client.submit(gate.wait, pure=False, workers=[name]) for name in [*client.nthreads()] * 2]
    with ThreadPoolExecutor(2) as pool:
        doomed, spared = start(pool, cancel=cancel), start(pool)
        cancel.set()
        error = doomed.exception()
        gate.set()
        client.gather(blockers)
        assert isinstance(error, CancelledError)
        assert spared.result().identical(call())


def test_dask_survives_the_death_of_a_worker(client):
    long, killed = {"dt": 2**-12, "paths": 4000, "times": [5, 10], "check_step": False}, []
    victim = next(iter(client.run(os.getpid).values()))

    def kill_one(share):
        if share > 0.1 and not killed:
            killed.append(share)
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))

    survived = hsfde.simulate(VOLATILITY, executor=client.get_executor(), progress=kill_one, **long)
    assert killed[0] < 0.5
    assert survived.identical(hsfde.simulate(VOLATILITY, **long))
