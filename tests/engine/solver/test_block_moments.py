"""The sums over stretches of a run equal those of its paths."""

from types import SimpleNamespace

import numpy as np

import hsfde
from hsfde._solver.block_moments import record_sums
from hsfde._solver.plan import Plan
from hsfde._solver.running.runner import Runner
from hsfde._solver.settings import settings_for
from tests.models import RICH


def test_sums_equal_the_literal_ones():
    model, ends = hsfde.loads(RICH), np.array([1, 7, 40, 64])
    settings = settings_for(model, T=1, k=1, paths=300)
    watcher = SimpleNamespace(add=lambda program, kernel: record_sums(program, kernel, 3, ends))
    plan = Plan(settings, np.arange(65), everything=True, watcher=watcher)
    (run,) = Runner(threads=1).run(model, [plan], range(300))
    for start, end, origin, sums in zip([1, *ends + 1], ends + 1, *run.watched):
        np.testing.assert_array_equal(origin, run.x[start])
        for regime, rows in enumerate(sums.reshape(3, 7, 300)):
            inside, change = run.regime[start:end] == regime, run.x[start:end] - origin
            literal = np.concatenate([inside, inside * change, inside * change**2], axis=1).sum(axis=0)
            np.testing.assert_allclose(rows, literal, rtol=1e-12, atol=1e-14)
