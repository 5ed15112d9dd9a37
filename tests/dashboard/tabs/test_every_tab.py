import numpy as np
import pytest

import hsfde
from hsfde_dashboard import Experiment
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._plots.plot import Plot
from hsfde_dashboard._plots.printed import figure_file
from hsfde_dashboard._tabs import TABS
from tests.models import RICH, scalar

AWKWARD = {
    "bare": Experiment(scalar("0", history=0), paths=1),
    "all blow up": Experiment(scalar("x^3", "1", 5), paths=20),
    "divergent": Experiment(
        scalar("m", history="-u", measure='{ kind = "lomax", shape = 1, scale = 1 }'), k=1, T=1
    ),
    "one step": Experiment(hsfde.loads(RICH), T=1, dt=1, k=0.01, paths=3, time=0),
    "every new kind": Experiment(
        """d[x - 0.3x(t - 0.5)] = (∫_2^t cos(t - s) x(s) ds - 2x - x(t - 0.1 - 0.1y^2)) dt + 0.2x ∘ dB
        dy = -y(t - 1) dt + 0.1 dW + normal(0, 0.1) dN
        N = poisson(2), corr(B, W) = 0.5, Q = [[-1 - x^2, 1 + x^2], [2, -2]]
        x(u) = [[-9, 0], [1.5, 2], [2, 1]], y(2) = uniform(0, 1)""",
        T=4.01,
        dt=1 / 16,
        paths=20,
        time=3,
    ),
    "lag 0": Experiment(scalar("-m", measure='{ kind = "dirac", lag = 0 }'), paths=2),
}


@pytest.mark.parametrize("name", [*hsfde.gallery(), *AWKWARD])
def test_every_tab_draws_every_model(name):
    experiment = AWKWARD.get(name) or Experiment(name, paths=60)
    snapshot, cache, drawn = experiment.snapshot(), ResultCache(), []
    for key in TABS.keys() - {"paper", "sweep"}:  # test_sweep.py draws smaller sweeps of these models.
        try:
            for content in cache.contents(TABS[key], snapshot, pinned=[snapshot]):
                drawn += [area for area in content.areas.values() if isinstance(area, Plot)]
        except hsfde.ModelError as error:
            assert name == "divergent"
            assert "diverges" in str(error)
    assert len(drawn) >= 10
    for one in drawn:
        assert np.isfinite([*one.x_range, *one.y_range]).all()
        assert one.x_range[0] < one.x_range[1]
        assert one.y_range[0] < one.y_range[1]
        assert (
            one.x_label != "time t"
            or 0 <= one.x_range[1] - snapshot.run.settings.end < snapshot.run.settings.T / 4
        )
    if name in ("volatility", *AWKWARD):
        assert figure_file(drawn, "pdf").startswith(b"%PDF")


def test_points_are_bounded_and_hidden_tabs_compute_nothing():
    cache, snapshot = ResultCache(), Experiment(dt=2**-14, paths=8).snapshot()
    (content,) = cache.contents(TABS["paths"], snapshot)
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
