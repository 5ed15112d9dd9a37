// The traffic with the server: what the user did, the address, and a lost connection.

// Moves are numbered, and the server says which it has heard. Until it has heard a control's last move,
// what it says of that control is out of date. A drag sends only as fast as the server listens.
class Session {
  constructor(model) {
    Object.assign(this, { model, count: model.heard, sent: new Map(), held: new Map(), listeners: [] })
    model.on("heard", () => setTimeout(() => this.listeners.splice(0).forEach(listen => listen())))
  }

  // The page's whole address, once the server has heard every move.
  async settledLink() {
    this.flush()
    while (this.model.heard < this.count) await new Promise(heard => this.listeners.push(heard))
    return new URL(JSON.parse(this.model.address).link, location.href).href
  }

  isWaiting(key) {
    return this.held.has(key) || this.sent.get(key) > this.model.heard
  }

  send(key, value) {
    const follows = value !== null && typeof value != "object" && this.sent.get(key) > this.model.heard
    this.held.delete(key)
    if (follows) return this.held.set(key, value)
    this.flush()  // Apply must not overtake the typing before it.
    this.post(key, value)
  }

  flush() {
    for (const [key, value] of this.held) this.post(key, value)
    this.held.clear()
  }

  post(key, value) {
    this.sent.set(key, ++this.count)
    this.model.send_msg({ key, value, count: this.count })
  }
}

// A new tab, lesson or step is a new entry of the history. A slider's move only rewrites the present one.
function followAddress(model, session) {
  const state = () => (location.hash.slice(1) || location.search.slice(1))
  let timer, place = null
  const write = () => {
    clearTimeout(timer)
    const { link, place: now } = JSON.parse(model.address || "{}")
    if (!link || session.isWaiting("history")) return
    history[place == null || place == now ? "replaceState" : "pushState"]({ place: now }, "", link)
    place = now
  }
  // Browsers limit how often the address may change.
  const soon = () => {
    clearTimeout(timer)
    JSON.parse(model.address || "{}").place == place ? (timer = setTimeout(write, 150)) : write()
  }
  model.on(["address", "heard"], soon)
  addEventListener("popstate", event => {
    if (!event.state) return location.reload()  // A browser loads nothing for a typed fragment.
    place = event.state.place
    session.send("history", { query: state() })
  })
  keepUndo(model, session)
  model.send_msg({ value: { fragment: location.hash.slice(1) } })  // The server builds the page on hearing this.
}

// What Undo holds would make a link long, and is nobody else's business. So this tab's storage keeps it.
function keepUndo(model, session) {
  const KEY = "hsfde undo"
  let asked = false
  model.on("kept", () => {
    try {
      const earlier = asked ? null : sessionStorage.getItem(KEY)
      asked = true
      earlier?.includes("[[") ? session.send("kept", earlier) : sessionStorage.setItem(KEY, model.kept)
    } catch {
      // Storage may be forbidden or full. Undo then lasts until the reload.
    }
  })
}

// Bokeh gives up after five tries, and a restarted server knows nothing of its session. So once the
// server answers, the page is loaded again from its address, which holds the whole state.
function watchConnection(bokehDocument) {
  const EVERY = 2000, PATIENCE = 5000  // milliseconds
  const notice = element("p", {
    role: "alert",
    textContent: "The server does not answer, so nothing here is up to date. The page will come back when it does.",
    style: "margin: 0; padding: 22px; background: #B3261E; color: white; text-align: center; font-family: sans-serif",
  })
  const style = "position: fixed; inset: 0; z-index: 9999; background: #777B; pointer-events: none"
  const veil = element("div", { style }, notice)
  let lost = false
  bokehDocument.on_event("connection_lost", () => {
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

function save({ name, data }) {
  const href = URL.createObjectURL(new Blob([Uint8Array.from(atob(data), letter => letter.charCodeAt(0))]))
  element("a", { href, download: name }).click()
  setTimeout(() => URL.revokeObjectURL(href), 60000)
}
