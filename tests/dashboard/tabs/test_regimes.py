import numpy as np
from scipy.linalg import expm

from tests.dashboard.expected import run


def test_regimes_tab_adds_and_removes_regimes(session):
    page = session("tab=regimes")
    page.shows("regimes.occupancy", "regime 2", (run().regime == 2).mean("path"))
    page.shows("regimes.occupancy", "stationary law", [2 / 3, 2 / 3, np.nan, 1 / 3, 1 / 3, np.nan])
    page.says("in the long run 66.7%, 33.3%")
    page.click("Add regime")
    page.nudge("Rate 3 → 1", 20)
    generator = np.array([[-2, 1, 1], [2, -3, 1], [2, 1, -3]])
    exact = np.array([expm(t * generator)[0] for t in np.linspace(0, 10, 81)])
    page.shows("regimes.occupancy", "exp(tΓ)", np.c_[exact.T, [np.nan] * 3].ravel())
    page.pick("Remove regime", "Regime 2")
    page.shows("regimes.occupancy", "stationary law", [2 / 3, 2 / 3, np.nan, 1 / 3, 1 / 3, np.nan])
