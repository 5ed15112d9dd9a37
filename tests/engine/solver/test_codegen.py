"""What a scheme can see and do, and paths that stop."""

import numpy as np
import pytest

import hsfde
from hsfde._equation.expressions.tree import TIME, apply, constant, symbol
from hsfde._solver.codegen.loop import Loop, Writes
from hsfde._solver.codegen.scheme import Scheme
from hsfde._solver.codegen.values import Read, folded, read
from hsfde._solver.plan import Plan
from hsfde._solver.running.runner import Runner
from hsfde._solver.schemes import SCHEMES
from hsfde._solver.settings import settings_for

PAIR = hsfde.loads("dx = -x y dt + sin(y) dB\ndy = x^2 dt + x y dB\nx(0) = 1\ny(0) = 0.5")
RUN = {"T": 1, "dt": 1 / 8, "paths": 11, "check_step": False}


def test_a_new_scheme_evaluates_twice_and_takes_derivatives(monkeypatch):
    def advance(step):
        midway = step.at(step.x + step.drift * step.dt * 0.5)
        return step.x + midway.drift * step.dt + step.noise + step.slope(step.noise, step.drift)

    monkeypatch.setitem(SCHEMES, "new", Scheme(advance))
    run = hsfde.simulate(PAIR, scheme="new", **RUN)
    (x, y), dB, dt = run.x.values[:, :-1].T, np.diff(run.brownian.values[..., 0]).T, RUN["dt"]
    f, g = -x * y, x**2
    u, v = x + f * dt / 2, y + g * dt / 2
    expected = [
        x - u * v * dt + (np.sin(y) + np.cos(y) * g) * dB,
        y + u**2 * dt + (x * y + f * y + x * g) * dB,
    ]
    np.testing.assert_allclose(run.x.values[:, 1:].T, expected, rtol=1e-12, atol=1e-14)


def test_a_loop_reads_a_row_before_it_writes_there():
    ops = [instruction.op for instruction in Loop(Writes({0: read(1), 1: read(0)})).instructions]
    assert ops[:2] == [Read(1), Read(0)]
    assert len(ops) == 4


def test_a_sum_may_be_longer_than_pythons_stack():
    assert len(Loop(Writes({0: folded("+", map(read, range(3000)))})).instructions) == 6000


@pytest.mark.parametrize("scheme", ["euler", "projected", "theta"])
@pytest.mark.parametrize("left", ["dx", "d[x - 0.3x(t - 0.25)]"])
def test_a_path_that_stops_keeps_its_value(scheme, left):
    model = hsfde.loads(f"{left} = (1 - x(t - 0.5)) dt + dB\nx(u) = 0.2")
    settings, kept = settings_for(model, T=2, dt=1 / 16, scheme=scheme, radius=50), np.arange(33)
    until = apply(">", symbol("x"), apply("+", constant(1), apply("*", constant(0.1), symbol(TIME))))
    free, stopping = Runner().run(model, [Plan(settings, kept), Plan(settings, kept, until=until)], range(40))
    beyond = free.x[:, 0] > 1 + 0.1 * kept[:, None] / 16
    first = np.where(beyond.any(axis=0), beyond.argmax(axis=0), np.inf)
    assert 0 < np.isfinite(first).sum() < 40
    np.testing.assert_array_equal(stopping.stopped, first)
    frozen = np.take_along_axis(free.x[:, 0], np.minimum(kept[:, None], first).astype(int), axis=0)
    np.testing.assert_array_equal(stopping.x[:, 0], frozen)
    assert not stopping.fault.any()
