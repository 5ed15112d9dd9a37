import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

import hsfde
from tests.models import Z, scalar


def regimes(generator, **settings):
    return hsfde.simulate(scalar("0").replace(generator=generator), **settings).regime.values


@pytest.mark.parametrize(
    ("generator", "dt"),
    [
        ([[-3, 2, 1], [1, -1, 0], [2, 3, -5]], 0.25),
        ([[-1, 1], [0, 0]], 0.5),  # absorbing
        ([[-1e6, 1e6], [3e6, -3e6]], 0.1),
        ([[-3e3, 2e3, 1e3], [1e3, -1e3, 0], [2e3, 3e3, -5e3]], 2**-12),  # fast, yet resolved by the grid
        ([[-1e6, 1e6, 0], [1e6, -1e6 - 1, 1], [0.5, 0, -0.5]], 0.5),  # stiff
        ([[-1e6, 4e5, 6e5], [0, 0, 0], [0, 0, 0]], 1),  # two absorbing regimes
    ],
)
def test_the_grid_chain_has_the_papers_transition_matrix(generator, dt):
    theta, expected = (
        regimes(generator, T=9 * dt, dt=dt, paths=20000) - 1,
        expm(dt * np.array(generator, float)),
    )
    assert (theta[:, 0] == 0).all()
    # Conditioning on the regime before as well tests the Markov property.
    before = np.c_[theta[:, :1], theta[:, :-2]]
    for previous, now in np.ndindex(expected.shape):
        following = theta[:, 1:][(theta[:, :-1] == now) & (before == previous)]
        for regime, chance in enumerate(expected[now].clip(0, 1) if following.size else []):
            test = stats.binomtest(np.sum(following == regime), following.size, chance)
            assert test.pvalue > 2 * stats.norm.sf(Z)


def test_one_regime_and_a_chain_that_never_jumps():
    assert (regimes([[0]], T=1, paths=3) == 1).all()
    assert (hsfde.simulate(scalar("0").replace(generator=np.zeros((3, 3)), start=3), T=1).regime == 3).all()
