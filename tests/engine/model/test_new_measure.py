"""A new kind of measure is one class and one entry in KINDS. All else follows from those."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest

import hsfde
from hsfde._equation.measures.kinds import KINDS
from hsfde._equation.measures.measure import Measure
from hsfde._formats.changes import with_measure_kind
from hsfde._formats.sliders import sliders, with_sliders


@dataclass(frozen=True)
class LateExponential(Measure):
    onset: float
    speed: float
    example: ClassVar = {"onset": 1.0, "speed": 3.0}
    lags = ("onset",)

    def tail(self, lag):
        return np.exp(-self.speed * np.maximum(lag - self.onset, 0))

    def density(self, lag):
        return np.where(lag > self.onset, self.speed * self.tail(lag), 0)

    @property
    def decay(self):
        return self.speed

    def moment(self, b):
        return math.exp(b * self.onset) * self.speed / (self.speed - b) if b < self.speed else math.inf


@pytest.fixture(autouse=True)
def listed(monkeypatch):
    monkeypatch.setitem(KINDS, "late_exponential", LateExponential)


def model_with(measure):
    return hsfde.loads(f"x' = -m\nm = ∫ x(t + u) μ(du)\nμ = {measure}\nx(u) = cos(u)")


def test_it_is_read_and_saved_in_both_forms():
    model = model_with("late_exponential(0.5, 2)")
    assert model.measures == [LateExponential(0.5, 2)]
    for notation, spelling in [
        (False, '{ kind = "late_exponential", onset = 0.5, speed = 2 }'),
        (True, "late_exponential(0.5, 2)"),
    ]:
        assert spelling in (text := hsfde.dumps(model, notation=notation))
        assert hsfde.loads(text) == model


def test_it_is_displayed():
    latex = model_with("late_exponential(0.5, 2)")._repr_latex_()
    assert r"\operatorname{Late Exponential}\left(0.5, 2\right)" in latex


@pytest.mark.parametrize(
    ("numbers", "message"),
    [("1", r"write late_exponential\(onset, speed\)"), ("-1, 2", "give 0 or more"), ("1, 0", "above 0")],
)
def test_its_numbers_are_checked(numbers, message):
    with pytest.raises(hsfde.ModelError, match=message):
        model_with(f"late_exponential({numbers})")


def test_the_menu_gives_it_and_its_sliders_reach_only_what_it_takes():
    model = with_measure_kind(model_with("dirac(1)"), "m", "late_exponential")
    assert model.measures == [LateExponential(1, 3)]
    onset, speed = sliders(model)
    assert (onset.label, speed.label) == ("onset of m", "speed of m")
    lowest = with_sliders(model, model.r, {onset.key: onset.low, speed.key: speed.low})
    assert lowest.measures == [LateExponential(0, speed.low)]


def test_it_runs_as_its_density_does():
    kind, density = (
        hsfde.simulate(model_with(measure), T=3, dt=1 / 16, paths=1, check_step=False).x.values
        for measure in ["late_exponential(0.5, 2)", "density(if(u < -0.5, 2 exp(2(u + 0.5)), 0))"]
    )
    assert np.ptp(kind) > 0.5
    np.testing.assert_allclose(kind, density, atol=1e-9)  # A density is integrated to 1e-10.
