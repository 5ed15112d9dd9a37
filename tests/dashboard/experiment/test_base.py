"""The experiment's parameters."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import hsfde
from hsfde_dashboard import Experiment
from hsfde_dashboard._experiment import base
from tests.models import RICH, scalar


def test_an_experiment_refines_only_a_step_that_nobody_gave():
    stiff = scalar("-100x")
    experiment = Experiment(stiff, T=1, paths=1)
    assert experiment.simulate().attrs["dt"] < 1 / 256
    experiment.dt = 1 / 64
    assert experiment.simulate().attrs["dt"] == Experiment(stiff, dt=1 / 64).simulate().attrs["dt"] == 1 / 64
    experiment.reset()
    assert experiment.simulate(paths=1).attrs["dt"] < 1 / 256


def test_editing_keeps_moved_sliders_unless_the_text_changes_them():
    experiment = Experiment("volatility", k=3)
    experiment.knobs.param.update(rate=2, a_1=1.5)
    with pytest.raises(hsfde.ModelError):
        experiment.edit("[state.x")
    experiment.edit(
        experiment.source.replace("a = [1, 2]", "a = [0.5, 2]\nname = 7").replace("T = 10", "T = 4")
    )
    assert (experiment.knobs.rate, experiment.knobs.a_1, experiment.knobs.name_) == (2, 0.5, 7)
    assert (experiment.k, experiment.T, experiment.example) == (3, 4, "custom")


def test_every_control_has_a_sentence_of_help():
    experiment = Experiment(hsfde.loads(RICH))
    for owner in (experiment, experiment.knobs):
        assert all(owner.param[name].doc.strip().endswith(".") for name in owner.param if name != "name")


def test_one_thread_can_open_an_experiment_while_another_is_halfway(monkeypatch):
    """Bokeh 3.10 builds pages on threads."""
    both, first_done, knobs = threading.Barrier(2), threading.Event(), base.refit

    def slow_knobs(*arguments):
        both.wait(60)
        if threading.current_thread().name.startswith("second"):
            first_done.wait(60)
        return knobs(*arguments)

    def second():
        while not both.n_waiting:
            first_done.wait(0.01)
        return base.BaseExperiment("edge")

    monkeypatch.setattr(base, "refit", slow_knobs)
    with ThreadPoolExecutor(1, "second") as pool:
        later = pool.submit(second)
        first = base.BaseExperiment("edge")
        first_done.set()
        assert later.result().source == first.source
    with pytest.raises(TypeError, match="Constant"):
        first.source = ""
