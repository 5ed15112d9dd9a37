"""`plot` for a paper: comparisons, the user's own curves, and both of HoloViews' backends."""

import subprocess
import sys
from functools import cache

import holoviews as hv
import numpy as np
import pytest
from matplotlib.colors import to_hex

import hsfde
from hsfde_dashboard import plot
from hsfde_dashboard._plots.plot import Plot, line
from hsfde_dashboard._plots.together import pens, together
from tools.browser import ROOT

QUICK = {"paths": 16, "check_step": False, "T": 1}
STEPS = {"dts": [1 / 8, 1 / 16, 1 / 32], "dt_ref": 1 / 256}
AWKWARD = [r"$5 or $6 \oops", "_a <b>b</b>", "$$x$$ {y}", "a.b", "A b", "a_b", "x"]


@cache
def result(name, **settings):
    if name.endswith(".nc"):
        return hsfde.load_result(ROOT / "tests" / "fixtures" / name)
    own = {"step_error": STEPS, "total_error": {"tolerance": 0.1, **STEPS}}.get(name, {})
    return getattr(hsfde, name)("edge", **QUICK | own | settings)


def sweep(name, values, **settings):
    return hsfde.sweep(name, "edge", values, **QUICK | settings)


def printed(figure):
    drawn = hv.render(figure, backend="matplotlib")
    drawn.draw_without_rendering()  # which would fail on a label that is a broken formula
    return drawn.axes[0]


def legend(axes):
    return [words.get_text() for words in axes.get_legend().get_texts()]


def labelled(figure):
    return {element.label: element for element in figure if element.label}


def has_dots(figure, x, y):
    return any(np.array_equal(dots.array(), np.c_[x, y]) for dots in figure.traverse(specs=[hv.Scatter]))


@pytest.mark.parametrize(
    ("name", "dimensions"),
    [
        ("format-1-run.nc", None),
        ("format-1-cut.nc", ["k", "error"]),
        ("format-4-step.nc", ["dt", "error"]),
        ("format-3-stability.nc", ["time", "growth_rate"]),
        ("format-3-law.nc", ["x", "density"]),
        ("total_error", ["dt", "error"]),
    ],
)
def test_each_kind_is_compared_and_looks_the_same_in_both_backends(name, dimensions):
    one = result(name)
    figure = plot({"first": one, "second": one})
    figure = figure[0] if isinstance(figure, hv.Layout) else figure
    curves = [curve for label, curve in labelled(figure).items() if label.startswith(("first", "second"))]
    assert [d.name for d in curves[0].dimensions()] == (dimensions or ["time", one.state.values[0]])
    axes, screen = printed(figure), hv.render(figure, backend="bokeh")
    assert legend(axes) == [item.label.value for item in screen.legend.items]
    assert (axes.get_xlabel(), axes.get_ylabel()) == (screen.xaxis.axis_label, screen.yaxis.axis_label)
    assert axes.get_ylim() == pytest.approx((screen.y_range.start, screen.y_range.end), abs=0)
    assert (axes.get_yscale() == "log") == ("error" in (dimensions or []))
    lines = [next(each for each in axes.lines if each.get_label() == curve.label) for curve in curves]
    found = [(to_hex(each.get_color()).upper(), each.get_linestyle()) for each in lines]
    assert found == [("#8569E6", "-"), ("#12A594", "--")]


@pytest.mark.parametrize("name", ["format-3-law.nc", "format-3-sweep.nc", "total_error"])
def test_a_single_result_is_saved_as_a_pdf(name, tmp_path):
    hv.save(plot(result(name)), tmp_path / "a.pdf", backend="matplotlib")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("name", ["format-2-run.nc", "format-3-stability.nc"])
def test_printed_panels_line_up_and_keep_apart(name):
    top, below = printed(plot(result(name))).figure.axes
    assert top.get_tightbbox().y0 > below.get_tightbbox().y1
    assert top.bbox.intervalx == pytest.approx(below.bbox.intervalx, abs=1)


