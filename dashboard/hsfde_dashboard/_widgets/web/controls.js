// The browser's own controls, kept equal to the server's description of them (see controls.py).

const KEY_STEPS = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1, PageUp: 10, PageDown: -10 }
let idCount = 0

/** @returns {[HTMLElement, Update]} the input with its label and help, and how to update those */
function labelled(kind, input, ...beside) {
  input.id = `control-${++idCount}`
  const label = element("label", { htmlFor: input.id })
  const help = element("small", { id: `${input.id}-help` })
  const idle = element("i", { textContent: "no effect here" })
  const heading = element("div", {}, label, ...beside, idle)
  const box = element("div", { className: `control ${kind}` }, heading, input, help)
  input.setAttribute("aria-describedby", help.id)
  return [box, spec => {
    label.textContent = spec.label
    box.title = help.textContent = spec.help
    idle.hidden = !spec.idle
    box.classList.toggle("idle", !idle.hidden)
  }]
}

/** @type {Maker} It runs over its `notches`, or else from `low` to `high`. */
function slider(first, send, session) {
  const input = element("input", { type: "range" }), output = element("b")
  const [box, describe] = labelled("slider", input, ": ", output)
  let spec = first, latest = first, held = false // `spec` is what is shown; it lags during a drag.
  const show = text => {
    input.ariaValueText = output.textContent = text
    input.style.setProperty("--filled", String((+input.value - +input.min) / (+input.max - +input.min || 1)))
  }
  /** @type {Update} */
  const update = (next, waiting) => {
    latest = next
    describe(next)
    if (held || waiting) return // The user is still moving it.
    // When something else moves a slider, such as a click on a sweep, its fold opens to show it.
    const movedElsewhere = next.value !== spec.value && spec.label === next.label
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
    // The input itself keeps a value between its ends, which need not be multiples of the step.
    const isRounded = !notches && low < position && position < high
    input.value = isRounded ? Math.round(position / step) * step : position
    const [sent, text] = notches?.[position] ?? [+Number(input.value).toPrecision(12), written(+input.value)]
    show(text)
    send(sent)
  }
  input.oninput = () => choose(+input.value)
  // The browser's own steps would count from the low end, and so miss round values.
  input.onkeydown = event => {
    const steps = KEY_STEPS[event.key]
    if (!steps || spec.notches || event.altKey) return
    event.preventDefault()
    choose(+input.value + steps * spec.step)
  }
  input.onpointerdown = () => {
    held = true
    const release = () => {
      held = false
      update(latest, session.isWaiting(first.key))
    }
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, release, { once: true })
  }
  return [box, update]
}

const written = value => String(+value.toPrecision(6)).replace(/^-/, "−")

/** @type {Maker} */
function field(first, send, session) {
  const input = element("input", {
    type: "text",
    spellcheck: false,
    autocapitalize: "off",
    autocomplete: "off",
  })
  const [box, describe] = labelled("field", input)
  let typing = false, shown
  input.oninput = () => {
    typing = true
  }
  input.onchange = () => {
    typing = false
    send(input.value)
  }
  return [box, (spec, waiting) => {
    describe(spec)
    if (waiting || (typing && spec.value === shown)) return
    const refused = session.refused === first.key
    input.ariaInvalid = String(refused)
    if (!refused) input.value = shown = spec.value // What was refused stays, to be mended.
  }]
}

/** @type {Maker} */
function menu(_first, send) {
  const select = element("select", { onchange: () => send(select.value) })
  const [box, describe] = labelled("menu", select)
  const optionsChanged = changeDetector()
  return [box, (spec, waiting) => {
    describe(spec)
    if (waiting) return
    if (optionsChanged(spec.options)) {
      select.replaceChildren(...spec.options.map(([value, label]) => new Option(label, value)))
    }
    select.value = spec.value
  }]
}

