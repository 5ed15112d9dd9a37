// The browser's own controls, kept equal to the server's description of them (see controls.py).
// Each maker takes the first description and `send`, and returns its element and how to update it.

let idCount = 0

function labelled(kind, input, ...beside) {
  input.id = `control-${++idCount}`
  const label = element("label", { htmlFor: input.id })
  const help = element("small", { id: `${input.id}-help` })
  const idle = element("i", { textContent: "no effect here" })
  const box = element("div", { className: `control ${kind}` }, element("div", {}, label, ...beside, idle), input, help)
  input.setAttribute("aria-describedby", help.id)
  const describe = spec => {
    label.textContent = spec.label
    box.title = help.textContent = spec.help
    box.classList.toggle("idle", (idle.hidden = !spec.idle) == false)
  }
  return [box, describe]
}

// `notches` are pairs of a value and its label. Without them the slider runs from `low` to `high`.
function slider(first, send) {
  const input = element("input", { type: "range" }), output = element("b")
  const [box, describe] = labelled("slider", input, ": ", output)
  let spec, latest, held = false
  const show = text => {
    input.ariaValueText = output.textContent = text
    input.style.setProperty("--filled", (input.value - input.min) / (input.max - input.min || 1))
  }
  const update = (next, waiting) => {
    describe((latest = next))
    if (held || waiting) return  // The thumb is the user's.
    // One that something else has moved, such as a click on a sweep, comes out of its fold.
    const movedElsewhere = spec && next.value !== spec.value && spec.label == next.label
    if (movedElsewhere) box.closest("details")?.setAttribute("open", "")
    spec = next
    const { notches, low, high, value } = spec
    const place = notches?.findIndex(notch => notch[0] === value)
    const ends = notches ? { min: 0, max: notches.length - 1, step: 1 } : { min: low, max: high, step: "any" }
    Object.assign(input, ends, { value: notches ? place : value })
    show(notches ? notches[place][1] : written(value))
  }
  const choose = position => {
    const { notches, low, high, step } = spec
    const atEnd = position <= low || position >= high
    const value = notches ? position : atEnd ? Math.min(Math.max(position, low), high) : Math.round(position / step) * step
    input.value = value
    const [sent, text] = notches?.[value] ?? [+Number(input.value).toPrecision(12), written(+input.value)]
    show(text)
    send(sent)
  }
  input.oninput = () => choose(+input.value)
  input.onkeydown = event => {  // A browser's own step would have to start at the low end.
    const steps = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1, PageUp: 10, PageDown: -10 }[event.key]
    if (!steps || spec.notches || event.altKey) return
    event.preventDefault()
    choose(+input.value + steps * spec.step)
  }
  input.onpointerdown = () => {
    held = true
    const release = () => {
      held = false
      update(latest, send.waiting())
    }
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, release, { once: true })
  }
  return [box, update]
}

const written = value => String(+value.toPrecision(6)).replace(/^-/, "−")

function field(first, send) {
  const input = element("input", { type: "text", spellcheck: false, autocapitalize: "off", autocomplete: "off" })
  const [box, describe] = labelled("field", input)
  let typing = false, shown
  input.oninput = () => (typing = true)
  input.onchange = () => {
    typing = false
    send(input.value)
  }
  const update = (spec, waiting) => {
    describe(spec)
    if (waiting || (typing && spec.value === shown)) return
    const refused = send.session.refused == spec.key
    input.ariaInvalid = refused
    if (!refused) input.value = shown = spec.value  // What was refused stays, to be mended.
  }
  return [box, update]
}

function menu(first, send) {
  const select = element("select", { onchange: () => send(select.value) })
  const [box, describe] = labelled("menu", select)
  let listed
  const update = (spec, waiting) => {
    describe(spec)
    if (waiting) return
    if (listed != (listed = JSON.stringify(spec.options))) {
      select.replaceChildren(...spec.options.map(([value, label]) => new Option(label, value)))
    }
    select.value = spec.value
  }
  return [box, update]
}

