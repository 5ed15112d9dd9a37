"""The served page without a server or a browser: the moves of a `Visit`, made on the same controls."""

import base64
import json
import re
import time
from collections import deque
from contextlib import contextmanager
from html import unescape
from types import SimpleNamespace
from urllib.parse import parse_qsl

import numpy as np
import panel as pn
from bokeh.document import Document
from panel.io.state import set_curdoc

from hsfde._limits import page_limits
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._page.lessons import LESSONS
from hsfde_dashboard._page.page import Page, opening
from hsfde_dashboard._widgets.screen import Screen
from tests.dashboard.visit import Waiting


class _Document(Document):
    """Keeps the callbacks that a server would run."""

    session_context = SimpleNamespace(server_context=None, request=SimpleNamespace(arguments={}))

    def __init__(self):
        super().__init__()
        self.due = deque()

    def add_next_tick_callback(self, callback):
        self.due.append(callback)

    def add_timeout_callback(self, callback, milliseconds):
        self.due.append(callback)


def _flattened(controls):
    for control in controls:
        yield control
        yield from _flattened(control.get("inside", []))


class Served(Waiting):
    """A visitor's document, and the event loop that serves it."""

    def __init__(self):
        self.document = _Document()

    @contextmanager
    def _acting(self):
        with set_curdoc(self.document):
            yield
            while self.document.due:
                self.document.due.popleft()()

    def pause(self):
        with self._acting():
            time.sleep(0.03)


class Session(Served):
    def __init__(self, query, lessons=LESSONS):
        query = query.partition("#")[2] or query.removeprefix("?")
        super().__init__()
        with self._acting(), page_limits():
            experiment = BaseExperiment()
            self.page = Page(
                Screen(is_page=True), experiment, opening(experiment, dict(parse_qsl(query))), lessons
            )
            pn.state._on_load(self.document)
        self.screen, self.experiment, self.files = self.page.dashboard.screen, self.page.state.experiment, []
        self.screen._send_msg = self.files.append

    def settle(self):
        """Until the open tab has all its results, at the step that the page has chosen."""
        worker = self.page.dashboard.calculator.worker
        self.until(lambda: not (worker._running or self.document.due))

    def close(self):
        for callback in self.document.session_destroyed_callbacks:
            callback(None)

    @property
    def url(self):
        return json.loads(self.screen.address)["link"]

    @property
    def frame(self):
        return json.loads(self.screen.frame)

    @property
    def areas(self):
        return json.loads(self.screen.stage)["areas"]

    def parts(self, kind=None, label=None):
        """The controls, as the browser is told of them."""
        forms = [*self.frame["slots"].values(), *(area.get("controls", []) for area in self.areas.values())]
        found = (control for form in forms for control in _flattened(form))
        return [c for c in found if kind in (None, c["kind"]) and label in (None, c["label"])]

    def send(self, key, value=None):
        with self._acting():
            self.screen._handle_msg({"key": key, "value": value, "count": self.screen.heard + 1})

    def figure(self, name):
        return next((pane.object for pane in self.screen.figures if pane.object.name == name), None)

    def data(self, figure, layer, column="y", index=0):
        named = [r for r in getattr(self.figure(figure), "renderers", []) if r.name == layer]
        return np.array(named[index].data_source.data[column] if index < len(named) else [])

    def title(self, figure):
        captions = [area["html"] for area in self.areas.values() if area.get("figure") == figure]
        return unescape(re.findall("<b>(.*?)</b>", captions[0])[0]) if captions else ""

    def html(self):
        return "\n".join(part.get("html", "") for part in [*self.areas.values(), *self.parts("text")])

    def text(self):
        labels = [button["label"] for button in self.parts("button")]
        for slider in self.parts("slider"):
            value = (
                dict(slider["notches"])[slider["value"]] if "notches" in slider else f"{slider['value']:g}"
            )
            labels.append(f"{slider['label']}: {value}")
        return re.sub(" +", " ", "\n".join([unescape(re.sub("<.*?>", "", self.html())), *labels]))

    def says(self, words):
        def check():
            assert " ".join(words.split()) in self.text()

        self.until(check)

    def reads(self, name, expected):
        def check():
            assert expected in re.findall(f'<b data-name="{name}">(.*?)</b>', self.html())

        self.until(check)

    def errors(self):
        return re.findall('<p class="error">(.*?)</p>', self.html())

    def dimmed(self):
        return {name for name, area in self.areas.items() if area["dimmed"]}

    def sliders(self, label):
        return self.parts("slider", label)

    def nudge(self, label, notches):
        (slider,) = self.sliders(label)
        if values := [value for value, _ in slider.get("notches", [])]:
            return self.send(slider["key"], values[values.index(slider["value"]) + notches])
        value = (round(slider["value"] / slider["step"]) + notches) * slider["step"]
        self.send(slider["key"], float(f"{min(max(value, slider['low']), slider['high']):.12g}"))

    def press(self, label, key):
        (slider,) = self.sliders(label)
        ends = [value for value, _ in slider.get("notches", [])] or [slider["low"], slider["high"]]
        self.send(slider["key"], ends[{"Home": 0, "End": -1}[key]])

    def click(self, label):
        """A button or a tab."""
        self.until(lambda: self.parts("button", label))
        self.send(self.parts("button", label)[0]["key"])

    def pick(self, menu, item):
        (opener,) = self.parts("actions", menu)
        self.send(*(button["key"] for button in opener["inside"] if button["label"] == item))

    def choose(self, shown, option):
        (menu,) = [menu for menu in self.parts("menu") if dict(menu["options"])[menu["value"]] == shown]
        self.send(menu["key"], *(value for value, label in menu["options"] if label == option))

    def type(self, label, text):
        (field,) = self.parts("field", label)
        self.send(field["key"], text)

    def write_model(self, text):
        self.send("text", text)
        self.says("This text is not applied yet.")

    def model_text(self):
        return self.parts("editor")[0]["value"]

    def upload(self, label, name, data):
        self.send(
            self.parts("upload", label)[0]["key"], {"name": name, "data": base64.b64encode(data).decode()}
        )

    def download(self, label, folder):
        self.send(*(b["key"] for b in self.parts("button", label) if b["key"].startswith("save")))
        self.until(lambda: self.files)
        file = self.files.pop()
        (path := folder / file["name"]).write_bytes(base64.b64decode(file["data"]))
        return path
