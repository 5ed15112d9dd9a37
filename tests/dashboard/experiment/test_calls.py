"""An experiment's methods give what the engine's calls give."""

import pytest

import hsfde
from hsfde._errors import quietly
from hsfde_dashboard import Experiment

TEXT = "dx = -k x dt + 0.5 dB\nk = 1\nx(0) = 1\nT = 1"


@pytest.fixture(autouse=True)
def no_warnings():
    with quietly():
        yield


@pytest.fixture
def e():
    experiment = Experiment(TEXT, paths=8, seed=3)
    experiment.knobs.k = 2
    return experiment


@pytest.mark.parametrize("name", ["stability", "stationary_law"])
def test_a_long_run_chooses_whatever_the_user_has_not_set(e, name):
    def same(**settings):
        expected = getattr(hsfde, name)(hsfde.loads(TEXT).replace(k=2), paths=8, seed=3, **settings)
        assert getattr(e, name)().identical(expected)

    e.refine_step(2**-7, "A pane has chosen it.")
    same()
    e.param.update(scheme=e.scheme, dt=2**-6, T=8, k=0.5)
    e.edit(TEXT + "\n# A comment")
    e.dt = 2**-5
    same(scheme="euler", dt=2**-5, T=8, k=0.5)


def test_reset_forgets_what_was_set(e):
    e.param.update(scheme="euler", T=2)
    e.reset()
    law = e.stationary_law(paths=8, check_step=False)
    assert (law.attrs["scheme"], law.attrs["T"]) == ("heun", 10)


def test_the_total_error_takes_its_tolerance_and_a_step_that_was_set(e):
    e.param.update(tolerance=0.2, q=3)
    assert e.total_error().identical(hsfde.total_error(e.model, paths=8, seed=3, tolerance=0.2, q=3))
    e.dt = 1 / 8
    assert list(e.total_error().dt) == [2.0**-n for n in range(1, 7)]
    assert list(e.total_error(dts=[0.1, 0.05]).dt) == [0.1, 0.05]


def test_a_sweeps_cells_are_the_methods_results(e):
    e.param.update(dt=1 / 16, implicitness=0.9)
    grid = e.sweep(hsfde.simulate, {"k": [2, 3], "run.k": [0.5, e.k]}, times=[1])
    assert (grid.x[0, 1].values == e.simulate(times=[1]).x.values).all()
    schemes = e.sweep("simulate", {"scheme": ["euler", "theta"]})
    e.scheme = "theta"
    assert (schemes.x[1].values == e.simulate().x.values).all()
    for function, values in [("simulat", {"k": [1]}), (print, {"k": [1]}), ("simulate", [1])]:
        with pytest.raises(hsfde.ModelError):
            e.sweep(function, values)
