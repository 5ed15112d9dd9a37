// The open tab's areas on their grid: text, controls, and Bokeh's plots under a caption of real text.

const LEAST_ROOM = 18  // in em: the height of a plot with its words

// No row of a grid's template gets less than its content needs.
const withWholeRows = template =>
  template.replace(/(".*?")\s*([\d.]+fr|auto)?/g, (_, row, size = "auto") => `${row} minmax(min-content, ${size}) `)

class Area {
  constructor(name, session) {
    this.made = element("section")
    this.made.dataset.area = this.made.style.gridArea = name
    Object.assign(this, { session, kind: null })
  }

  show(spec) {
    const { made } = this, kind = spec.figure ? "plot" : spec.controls ? "form" : "words"
    if (kind != this.kind) this.rebuild((made.dataset.kind = this.kind = kind))
    made.classList.toggle("dimmed", spec.dimmed)
    if (kind == "form") this.form.show(spec.controls)
    else setHtml(this.words, spec.html)
    if (kind == "plot") {
      this.canvas.ariaLabel = `${spec.description} Plus and minus zoom, the arrow keys pan, and 0 resets.`
      this.figureName = spec.figure
      this.refitButton.hidden = !spec.held
    }
  }

  rebuild(kind) {
    this.words = element("div", { className: "text" })
    this.form = new Form(this.made, this.session)
    this.made.replaceChildren(this.words)
    if (kind != "plot") return
    this.canvas = element("div", { className: "canvas", role: "img", tabIndex: 0 })
    const tool = (name, label, key) =>
      element("button", { type: "button", title: label, ariaLabel: label, tabIndex: -1, onclick: () => this.move(key) }, icon(name))
    const tools = [tool("add", "Zoom in", "+"), tool("minus", "Zoom out", "-"), tool("reset", "Reset the view", "0")]
    this.refitButton = element("button", { type: "button", textContent: "Refit axes", onclick: () => this.refitAxes() })
    this.made.append(this.canvas, element("div", { className: "zoom" }, this.refitButton, ...tools))
    this.canvas.onkeydown = event => event.altKey || event.ctrlKey || event.metaKey || (this.move(event.key) && event.preventDefault())
    this.canvas.ondblclick = () => this.move("0")
  }

  refitAxes() {
    this.canvas.focus({ preventScroll: true })  // The button is about to go.
    this.move("0")
  }

  mount(view) {
    this.lettering = new Lettering(view)
    this.canvas.replaceChildren(view.el, this.lettering.made)
    this.lettering.followPage()
    this.view = view
    // A finger scrolls the page, until the plot is zoomed.
    if (matchMedia("(pointer: coarse)").matches) this.setPanning(false)
  }

  // Where a click lies on the plot's axes; null for one beside them.
  pointAt({ clientX, clientY }) {
    const { left, top } = this.view.el.getBoundingClientRect(), { frame } = this.view
    const [sx, sy] = [clientX - left, clientY - top]
    return frame.bbox.contains(sx, sy) ? { x: frame.x_scale.invert(sx), y: frame.y_scale.invert(sy) } : null
  }

  setPanning(on) {
    this.view.model.toolbar.tools.find(tool => tool.type == "PanTool").setv({ active: on }, { sync: false })
  }

  move(key) {
    const scale = { "+": 0.7, "=": 0.7, "-": 1 / 0.7 }[key] ?? 1
    const shift = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] }[key] ?? [0, 0]
    if (!this.view || (key != "0" && scale == 1 && !shift.some(Boolean))) return false
    const { x_range, y_range, x_scale, y_scale } = this.view.model
    for (const [range, { type }, along] of [[x_range, x_scale, shift[0]], [y_range, y_scale, shift[1]]]) {
      const [there, back] = type == "LogScale" ? [Math.log, Math.exp] : [Number, Number]
      const [low, high] = [there(range.start), there(range.end)], half = (scale * (high - low)) / 2
      const middle = (low + high) / 2 + 0.1 * along * (high - low)
      const ends = key == "0" ? [range.reset_start, range.reset_end] : [back(middle - half), back(middle + half)]
      range.setv({ start: ends[0], end: ends[1] })
    }
    if (matchMedia("(pointer: coarse)").matches) this.setPanning(key != "0")
    if (key == "0" && !this.refitButton.hidden) this.session.send("refit axes", null)
    return true
  }
}

