"""The plots of the error studies, at the ends of what floats hold."""

import math

import numpy as np
import pytest

import hsfde
from hsfde_dashboard._plots.axes import number
from hsfde_dashboard._plots.errors import against_k


def test_errors_too_small_for_floats_are_drawn_as_exponents():
    cut = hsfde.truncation_error("stabilised", paths=12, check_step=False)
    plot = against_k(cut.assign(log10_error=cut.log10_error - 400), current=1, log10_error=-402)
    drawn = {layer.style.name or layer.style.label: layer.data.get("y") for layer in plot.layers}
    assert plot.y_label == "log₁₀ error" and not plot.log_y
    np.testing.assert_allclose(drawn["error"], cut.log10_error[~cut.exact & ~cut.at_floor] - 400)
    assert drawn["now"] == pytest.approx([-402])


def test_numbers_are_written_as_on_a_board():
    written = [number(value) for value in (-12345, 3.14e-9, 1e6, math.inf, -math.inf, math.nan)]
    assert written == ["−12300", "3.14×10⁻⁹", "1×10⁶", "∞", "−∞", "none"]