function button(first, send) {
  const made = element("button", { type: "button" })
  made.onclick = event => {
    if (event.detail > 1) return  // A double click means it once, whatever has slid under the pointer.
    first.local ? LOCAL[first.local](made, send) : send(null)
  }
  let drawn
  const update = spec => {
    made.title = spec.help
    made.disabled = spec.disabled
    made.dataset.look = spec.look ?? ""
    made.style.setProperty("--swatch", spec.swatch ?? "")
    setAttributes(made, { "aria-label": spec.name, "aria-current": spec.current ? "page" : null })
    if (!spec.local) setAttributes(made, { "aria-pressed": spec.pressed })
    if (drawn == (drawn = spec.icon + spec.label)) return
    made.replaceChildren(...(spec.icon ? [icon(spec.icon)] : []), element("span", { textContent: spec.label }))
  }
  return [made, update]
}

// What a button does in the browser alone.
const LOCAL = {
  // The link waits for the server to hear a value that was just typed. Safari lets only the click itself
  // write, so the clipboard gets a promise. Without HTTPS or localhost there is none, and one copies by hand.
  async copy(made, send) {
    const link = send.session.settledLink()
    try {
      const text = link.then(address => new Blob([address], { type: "text/plain" }))
      await navigator.clipboard.write([new ClipboardItem({ "text/plain": text })])
      // The notice must not hide why a typed value is not in the link.
      if (!made.getRootNode().querySelector('.field [aria-invalid="true"]')) send(null)
    } catch {
      window.prompt("Copy this link:", await link)
    }
  },
  help(made) {
    made.ariaPressed = made.closest(".app").classList.toggle("helping")
  },
}

// A button that opens a list of others.
function actions(first, send, session) {
  const [opener, updateOpener] = button(first, () => {})
  const list = element("div", { popover: "auto", className: "actions" }), inside = new Form(list, session)
  opener.popoverTargetElement = list
  list.onclick = () => list.hidePopover()
  list.onbeforetoggle = () => {
    const { left, right, bottom } = opener.getBoundingClientRect(), leftHalf = left < innerWidth / 2
    list.style.inset = `${bottom}px ${leftHalf ? "auto" : `${innerWidth - right}px`} auto auto`
    if (leftHalf) list.style.left = `${innerWidth < 700 ? 8 : left}px`
  }
  const update = spec => {
    updateOpener(spec)
    inside.show(spec.inside)
  }
  return [element("div", { className: "opener" }, opener, list), update]
}

function upload(first, send) {
  const input = element("input", { type: "file", hidden: true })
  const [made, update] = button(first, () => input.click())
  input.onchange = () => {
    const [file] = input.files, reader = new FileReader()
    reader.onloadend = () => {
      send({ name: file.name, data: reader.result?.split(",")[1] ?? null })
      input.value = ""  // So that the same file can be chosen again.
    }
    file.size > first.largest ? reader.onloadend() : reader.readAsDataURL(file)
  }
  return [element("div", { className: "opener" }, made, input), update]
}

function text() {
  const made = element("div", { className: "text" })
  return [made, spec => setHtml(made, spec.html)]
}

// Controls in a row, or under a heading that folds them away.
function group(first, send, session) {
  const body = element("div", { className: first.label ? "controls" : "row" }), inside = new Form(body, session)
  const summary = element("summary", { textContent: first.label })
  const made = first.label ? element("details", { open: first.open }, summary, body) : body
  let wasOpen = first.open
  const update = spec => {
    if (spec.open && !wasOpen) made.open = true
    wasOpen = spec.open
    inside.show(spec.inside)
  }
  return [made, update]
}

const MAKERS = { slider, field, menu, button, actions, upload, editor, text, group }

class Form {
  constructor(container, session) {
    Object.assign(this, { container, session, made: new Map() })
  }

  show(specs) {
    const before = this.made, { session } = this
    this.made = new Map()
    for (const spec of specs) {
      const id = `${spec.kind} ${spec.key}`, waiting = () => session.isWaiting(spec.key)
      const send = Object.assign(value => session.send(spec.key, value), { waiting, session })
      const [made, update] = before.get(id) ?? MAKERS[spec.kind](spec, send, session)
      this.made.set(id, [made, update])
      made.dataset.key = spec.key
      update(spec, waiting())
    }
    arrange(this.container, [...this.made.values()].map(([made]) => made))
  }
}
