import math

import numpy as np

from tests.dashboard.expected import VOLATILITY, run


def test_memory_tab_and_the_menu_of_measures(session):
    page = session("tab=memory&k=1")
    page.nudge("Memory cut k", 4)
    page.until(lambda: f"mass {math.exp(-2):.3f} is frozen" in page.title("memory.measure"))
    page.shows(
        "memory.history", "cut at k", np.exp(np.maximum(page.data("memory.history", "cut at k", "x"), -2))
    )
    page.shows("memory.measure", "frozen", np.exp(page.data("memory.measure", "frozen", "x")), "high")
    page.shows("memory.psi", "cut at k", run(k=2).memory[0, :, 0])

    page.choose("exponential", "lomax")
    page.nudge("shape of v", 10)
    lomax = VOLATILITY.replace(**{"memory.v.measure": {"kind": "lomax", "shape": 2, "scale": 1}})
    page.shows("memory.psi", "cut at k", run(lomax, k=2).memory[0, :, 0])
    assert "mass 0.111 is frozen" in page.title("memory.measure")
    assert page.sliders("rate") == []
