"""The browser's address, kept equal to the page's state so that a reload or a copied link restores it."""

from collections.abc import Callable
from urllib.parse import parse_qsl, urlencode

import panel as pn
import param
from panel.custom import JSComponent

IN_FRAGMENT = "long"  # the only key of a link whose state follows the #, and so is not in the request
_LONGEST_QUERY = 1500  # It recurs in the socket's headers, which proxies limit to 8 kB.
_MOST_KEYS = 1000


class Address(JSComponent):
    """Panel's own URL sync adds a history entry for each move of a slider, and stops at a bad value."""

    link = param.String(doc="What follows the path.")
    fragment = param.String(None, doc="What followed the # on arrival, once the browser has said.")

    _esm = """
    export function render({ model }) {
      const write = () => model.link && history.replaceState(history.state, "", model.link)
      model.fragment = location.hash.slice(1)
      model.on("link", write)
      write()
      addEventListener("hashchange", () => location.reload())  // A browser loads nothing for a new fragment.
    }
    """

    def show(self, state: dict[str, str]) -> None:
        query = urlencode(state)
        self.link = f"?{query}" if len(query) <= _LONGEST_QUERY else f"?{IN_FRAGMENT}=1#{query}"

    def read_fragment(self, use: Callable[[dict[str, str]], None]) -> None:
        def arrived(event: param.parameterized.Event) -> None:
            # Panel drops what is sent while the browser loads.
            pn.state.onload(lambda: use(dict(parse_qsl(event.new)[:_MOST_KEYS])))

        self.param.watch(arrived, "fragment")


# Without HTTPS or localhost a browser gives no clipboard, so the link is shown for copying by hand.
COPY_LINK = """
const link = location.href
const byHand = () => window.prompt("Copy this link:", link)
navigator.clipboard ? navigator.clipboard.writeText(link).catch(byHand) : byHand()
"""
