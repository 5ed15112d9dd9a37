"""The HTML file: the page's styles, and its scripts and recorded parts, each compressed."""

import base64
import hashlib
import zlib
from html import escape
from pathlib import Path

from bokeh.resources import Resources

import hsfde
from hsfde import _hosting as hosting
from hsfde_dashboard._page.offline.scenes import too_much
from hsfde_dashboard._widgets import screen
from hsfde_dashboard._widgets.screen import Screen, as_json

_HTML = """<!DOCTYPE html>
<!-- Made by hsfde {version}. It holds Bokeh (BSD 3-Clause), MathJax (Apache 2.0) and Roboto (OFL 1.1). -->
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>{styles}</style>
<p id="opening">Opening… This page needs JavaScript, and a browser from 2023 or later.</p>
<script type="text/plain" id="libraries">{libraries}</script>
<script type="text/plain" id="page">{page}</script>
<script type="text/plain" id="parts">{{parts}}</script>
<script>{unpack}</script>
</html>
"""


class Document:
    """Parts are lines of JSON, which refer to each other by number. Equal ones are kept once."""

    def __init__(self, title: str) -> None:
        libraries = Resources(mode="inline", components=["bokeh", "bokeh-mathjax"], log_level="warn").js_raw
        around = _HTML.format(
            version=hsfde.__version__,
            title=escape(title),
            styles="\n".join([*_fonts(), *Screen._stylesheets, screen.joined("css", "offline")]),
            libraries=_packed("\n".join(libraries)),
            page=_packed(f"{Screen._esm}\n{screen.joined('js', 'offline')}"),
            unpack=screen.joined("js", "unpack"),
        )
        self._head, _, self._tail = around.encode(errors="replace").rpartition(b"{parts}")
        self._numbers: dict[bytes, int] = {}
        self._compressor, self._compressed = zlib.compressobj(), bytearray()

    @property
    def size(self) -> float:
        """Of the file so far, in bytes."""
        return len(self._head) + len(self._tail) + 4 / 3 * len(self._compressed)

    def add(self, part: object) -> int:
        line = as_json(part).encode(errors="replace") + b"\n"
        if (digest := hashlib.sha256(line).digest()) not in self._numbers:
            self._numbers[digest] = len(self._numbers)
            self._compressed += self._compressor.compress(line) + self._compressor.flush(zlib.Z_SYNC_FLUSH)
            self.check_size()
        return self._numbers[digest]

    def check_size(self, to_come: float = 0) -> None:
        size, most = self.size + to_come, hosting.page_setting("EXPORT_BYTES", 2e7)
        if size > most:
            amount = f"about {size / 1e6:.3g} MB" if to_come else f"more than {most / 1e6:g} MB"
            fix = "Give the sliders fewer values, choose a tab with fewer plots"
            raise too_much(amount, f"{most / 1e6:g} MB", fix, "BYTES")

    def html(self, contents: object) -> bytes:
        """The whole file, with `contents` as its last part."""
        self.add(contents)
        return self._head + base64.b64encode(self._compressed + self._compressor.flush()) + self._tail


def _packed(text: str) -> str:
    return base64.b64encode(zlib.compress(text.encode())).decode()


def _fonts() -> list[str]:
    def face(file: Path, letters: str) -> str:
        source = f"url(data:font/woff2;base64,{base64.b64encode(file.read_bytes()).decode()})"
        return f"@font-face {{ font-family: Roboto; font-weight: 100 900; src: {source}; {letters} }}"

    return [face(screen.WEB / name, f"unicode-range: {letters}") for name, letters in screen.FONTS.items()]
