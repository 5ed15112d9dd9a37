// The open tab's areas on their grid: text, controls, and Bokeh's plots under a caption of real text.

const LEAST_ROOM = 18 // in em: the height of a plot with its words
const ZOOMS = { "+": 0.7, "=": 0.7, "-": 1 / 0.7 }
const PANS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] }
const RESET = "0"

const orderOf = area => Number(getComputedStyle(area).order)

const ROW = /(".*?")\s*([\d.]+fr|auto)?/g
// No row of a grid's template gets less than its content needs.
const withWholeRows = template =>
  template.replace(ROW, (_, row, size = "auto") => `${row} minmax(min-content, ${size}) `)

class Area {
  made = element("section")

  /** @param {string} name @param {Session} session */
  constructor(name, session) {
    this.made.dataset.area = this.made.style.gridArea = name
    this.session = session
  }

  /** @param {AreaSpec} spec */
  show(spec) {
    const kind = spec.figure ? "plot" : spec.controls ? "form" : "words"
    if (kind !== this.kind) this.rebuild(kind)
    this.made.classList.toggle("dimmed", spec.dimmed)
    if (kind === "form") this.form.show(spec.controls)
    else setHtml(this.words, spec.html)
    if (kind === "plot") {
      this.canvas.ariaLabel = `${spec.description} Plus and minus zoom, the arrow keys pan, and 0 resets.`
      this.figureName = spec.figure
      this.refitButton.hidden = !spec.held
    }
  }

  rebuild(kind) {
    this.made.dataset.kind = this.kind = kind
    this.words = element("div", { className: "text" })
    this.form = new Form(this.made, this.session)
    this.made.replaceChildren(this.words)
    if (kind !== "plot") return
    this.canvas = element("div", { className: "canvas", role: "img", tabIndex: 0 })
    const tool = (name, title, key) => {
      const onclick = () => this.move(key)
      return element("button", { type: "button", title, ariaLabel: title, tabIndex: -1, onclick }, icon(name))
    }
    this.refitButton = element("button", { type: "button", onclick: () => this.refitAxes() }, "Refit axes")
    const tools = element("div", { className: "zoom" }, this.refitButton, tool("add", "Zoom in", "+"))
    tools.append(tool("minus", "Zoom out", "-"), tool("reset", "Reset the view", RESET))
    this.made.append(this.canvas, tools)
    this.canvas.onkeydown = event => {
      const isShortcut = event.altKey || event.ctrlKey || event.metaKey
      if (!isShortcut && this.move(event.key)) event.preventDefault()
    }
    this.canvas.ondblclick = () => this.move(RESET)
  }

  refitAxes() {
    this.canvas.focus({ preventScroll: true }) // The button is about to go.
    this.move(RESET)
  }

  mount(view) {
    this.lettering = new Lettering(view)
    this.canvas.replaceChildren(view.el, this.lettering.made)
    this.lettering.followPage()
    this.view = view
    this.letFingerPan(false)
  }

  // Where a click lies on the plot's axes; null for one beside them.
  pointAt({ clientX, clientY }) {
    const { left, top } = this.view.el.getBoundingClientRect(), { frame } = this.view
    const [sx, sy] = [clientX - left, clientY - top]
    return frame.bbox.contains(sx, sy) ? { x: frame.x_scale.invert(sx), y: frame.y_scale.invert(sy) } : null
  }

  // A finger scrolls the page, until the plot is zoomed.
  letFingerPan(on) {
    if (!matchMedia("(pointer: coarse)").matches) return
    this.view.model.toolbar.tools.find(tool => tool.type === "PanTool").setv({ active: on }, { sync: false })
  }

  // Zooms, pans or resets. Returns whether the key means any of those.
  move(key) {
    if (!this.view || !(key in ZOOMS || key in PANS || key === RESET)) return false
    const scale = ZOOMS[key] ?? 1, shift = PANS[key] ?? [0, 0]
    const { x_range, y_range, x_scale, y_scale } = this.view.model
    for (const [range, { type }, along] of [[x_range, x_scale, shift[0]], [y_range, y_scale, shift[1]]]) {
      const [there, back] = type === "LogScale" ? [Math.log, Math.exp] : [Number, Number]
      const [low, high] = [there(range.start), there(range.end)], half = (scale * (high - low)) / 2
      const middle = (low + high) / 2 + 0.1 * along * (high - low)
      if (key === RESET) range.setv({ start: range.reset_start, end: range.reset_end })
      else range.setv({ start: back(middle - half), end: back(middle + half) })
    }
    this.letFingerPan(key !== RESET)
    if (key === RESET && !this.refitButton.hidden) this.session.send("refit axes", null)
    return true
  }
}

