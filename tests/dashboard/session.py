"""The served page without a server or a browser: the moves of a `Visit`, made on the same widgets."""

import asyncio
import re
import time
from collections import deque
from contextlib import contextmanager
from html import unescape
from types import SimpleNamespace
from urllib.parse import parse_qsl

import numpy as np
import panel as pn
import panel_material_ui as ui
from bokeh.document import Document
from panel.io.state import set_curdoc

from hsfde._limits import page_limits
from hsfde_dashboard._experiment.base import BaseExperiment
from hsfde_dashboard._page.page import Page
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


def _visible(parts):
    for part in parts:
        if part.visible:
            yield part
            yield from _visible(getattr(part, "objects", []))


class Session(Waiting):
    def __init__(self, query):
        self.document = _Document()
        with self._acting(), page_limits():
            self.page = Page(BaseExperiment(), dict(parse_qsl(query.removeprefix("?"))))
            pn.state._on_load(self.document)

    @contextmanager
    def _acting(self):
        with set_curdoc(self.document):
            yield
            while self.document.due:
                self.document.due.popleft()()

    def pause(self):
        with self._acting():
            time.sleep(0.03)

    def close(self):
        for callback in self.document.session_destroyed_callbacks:
            callback(None)

    @property
    def url(self):
        return self.page.address.link

    def parts(self, kind, label=None):
        view = self.page.view
        found = [p for p in _visible([*view.header, *view.sidebar, *view.main]) if isinstance(p, kind)]
        return [part for part in found if label in (None, getattr(part, "label", None))]

    def figure(self, name):
        return next((pane.object for pane in self.parts(pn.pane.Bokeh) if pane.object.name == name), None)

    def data(self, figure, layer, column="y", index=0):
        named = [r for r in getattr(self.figure(figure), "renderers", []) if r.name == layer]
        return np.array(named[index].data_source.data[column] if index < len(named) else [])

    def title(self, figure):
        return self.figure(figure).title.text if self.figure(figure) else ""

    def html(self):
        return "\n".join(pane.object for pane in self.parts(pn.pane.HTML))

    def text(self):
        labels = [button.label for button in self.parts(ui.Button)]
        labels += [f"{s.label}: {s.value:g}" for s in self.parts(ui.FloatSlider)]
        labels += [f"{s.label}: {s.labels[s.values.index(s.value)]}" for s in self.parts(ui.DiscreteSlider)]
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
        return {
            part.styles["grid-area"] for part in self.parts(object) if part.styles.get("opacity", "1") != "1"
        }

    def sliders(self, label):
        return self.parts(ui.FloatSlider | ui.DiscreteSlider | ui.RangeSlider, label)

    def _set(self, widget, value):
        with self._acting():
            widget.value = value

    def nudge(self, label, notches):
        (slider,) = self.sliders(label)
        if isinstance(slider, ui.DiscreteSlider):
            self._set(slider, slider.values[slider.values.index(slider.value) + notches])
        else:
            self._set(slider, min(max(slider.value + notches * slider.step, slider.start), slider.end))

    def press(self, label, key):
        (slider,) = self.sliders(label)
        ends = slider.values if isinstance(slider, ui.DiscreteSlider) else [slider.start, slider.end]
        end = ends[{"Home": 0, "End": -1}[key]]
        self._set(slider, (end, slider.value[1]) if isinstance(slider, ui.RangeSlider) else end)

    def click(self, label):
        """A button or a tab."""
        (tabs,) = self.parts(ui.TabMenu)
        self.until(lambda: label in tabs.items or self.parts(ui.Button, label))
        with self._acting():
            if label in tabs.items:
                tabs.active = tabs.items.index(label)
            else:
                self.parts(ui.Button, label)[0].clicks += 1

    def pick(self, menu, item):
        (button,) = self.parts(ui.MenuButton, menu)
        with self._acting():
            button._handle_msg({"type": "click", "item": [i["label"] for i in button.items].index(item)})

    def choose(self, shown, option):
        (menu,) = [m for m in self.parts(ui.Select) if m.labels[m.values.index(m.value)] == shown]
        self._set(menu, menu.values[menu.labels.index(option)])

    def type(self, label, text):
        self._set(*self.parts(ui.TextInput, label), text)

    def write_model(self, text):
        self._set(*self.parts(pn.widgets.CodeEditor), text)
        self.says("This text is not applied yet.")

    def model_text(self):
        return self.parts(pn.widgets.CodeEditor)[0].value

    def download(self, label, folder):
        (button,) = self.parts(ui.FileDownload, label)
        data = asyncio.run(button.callback())
        (path := folder / button.filename).write_bytes(data.getvalue())
        return path
