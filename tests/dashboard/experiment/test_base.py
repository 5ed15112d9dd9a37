"""The Experiment, its links and its plots, with no browser."""

import math
import threading
from pathlib import Path
from urllib.parse import parse_qsl

import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import hsfde
from hsfde._limits import page_limits
from hsfde_dashboard import Experiment, plot
from hsfde_dashboard._experiment.link import apply_query, pack, to_query, unpack_snapshot
from hsfde_dashboard._experiment.snapshot import Call
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._page.exports import snippet
from hsfde_dashboard._plots.plot import Plot
from hsfde_dashboard._plots.printed import figure_file
from hsfde_dashboard._server.worker import Worker
from hsfde_dashboard._tabs import TABS
from tests.models import RICH, scalar

FIXTURES = Path(__file__).parents[2] / "fixtures"


def test_an_experiment_works_alone_and_shares_nothing():
    experiment, other = Experiment("volatility", k=2, paths=50), Experiment()
    experiment.knobs.param.update(rate=2, jump_1_2=3, sigma_2=0.1)
    experiment.r = 0.1
    model = other.model.replace(rate=2, r=0.1, generator=[[-3, 3], [2, -2]], sigma=[1, 0.1])
    assert experiment.model == model
    assert other.model == hsfde.load("volatility")
    assert experiment.simulate(times=[10]).identical(hsfde.simulate(model, k=2, paths=50, times=[10]))
    assert experiment.truncation_error().rate == pytest.approx(8, abs=0.005)
    experiment.example = "edge"
    assert (experiment.model, experiment.k) == (hsfde.load("edge"), 10)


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


def test_a_link_restores_the_snapshot():
    experiment = Experiment(
        hsfde.loads(RICH), T=0.9, dt=0.3, k=math.inf, seed=2**62 + 1, fit=(1, 2.5), state="z"
    )
    experiment.knobs.param.update(n_2_lag=0.123456789012345, jump_3_1=1e-7, a_2=-1)
    restored = Experiment()
    assert apply_query(restored, to_query(experiment.snapshot())) == []
    assert restored.snapshot() == experiment.snapshot()


def test_the_format_1_link_opens():
    query = dict(parse_qsl((FIXTURES / "format-1-link.txt").read_text().strip()))
    pinned, experiment = unpack_snapshot(query.pop("pinned")), Experiment()
    assert apply_query(experiment, query) == []
    model = hsfde.load(FIXTURES / "format-1-model.toml")
    changes = {
        "r": 0.25,
        "a": [1, 3],
        "rate": 2,
        "generator": [[-4, 4], [2, -2]],
        "memory.n.measure.3.lag": 0.5,
    }
    assert experiment.model == model.replace(**changes)
    assert (experiment.k, experiment.dt, experiment.q, experiment.fit, experiment.state) == (
        math.inf,
        0.1,
        3,
        (2, 4),
        "y",
    )
    assert (pinned.model, pinned.k) == (hsfde.load("edge"), 7)


@pytest.mark.parametrize(
    ("query", "problem"),
    [
        ({"v": "2"}, "Upgrade"),
        ({"model": str(FIXTURES / "format-1-model.toml")}, "unknown model"),
        ({"text": pack("[state.x]")[:-3]}, "cut short"),
        ({"text": pack("#" * 10**7)}, "too long"),
        ({"parameters.rate": "-1"}, "above 0"),
        ({"paths": "1e9"}, "over the limit"),
    ],
)
def test_one_bad_value_does_not_spoil_a_link(query, problem):
    experiment = Experiment()
    with page_limits():
        (message,) = apply_query(experiment, query | {"T": "0.9", "dt": "0.3"})
    assert problem in message
    assert (experiment.model, experiment.T, experiment.dt) == (hsfde.load("volatility"), 0.9, 0.3)


keys = st.sampled_from([*to_query(Experiment().snapshot()), "text", "fit", "path", "switching.generator.1.2"])


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.dictionaries(keys | st.text(), st.text() | st.floats().map(str), max_size=4))
def test_fuzzed_links_leave_a_valid_experiment(query):
    experiment = Experiment()
    with page_limits():
        apply_query(experiment, query)
        assert experiment.snapshot().settings.steps > 0


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.text(st.sampled_from("'\"\\\n\r{}#ax\u2028\x00")))
def test_a_title_stays_text_in_the_snippet(title):
    namespace = {"print": lambda result: None}
    exec(
        snippet(Call.of("simulate", scalar("-x").replace(title=title), T=1, k=math.inf, paths=1)),
        namespace,
    )
    assert namespace["model"].title == title


