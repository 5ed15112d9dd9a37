"""Under the log scheme, a population that dies out is 0 and the others go on."""

import numpy as np
import pytest

import hsfde
from tests.models import scalar

SURVIVOR = '[state.y]\ndrift = "y*(0.5 - 0.25y - 0.1x)"\nhistory = 1'


@pytest.mark.parametrize(
    ("drift", "diffusion", "measure"),
    [
        ("-x", None, None),
        ("-x", "0.5x", None),
        ("-x", "sqrt(x)", None),
        ("-x*(2 + 1/log(x/9))", None, None),
        ("-x*(1 + x/(2x))", None, None),  # 0/0 once it is extinct
        ("-x + 0.001m", None, '{ kind = "exponential", rate = 1.5 }'),
        ("-x + 0.001m", None, '{ kind = "dirac", lag = 1 }'),
    ],
)
def test_a_population_dies_out(drift, diffusion, measure):
    model = scalar(drift, diffusion, measure=measure, extra=SURVIVOR)
    run = hsfde.simulate(model, T=800, dt=1, scheme="log", paths=20)
    assert run.nonfinite_share == 0 and run.attrs["warnings"] == ""
    np.testing.assert_array_equal(run.x.sel(time=800, state="x"), 0)
    np.testing.assert_allclose(run.x.sel(time=800, state="y"), 2, rtol=1e-14)


def test_it_follows_the_solution_down_to_the_smallest_float():
    x = hsfde.simulate(scalar("-x"), T=800, dt=1, scheme="log", paths=1).x.values[0, :, 0]
    np.testing.assert_allclose(x, np.exp(-np.arange(801.0)), rtol=1e-12, atol=5e-324)
    assert np.flatnonzero(x)[-1] == 744


@pytest.mark.parametrize(("drift", "diffusion"), [("-1", None), ("-x + max(0, t - 790)", None), ("-x", "1")])
def test_a_state_that_the_equation_moves_from_0_is_not_held_there_in_silence(drift, diffusion):
    with pytest.warns(hsfde.ResultWarning, match="20 of 20 paths.*stopped being finite"):
        hsfde.simulate(scalar(drift, diffusion), T=800, dt=1, scheme="log", paths=20, check_step=False)
