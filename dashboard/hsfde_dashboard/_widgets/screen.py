"""The one Panel component that draws the page, with the browser's own controls around Bokeh's plots.

It uses no library of widgets. Their labels and tooltips fail accessibility checks, their layouts cannot
follow the screen's size in CSS, and building their models takes most of the time that a page needs to open.
"""

import base64
import json
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import panel as pn
import param
from bokeh.util.paths import static_path
from panel.custom import Children, JSComponent
from panel.io.resources import component_resource_path

from hsfde_dashboard._widgets.controls import Control

WEB = Path(__file__).with_name("web")
FONTS = {"roboto-latin.woff2": "U+0-FF,U+2000-206F,U+2212", "roboto-greek.woff2": "U+370-3FF"}


def joined(suffix: str, *names: str) -> str:
    return "\n".join((WEB / f"{name}.{suffix}").read_text("utf-8") for name in names)


@cache
def _mathjax() -> str:
    return (static_path() / "js" / "bokeh-mathjax.min.js").read_text("utf-8")


def as_json(value: object) -> str:
    """Bokeh sends one string far faster than the same lists and dictionaries in its own format."""
    return json.dumps(value, default=Control.described, ensure_ascii=False, separators=(",", ":"))


class Screen(JSComponent):
    frame = param.String('{"slots": {}}', doc="The controls of each slot, and the page's look.")
    stage = param.String('{"areas": {}}', doc="The open tab's grid and areas.")
    figures = Children()
    address = param.String(doc="What follows the path, and which entry of the history it belongs to.")
    heard = param.Integer(doc="The number of the user's last move that the rest reflects.")
    kept = param.String(doc="What Undo holds, for the browser to give back after a reload.")
    is_page = param.Boolean(doc="Otherwise it stands in a notebook, or in somebody's app.")
    fonts = param.List()
    codemirror = param.String(doc="The editor's library, once it is asked for. A notebook serves no files.")
    mathjax = param.String(doc="Likewise Bokeh's MathJax, for a page that did not load it.")

    # The files are joined into one module, so they share their names and import nothing.
    _esm = joined(
        "js", "elements", "editor", "controls", "session", "lettering", "guide", "stage", "notebook", "screen"
    )
    _stylesheets: ClassVar = [joined("css", "frame", "controls", "text", "lesson", "editor", "piece")]
    _resources: ClassVar = {"fonts": [str(WEB / name) for name in FONTS]}
    _render_policy = "manual"  # A new plot must not rebuild the controls.

    def __init__(self, is_page: bool = False, **params: object) -> None:
        if is_page:
            pn.extension("mathjax", inline=True)
        fonts = [
            [component_resource_path(Screen, "_resources/fonts", WEB / name), letters]
            for name, letters in FONTS.items()
        ]
        super().__init__(is_page=is_page, fonts=fonts, sizing_mode="stretch_width", margin=0, **params)
        self.receive: Callable[[Mapping[str, Any]], None] = lambda message: None

    @classmethod
    def _patch_datamodel_ref(cls, props: Any, ref: str, attrs: object = None) -> None:
        """Panel 1.9 searches every plot for more data models at each update, which is most of a drag's work.
        There are none. Ends: Panel 1.11."""
        if (tag := f"__ref:{ref}") not in props.tags:
            props.tags.append(tag)

    def _handle_msg(self, data: Mapping[str, object]) -> None:
        if data.get("wants") == "codemirror":
            self.codemirror = joined("js", "codemirror.min")
        elif data.get("wants") == "mathjax":
            self.mathjax = _mathjax()
        else:
            self.receive(data)

    def stand_alone(self) -> None:
        """Take along what a saved file could not ask for."""
        if "data-tex" in self.stage:
            self.mathjax = _mathjax()

    def save(self, name: str, data: bytes) -> None:
        self._send_msg({"name": name, "data": base64.b64encode(data).decode()})


Slot = Callable[[], Sequence[Control]]
