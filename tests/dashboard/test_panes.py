"""`Experiment.pane` and `view` in layouts of a user's own, without a browser."""

import gc
import io
import json
import re
import threading
import weakref
from concurrent.futures import CancelledError
from types import SimpleNamespace

import numpy as np
import panel as pn
import pytest
from bokeh.models import Plot
from panel.models.esm import ReactiveESM

import hsfde
from hsfde_dashboard import Experiment
from hsfde_dashboard._experiment.snapshot import Call
from hsfde_dashboard._tabs.pieces import PIECES
from tests.dashboard.session import Served


class App(Served):
    """One visitor of an app that shows `layout`."""

    def __init__(self, layout):
        super().__init__()
        self.layout = layout
        with self._acting():
            self.root = layout.get_root(self.document)
            pn.state._on_load(self.document)

    def close(self):
        self.layout._cleanup(self.root)
        del pn.state._views[self.root.ref["id"]], self.root

    @property
    def screens(self):
        return [model.data for model in self.root.select({"type": ReactiveESM})]

    def areas(self):
        return [area for screen in self.screens for area in json.loads(screen.stage)["areas"].values()]

    def text(self):
        return " ".join(screen.stage + screen.frame for screen in self.screens)

    def says(self, words):
        self.until(lambda: words in self.text())

    def data(self, figure, layer, column="y", index=0):
        plots = [plot for plot in self.root.select({"type": Plot}) if plot.name == figure]
        return np.array([r.data_source.data[column] for p in plots for r in p.renderers if r.name == layer])


@pytest.fixture
def experiment():
    return Experiment("volatility", paths=8, dt=2**-5)


@pytest.fixture
def calls(monkeypatch):
    """The engine's calls that are made, each with its thread."""
    made, run = [], Call.run

    def noted(call, **more):
        made.append((call, threading.current_thread()))
        return run(call, **more)

    monkeypatch.setattr(Call, "run", noted)
    return made


def watchers(experiment):
    found = [owner.param.watchers.values() for owner in (experiment, experiment.knobs)]
    return sum(len(kinds["value"]) for owner in found for kinds in owner)


def test_panes_show_the_public_results_and_compute_each_once_off_the_loop(experiment, calls):
    app = App(pn.Column("Mine", *map(experiment.pane, ["paths", "regimes", "cut", "rate"])))
    app.says("λ = 6.00")
    experiment.param.update(k=2, seed=3)
    experiment.knobs.rate = 2
    app.says("λ = 8.00")
    run = hsfde.simulate(experiment.model, k=2, seed=3, paths=8, dt=2**-5)
    app.shows("paths.paths", "mean", [run.x[..., 0].mean("path")])
    app.until(lambda: len(app.areas()) == 4)
    assert len({call for call, _ in calls}) == len(calls)
    assert threading.current_thread() not in {thread for _, thread in calls}
    app.close()


@pytest.mark.parametrize(
    ("name", "words", "functions"),
    [
        ("memory", "is frozen at lag", {"simulate"}),
        ("step", "order ", {"step_error"}),
        ("growth", "exponent", {"stability"}),
        ("law", "long", {"stationary_law"}),
        ("equation", "data-tex", set()),
    ],
)
def test_a_pane_runs_only_its_own_study(name, words, functions, calls):
    root = Experiment("volatility", paths=8, dt=2**-4, T=2).pane(name).get_root()
    stage = root.select_one({"type": ReactiveESM}).data.stage
    assert list(json.loads(stage)["areas"]) == PIECES[name].areas and words in stage
    assert {call.function for call, _ in calls} == functions


def test_a_cut_pane_alone_says_that_its_error_is_no_line():
    experiment = Experiment("volatility", paths=200, dt=2**-5, fit=(0, 14))
    screen = experiment.pane("cut").get_root().select_one({"type": ReactiveESM}).data
    assert "λ depends on the fit range" in json.loads(screen.frame)["slots"]["status"][0]["html"]


