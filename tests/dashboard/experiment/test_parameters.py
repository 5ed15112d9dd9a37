"""An experiment as param and Panel see it."""

import copy
import math
import subprocess
import sys

import numpy as np
import panel as pn
import param
import pytest
from param.parameterized import batch_call_watchers

import hsfde
from hsfde_dashboard import Experiment

LOGISTIC = "dx = r x (1 - x(t - 1)) dt\nr = 1.2\nx(0) = 0.5"


def heard(owner, *names):
    events = []
    owner.param.watch(lambda *batch: events.append(batch[0]), list(names))
    return events


def test_the_model_fires_once_for_each_change_and_never_otherwise():
    e = Experiment("volatility")
    events = heard(e, "model")

    def batch(*moves):
        with batch_call_watchers(e):
            for owner, name, value in moves:
                setattr(owner, name, value)

    for count, act in [
        (0, lambda: e.param.update(k=2, dt=1 / 8, T=4, paths=3, r=e.r)),
        (0, e.reset),
        (1, lambda: setattr(e.knobs, "rate", 2)),
        (0, lambda: setattr(e.knobs, "rate", 2)),
        (1, lambda: setattr(e, "r", 0.3)),
        (1, lambda: e.knobs.param.update(rate=4, a_1=3, jump_1_2=2)),
        (1, lambda: batch((e.knobs, "rate", 5), (e, "r", 0.2), (e.knobs, "a_2", 1))),
        (0, lambda: batch((e.knobs, "rate", 6), (e.knobs, "rate", 5))),
        (0, lambda: e.edit("# A comment\n" + e.source)),
        (1, lambda: e.edit(e.source.replace("a = [1, 2]", "a = [0.5, 2]"))),
        (1, e.reset),
        (1, lambda: e.param.update(example="edge", r=0.25)),
        (1, lambda: e.open(LOGISTIC)),
    ]:
        before = e.model
        events.clear()
        act()
        assert [(event.old, event.new) for event in events] == [(before, e.model)] * count
    with pytest.raises(TypeError, match="Read-only"):
        e.model = before


def test_bind_depends_and_rx_follow_the_model():
    e, seen = Experiment("volatility"), []
    param.depends(e.param.model, watch=True)(lambda model: seen.append(model.parameters["rate"]))
    bound = pn.pane.Str(pn.bind(lambda model: model.r, e.param.model))
    rate = e.param.model.rx().parameters["rate"]
    assert rate.rx.value == 1
    e.knobs.rate, e.r = 2, 0.125
    assert (seen, bound.object, rate.rx.value) == ([2, 2], 0.125, 2)


def test_an_invalid_model_is_announced_as_its_error_and_never_read():
    e = Experiment("volatility")
    events, rate = heard(e, "model"), e.param.model.rx().parameters["rate"]
    assert rate.rx.value == 1
    e.knobs.rate = -1
    assert isinstance(events[-1].new, hsfde.ModelError) and "ModelError" in repr(e)
    for read in (lambda: e.model, lambda: rate.rx.value, e.simulate):
        with pytest.raises(hsfde.ModelError, match="rate"):
            read()
    e.knobs.rate = 1
    assert len(events) == 2 and events[-1].new == hsfde.load("volatility") and rate.rx.value == 1


def test_a_watcher_of_a_knob_sees_the_whole_new_state():
    e, seen = Experiment("volatility", r=0.3), []
    e.knobs.rate = 2
    pn.bind(lambda rate: seen.append(e.model), e.knobs.param.rate, watch=True)
    e.reset()
    assert seen == [hsfde.load("volatility")]


def test_a_knobs_widget_outlives_reset_and_edits_and_rests_while_its_name_is_gone():
    e = Experiment("volatility")
    knobs, slider = e.knobs, pn.widgets.FloatSlider.from_param(e.knobs.param.rate)
    watcher = knobs.param.watch(print, ["rate", "a_1"])
    slider.value = 2
    e.reset()
    assert e.knobs is knobs and slider.value == 1
    e.open("dx = -rate x dt\nrate = 400\nx(0) = 1")
    assert (slider.value, slider.end, slider.step) == (400, 1000, 10)
    e.open(LOGISTIC)
    assert slider.disabled and knobs.param.values() == {"name": "Knobs", "r": 1.2}
    with pytest.raises(hsfde.ModelError, match="unknown knob"):
        knobs.rate = 1
    knobs.param.unwatch(watcher)
    e.open("volatility")
    assert not slider.disabled and slider.value == 1 and watcher not in knobs.param.watchers["rate"]["value"]
    slider.value = 5
    assert e.model.parameters["rate"] == 5


