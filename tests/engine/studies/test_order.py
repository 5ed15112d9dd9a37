"""The order that theory gives each scheme, and a reference of another scheme."""

import numpy as np
import pytest

import hsfde
from hsfde._remarks import remarks_of
from hsfde_cli import main
from tests.models import Z

CHAIN, PAST = "\nQ = [[-2, 2], [2, -2]]", "∫_{-∞}^0 e^u x(t+u) du"
FAST = "\nQ = [[-2, 2, 0], [2, -2, 0], [2000, 0, -2000]]"
GBM = "dx = -x dt + 0.5x dB\nx(0) = 1"
STEPS = {"T": 1, "dts": [2**-4, 2**-6], "dt_ref": 2**-10, "paths": 200}


def said(result):
    return {remark.code: remark.words for remark in remarks_of(result)}


@pytest.mark.parametrize(
    ("text", "scheme", "order", "reason"),
    [
        ("dx = -x(t - 0.25) dt", "heun", 2, ""),
        ("dx = -a x dt + dB\na = [1, 3]" + CHAIN, "heun", 1, ""),
        ("dx = s x dB\ns = [0.3, 0.8]" + CHAIN, "heun", 0.5, ""),
        ("dx = s x dB\ns = [0.3, 0.8]" + CHAIN, "milstein", 1, ""),
        ("dx = 0.3x dB + 0.4x dW\ncorr(B, W) = 0.5", "milstein", 1, ""),
        ("dx = y dB\ndy = c x dW\ny(0) = 1\nc = 1", "milstein", 0.5, "does not commute"),
        ("dx = sin(x) dB + cos(x) dW", "milstein", 0.5, "does not commute"),
        ("dx = 0.5y dB + 0.5x dW\ndy = 0.5x dB + 0.5y dW\ny(0) = 2", "milstein", 1, ""),
        ("dx = x(t - 0.25) dB", "milstein", 0.5, "delayed value"),
        (f"dx = {PAST} dB", "milstein", 1, ""),
        ("dx = s x dB\ns = [0.3, 0.8, 1]" + FAST, "milstein", 0.5, "chain this fast"),
        ("d[x - 0.5x(t - 0.25)] = 0.6x dB", "milstein", 0.5, "neutral term"),
        (f"d[x - c {PAST}] = 0.6x dB\nc = [0.1, 0.6]" + CHAIN, "milstein", 0.5, "neutral term"),
        (f"d[x - 0.5{PAST}] = 0.6x dB", "milstein", 1, ""),
    ],
)
def test_the_predicted_order_is_the_measured_one(text, scheme, order, reason):
    step = hsfde.step_error(f"{text}\nx(u) = 1", T=1, dts=[2**-5, 2**-8], dt_ref=2**-12, scheme=scheme)
    assert step.predicted_order == order
    assert ("half-order" in said(step)) == bool(reason)
    assert reason in said(step).get("half-order", "")
    # The reference's own error, a sixteenth of the smallest, tilts the line by log₈(16/15) < 0.04.
    assert abs(step.order - order) < Z * (step.order_high - step.order_low) / 3.92 + 0.04


@pytest.mark.parametrize(("k", "order"), [(0.75, 2), (0.7, 1)])
def test_a_cut_between_steps_costs_heun_an_order(k, order):
    steps = [2**-5, 2**-9]  # 0.7 lies at the same share of a step of each.
    step = hsfde.step_error(f"dx = -{PAST} dt\nx(u) = cos(u)", T=1, k=k, dts=steps, scheme="heun", paths=1)
    assert step.predicted_order == round(float(step.order)) == order


def test_a_sweep_measures_each_scheme_against_one_reference():
    schemes, shared = ["euler", "heun", "milstein"], {"T": 1, "paths": 200}
    grid = hsfde.sweep("step_error", GBM, {"scheme": schemes}, scheme_ref="Milstein", **STEPS)
    assert (grid.attrs["scheme_ref"], grid.attrs["format"]) == ("milstein", 4)
    reference = hsfde.simulate(GBM, dt=2**-10, scheme="milstein", **shared).x[:, -1]
    for scheme in schemes:
        ends = [hsfde.simulate(GBM, dt=dt, scheme=scheme, **shared).x[:, -1] for dt in STEPS["dts"]]
        expected = [np.sqrt(np.mean((end - reference) ** 2)) for end in ends]
        np.testing.assert_allclose(grid.error.sel(scheme=scheme), expected, rtol=1e-9)
    assert "reference-hides-step" not in said(grid)


def test_schemes_with_one_reference_get_the_same_default_steps():
    values, stiff = {"scheme": ["euler", "backward"]}, "dx = -300(x - sin(t)) dt\nx(0) = 0"
    grid = hsfde.sweep("step_error", stiff, values, scheme_ref="heun", T=1, paths=1)
    assert grid.sizes["dt"] == 4 and "dt_ref" in grid.attrs


@pytest.mark.parametrize(("scheme", "reference"), [("log", "milstein"), ("milstein", "euler")])
def test_a_reference_that_is_worse_than_the_scheme_is_warned_of(scheme, reference):
    with pytest.warns(hsfde.ResultWarning, match=f"reference hides the step: {reference}"):
        hsfde.step_error(
            GBM.replace("-x", "0"), scheme=scheme, scheme_ref=reference, **STEPS | {"dts": [2**-7]}
        )


def test_the_gap_between_schemes_is_not_put_down_to_the_cut():
    text = f"dx = -{PAST} dt + 0.8x dB\nx(u) = 1"
    far, near = (hsfde.step_error(text, k=k, k_ref=50, scheme_ref="milstein", **STEPS) for k in (30, 0.125))
    assert ("cut-hides-step" in said(far), "cut-hides-step" in said(near)) == (False, True)


def test_the_settings_of_the_reference_are_kept_and_named():
    theta = hsfde.step_error(GBM, scheme_ref="theta", implicitness=0.7, **STEPS)
    assert theta.attrs["implicitness"] == 0.7 and "no-implicitness" not in said(theta)
    small = hsfde.step_error(GBM, scheme_ref="truncated", radius=0.5, **STEPS)
    assert small.attrs["radius"] == 0.5 and "of the truncated scheme" in said(small)["touched-radius"]
    with pytest.raises(hsfde.ModelError, match="scheme_ref: unknown scheme 'milstien'"):
        hsfde.step_error(GBM, scheme_ref="milstien")


@pytest.mark.parametrize(("rate", "converges"), [("5", True), ("5/(1 + x^2)", False), ("c", False)])
def test_jumps_that_shift_spoil_the_error_along_paths(rate, converges):
    text = f"dx = -c x dt + dN\nN = poisson({rate})\nc = [1, 6]\nx(0) = 1{CHAIN}"
    step = hsfde.step_error(text, over="path", **STEPS)
    assert (step.order_low > 0.5) == converges == ("jumps-shift" not in said(step))


def test_the_command_line(tmp_path):
    flags = "--study step --T 1 --paths 50 --scheme-ref milstein --over path --vary scheme=euler,heun -o"
    assert main(["run", GBM, *flags.split(), str(tmp_path / "a.nc")]) == 0
    alone = hsfde.step_error(GBM, T=1, paths=50, scheme="heun", scheme_ref="milstein", over="path")
    np.testing.assert_array_equal(hsfde.load_result(tmp_path / "a.nc").error.sel(scheme="heun"), alone.error)
