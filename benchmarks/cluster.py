"""What a client sends, receives and holds, with a Dask cluster of two processes on this machine."""

import pickle
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from distributed import Client, LocalCluster

import hsfde
from benchmarks.report import Row

_WORKERS = 2


def _pickled_bytes(value: object) -> int:
    """Arrays are counted where they lie, since a copy would raise the peak."""
    buffers: list[pickle.PickleBuffer] = []
    rest = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return len(rest) + sum(buffer.raw().nbytes for buffer in buffers)


class _Meter(Executor):
    """Counts the bytes of tasks and answers. With no executor behind it, it stops at the first task."""

    _max_workers = _WORKERS

    def __init__(self, executor: Executor | None = None) -> None:
        self.executor, self.sent, self.received = executor, list[int](), list[int]()

    def submit(self, function: Any, /, *arguments: Any, **keywords: Any) -> Future[Any]:
        self.sent.append(_pickled_bytes((function, arguments, keywords)))
        if self.executor is None:
            raise InterruptedError
        future = self.executor.submit(function, *arguments, **keywords)
        future.add_done_callback(lambda done: self.received.append(_pickled_bytes(done.result())))
        return future


def _payload(call: Callable[..., object], dt: float) -> float:
    meter = _Meter()
    with suppress(InterruptedError):
        call(dt=dt, T=10, check_step=False, executor=meter)
    return meter.sent[0] / 1e3


def _payloads(model: hsfde.Model) -> Iterator[Row]:
    calls: dict[str, Callable[..., object]] = {
        "`simulate`, one time": partial(hsfde.simulate, model, k=200, times=[10]),
        "`simulate`, all times": partial(hsfde.simulate, model, k=200, paths=8),
        "`truncation_error`": partial(hsfde.truncation_error, model, k_ref=200),
        "`stability`": partial(hsfde.stability, model, k=200),
        "`stationary_law`": partial(hsfde.stationary_law, model, k=200),
    }
    for name, call in calls.items():
        coarse, fine = (_payload(call, dt) for dt in (2**-16, 2**-18))
        yield Row(f"kB a chunk at Δ = 2⁻¹⁶: {name}", coarse, "≤", 100, f"{fine:.3g} kB at 2⁻¹⁸")
    points = np.c_[np.linspace(-1, 0, 10_000), np.random.default_rng(0).random(10_000)]
    measured = model.replace(**{"state.x.history": points, "memory.v.measure": {"kind": "dirac", "lag": 1}})
    size = _payload(partial(hsfde.simulate, measured, k=200, times=[10]), 2**-16)
    yield Row("kB to a worker that lacks a history of 10,000 points", size)


def _growth(model: hsfde.Model, client: Client) -> Iterator[Row]:
    steps = partial(hsfde.step_error, model, dts=[2**-6, 2**-7], dt_ref=2**-9)
    calls: dict[str, Callable[..., object]] = {
        "`simulate`, one time": partial(hsfde.simulate, model, times=[10]),
        "`step_error`": steps,
        '`step_error`, `over="sup"`': partial(steps, over="sup"),
    }
    for name, call in calls.items():
        call(paths=1000, check_step=False, executor=client.get_executor())  # Caches do not count.
        for paths in (1000, 10_000, 100_000):
            meter = _Meter(client.get_executor())
            tracemalloc.start()
            call(paths=paths, check_step=False, progress=False, executor=meter)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            traffic = f"{sum(meter.sent) / 1e6:.2g} MB sent, {sum(meter.received) / 1e6:.2g} MB received"
            yield Row(f"client's peak MB: {name}, {paths:,} paths", peak / 1e6, detail=traffic)


def rows() -> Iterator[Row]:
    model = hsfde.load("volatility")
    yield from _payloads(model)
    cluster = LocalCluster(
        n_workers=_WORKERS, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client, warnings.catch_warnings():
        warnings.simplefilter("ignore", hsfde.ResultWarning)
        yield from _growth(model, client)
