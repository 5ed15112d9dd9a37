"""What is sent to a worker: the model and the plans, in few bytes however many steps they have."""

import hashlib
import io
import pickle
import zlib
from typing import Any, NamedTuple

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._limits import LIMITS, limit, on_page
from hsfde._solver.plan import Plan
from hsfde._solver.running.totals import Summand


class Job(NamedTuple):
    model: Equation
    plans: list[Plan]
    summand: Summand | None
    on_page: bool  # The caller's limits hold wherever the plans are prepared.
    limits: dict[str, float]


class Parcel(NamedTuple):
    name: bytes  # Equal names mean equal jobs.
    body: bytes  # empty, for a worker that should have it already

    @classmethod
    def of(cls, model: Equation, plans: list[Plan], summand: Summand | None = None) -> "Parcel":
        limits, file = {name: limit(name) for name in LIMITS}, io.BytesIO()
        _Pickler(file).dump(Job(model, plans, summand, on_page(), limits))
        body = zlib.compress(file.getvalue())
        return cls(hashlib.sha256(body).digest(), body)

    def open(self) -> Job:
        job: Job = pickle.loads(zlib.decompress(self.body))
        return job


class _Pickler(pickle.Pickler):
    """Writes a list of steps as the gaps between them, which are all alike or at least small."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) is not np.ndarray or value.dtype != np.int64 or value.ndim != 1 or len(value) < 2:
            return NotImplemented
        gaps = np.diff(value)
        if (least := gaps.min()) <= 0:
            return NotImplemented
        if least == gaps.max():
            return np.arange, (int(value[0]), int(value[-1]) + 1, int(least), np.int64)
        return _from_gaps, (int(value[0]), gaps.astype(np.min_scalar_type(gaps.max())))


def _from_gaps(first: int, gaps: np.ndarray) -> np.ndarray:
    return np.cumsum(np.insert(gaps.astype(np.int64), 0, first))
