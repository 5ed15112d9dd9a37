"""An experiment as a link, and back."""

import math
from pathlib import Path
from urllib.parse import parse_qsl

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hsfde
from hsfde._limits import page_limits
from hsfde_dashboard import Experiment
from hsfde_dashboard._experiment.link import apply_query, pack, to_query, unpack_snapshot
from tests.models import RICH

FIXTURES = Path(__file__).parents[2] / "fixtures"


def test_a_link_restores_the_snapshot():
    experiment = Experiment(
        hsfde.loads(RICH), T=0.9, dt=0.3, k=math.inf, seed=2**62 + 1, fit=(1, 2.5), state="z"
    )
    experiment.knobs.param.update(n_2_lag=0.123456789012345, jump_3_1=1e-7, a_2=-1)
    restored = Experiment()
    assert apply_query(restored, to_query(experiment.snapshot())) == []
    assert restored.snapshot() == experiment.snapshot()


@pytest.mark.parametrize(
    ("settings", "version"),
    [
        ({}, "1"),
        ({"scheme": "backward"}, "3"),
        ({"scheme": "theta", "implicitness": 0.7}, "3"),
        ({"weak": "x > 1"}, "3"),
        ({"scheme": "heun"}, "4"),
        ({"over": "path"}, "4"),
        ({"compare": "tamed,log"}, "4"),
    ],
)
def test_a_link_has_the_oldest_format_that_holds_its_settings(settings, version):
    snapshot, restored = Experiment(**settings).snapshot(), Experiment()
    query = to_query(snapshot)
    assert (query["v"], "implicitness" in query) == (version, "implicitness" in settings)
    assert apply_query(restored, query) == []
    assert restored.snapshot() == snapshot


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
        ({"v": "5"}, "Upgrade"),
        ({"model": str(FIXTURES / "format-1-model.toml")}, "unknown model"),
        ({"text": pack("[state.x]")[:-3]}, "cut short"),
        ({"text": pack("#" * 10**7)}, "too long"),
        ({"parameters.rate": "-1"}, "above 0"),
        ({"compare": "heun,milstien"}, "Did you mean 'milstein'"),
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
        assert experiment.snapshot().run.settings.steps > 0
