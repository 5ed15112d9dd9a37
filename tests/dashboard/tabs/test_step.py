import re
import runpy

import numpy as np
import pytest

import hsfde
from hsfde import _describe as describe
from hsfde_dashboard import Experiment
from hsfde_dashboard._experiment.link import pack
from hsfde_dashboard._page.cache import ResultCache
from hsfde_dashboard._plots.axes import step_label
from hsfde_dashboard._tabs import TABS
from hsfde_dashboard._tabs.step import STEPS, TOTAL


def test_error_against_the_step_and_the_advice(session):
    page, experiment = session("model=edge&tab=step&q=1"), Experiment("edge", q=1, tolerance=0.002)
    step = experiment.step_error()
    page.shows("step.step", "error", step.error)
    page.reads("order", f"order {float(step.order):.2f}")
    page.says(f"Halving Δ divides the error by {2 ** float(step.order):.2g}.")
    labels = page.figure("step.step").xaxis[0].major_label_overrides.values()
    assert f"{step_label(float(step.dt[0]))}\n({float(step.worst_share[0]):.0%})" in labels
    page.type("Tolerance", "2e-3")
    total = TOTAL.call(experiment.snapshot()).run()
    page.reads("advice", f"k = {float(total.best_k):g}, Δ = {step_label(float(total.best_dt))}")
    row = list(total.k).index(total.best_k)
    page.shows(
        "step.total",
        "the map's cheapest pair within the tolerance",
        row + 0.48 * np.array([-1, -1, 1, 1, -1, np.nan]),
    )


def test_a_message_names_no_setting_that_the_page_lacks():
    with pytest.raises(
        hsfde.ModelError, match=r"^The reference run, at a step far below Δ: .*Raise dt"
    ) as raised:
        list(ResultCache().contents(TABS["step"], Experiment(dt=2**-15).snapshot()))
    assert "dt_ref" not in str(raised.value)


def test_the_weak_error_of_a_typed_expression(session):
    page = session("model=edge&tab=step&paths=4000")
    page.type("Weak error of", "x^2")
    weak = Experiment("edge", paths=4000, weak="x^2").snapshot().step_error().run()
    page.shows("step.step", "error", weak.error[~weak.hidden])
    page.says("weak order")
    assert '"axis-title y">weak error of x²<' in page.areas["step"]["html"]
    guide = page.data("step.step", "slope 1")
    assert guide[0] / guide[1] == pytest.approx(float(weak.dt[0] / weak.dt[1]))
    page.type("Weak error of", "nothing")
    page.says("weak: ")


def test_schemes_are_compared_against_one_reference(session, tmp_path):
    page = session("model=edge&tab=step&paths=200&T=1&q=1&implicitness=0.8")
    for scheme in ("milstein", "tamed", "theta"):
        page.pick("Compare schemes", f"Add {scheme}")
    page.pick("Compare schemes", "Remove tamed")
    page.choose("at T", "at each path's worst")
    settings = {
        "dts": 2.0 ** -np.arange(6, 10),
        "dt_ref": 2**-12,
        "T": 1,
        "q": 1,
        "paths": 200,
        "over": "path",
    }
    schemes = ["euler", "milstein", "theta"]
    expected = hsfde.sweep(
        "step_error", "edge", {"scheme": schemes}, scheme_ref="milstein", implicitness=0.8, **settings
    )
    for scheme in schemes:
        step = expected.sel(scheme=scheme)
        page.shows("step.step", scheme, step.error)
        page.reads(f"order of {scheme}", f"order {float(step.order):.2f}")
        page.says(f"{scheme}: order {float(step.order):.2f}")
    for name, slope in [("slope ½", 0.5), ("slope 1", 1)]:
        assert np.diff(np.log2(page.data("step.step", name))) == pytest.approx(-slope)
    assert "E sup|error|" in page.areas["step"]["html"]
    page.click("Pin")
    page.pick("Compare schemes", "Remove theta")
    page.says("pinned: beside milstein,theta")
    page.pick("Compare schemes", "Add theta")
    page.click("Download")
    saved = hsfde.load_result(page.download("NetCDF", tmp_path))
    assert saved.error.equals(expected.error)
    assert runpy.run_path(page.download("Python", tmp_path))["result"].error.equals(expected.error)
    assert "milstein: order" in page.download("SVG", tmp_path).read_text("utf-8")


