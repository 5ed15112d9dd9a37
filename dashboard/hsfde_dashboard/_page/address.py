"""The browser's address, kept equal to the page's state so that a reload or a copied link restores it."""

import param
from panel.custom import JSComponent


class Address(JSComponent):
    """Panel's own URL sync adds a history entry for each move of a slider, and stops at a bad value."""

    query = param.String()

    _esm = """
    export function render({ model }) {
      const write = () => history.replaceState(history.state, "", "?" + model.query)
      model.on("query", write)
      write()
    }
    """


# Without HTTPS or localhost a browser gives no clipboard, so the link is shown for copying by hand.
COPY_LINK = """
const link = location.href
const byHand = () => window.prompt("Copy this link:", link)
navigator.clipboard ? navigator.clipboard.writeText(link).catch(byHand) : byHand()
"""
