"""A model whose own names are those of settings."""

import pytest

import hsfde
from hsfde_dashboard import Experiment
from hsfde_dashboard._experiment.link import pack
from hsfde_dashboard._page.exports import figure_notes
from hsfde_dashboard._page.lessons.reader import read_lesson
from hsfde_dashboard._tabs import TABS

MODEL = "dx = r x (1 - x(t - 1)/k) dt + q x dB\nr = 1.2\nk = 3\nq = 0.2\nx(0) = 0.5\n"


def lesson(step):
    return f"format = 1\ntitle = 'Growth'\nmodel = '''{MODEL}'''\ntab = 'paths'\n[[step]]\n{step}"


@pytest.mark.parametrize(("name", "setting"), [("r", "Fading rate r = 0.1"), ("k", "Memory cut k = ∞")])
def test_a_pin_tells_a_parameter_from_a_setting(session, name, setting):
    page = session(f"text={pack(MODEL)}&paths=4&tab=paths")
    page.click("Pin")
    page.send(f"parameters.{name}", 1.5)
    page.send(name, 1.5)
    (chip,) = (button["label"] for button in page.parts("button") if button.get("look") == "chip")
    typed = hsfde.loads(MODEL).parameters[name]
    assert set(chip.removeprefix("pinned: ").split(", ")) == {f"{name} = {typed:g}", setting}
    page.click("Pin")
    page.send(f"parameters.{name}", 2)
    page.click("Pin")
    assert len(page.page.state.pinned) == 3


def test_a_figure_tells_a_parameter_from_a_setting():
    _, _, parameters, settings = figure_notes(Experiment(MODEL).snapshot(), TABS["paths"])
    assert parameters == "r = 1.2, k = 3, q = 0.2"
    assert "Memory cut k = ∞" in settings and "Fading rate r = 0.1, Moment q = 2" in settings


@pytest.mark.parametrize("name", ["σ", "a", "jump_1_3"])
def test_a_knob_that_does_not_exist_is_refused(name):
    with pytest.raises(hsfde.ModelError, match="unknown knob"):
        setattr(Experiment("stabilised").knobs, name, 2)


def test_a_lesson_can_name_both(session):
    text = lesson(
        "set = { run.r = 0.3, run.k = 10, parameters.k = 2 }\nmove = 'parameters.r'\nto = 2\nsay = 'Go.'\n"
        "see = 'Now {parameters.r}, {run.r}, {parameters.k} and {2*run.k}.'"
    )
    page = session(f"lesson=uploaded&lesson_text={pack(text)}")
    page.click("Do it for me")
    page.says("Now 2, 0.3, 2 and 20.")
    assert "This lesson's" not in page.text()


@pytest.mark.parametrize(
    "use", ["say = '{2*r}'", "set = { r = 1 }", "move = 'r'\nto = 1", "holds = 'r < 1'", "free = 'r'"]
)
def test_a_lesson_warns_of_a_name_with_two_meanings(session, use):
    text = lesson(use if use.startswith("say") else f"say = 'Watch k and {{T}}.'\n{use}")
    (warning,) = read_lesson(text).warnings
    assert "run.r for the setting, or parameters.r" in warning
    session(f"lesson=uploaded&lesson_text={pack(text)}").says(warning)


def test_an_experiment_says_which_r_it_was_given():
    with pytest.warns(hsfde.ResultWarning, match="knobs.r"):
        model = Experiment(MODEL, r=0.5).model
    assert (model.r, model.parameters["r"]) == (0.5, 1.2)
