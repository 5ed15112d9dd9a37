"""No move loses a typed model, a draft, a pin or an answer, and no control goes dead."""

import pytest

from hsfde_dashboard._experiment.link import pack
from hsfde_dashboard._page.lessons.reader import read_lesson
from tools.browser import ROOT

MINE = "dx = -a x dt + 0.1 dB  # mine\nx(0) = 1\na = 2\nrun: T = 1, paths = 8\n"
LESSON = """format = 1
title = "Own"
model = '''
dx = -b x(t - 0.5) dt + dB
x(u) = 1
b = 1
run: T = 1, paths = 8
'''
tab = "cut"
[[step]]
say = "Which?"
choices = [{ text = "This", reply = "You chose this." }, { text = "That", reply = "You chose that." }]
[[step]]
say = "Drag q."
move = "q"
to = 10
"""
LESSONS = {"own": read_lesson(LESSON)}


def control(page, key):
    return next(part for part in page.parts() if part["key"] == key)


def chips(page):
    return [part for part in page.parts("button") if part.get("look") == "chip"]


@pytest.fixture
def mine(session):
    return session(f"text={pack(MINE)}&tab=model", lessons=LESSONS)


def test_a_lessons_model_leaves_mine_in_the_menu_through_reset_and_reload(session, mine):
    mine.send("lesson own")
    mine.click("Reset")
    page = session(mine.url, lessons=LESSONS)
    page.choose("The lesson's model", "Your model")
    assert page.experiment.source == MINE and not page.parts("button", "Undo")


def test_a_lessons_model_never_becomes_mine_and_back_keeps_my_latest(session, mine):
    assert session("lesson=own", lessons=LESSONS).experiment.custom_text == ""
    mine.send("lesson own")
    in_the_lesson = mine.url
    mine.click("Model")
    mine.write_model(latest := MINE + "# latest\n")
    mine.click("Apply")
    mine.send("history", {"query": in_the_lesson[1:]})
    assert (mine.experiment.source, mine.experiment.custom_text) == (LESSONS["own"].source, latest)


def test_apply_with_nothing_typed_keeps_mine(mine):
    mine.send("example", "edge")
    mine.click("Apply")
    mine.send("example", "custom")
    assert mine.experiment.source == MINE


@pytest.mark.parametrize("reloads", [False, True])
def test_one_undo_brings_back_a_replaced_model_and_redo_the_new_one(session, mine, reloads):
    mine.send("example", "edge")
    mine.write_model(edited := mine.model_text() + "# edited")
    mine.click("Apply")
    mine.says("Undo brings back your model.")
    page = session(mine.url) if reloads else mine
    if reloads:
        page.send("kept", mine.screen.kept)
    page.click("Undo")
    assert (page.experiment.custom_text, page.model_text()) == (MINE, edited)
    page.click("Redo")
    assert page.experiment.source == edited


@pytest.mark.parametrize("move", ["discard", "upload", "type over the other form"])
def test_undo_brings_back_a_draft(mine, move):
    mine.write_model(draft := MINE + "# and more")
    assert not mine.parts("button", "Undo")
    if move == "discard":
        mine.click("Discard")
    elif move == "upload":
        mine.upload("Upload", "other.txt", b"x' = 1 - x")
    else:
        mine.click("TOML")
        mine.write_model(mine.model_text() + "\n")
    mine.click("Undo")
    assert mine.model_text() == draft


def test_pins_outlast_reset_and_a_late_click_and_undo_brings_them_back(mine):
    for a in (1, 3):
        mine.send("parameters.a", a)
        mine.click("Pin")
    mine.click("Reset")
    first, second = chips(mine)
    for _ in range(2):
        mine.send(first["key"])
    assert [chip["key"] for chip in chips(mine)] == [second["key"]]
    mine.send("lesson own")
    assert not chips(mine)
    mine.click("Undo")
    assert [chip["label"] for chip in chips(mine)] == ["pinned: a = 3"]


def test_an_answer_is_kept_through_steps_and_a_restart(session, mine):
    mine.send("lesson own")
    mine.click("That")
    mine.click("Next")
    page = session(mine.url, lessons=LESSONS)
    page.click("Back")
    page.says("You chose that.")


def test_a_slider_reaches_what_the_lesson_asks_for(session):
    assert control(session("lesson=own&step=2", lessons=LESSONS), "q")["high"] == 10


def test_a_students_link_follows_the_lessons_edited_model(session):
    before = session("lesson=own", lessons=LESSONS)
    before.click("This")
    edited = {"own": read_lesson(LESSON.replace("b = 1", "b = 2").replace("T = 1", "T = 2"))}
    page = session(before.url, lessons=edited)
    page.says("You chose this.")
    assert (page.experiment.model.parameters, page.experiment.T) == ({"b": 2}, 2)


def test_a_first_added_regime_has_sliders_of_its_own(mine):
    mine.click("Regimes")
    mine.click("Add regime")
    assert [control(mine, f"parameters.a.{regime}")["value"] for regime in (1, 2)] == [2, 2]


@pytest.mark.parametrize("reloads", [False, True])
def test_a_measure_comes_back_with_its_slider(session, reloads):
    page = session("model=volatility&tab=model")
    before = control(page, "parameters.rate")
    page.send("memory.v.measure", "lomax")
    page = session(page.url) if reloads else page
    page.send("memory.v.measure", "exponential")
    assert control(page, "parameters.rate") == before


def test_pins_of_different_measures_have_different_labels(session):
    page = session("model=volatility&tab=model")
    for kind in ("uniform", "lomax"):
        page.click("Pin")
        page.send("memory.v.measure", kind)
    assert [chip["label"].split(",")[0] for chip in chips(page)] == [
        "pinned 1: v exponential",
        "pinned 2: v uniform",
    ]


def test_the_point_and_the_fit_range_start_afresh_when_they_would_mislead(session):
    page = session(f"text={pack(MINE)}&tab=model&about=1&fit=0.2~0.5")
    page.write_model(MINE.replace("a = 2", "a = 3"))
    page.click("Apply")
    assert (page.experiment.about, page.experiment.fit) == ("1", (0.2, 0.5))
    page.type("End time T", "4")
    assert (page.experiment.about, page.experiment.fit) == ("1", None)
    page.write_model("x' = 2 - x")
    page.click("Apply")
    assert page.experiment.about == "0"


@pytest.mark.parametrize("version", [3, 4])
def test_the_sample_links_open_whole(session, version):
    page = session((ROOT / f"tests/fixtures/format-{version}-link.txt").read_text().strip())
    state = page.page.state
    assert not page.errors() and (state.lesson, state.step, page.experiment.k) == ("cut", 1, 0.5)
    assert (len(chips(page)), page.experiment.custom_text, state.draft) == (2, MINE, "x' = ")
    assert state.answers == ({("cut", 1): 1} if version == 4 else {})
