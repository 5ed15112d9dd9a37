import math

import numpy as np

import hsfde
from tests.dashboard.expected import run


def test_one_path_beside_its_twin_and_the_distribution(session):
    page, model = session("model=lotka-volterra&k=1"), hsfde.load("lotka-volterra")
    cut, full = run(model, k=1).x.values, run(model, k=math.inf).x.values
    page.click("Paths")
    page.type("Path", "7")
    page.choose("x1", "x2")
    page.shows("paths.twin", "cut at k", cut[7, :, 1])
    page.shows("paths.twin", "full memory", full[7, :, 1])
    page.shows("paths.difference", "gap", cut[7, :, 1] - full[7, :, 1])
    page.shows("paths.paths", "mean of x1", cut[..., 0].mean(axis=0))
    page.shows("paths.portrait", "path 7", cut[7, :, 0])
    edges = np.r_[
        page.data("paths.distribution", "boxes", "left"),
        page.data("paths.distribution", "boxes", "right")[-1],
    ]
    page.shows("paths.distribution", "boxes", np.histogram(cut[:, -1, 1], edges)[0] / 1000, "top")


def test_the_field_names_the_path_that_is_drawn(session):
    page = session("tab=paths&path=28&paths=10")
    page.until(lambda: page.title("paths.twin") == "Path 9")
    assert page.parts("field", "Path")[0]["value"] == "9"