/** @type {Maker} */
function button(first, send, session) {
  const made = element("button", { type: "button" })
  made.onclick = event => {
    if (event.detail > 1) return // The second click of a double click may land on a button that is new.
    if (first.local) LOCAL[first.local](made, send, session)
    else send(null)
  }
  const faceChanged = changeDetector()
  return [made, spec => {
    made.title = spec.help
    made.disabled = spec.disabled
    made.dataset.look = spec.look ?? ""
    made.style.setProperty("--swatch", spec.swatch ?? "")
    setAttributes(made, { "aria-label": spec.name, "aria-current": spec.current ? "page" : null })
    if (!spec.local) setAttributes(made, { "aria-pressed": spec.pressed })
    if (!faceChanged([spec.icon, spec.label])) return
    made.replaceChildren(element("span", { textContent: spec.label }))
    if (spec.icon) made.prepend(icon(spec.icon))
  }]
}

// What a button does in the browser alone.
const LOCAL = {
  // The link must wait until the server has heard a value that was just typed. Safari allows writing only
  // during the click, so the clipboard is given a promise. Plain HTTP has no clipboard, and gets a prompt.
  async copy(made, send, session) {
    const link = session.settledLink()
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

/** @type {Maker} A button that opens a list of others. */
function actions(first, _send, session) {
  const [opener, updateOpener] = button(first, () => {}, session)
  const list = element("div", { popover: "auto", className: "actions" }), inside = new Form(list, session)
  Object.assign(opener, { popoverTargetElement: list })
  list.onclick = () => list.hidePopover()
  list.onbeforetoggle = () => {
    const { left, right, bottom } = opener.getBoundingClientRect()
    list.style.inset = `${bottom}px auto auto`
    if (left < innerWidth / 2) list.style.left = `${innerWidth < 700 ? 8 : left}px`
    else list.style.right = `${innerWidth - right}px`
  }
  return [element("div", { className: "opener" }, opener, list), spec => {
    updateOpener(spec)
    inside.show(spec.inside)
  }]
}

/** @type {Maker} */
function upload(first, send, session) {
  const input = element("input", { type: "file", hidden: true })
  const [made, update] = button(first, () => input.click(), session)
  input.onchange = () => {
    const [file] = input.files, reader = new FileReader()
    const finish = () => {
      send({ name: file.name, data: reader.result?.toString().split(",")[1] ?? null })
      input.value = "" // So that the same file can be chosen again.
    }
    reader.onloadend = finish
    if (file.size > first.largest) finish() // Without data, the server says that it is too large.
    else reader.readAsDataURL(file)
  }
  return [element("div", { className: "opener" }, made, input), update]
}

/** @type {Maker} */
function text() {
  const made = element("div", { className: "text" })
  return [made, spec => setHtml(made, spec.html)]
}

/** @type {Maker} Controls in a row, or under a heading that folds them away. */
function group(first, _send, session) {
  const body = element("div", { className: first.label ? "controls" : "row" })
  const inside = new Form(body, session)
  if (!first.label) return [body, spec => inside.show(spec.inside)]
  const made = element("details", { open: first.open }, element("summary", {}, first.label), body)
  let wasOpen = first.open
  return [made, spec => {
    if (spec.open && !wasOpen) made.open = true
    wasOpen = spec.open
    inside.show(spec.inside)
  }]
}

const MAKERS = { slider, field, menu, button, actions, upload, editor, text, group }

// A list of controls. One that is described again keeps its element, and so its focus.
class Form {
  /** @param {HTMLElement} container @param {Session} session */
  constructor(container, session) {
    this.container = container
    this.session = session
    this.made = new Map()
  }

  /** @param {Spec[]} specs */
  show(specs) {
    const before = this.made, { session } = this
    this.made = new Map()
    for (const spec of specs) {
      const id = `${spec.kind} ${spec.key}`, send = value => session.send(spec.key, value)
      const [made, update] = before.get(id) ?? MAKERS[spec.kind](spec, send, session)
      this.made.set(id, [made, update])
      made.dataset.key = spec.key
      update(spec, session.isWaiting(spec.key))
    }
    arrange(this.container, [...this.made.values()].map(([made]) => made))
  }
}
