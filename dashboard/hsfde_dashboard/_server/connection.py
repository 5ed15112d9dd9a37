"""Telling a visitor that the server is gone, and bringing the page back with it."""

import panel as pn
from panel.custom import JSComponent


class Connection(JSComponent):
    """Bokeh gives up after five tries, and a restarted server knows nothing of its session. So once the
    server answers, the page is loaded again from its address, which holds the whole state."""

    _esm = """
    const EVERY = 2000, PATIENCE = 5000  // milliseconds

    export function render({ view }) {
      const veil = document.createElement("div"), notice = veil.appendChild(document.createElement("p"))
      veil.style.cssText = "position: fixed; inset: 0; z-index: 9999; background: #777B; pointer-events: none"
      notice.style.cssText = "margin: 0; padding: 22px; background: #B3261E; color: white; text-align: center"
      notice.role = "alert"
      notice.textContent =
        "The server does not answer, so nothing here is up to date. The page will come back when it does."
      let lost = false
      view.model.document.on_event("connection_lost", () => {
        lost = true
        for (const part of document.body.children) part.inert = part != veil  // An edit now would be lost.
        document.body.append(veil)
      })
      // A dropped network closes no socket, so the server is asked all along.
      async function ask() {
        const options = { method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(PATIENCE) }
        const reply = await fetch("static/extensions/panel/images/favicon.ico", options).catch(() => null)
        if (reply?.ok && lost) return location.reload()
        reply?.ok ? veil.remove() : veil.isConnected || document.body.append(veil)
        setTimeout(ask, EVERY)
      }
      setTimeout(ask, EVERY)
    }
    """

    def __init__(self, **params: object) -> None:
        super().__init__(**params)
        pn.state.curdoc.config.update(reconnect_session=False, notify_connection_status=False)
