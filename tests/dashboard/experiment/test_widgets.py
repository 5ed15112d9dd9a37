"""Panel's widgets on an experiment."""

import gc
import math
import random
from contextlib import suppress

import panel as pn
import pytest
from bokeh.document import Document
from bokeh.models import Slider
from panel.io.state import set_curdoc

import hsfde
from hsfde_dashboard import Experiment
from tests.dashboard.session import _Document
from tests.generated import seeds

THREE = "dx = -a x dt\na = [1, 2, 3]\nQ = [[-2, 1, 1], [1, -1, 0], [0, 4, -4]]\nx(0) = 1"
CLASH = "dx = r x (k - x(t - 1)) dt\nr = 1.2\nk = 3\nx(0) = 0.5"
FORMULAS = "dx = -a x dt\na = [1, 2]\nc = 2\nQ = [[-c, c], [1, -1]]\nx(0) = 1"


def by_label(column):
    return {widget.label: widget for widget in column.select(pn.widgets.Widget) if widget.label}


def message(column):
    return column[-1].object if column[-1].visible else ""


def watchers(e):
    return sum(len(kinds["value"]) for owner in (e, e.knobs) for kinds in owner.param.watchers.values())


def test_sliders_have_the_ends_and_steps_of_the_pages(session):
    shown = by_label(Experiment("volatility").widgets())
    sliders = session("model=volatility&tab=model").parts("slider")
    assert len(sliders) == 14
    for slider in sliders:
        widget = shown[slider["label"].removeprefix("Rate ")]
        if "notches" in slider:
            assert [[repr(value), label] for label, value in widget.options.items()] == slider["notches"]
        elif "→" in slider["label"]:
            assert (widget.value, widget.step) == (slider["value"], slider["step"])
        else:
            assert (widget.start, widget.end, widget.step) == (slider["low"], slider["high"], slider["step"])


def test_a_value_beyond_a_sliders_ends_widens_it_until_a_reset():
    e = Experiment("volatility")
    k, rate = e.widgets("k", "rate")[:2]
    ends = rate.start, rate.end
    e.k, e.knobs.rate = 7.3, 500
    assert (k.value, rate.value, rate.end) == (7.3, 500, 500)
    rate.value, k.value = 400, math.inf
    assert (e.knobs.rate, e.k, rate.end) == (400, math.inf, 500)
    e.reset()
    assert (rate.value, rate.start, rate.end) == (1, *ends) and 7.3 not in k.values


def test_the_same_widgets_can_be_shown_twice_with_all_their_digits():
    column = Experiment("volatility").widgets("rate")
    for document in (Document(), Document()):
        document.add_root(column.get_root(document))
        assert document.select_one({"type": Slider}).format.format == "%.6g"


def test_the_generator_and_a_parameter_by_regime_follow_the_number_of_regimes():
    e = Experiment("volatility")
    column = e.widgets("a", "generator", "rate")
    before = by_label(column)
    before["1 → 2"].value = 3
    assert e.model.generator[0] == (-3, 3) and before["1 → 1"].value == -3 and before["1 → 1"].disabled
    e.edit(THREE)
    now = by_label(column)
    assert [cell.value for cell in column.select(pn.GridBox)[0]] == [*sum(e.model.generator, ())]
    assert len(now) == 12 and now["a in regime 1"] is before["a in regime 1"] and before["rate"].disabled
    now["3 → 1"].value = now["a in regime 3"].value = 2
    assert e.model.generator[2] == (2, 4, -6) and e.knobs.a_3 == 2
    e.edit(FORMULAS)
    by_label(column)["c"].value = 3
    assert e.model.generator[0] == (-3, 3)
    e.edit(CLASH)
    assert not by_label(column) and "one regime" in column[0].object
    e.open("volatility")
    assert by_label(column).keys() == before.keys()


def test_a_bad_typed_value_is_taken_back_with_the_reason():
    e = Experiment("volatility")
    column, values = e.widgets(), e.values
    for label, bad, words in [
        ("Paths", 0, "at least 1"),
        ("End time T", None, "give a number"),
        ("1 → 2", None, "give a number"),
        ("Fit range of k", "<b>", "&lt;"),
    ]:
        widget = by_label(column)[label]
        good, widget.value = widget.value, bad
        assert widget.value == good and words in message(column) and e.values == values
    widget.value = "10~14"
    assert e.fit == (10, 14) and not message(column)
    widget.value = ""
    assert e.fit is None


def test_an_invalid_model_is_said_though_a_bound_function_fails():
    e = Experiment("volatility")
    bound = pn.pane.Str(pn.bind(lambda model: model.generator[0][1], e.param.model))
    column = e.widgets("generator", "T")
    by_label(column)["1 → 2"].value = -1
    assert "cannot be run" in message(column) and "generator" in message(column)
    by_label(column)["1 → 2"].value = 4
    assert bound.object == 4 and not message(column)
    e.T = 1e-4
    assert "far longer than the run" in message(column)