class Stage {
  constructor(main, model, view, session) {
    this.grid = element("div", { className: "grid" })
    this.box = element("div", { className: "stage" }, this.grid)
    const resized = new ResizeObserver(() => requestAnimationFrame(() => this.measureRoom()))
    for (const part of [main, ...main.children]) resized.observe(part)
    main.append(this.box)
    model.get_child("figures")  // Panel draws only the children that were asked for.
    Object.assign(this, { main, model, view, session, scroller: this.box, areas: new Map() })
    this.grid.onpointerdown = event => (this.pressed = event)
    this.grid.onclick = event => this.tap(event)
  }

  measureRoom() {
    const { main, box } = this, left = main.clientHeight - box.offsetTop
    const cramped = main.classList.toggle("cramped", left < LEAST_ROOM * parseFloat(getComputedStyle(main).fontSize))
    this.scroller = cramped ? main : box
    box.style.setProperty("--room", `${cramped ? main.clientHeight : left}px`)
    for (const area of this.areas.values()) area.lettering?.followPage()
  }

  tap(event) {
    const area = [...this.areas.values()].find(area => area.view && area.canvas.contains(event.target))
    const panned = Math.hypot(event.clientX - this.pressed?.clientX, event.clientY - this.pressed?.clientY) > 5
    const point = this.clickable && !panned && area?.pointAt(event)
    if (point) this.session.send("tap", { tab: this.tab, ...point })
  }

  show({ tab, grid, clickable, areas }) {
    const before = tab == this.tab ? this.areas : new Map()
    if (tab != this.tab) this.scroller.scrollTop = 0
    Object.assign(this, { tab, clickable, areas: new Map() })
    this.grid.dataset.tab = tab
    this.grid.style.setProperty("--template", withWholeRows(grid ?? "none"))
    for (const [name, spec] of Object.entries(areas)) {
      this.areas.set(name, before.get(name) ?? new Area(name, this.session))
      this.areas.get(name).show(spec)
    }
    arrange(this.grid, [...this.areas.values()].map(area => area.made))
    this.mount()
    const layout = this.inOrder().map(area => [area.dataset.area, getComputedStyle(area).order]).join()
    if (this.layout != (this.layout = layout)) this.showMarked()
  }

  // Those that a lesson marks come first (see teacher.py).
  inOrder() {
    return [...this.grid.children].sort((a, b) => getComputedStyle(a).order - getComputedStyle(b).order)
  }

  // As many as fit, unless that would scroll the lesson's words away.
  showMarked() {
    requestAnimationFrame(() => {
      this.measureRoom()
      const marked = this.inOrder().filter(area => getComputedStyle(area).order < 0)
      if (this.scroller == this.box) marked.reverse().forEach(area => area.scrollIntoView({ block: "nearest" }))
    })
  }

  // Where the areas scroll, a slider must not move a plot that nobody sees.
  reveal() {
    const window = this.scroller.getBoundingClientRect(), plots = this.inOrder().flatMap(area => area.querySelector(".canvas") ?? [])
    const seen = ({ top, bottom, height }) =>
      Math.min(bottom, window.bottom) - Math.max(top, window.top) > 0.7 * Math.min(height, window.height)
    if (!plots.some(plot => seen(plot.getBoundingClientRect()))) plots[0]?.parentNode.scrollIntoView({ block: "nearest" })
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
      const figure = area.kind == "plot" && this.model.figures.find(each => each.name == area.figureName)
      const view = figure && this.view.get_child_view(figure)
      if (!view || view.el.parentNode == area.canvas) continue
      area.mount(view)
      fresh = true
    }
    if (fresh) this.view.render_children()
  }
}