def test_outdated_work_is_dropped_and_the_old_picture_is_dimmed_meanwhile(experiment, monkeypatch):
    app = App(experiment.pane("rate"))
    app.says("λ = 6.00")
    started, run = [], Call.run

    def endless_at_rate_2(call, cancel, **more):
        started.append(call.model.parameters["rate"])
        while started[-1] == 2:
            if cancel.is_set():
                raise CancelledError
            threading.Event().wait(0.01)
        return run(call, cancel=cancel, **more)

    monkeypatch.setattr(Call, "run", endless_at_rate_2)
    experiment.knobs.rate = 2
    app.until(lambda: app.areas()[0]["dimmed"])
    experiment.knobs.rate = 2.5
    experiment.knobs.rate = 3
    app.says("λ = 10.00")
    assert started == [2, 3] and not app.areas()[0]["dimmed"]
    app.close()


def test_errors_and_warnings_are_said_in_words(experiment):
    app = App(experiment.pane("paths"))
    app.until(app.areas)
    experiment.paths = 10**6
    app.says("What is dimmed is from earlier settings.")
    experiment.open("dx = -x dt\nx(0) = 1\nspare = 2")
    app.until(lambda: re.search(r'class=\\"warning\\">[^<]*spare', app.text()) is not None)
    assert "dimmed is" not in app.text()
    app.close()


@pytest.mark.parametrize("make", [lambda e: e.pane("rate"), Experiment.view], ids=["pane", "view"])
def test_one_object_serves_two_visitors_and_leaves_nothing_behind(experiment, make):
    before = watchers(experiment)
    shown = make(experiment)
    assert watchers(experiment) == before
    first, second = App(pn.Row("Mine", shown)), App(shown)
    with first._acting():
        experiment.open("edge")
        experiment.paths, experiment.knobs.rate = 8, 2
    first.says("λ = 3.20")
    second.says("λ = 3.20")
    first.close()
    experiment.knobs.rate = 3
    second.says("λ = 5.20")
    kept = weakref.ref(next(iter(shown._shown.values()))[0][1].dashboard.calculator.cache)
    second.close()
    experiment.open("volatility")
    assert watchers(experiment) == before

    def is_freed():
        gc.collect()
        return kept() is None

    second.until(is_freed)


def test_a_pane_comes_and_goes_in_a_running_app(experiment):
    before, app = watchers(experiment), App(pn.Column("Mine"))
    with app._acting():
        app.layout.append(experiment.pane("rate", height=90))
    app.says("λ = 6.00")
    with app._acting():
        app.layout[1].width = 200
    assert (app.root.children[1].height, app.root.children[1].width) == (90, 200)
    with app._acting():
        app.layout.pop(1)
    assert watchers(experiment) == before


def test_the_end_of_a_session_releases_the_panes_of_a_template(experiment):
    before, visitor = watchers(experiment), Served()
    document = visitor.document
    context = SimpleNamespace(**vars(document.session_context), id="", _document=document)
    context.request = SimpleNamespace(arguments={}, headers={}, cookies={})
    document.session_context = context
    with visitor._acting(), pn.config.set(browser_info=False):
        template = pn.template.BootstrapTemplate(main=[pn.Row(experiment.pane("paths"))])
        template.server_doc(document, location=False)
        pn.state._on_load(document)
    assert watchers(experiment) > before
    for callback in document.session_destroyed_callbacks:
        callback(context)
    assert watchers(experiment) == before
    visitor.until(lambda: all(thread.name != "hsfde-visitor" for thread in threading.enumerate()))


def test_a_saved_file_holds_the_present_results_and_says_that_it_is_still(experiment):
    before, file = watchers(experiment), io.StringIO()
    layout = pn.Column(experiment.pane("rate"), experiment.view())
    experiment.knobs.rate = 2
    layout.save(file)
    assert "= 8.00" in file.getvalue() and "= 6.00" not in file.getvalue()
    assert file.getvalue().count("follows no slider") == 2 and "e.tex2svg=" in file.getvalue()
    assert watchers(experiment) == before


def test_a_wrong_name_is_refused_at_once(experiment):
    with pytest.raises(hsfde.ModelError, match="Did you mean 'paths'"):
        experiment.pane("path")
    with pytest.raises(hsfde.ModelError, match="Did you mean 'height'"):
        experiment.pane("paths", heigth=200)