AWKWARD = {
    "bare": Experiment(scalar("0", history=0), paths=1),
    "all blow up": Experiment(scalar("x^3", "1", 5), paths=20),
    "divergent": Experiment(
        scalar("m", history="-u", measure='{ kind = "lomax", shape = 1, scale = 1 }'), k=1, T=1
    ),
    "one step": Experiment(hsfde.loads(RICH), T=1, dt=1, k=0.01, paths=3, time=0),
    "lag 0": Experiment(scalar("-m", measure='{ kind = "dirac", lag = 0 }'), paths=2),
}


@pytest.mark.parametrize("name", [*hsfde.gallery(), *AWKWARD])
def test_every_tab_draws_every_model(name):
    experiment = AWKWARD.get(name) or Experiment(name, paths=60)
    snapshot, cache, drawn = experiment.snapshot(), ResultCache(), []
    for key in TABS.keys() - {"paper"}:
        try:
            for content in cache.contents(TABS[key], snapshot, pinned=snapshot):
                drawn += [area for area in content.areas.values() if isinstance(area, Plot)]
        except hsfde.ModelError as error:
            assert name == "divergent"
            assert "diverges" in str(error)
    assert len(drawn) >= 10
    for one in drawn:
        assert np.isfinite([*one.x_range, *one.y_range]).all()
        assert one.x_range[0] < one.x_range[1]
        assert one.y_range[0] < one.y_range[1]
    if name in ("volatility", *AWKWARD):
        assert figure_file(drawn, "pdf").startswith(b"%PDF")


def test_points_are_bounded_and_hidden_tabs_compute_nothing():
    cache, snapshot = ResultCache(), Experiment(dt=2**-14, paths=8).snapshot()
    (content,) = cache.contents(TABS["paths"], snapshot, None)
    assert (
        max(
            len(column)
            for area in content.areas.values()
            for layer in area.layers
            for column in layer.data.values()
        )
        < 2500
    )
    assert cache.results.keys() == {"run", "twin"}


def test_the_newest_request_wins():
    worker, release, finished, done = Worker(), threading.Event(), threading.Event(), []
    started = threading.Event()

    def first(cancellation):
        started.set()
        release.wait()
        done.append(cancellation.outdated)

    worker.submit(first)
    started.wait()
    worker.submit(lambda cancellation: done.append("skipped"))
    worker.submit(lambda cancellation: (done.append("newest"), finished.set()))
    release.set()
    finished.wait()
    assert done == [True, "newest"]


def test_each_result_has_a_plot_of_its_values():
    model = hsfde.load("edge")
    run = hsfde.simulate(model, paths=30)
    np.testing.assert_allclose(plot(run)[0].Curve.Mean["y"], run.x[..., 0].mean("path"))
    for study in (hsfde.truncation_error, hsfde.step_error):
        result = study(model, paths=30)
        np.testing.assert_array_equal(plot(result).Scatter.Error["y"], result.error)
        assert hv.render(plot(result)).yaxis.axis_label
    total = hsfde.total_error(model, tolerance=0.1, paths=30)
    assert len(plot(total).Rectangles.I) == total.error.size
    assert hv.render(plot(total)).title.text == "Total root mean square error"
    assert hv.render(plot(run)).children
    with pytest.raises(hsfde.ModelError, match="result"):
        plot(xr.Dataset())


def test_what_the_lessons_and_the_gallery_tell_users_to_try():
    stabilised = Experiment("stabilised")
    assert stabilised.simulate().x[:, -1].mean() < 0.2
    stabilised.knobs.jump_1_2 = 0.3
    assert stabilised.simulate().x[:, -1].mean() > 10

    assert Experiment("blow-up").simulate().nonfinite_share > 0
    for cure in ({"dt": 2**-4}, {"scheme": "tamed"}, {"scheme": "truncated"}):
        assert Experiment("blow-up", **cure).truncation_error().rate == pytest.approx(4, abs=0.05)

    def swing(k=4, **knobs):
        experiment = Experiment("mackey-glass", k=k, paths=1)
        experiment.knobs.param.update(sigma=0, **knobs)
        return np.ptp(experiment.simulate().x.values[0, -320:])

    assert swing() > 10 * max(swing(shape=2), swing(k=0.3))


def test_a_message_names_no_setting_that_the_page_lacks():
    with pytest.raises(
        hsfde.ModelError, match=r"^The reference run, at a step far below Δ: .*Raise dt"
    ) as raised:
        list(ResultCache().contents(TABS["step"], Experiment(dt=2**-15).snapshot(), None))
    assert "dt_ref" not in str(raised.value)
