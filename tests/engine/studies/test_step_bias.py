"""The one measure of a step's bias, on quantities whose bias is known exactly."""

import pytest

import hsfde
from hsfde._solver.settings import settings_for
from hsfde._studies.step_bias import StepPair, halvings_for, refine

SETTINGS = settings_for(hsfde.load("edge"), T=1, dt=1 / 4)


def bias_at(settings, order, ratio=2, error=0):
    """Of a quantity that a step moves by 3 Δ^order."""
    pair = StepPair(settings, order, ratio)
    return pair.bias(3 * pair.coarse.dt**order - 3 * pair.fine.dt**order, error)


@pytest.mark.parametrize("ratio", [2, 4])
@pytest.mark.parametrize("order", [0.5, 1, 2])
def test_two_steps_give_the_whole_bias_at_any_order(order, ratio):
    assert bias_at(SETTINGS, order, ratio).value == pytest.approx(3 / 4**order)


def test_only_a_bias_beyond_its_interval_is_clear():
    assert bias_at(SETTINGS, 1, error=0.1).clear == pytest.approx(0.75 - 2 * 0.2)
    assert bias_at(SETTINGS, 1, error=0.2).clear == 0


@pytest.mark.parametrize(("order", "most_steps", "steps"), [(1, 1e9, 4096), (2, 1e9, 64), (1, 300, 256)])
def test_a_step_is_refined_as_far_as_is_needed_and_affordable(order, most_steps, steps):
    def halvings(settings, bias):
        return halvings_for(bias.value / 1e-3, order, 8, most_steps / settings.steps)

    settings, bias = refine(SETTINGS, lambda tried: bias_at(tried, order), halvings)
    assert (settings.steps, bias.value) == (steps, pytest.approx(3 / steps**order))