class Stage {
  grid = element("div", { className: "grid" })
  box = element("div", { className: "stage" }, this.grid)
  /** @type {HTMLElement} */ scroller = this.box
  /** @type {Map<string, Area>} */ areas = new Map()
  orderChanged = changeDetector()

  /** @param {HTMLElement} main @param {ScreenModel} model @param {any} view @param {Session} session */
  constructor(main, model, view, session) {
    this.main = main
    this.model = model
    this.view = view
    this.session = session
    const resized = new ResizeObserver(() => requestAnimationFrame(() => this.measureRoom()))
    for (const part of [main, ...main.children]) resized.observe(part)
    main.append(this.box)
    model.get_child("figures") // Panel draws only the children that were asked for.
    let pressed
    this.grid.onpointerdown = event => {
      pressed = event
    }
    this.grid.onclick = event => this.tap(event, pressed)
  }

  measureRoom() {
    const { main, box } = this, left = main.clientHeight - box.offsetTop
    const cramped = left < LEAST_ROOM * parseFloat(getComputedStyle(main).fontSize)
    main.classList.toggle("cramped", cramped)
    this.scroller = cramped ? main : box
    box.style.setProperty("--room", `${cramped ? main.clientHeight : left}px`)
    for (const area of this.areas.values()) area.lettering?.followPage()
  }

  tap(event, pressed) {
    const area = [...this.areas.values()].find(area => area.view && area.canvas.contains(event.target))
    const panned = Math.hypot(event.clientX - pressed?.clientX, event.clientY - pressed?.clientY) > 5
    const point = this.clickable && !panned && area?.pointAt(event)
    if (point) this.session.send("tap", { tab: this.tab, ...point })
  }

  show({ tab, grid, clickable, areas }) {
    const before = tab === this.tab ? this.areas : new Map()
    if (tab !== this.tab) this.scroller.scrollTop = 0
    this.tab = tab
    this.clickable = clickable
    this.areas = new Map()
    this.grid.dataset.tab = tab
    this.grid.style.setProperty("--template", withWholeRows(grid ?? "none"))
    for (const [name, spec] of Object.entries(areas)) {
      this.areas.set(name, before.get(name) ?? new Area(name, this.session))
      this.areas.get(name).show(spec)
    }
    arrange(this.grid, [...this.areas.values()].map(area => area.made))
    this.mount()
    if (this.orderChanged(this.inOrder().map(area => [area.dataset.area, orderOf(area)]))) this.showMarked()
  }

  // Those that a lesson marks come first (see teacher.py).
  inOrder() {
    return [...this.areas.values()].map(area => area.made).sort((a, b) => orderOf(a) - orderOf(b))
  }

  // Scrolls to the areas that a lesson marks, unless that would scroll the lesson's words away.
  showMarked() {
    requestAnimationFrame(() => {
      this.measureRoom()
      if (this.scroller !== this.box) return
      const marked = this.inOrder().filter(area => orderOf(area) < 0)
      for (const area of marked.reverse()) area.scrollIntoView({ block: "nearest" })
    })
  }

  // Scrolls to the first plot if none is in sight, so that the user sees what a slider does.
  reveal() {
    const sight = this.scroller.getBoundingClientRect()
    const plots = this.inOrder().flatMap(area => area.querySelector(".canvas") ?? [])
    const isSeen = plot => {
      const { top, bottom, height } = plot.getBoundingClientRect()
      return Math.min(bottom, sight.bottom) - Math.max(top, sight.top) > 0.7 * Math.min(height, sight.height)
    }
    if (!plots.some(isSeen)) plots[0]?.parentElement.scrollIntoView({ block: "nearest" })
  }

  // Bokeh 3.10 notes a plot's new size without laying it out, when its parent's size stays the same.
  refit() {
    const stale = ({ bbox, canvas_view }) =>
      Math.abs(bbox.height - canvas_view.bbox.height) > 1 || Math.abs(bbox.width - canvas_view.bbox.width) > 1
    if ([...this.areas.values()].some(area => area.view && stale(area.view))) this.view.compute_layout()
  }

  mount() {
    let fresh = false
    for (const area of this.areas.values()) {
      const figure = area.kind === "plot" && this.model.figures.find(each => each.name === area.figureName)
      const view = figure && this.view.get_child_view(figure)
      if (!view || view.el.parentNode === area.canvas) continue
      area.mount(view)
      fresh = true
    }
    if (fresh) this.view.render_children()
  }
}
