"""Any order of moves on the page: each control acts, no work is lost, and the numbers are its link's."""

import json
import random
import re
from urllib.parse import parse_qsl

import pytest

from hsfde_dashboard._experiment import sweep
from hsfde_dashboard._experiment.link import unpack
from hsfde_dashboard._page.lessons.reader import read_lesson
from tests.dashboard.page.test_work import LESSON, MINE
from tests.generated import generated, seeds
from tests.spelt import text_of

MOVES = 25
GALLERY_LESSON = """format = 1
title = "Of the gallery"
model = "edge"
set = { paths = 8, T = 2 }
[[step]]
say = "λ is {shown.rate}. Will it rise?"
choices = [{ text = "Yes", right = true }, { text = "No" }]
[[step]]
say = "Drag the rate."
tab = "cut"
move = "rate"
to = 3
"""
LESSONS = {"own": read_lesson(LESSON), "gallery": read_lesson(GALLERY_LESSON)}
TYPED = {
    "T": ["1", "2", "0.5", "soon"],
    "paths": ["4", "8", "0"],
    "seed": ["1", "7"],
    "k typed": ["0.7", "inf"],
    "dt typed": ["1/8", "0.05"],
    "weak": ["", "x^2"],
    "about": ["0", "1"],
    "tolerance": ["0.1", "0.5"],
    "path": ["0", "3"],
}
LEFT_OUT = ("download", "help", "cancel", "play", "copy")  # They have tests of their own.


def query_in(link):
    return link.partition("#")[2] or link.removeprefix("?")


def work_in(link):
    """From the link alone, and so apart from the page's own accounting."""
    keys = dict(parse_qsl(query_in(link)))
    texts = [keys.get("yours"), keys.get("draft"), keys["model"] == "custom" and keys["text"]]
    texts = {unpack(text) for text in texts if text} - {LESSONS["own"].source, "\n"}
    answers = {answer.rpartition(".")[0] for answer in keys.get("answers", "").split("/")}
    return (texts | answers | set(keys.get("pinned", "").split("."))) - {""}


def numbers(page):
    """What is on the screen: each control's value, each readout, and each curve."""
    values = {
        part["key"]: part["value"] for part in page.parts() if part["kind"] in ("slider", "field", "menu")
    }
    # The figures themselves are fitted to axes that a drag holds still, so they depend on earlier moves.
    plots = page.page.dashboard.calculator.grid.content.plots
    curves = {
        (name, index, column): data.tobytes()
        for name, plot in plots.items()
        for index, layer in enumerate(plot.layers)
        for column, data in layer.data.items()
    }
    return values | curves | {"readouts": re.findall(r'<b data-name="(.*?)">(.*?)</b>', page.html())}


class Walk:
    """A page with the browser's history around it."""

    def __init__(self, open_page, seed):
        self.open_page, self.chance, self.trail = open_page, random.Random(seed), []
        self.page = open_page("model=volatility&paths=8&T=2&k=1", lessons=LESSONS)
        self.history, self.at = [json.loads(self.page.screen.address)], 0

    def send(self, key, value=None):
        self.trail.append((key, value))
        self.page.send(key, value)
        if self.page.experiment.paths > 8:  # A model has brought its own thousand.
            self.page.send("paths", "8")
        self.note_address()

    def note_address(self):
        address = json.loads(self.page.screen.address)
        if address["place"] != self.history[self.at]["place"]:
            self.at += 1
            del self.history[self.at :]
        self.history[self.at : self.at + 1] = [address]

    def use(self, *kinds, among=""):
        parts = [p for p in self.page.parts() if p["kind"] in kinds and re.match(among, p["key"])]
        parts = [part for part in parts if part["key"] not in LEFT_OUT and not part.get("disabled")]
        if not parts:
            return
        part = self.chance.choice(parts)
        self.send(part["key"], value := self.value_for(part))
        after = next((p for p in self.page.parts() if p["key"] == part["key"]), None)
        # The fit's two ends keep apart, and a time keeps to the run.
        if part["kind"] in ("slider", "menu") and after and not re.match("fit|time", part["key"]):
            assert after["value"] == value or self.page.errors()

    def value_for(self, part):
        pick = self.chance.choice
        if part["kind"] == "menu":
            return pick(part["options"])[0]
        if part["kind"] == "field":
            return pick(TYPED[part["key"]])
        if "notches" in part:
            return pick(part["notches"][-4:] if part["key"] == "dt" else part["notches"])[0]
        if part["kind"] == "slider":
            return pick([part["low"], part["high"], round(self.chance.uniform(part["low"], part["high"]), 2)])
        return None

    def write(self):
        self.send("tab model")
        own = text_of(generated(self.chance.randrange(8))) + "run: T = 1, paths = 8, dt = 1/16\n"
        self.send("text", self.chance.choice([MINE, own, own, "dx = (", self.page.model_text() + "# more\n"]))

    def compare(self):
        self.send("tab step")
        self.use("button", "menu", among="compare |over")

    def travel(self):
        if 0 <= (at := self.at + self.chance.choice([-1, -1, 1])) < len(self.history):
            self.at = at
            self.send("history", {"query": query_in(self.history[at]["link"])})
            assert json.loads(self.page.screen.address)["place"] == self.history[at]["place"]

    def reload(self):
        self.trail.append("reload")
        before, self.page = self.page, self.open_page(self.page.url, lessons=LESSONS)
        before.close()
        self.send("kept", before.screen.kept)

    def move(self):
        moves = {
            lambda: self.use("slider"): 5,
            lambda: self.use("field"): 2,
            lambda: self.use("menu"): 3,
            lambda: self.use("button", among="tab "): 5,
            lambda: self.use("button", among="(?!tab |lesson )"): 5,
            lambda: self.use("button", among="lesson "): 1,
            lambda: self.use("button", among="pin$"): 2,
            lambda: self.use("button", among="apply|next|choice"): 4,
            self.compare: 2,
            self.write: 2,
            self.travel: 3,
            self.reload: 1,
        }
        before = work_in(self.page.url)
        self.chance.choices(list(moves), list(moves.values()))[0]()
        key = self.trail[-1][0] if self.trail else ""
        if key not in ("text", "undo", "redo") and not before <= work_in(after := self.page.url):
            self.send("undo")
            assert before <= work_in(self.page.url)
            self.send("redo")
            assert work_in(after) <= work_in(self.page.url)

    def check(self):
        self.page.settle()
        self.note_address()
        if (
            self.page.page.dashboard.calculator.status.error
        ):  # The settings are at fault, and nothing old may look new.
            assert all(area["dimmed"] for name, area in self.page.areas.items() if self.is_old(name, area))
            return
        fresh = self.open_page(self.page.url, lessons=LESSONS)
        fresh.settle()
        ours, theirs = numbers(self.page), numbers(fresh)
        fresh.close()
        assert [key for key in {*ours, *theirs} if ours.get(key) != theirs.get(key)] == []
        assert not self.page.dimmed() and not fresh.errors()

    def is_old(self, name, area):
        return "controls" not in area and name not in self.page.page.dashboard.calculator.fresh.areas


@pytest.mark.parametrize("seed", seeds(3))
def test_any_order_of_moves(session, monkeypatch, seed):
    monkeypatch.setattr(sweep, "SIDE", 2)
    monkeypatch.setattr(sweep, "CURVE", 3)
    walk = Walk(session, seed)
    try:
        for _ in range(MOVES):
            walk.move()
            walk.check()
    except AssertionError as error:
        error.add_note(f"After {walk.trail}")
        raise
