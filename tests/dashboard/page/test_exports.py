import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsfde._describe import LONG_RUN
from hsfde_dashboard import Experiment
from hsfde_dashboard._experiment.snapshot import Call
from hsfde_dashboard._page.exports import figure_notes, file_name, snippet
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.paths import RUN
from tests.models import scalar


@pytest.mark.parametrize(
    ("title", "name"),
    [("", "custom"), ("hsfde", "hsfde"), ('../Räuber & "Beute"', "räuber-beute"), ("a" * 99, "a" * 40)],
)
def test_a_title_becomes_a_plain_file_name(title, name):
    snapshot = Experiment(scalar("-x").replace(title=title)).snapshot()
    assert file_name(snapshot, "paths", "py") == f"{name}-paths.py"


@pytest.mark.parametrize(("T", "dt"), [(0.9, 0.3), (10.01, 0.01), (1, 1)])
def test_the_snippet_keeps_the_plotted_times(T, dt):
    call, namespace = RUN.call(Experiment(scalar("-x"), T=T, dt=dt, paths=2).snapshot()), {}
    exec(snippet(call), namespace)
    assert namespace["result"].identical(call.run())


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.text(st.sampled_from("'\"\\\n\r{}#ax\u2028\x00")))
def test_a_title_stays_text_in_the_snippet(title):
    namespace = {"print": lambda result: None}
    exec(
        snippet(Call.of("simulate", scalar("-x").replace(title=title), T=1, k=math.inf, paths=1)),
        namespace,
    )
    assert namespace["model"].title == title


def test_a_figure_names_the_length_of_its_own_run():
    snapshot = Experiment("stabilised").snapshot()
    assert f"T = {8 * LONG_RUN}," in figure_notes(snapshot, TABS["long-run"])[-1]
    assert "T = 8," in figure_notes(snapshot, TABS["paths"])[-1]
    assert "T = " not in "".join(figure_notes(snapshot, TABS["paper"]))