@pytest.mark.parametrize("mine_first", [False, True])
def test_the_axes_outlast_an_overlay_and_yield_to_options(mine_first):
    figure, mine = plot(result("step_error")), hv.Curve(([0.01, 9], [0.01, 9]), label="$x^2$")
    alone, both = printed(figure), mine * figure if mine_first else figure * mine
    axes, screen = printed(both), hv.render(both, backend="bokeh")
    for name in ("xscale", "yscale", "xlim", "ylim", "xlabel", "ylabel", "title"):
        assert getattr(axes, f"get_{name}")() == getattr(alone, f"get_{name}")()
    assert type(screen.y_scale).__name__ == "LogScale"
    assert (screen.x_range.start, screen.x_range.end) == alone.get_xlim()
    assert [words.get_text() for words in axes.get_legend().get_texts() if words.get_parse_math()] == [
        "$x^2$"
    ]
    axes = printed(both.opts(logy=False, ylim=(0, 2), title="Mine", backend="matplotlib"))
    assert (axes.get_yscale(), axes.get_ylim(), axes.get_title()) == ("linear", (0, 2), "Mine")
    assert hv.render(figure.opts(width=900, backend="bokeh"), backend="bokeh").width == 900


def test_labels_stay_text():
    figure = plot(dict.fromkeys(AWKWARD, result("format-3-run.nc")))
    axes, screen = printed(figure), hv.render(figure, backend="bokeh")
    for shown in (legend(axes), [item.label.value for item in screen.legend.items]):
        assert [label.strip() for label in shown if label.strip() in AWKWARD] == AWKWARD
    assert not any(words.get_parse_math() for words in axes.get_legend().get_texts())


def test_ticks_stay_text():
    figure = plot(sweep("simulate", {"scheme": ["euler", r"$$\oops$$"]}))
    assert printed(figure).get_xticklabels()[1].get_text() == r"\$\$\oops\$\$"
    assert "$$" not in hv.render(figure, backend="bokeh").xaxis.major_label_overrides[1]


@pytest.mark.parametrize("name", ["time", "low", "mean"])
def test_a_state_may_bear_the_name_of_a_dimension_or_a_label(name):
    model = f'[state.{name}]\ndrift = "-{name}"\ndiffusion = "0"\nhistory = 1'
    run = hsfde.simulate(model, **QUICK)
    curves = [each.get_xydata() for each in printed(plot(run)).lines]
    assert any(np.array_equal(points, np.c_[run.time, run.x[0, :, 0]]) for points in curves)


@pytest.mark.parametrize(
    ("name", "along", "settings"), [("step_error", "dt", STEPS), ("truncation_error", "k", {})]
)
def test_a_sweep_over_schemes_is_the_plot_of_its_cells(name, along, settings):
    swept = sweep(name, {"scheme": ["euler", "milstein", "wrong"]}, **settings)
    cells = {scheme: result(name, scheme=scheme) for scheme in ("euler", "milstein")}
    figure = plot(swept)
    assert list(labelled(figure)) == [*labelled(plot(cells)), "wrong: failed"]
    assert all(has_dots(figure, cell[along], cell.error) for cell in cells.values())
    assert labelled(plot(swept.sel(scheme="euler"))).keys() == labelled(plot(cells["euler"])).keys()
    if name == "step_error":
        assert plot(swept[["order", "order_low", "order_high"]]).opts["ylabel"] == "order"
        for label, slope in [("slope ½", 0.5), ("slope 1", 1)]:
            assert np.polyfit(*np.log(labelled(figure)[label].array().T), 1)[0] == pytest.approx(slope)