def test_the_users_r_and_k_never_meet_ours():
    e = Experiment(CLASH)
    with pytest.warns(hsfde.ResultWarning, match='"parameters.r"') as caught:
        column = e.widgets("r", "run.k", "parameters.r", "knobs.k")
    assert [warning.filename for warning in caught] == [__file__]
    for widget, value in zip(column, [0.3, 5, 0.7, 2]):
        widget.value = value
    assert (e.model.r, e.k, e.model.parameters) == (0.3, 5, {"r": 0.7, "k": 2})
    assert {"r", "k", "Fading rate r", "Memory cut k"} <= by_label(e.widgets()).keys()


@pytest.mark.parametrize(
    ("name", "meant"), [("rat", "rate"), ("genrator", "generator"), ("knobs.sigm_1", "knobs.sigma_1")]
)
def test_a_misspelt_name_is_an_error_with_the_right_one(name, meant):
    with pytest.raises(hsfde.ModelError, match=f"Did you mean '{meant}'"):
        Experiment("volatility").widgets("k", name)


def test_widgets_let_go_when_their_session_ends_or_nobody_holds_them():
    e, document = Experiment("volatility"), _Document()
    before = watchers(e)
    with set_curdoc(document):
        served = e.widgets()
    for callback in document.session_destroyed_callbacks:
        callback(None)
    assert watchers(e) == before
    e.widgets()
    kept = e.widgets("r")[0]
    gc.collect()
    e.r = 0.5
    assert kept.value == 0.5 != by_label(served)["Fading rate r"].value
    del kept
    gc.collect()
    e.r = 0.25
    assert watchers(e) == before


def outcome(e):
    """The model that the values stand for, found without the experiment's own bookkeeping."""
    try:
        return e.snapshot().model
    except hsfde.ModelError:
        return (e.base, e.r, e.snapshot().moved)


@pytest.mark.parametrize("seed", seeds(3))
def test_a_random_walk_keeps_the_model_the_knobs_and_the_widgets_in_step(seed):
    chance, e, bystander = random.Random(seed), Experiment("volatility"), Experiment("volatility")
    knobs, column, automatic, untouched = e.knobs, e.widgets(), pn.Param(e), bystander.values
    fired, first_rates = [], []
    e.param.watch(fired.append, "model")
    knobs.param.watch(lambda event: first_rates.append(event.new), "a_1")
    listening = watchers(e) - len(e.base.sliders)

    def number():
        return chance.choice([0.25, 0.5, 1, 2, 3.7, 40, 0, -1, math.nan, math.inf])

    def some(names):
        return {name: number() for name in chance.sample(names, min(len(names), chance.randint(1, 3)))}

    def move_widget():
        widget = chance.choice([widget for widget in by_label(column).values() if not widget.disabled])
        if hasattr(widget, "options"):
            widget.value = chance.choice(widget.values)
        elif not isinstance(widget, pn.widgets.TextInput):
            widget.value = chance.choice([-1, 0, 1, 2, 30])

    moves = [
        lambda: e.param.update(some(["k", "dt", "r", "T", "paths"])),
        lambda: knobs.param.update(some([slider.name for slider in e.base.sliders])),
        lambda: e.assign(some(["r"]) | {chance.choice(e.base.sliders).key: 0.75}),
        lambda: e.edit(chance.choice([THREE, CLASH, FORMULAS, e.source + "\n# More", "dx = ("])),
        lambda: e.open(chance.choice(["volatility", "edge", THREE])),
        e.reset,
        move_widget,
        move_widget,
    ]
    for _ in range(80):
        model, values, refused = outcome(e), e.values, True
        fired.clear()
        with suppress(hsfde.ModelError):
            chance.choice(moves)()
            refused = False
        assert e.values == values or not refused
        assert len(fired) == (outcome(e) != model)
        if isinstance(outcome(e), hsfde.Model):
            assert e.model == outcome(e) == e.param.values()["model"]
        else:
            assert message(column)
            assert isinstance(e.param.values()["model"], hsfde.ModelError)
        assert e.knobs is knobs and [*knobs.param] == ["name", *(slider.name for slider in e.base.sliders)]
        if "a_1" in knobs.param:
            assert [1, *first_rates][-1] == knobs.a_1
        shown, also = by_label(column), by_label(automatic.layout)
        for slider in e.base.sliders:
            assert shown[slider.label.removeprefix("Rate ")].value == getattr(knobs, slider.name)
        for name in ("example", "k", "dt", "r", "T", "paths", "scheme"):
            label = e.param[name].label
            assert shown[label].value == also[label].value == getattr(e, name)
        assert watchers(e) - len(e.base.sliders) == listening
    assert bystander.values == untouched