@pytest.mark.parametrize(("own", "other"), [("euler", "log"), ("log", "euler")])
def test_a_scheme_that_the_model_refuses_leaves_the_others(session, own, other):
    text = pack("dx = -scheme x dt\nx(0) = -1\nscheme = 1")
    page = session(f"text={text}&tab=step&T=1&paths=2&scheme={own}&compare={other},heun")
    page.says("log is left out: the log scheme needs every state to start above 0")
    page.says("heun: order 2.0")
    assert len(page.data("step.step", "euler")) == len(page.data("step.step", "slope 2")) == 4
    assert list(STEPS.call(page.experiment.snapshot()).run().failed) == [own == "log", other == "log", False]


def test_each_scheme_has_its_own_warnings_and_shared_ones_come_once(session):
    text = pack("dx = -x^3 dt + 20 dB\nx(0) = 1\nidle = 1")
    page = session(f"text={text}&tab=step&T=2&dt=0.125&paths=60&compare=milstein,backward")
    page.says("backward: order")
    assert len(re.findall(r"(euler|milstein): \d+ of 60 paths", page.text())) == 2
    assert len(re.findall('class="warning">[^<]*idle', page.html())) == 1


def shown(experiment):
    """The last words of each area, and what is offered."""
    contents = list(ResultCache().contents(TABS["step"], experiment.snapshot()))
    found = {key: value for content in contents for key, value in content.found.items()}
    return {name: area for content in contents for name, area in content.areas.items()}, found["step offer"]


def test_an_order_that_the_seed_decides_is_not_quoted_and_the_offer_is_steady():
    orders, errors = [], []
    for seed in range(4):
        experiment = Experiment(k=0.5, seed=seed)
        areas, offer = shown(experiment)
        assert "Do not quote" in areas["order"]
        experiment.param.update(**offer.settings)
        areas, offer = shown(experiment)
        assert offer is None
        found = re.search(r"order ([\d.]+)</b><span>95%: ([\d.]+) to ([\d.]+)", areas["order"])
        order, low, high = map(float, found.groups())
        orders.append(order)
        errors.append((high - low) / 4)
        assert "Do not quote" not in areas["order"]
    assert (np.abs(np.array(orders) - np.mean(orders)) < 4 * np.array(errors)).all()


def test_the_offer_is_a_button(session):
    page = session("tab=step&k=0.5&fit=10,14")
    page.click("Set q = 1, T = 1")
    page.says("Halving Δ divides the error")
    page.says("Theory promises only ½, since the noise depends on the memory and the regime.")
    assert (page.experiment.q, page.experiment.T, page.experiment.fit) == (1, 1, None)
    assert not [button for button in page.parts("button") if button["key"] == "offer"]


SWITCHES = "\nQ = [[-1, 1], [1, -1]]\nx(0) = 1"


@pytest.mark.parametrize(
    ("model", "scheme", "order", "reason"),
    [
        ("stabilised", "euler", 0.5, "depends on the state"),
        ("edge", "euler", 0.5, "the state and the regime"),
        ("neutral", "euler", 1, "neither"),
        ("jumps", "euler", 0.5, "jumps"),
        ("blow-up", "log", 0.5, "logarithm"),
        ("dx = -x dt + s dB\ns = [1, 2]" + SWITCHES, "euler", 0.5, "depends on the regime"),
        ("dx = -a x dt + s cos(t) dB\ns = [1, 1]\na = [1, 2]" + SWITCHES, "euler", 1, "neither"),
        ("dx = -x dt + s x dB\ns = 0\nx(0) = 1", "euler", 1, "no Brownian noise"),
        ("dx = -x dt + x(t - 1) dB\nx(u) = 1", "euler", 0.5, "depends on the memory"),
    ],
)
def test_the_theory_is_that_of_the_model(model, scheme, order, reason):
    expected = describe.expected_order(Experiment(model).model, scheme)
    assert expected.value == order
    assert reason in expected.reason


def test_a_high_order_is_not_put_down_to_additive_noise():
    words = shown(Experiment("stabilised", q=1))[0]["order"]
    assert "since the noise depends on the state. These steps do better." in words


def test_the_cheapest_pair_ignores_the_slider_and_owns_up_to_the_edge():
    assert len({TOTAL.call(Experiment("epidemic", dt=dt).snapshot()) for dt in (2**-3, 2**-6, 0.01)}) == 1
    loose, tight = (shown(Experiment("epidemic", paths=100, tolerance=t))[0]["advice"] for t in (0.05, 0.003))
    assert "edge" in loose and "least cost" not in loose
    assert "edge" not in tight and "least cost" in tight