def test_cells_keep_their_own_steps_and_norms():
    figure = plot(sweep("step_error", {"dts": [[1 / 4, 1 / 8], [1 / 8, 1 / 16]]}, dt_ref=1 / 256))
    assert [sorted(dots["dt"], reverse=True) for dots in figure.traverse(specs=[hv.Scatter])] == [
        [1 / 4, 1 / 8],
        [1 / 8, 1 / 16],
    ]
    swept = sweep("step_error", {"over": ["end", "path"], "q": [1, 4]}, **STEPS)
    assert plot(swept.sel(q=4)).opts["ylabel"] == "error"
    weak = sweep("step_error", {"weak": [None, "x"]}, **STEPS)
    assert plot(weak.isel(weak=0)).opts["ylabel"] == "root mean square error"
    assert plot(swept.sel(q=1, over="path")).opts["ylabel"] == "E sup|error|¹"
    np.testing.assert_array_equal(labelled(plot(swept))["over = path"]["order"], swept.order.sel(over="path"))


def test_sweeps_with_other_values_share_one_scale():
    a, b = (sweep("simulate", {"k": ks}) for ks in ([1, np.inf], [0.5, 1]))
    figure = plot({"a": a, "b": b})
    assert figure.opts["xticks"] == [(0, "0.5"), (1, "1"), (2, "∞")]
    means = a.x.isel(time=-1, state=0).mean("path")
    np.testing.assert_allclose(labelled(figure)["a"]["mean"], [np.nan, *means])


def test_a_step_that_blew_up_is_named():
    step = result("step_error")
    lost = step.assign(error=step.error.where(step.dt < 1 / 8))
    assert any(label.endswith("(blew up at 2⁻³)") for label in labelled(plot({"a": step, "b": lost})))


def test_what_was_pulled_in_to_a_narrow_axis_is_not_shown_as_a_value():
    narrow = Plot("", "t", "x", (0, 1), (0, 1), [line([0, 1], [0.5, 101], compared=True)])
    wide = Plot("", "t", "x", (0, 1), (0, 1000), [line([0, 1], [0.5, 101], compared=True)])
    first, second = together({"a": narrow, "b": wide}, "").layers
    np.testing.assert_array_equal([first.data["y"], second.data["y"]], [[0.5, np.nan], [0.5, 101]])


def test_many_results_each_have_a_pen_and_a_label():
    assert len({pen for pen, _ in zip(pens(), range(45))}) == 45
    assert len(legend(printed(plot(dict.fromkeys(range(12), result("step_error")))))) == 12 + 1


def test_what_cannot_be_compared_is_explained():
    step, run, grid = result("step_error"), result("format-3-run.nc"), result("format-3-sweep.nc")
    other = hsfde.simulate('[state.z]\ndrift = "-z"\ndiffusion = "0"\nhistory = 1', **QUICK)
    for given, words in [
        ({}, "the dict is empty"),
        ([step], "or a dict of such"),
        ({"a": step, "b": 3}, "for 'b', give the result"),
        ({1: step, "1": step}, "two read the same"),
        ({"a": step, "b": run}, "'a' is a result of step_error, but 'b' is a result of simulate"),
        ({"a": step, "b": result("step_error", q=1)}, "'b' has q=1"),
        ({"a": step, "b": result("step_error", over="path")}, "over='path'"),
        ({"a": step, "b": result("step_error", weak="x")}, "'b' has weak='x'"),
        ({"a": run, "b": other}, "state: for 'b'"),
        ({"a": grid}, "'a' varies over a_1 and seed"),
        ({"a": grid.isel(seed=0), "b": grid.isel(a_1=0)}, "'b' shows mean at T against seed"),
    ]:
        with pytest.raises(hsfde.ModelError, match=words):
            plot(given)


def test_the_users_backend_and_settings_are_left_alone():
    code = f"""
import holoviews as hv, hsfde, hsfde_dashboard
hv.extension("matplotlib")
import matplotlib
before = dict(matplotlib.rcParams)
figure = hsfde_dashboard.plot(hsfde.load_result({str(ROOT / "tests/fixtures/format-4-step.nc")!r}))
print(hv.Store.current_backend, before == dict(matplotlib.rcParams), hv.render(figure).axes[0].get_xscale())
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.split() == ["matplotlib", "True", "log"], done.stderr
