// The traffic with the server: what the user did, the address, and a lost connection.

// Moves are numbered, and the server says which it has heard. Until it has heard a control's last move,
// what it says of that control is out of date. A drag sends only as fast as the server listens.
class Session {
  sent = new Map() // the number of each control's last move
  held = new Map() // each control's newest value, until the server has heard the one before
  refused = "" // the key of the control whose last move the server refused
  /** @type {Editor} */ editor
  listeners = []

  /** @param {ScreenModel} model */
  constructor(model) {
    this.model = model
    this.count = model.heard
    model.on("heard", () => {
      for (const listener of this.listeners.splice(0)) setTimeout(listener)
    })
  }

  // The page's whole address, once the server has heard every move.
  async settledLink() {
    this.flush()
    while (this.model.heard < this.count) await new Promise(heard => this.listeners.push(heard))
    return new URL(JSON.parse(this.model.address).link, location.href).href
  }

  isWaiting(key) {
    return this.held.has(key) || this.isUnheard(key)
  }

  isUnheard(key) {
    return this.sent.get(key) > this.model.heard
  }

  /** @param {string} key @param {unknown} value A click is null. Only text and numbers may be held. */
  send(key, value) {
    this.held.delete(key)
    if (typeof value !== "object" && this.isUnheard(key)) return this.held.set(key, value)
    this.flush() // Apply must not overtake the typing before it.
    this.post(key, value)
  }

  flushIfHeard() {
    if (![...this.held.keys()].some(key => this.isUnheard(key))) this.flush()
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
/** @param {ScreenModel} model @param {Session} session */
function followAddress(model, session) {
  let timer, place = null
  const write = () => {
    clearTimeout(timer)
    const { link, place: now } = JSON.parse(model.address || "{}")
    if (!link || session.isWaiting("history")) return
    history[place == null || place === now ? "replaceState" : "pushState"]({ place: now }, "", link)
    place = now
  }
  // Browsers limit how often the address may change.
  const soon = () => {
    clearTimeout(timer)
    if (JSON.parse(model.address || "{}").place === place) timer = setTimeout(write, 150)
    else write()
  }
  model.on(["address", "heard"], soon)
  addEventListener("popstate", event => {
    if (!event.state) return location.reload() // The user typed a new fragment, which loads nothing.
    place = event.state.place
    session.send("history", { query: location.hash.slice(1) || location.search.slice(1) })
  })
  keepUndo(model, session)
  // The server builds the page when it hears this.
  model.send_msg({ value: { fragment: location.hash.slice(1) } })
}

// Undo outlasts a reload in this tab's storage. In the link it would be long, and others would get it.
/** @param {ScreenModel} model @param {Session} session */
function keepUndo(model, session) {
  const KEY = "hsfde undo"
  let asked = false
  model.on("kept", () => {
    try {
      const earlier = asked ? null : sessionStorage.getItem(KEY)
      asked = true
      const hasEntries = earlier?.includes("[[")
      if (hasEntries) session.send("kept", earlier)
      else sessionStorage.setItem(KEY, model.kept)
    } catch {
      // Storage may be forbidden or full. Undo then lasts until the reload.
    }
  })
}

// Bokeh gives up after five tries, and a restarted server knows nothing of its session. So once the
// server answers, the page is loaded again from its address, which holds the whole state.
function watchConnection(bokehDocument) {
  const EVERY = 2000, PATIENCE = 5000 // milliseconds
  const words =
    "The server does not answer, so nothing here is up to date. The page will come back when it does."
  const notice = element("p", { role: "alert", style: "margin: 0; padding: 22px; text-align: center" }, words)
  Object.assign(notice.style, { background: "#B3261E", color: "white", fontFamily: "sans-serif" })
  const style = "position: fixed; inset: 0; z-index: 9999; background: #777B; pointer-events: none"
  const veil = element("div", { style }, notice)
  let lost = false
  bokehDocument.on_event("connection_lost", () => {
    lost = true
    // An edit now would be lost.
    for (const part of document.body.children) part.toggleAttribute("inert", part !== veil)
    document.body.append(veil)
  })
  // A dropped network closes no socket, so the server is asked all along.
  async function ask() {
    const url = "static/extensions/panel/images/favicon.ico", signal = AbortSignal.timeout(PATIENCE)
    const reply = await fetch(url, { method: "HEAD", cache: "no-store", signal }).catch(() => null)
    if (reply?.ok && lost) return location.reload()
    if (reply?.ok) veil.remove()
    else if (!veil.isConnected) document.body.append(veil)
    setTimeout(ask, EVERY)
  }
  setTimeout(ask, EVERY)
}

function save({ name, data }) {
  const href = URL.createObjectURL(new Blob([Uint8Array.from(atob(data), letter => letter.charCodeAt(0))]))
  element("a", { href, download: name }).click()
  setTimeout(() => URL.revokeObjectURL(href), 60000)
}