def test_experiments_and_their_copies_share_nothing():
    first, second = Experiment("volatility"), Experiment("volatility")
    third, events = copy.deepcopy(first), heard(first, "model")
    copied = heard(third, "model")
    third.knobs.rate = 2
    for other in (second, third):
        other.open("dx = -rate x dt\nrate = 400\nx(0) = 1\nT = 1000")
    fresh = Experiment("volatility")
    assert not events and len(copied) == 2 and first.knobs.param.values() == fresh.knobs.param.values()
    assert first.knobs.param.rate.softbounds == fresh.knobs.param.rate.softbounds
    assert first.param.k.objects == fresh.param.k.objects != second.param.k.objects


BAD = [("dt", -1), ("dt", math.nan), ("k", 0), ("paths", 0), ("paths", 1.5), ("seed", -1), ("T", 0)]
BAD += [("T", math.inf), ("scheme", "eular"), ("implicitness", 2), ("q", -1), ("over", "all")]


@pytest.mark.parametrize(("name", "value"), BAD)
def test_a_bad_setting_is_refused_in_the_engines_words_and_changes_nothing(name, value):
    e = Experiment("edge")
    before, events = e.param.values(), heard(e, *e.param)
    with pytest.raises(hsfde.ModelError) as engine:
        (hsfde.simulate if name == "k" else hsfde.truncation_error)("edge", **{name: value})
    for act in (lambda: setattr(e, name, value), lambda: e.param.update({"r": 0.3, name: value})):
        with pytest.raises(hsfde.ModelError) as refusal:
            act()
        assert str(refusal.value) == str(engine.value)
    assert e.param.values() == before and not events and not e._given


def test_bad_knobs_and_views_are_refused_too():
    e = Experiment("edge")
    for owner, changes in [
        (e.knobs, {"rate": 2, "jump_1_2": math.nan}),
        (e.knobs, {"rate": 2, "rat": 1}),
        (e, {"k": 2, "r": 0}),
        (e, {"k": 2, "fit": (3, 1)}),
        (e, {"k": 2, "compare": "hoyn"}),
        (e, {"k": 2, "example": "egde"}),
    ]:
        with pytest.raises(hsfde.ModelError):
            owner.param.update(changes)
    assert e.values == Experiment("edge").values


def test_unusual_values_are_accepted():
    values = {"k": math.inf, "r": 7, "paths": np.int64(3), "seed": 2**62 + 1, "fit": (2, math.inf), "q": 0.5}
    values |= {"T": 1e-3, "dt": np.float32(2**-12), "compare": "Heun, milstein", "time": None, "state": "z"}
    e = Experiment("edge", **values)
    assert {name: getattr(e, name) for name in values} == values
    with e.param.update(dt="1/8", fit=None):
        assert (e.dt, e.fit) == (1 / 8, None)
    assert e.dt == 2**-12


def test_an_end_time_gives_way_to_a_later_start():
    e = Experiment("dx = -x dt\nx(u) = 1\nT = 10", T=2)
    e.edit(e.source + "\nt0 = 5")
    assert (e.T, e.model.t0) == (10, 5)


def test_panel_gives_sliders_that_hold_any_value():
    e = Experiment("volatility", k=math.inf)
    shown = {widget.label: widget for widget in pn.Param(e).layout.select(pn.widgets.Widget)}
    k, dt, r = (shown[label] for label in ("Memory cut k", "Step Δ", "Fading rate r"))
    assert not {"Source", "Across", "Path"} & shown.keys() and not e._given - {"k"}
    assert (k.values[0], k.value, k.options["∞"], r.start, r.end) == (0.1, math.inf, math.inf, 0.01, 2)
    assert dt.options["2⁻⁶"] == 2**-6
    e.param.update(k=7.3, dt=2**-20)
    assert (k.value, e.k, dt.options["2⁻²⁰"], e.dt) == (7.3, 7.3, 2**-20, 2**-20)
    k.value = 2
    assert e.k == 2
    e.open("dx = -x dt\nx(0) = 1\nT = 1000\nk = 333\ndt = 0.1")
    assert (e.k, e.dt, k.value, dt.value, k.values[0]) == (333, 0.1, 333, 0.1, 10)


def test_panels_expanded_knobs_follow_a_new_model():
    e = Experiment("volatility")
    pane = pn.Param(e, expand=True)
    e.edit(LOGISTIC)
    sliders = {slider.label: slider for slider in pane.layout.select(pn.widgets.FloatSlider)}
    sliders["r"].value = 2
    assert "rate" not in sliders and e.model.parameters == {"r": 2}


def test_panel_is_not_imported_until_it_is_used_and_may_come_second():
    code = (
        "import sys, hsfde_dashboard\ne = hsfde_dashboard.Experiment()\nassert 'panel' not in sys.modules\n"
        "import panel as pn\nassert pn.Param(e.param.k).select(pn.widgets.DiscreteSlider)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
