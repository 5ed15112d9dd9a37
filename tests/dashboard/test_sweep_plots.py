import math

import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import hsfde
from hsfde_cli._run import print_summary
from hsfde_dashboard import plot
from hsfde_dashboard._plots.live import Appearance, LiveFigure
from hsfde_dashboard._plots.printed import figure_file
from hsfde_dashboard._plots.sweeps import chart

QUICK = {"T": 1, "paths": 8, "check_step": False}


def layer(drawn, label):
    return next(one.data for one in drawn.layers if one.style.label == label)


def plane():
    """A made-up chart whose exponent is a − b − 0.25, give or take 0.3, with one failed cell."""
    a, b = xr.DataArray(np.arange(5.0), dims="a"), xr.DataArray(np.arange(4.0)[::-1], dims="b")
    failed = (a == 4) & (b == 0)
    exponent = (a - b - 0.25).where(~failed)
    variables = {"exponent": exponent, "exponent_low": exponent - 0.3, "exponent_high": exponent + 0.3}
    attrs = {"function": "sweep", "of": "stability", "swept": "a\nb"}
    return xr.Dataset(variables | {"failure": xr.where(failed, "no good", "")}, {"a": a, "b": b}, attrs)


def test_a_map_shows_its_boundary_and_its_doubts():
    drawn = chart(plane())
    boundary, unsure, failed = (
        layer(drawn, name) for name in ("stability boundary", "sign unsure", "failed")
    )
    np.testing.assert_allclose(boundary["x"] - boundary["y"], 0.25)
    assert list(zip(unsure["x"], unsure["y"])) == [(n, n) for n in range(4)]
    assert (failed["x"], failed["y"]) == (4, 0)
    cells, (low, high) = drawn.layers[0].data, drawn.key.limits
    for left, bottom, colour, tip in zip(cells["left"], cells["bottom"], cells["colour"], cells["tip"]):
        if "no good" not in tip and left != bottom:
            keyed = drawn.key.colours[min(255, int(256 * (left - bottom - 0.25 - low) / (high - low)))]
            assert np.abs(np.subtract(*(list(bytes.fromhex(c[1:])) for c in (colour, keyed)))).max() <= 2


def test_a_curve_has_the_interval_of_a_mean():
    result = hsfde.sweep("simulate", "stabilised", {"T": [2, 1]}, paths=8)
    x = hsfde.simulate("stabilised", T=1, paths=8).x.values[:, -1, 0]
    band = layer(chart(result), "95% interval")
    np.testing.assert_allclose(
        [band["low"][0], band["high"][0]], stats.ttest_1samp(x, 0).confidence_interval()
    )


def test_values_over_many_decades_get_a_logarithmic_scale():
    result = hsfde.sweep("simulate", "stabilised", {"a_1": [-3, 0, 4], "b": [0, 0.1]}, paths=8)
    powers = np.log10(result.x.isel(time=-1).mean("path").values)
    assert chart(result).key.limits == pytest.approx((powers.min(), powers.max()))
    assert chart(result.sel(b=0)).log_y


@pytest.mark.parametrize(
    ("function", "values", "variable"),
    [
        ("simulate", {"k": [1, math.inf], "scheme": ["euler", "wrong"]}, "sd"),
        ("simulate", {"dt": [1 / 4, 1 / 16, 1 / 64]}, None),
        ("simulate", {"b": [0]}, None),
        ("simulate", {"b": [0], "k": [1]}, "nonfinite_share"),
        ("truncation_error", {"rate": [-1, 1, 2]}, None),
        ("truncation_error", {"rate": [1, 2]}, "log10_error"),
        ("step_error", {"a": [[0, 1], [1, 0]]}, None),
        (None, None, None),
    ],
)
def test_all_three_renderers_draw_it(function, values, variable):
    result = hsfde.sweep(function, "stabilised", values, **QUICK) if function else plane()
    drawn = chart(result, variable)
    assert drawn.x_range[0] < drawn.x_range[1]
    LiveFigure("", drawn, Appearance()).show(drawn)
    assert figure_file([drawn], "pdf").startswith(b"%PDF")
    figure = hv.render(plot(result, variable=variable))
    assert any(type(part).__name__ == "ColorBar" for part in figure.right) == (drawn.key is not None)


def test_what_cannot_be_drawn_is_explained():
    result = hsfde.sweep("simulate", "stabilised", {"b": [0, 1]}, **QUICK)
    with pytest.raises(hsfde.ModelError, match="varies over b, path, time"):
        plot(result, variable="x")
    with pytest.raises(hsfde.ModelError, match="Did you mean 'mean'"):
        plot(result, variable="means")
    assert chart(plane().sel(a=1)).x_label == "b"


@pytest.mark.parametrize("function", ["simulate", "stability"])
def test_a_sweep_is_drawn_printed_and_saved_whatever_its_key_is_called(function, capsys, tmp_path):
    def shown(name):
        model = f'[state.y]\ndrift = "-{name}*y"\ndiffusion = "y/4"\nhistory = 1\n[parameters]\n{name} = 1'
        result = hsfde.sweep(function, model, {name: [1, 2]}, **QUICK)
        print_summary(result)
        header, *rows = capsys.readouterr().out.splitlines()[:3]
        hsfde.save(result, tmp_path / "sweep.csv")
        drawn = chart(result)
        assert drawn.x_label == name and len(set(header.split())) == len(header.split())
        saved = (tmp_path / "sweep.csv").read_text("utf-8").splitlines()[1:]
        return (
            [row.split() for row in rows],
            saved,
            [layer.data["x"].tolist() for layer in drawn.layers],
            drawn.y_range,
        )

    expected = shown("a")
    words = (
        "state path time regime x k mean sd value low high mean_low exponent failed time_index swept_a index"
    )
    for name in words.split():
        assert shown(name) == expected, name
