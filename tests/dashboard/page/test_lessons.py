import numpy as np
import pytest

from hsfde_dashboard import Experiment
from hsfde_dashboard._page.lessons import LESSONS


def test_lessons_set_the_sliders_and_end_on_the_papers_plots(session):
    page = session()
    page.pick("Lessons", "1. What a memory cut does")
    page.until(lambda: "mass 0.607" in page.title("memory.measure"))
    for key, words in [
        ("exponential", "λ = 6.00"),
        ("edge", "λ = 1.20"),
        ("switching", "λ = 4.00"),
    ]:
        page.click("Next")
        page.says(LESSONS[key].title)
        page.reads("rate", words)
    page.click("Next")
    page.says("the mean square falls")
    page.click("Next")
    page.reads("rate", "no λ")
    page.click("Next")
    page.says("The paper's four plots")
    page.says("First answer, from 32 of 1000 paths")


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
