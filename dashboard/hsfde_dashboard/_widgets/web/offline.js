// An exported file has no server. `Replay` stands in for it, with what offline/recording.py has kept.

class Parts {
  read = new Map()

  constructor(text) {
    this.lines = text.trimEnd().split("\n")
  }

  // A negative number counts from the end. A column of numbers comes as an array.
  get(number) {
    if (!this.read.has(number)) {
      const part = JSON.parse(this.lines.at(number)), Numbers = part.width === 4 ? Float32Array : Float64Array
      this.read.set(number, part.width ? new Numbers(fromBase64(part.bytes).buffer) : part)
    }
    return this.read.get(number)
  }
}

// One of the figures of offline/figures.py. As in live.py, only what has changed is set.
class KeptFigure {
  detectors = new Map()

  /** @param {string} name @param {any} view @param {Parts} parts */
  constructor(name, view, parts) {
    this.name = name
    this.view = view
    this.parts = parts
  }

  changed(owner, value) {
    if (!this.detectors.has(owner)) this.detectors.set(owner, changeDetector())
    return this.detectors.get(owner)(value)
  }

  draw({ layers, axes, key }) {
    const plot = this.view.model, [all, pointed] = plot.tags
    for (const [number, columns] of layers) {
      if (!this.changed(all[number], columns)) continue
      const data = Object.entries(columns).map(([name, part]) => [name, this.parts.get(part)])
      all[number].data_source.data = Object.fromEntries(data)
    }
    if (this.changed(plot, layers.map(([number]) => number))) {
      plot.renderers = layers.map(([number]) => all[number])
      const hover = plot.toolbar.tools.find(tool => tool.type === "HoverTool")
      hover.renderers = plot.renderers.filter(renderer => pointed.includes(renderer))
    }
    this.drawAxis(plot.x_range, plot.below[0], axes[0])
    this.drawAxis(plot.y_range, plot.left[0], axes[1])
    if (key && this.changed(plot.right[0], key)) {
      const [, [low, high], palette] = key
      plot.right[0].color_mapper.setv({ low, high, palette })
    }
  }

  drawAxis(range, axis, { limits: [start, end], ticks }) {
    if (this.changed(range, [start, end])) range.setv({ start, end, reset_start: start, reset_end: end })
    if (!ticks.length || !this.changed(axis, ticks)) return
    axis.ticker.ticks = ticks.map(([at]) => at)
    axis.major_label_overrides = new Map(ticks)
  }
}

// To `render` of screen.js, this is both the model and its view.
class Replay {
  frame = '{"slots": {}}'
  stage = '{"areas": {}}'
  heard = 0
  /** @type {KeptFigure[]} */ figures = []
  listeners = []
  step = 0
  answers = []
  refitted = false
  drawn = Promise.resolve()
  // Bokeh builds a figure here, and the stage then moves it to its area.
  workshop = element("div", { className: "workshop" })

  /** @param {Parts} parts */
  constructor(parts) {
    const { scenes, figures } = parts.get(-1)
    this.parts = parts
    this.scenes = scenes
    this.items = figures
    this.place = this.scene.start
  }

  get scene() {
    return this.scenes[this.step]
  }

  get position() {
    return this.parts.get(this.scene.positions[this.place.join()])
  }

  get banner() {
    const number = this.position.banners[(this.answers[this.step] ?? -1) + 1]
    return number === undefined ? {} : this.parts.get(number)
  }

  send_msg({ key, value, count }) {
    this.act(key, value)
    this.show(count)
  }

  act(key, value) {
    const axis = this.scene.sliders.findIndex(slider => slider.key === key)
    this.refitted = key === "refit axes"
    if (axis >= 0) this.place = this.place.with(axis, +value)
    else if (key.startsWith("choice ")) this.answers[this.step] = +key.split(" ")[1]
    else if (key === "resume") this.place = this.scene.start
    else if (key === "back") this.goTo(this.step - 1)
    else if (key === "next" && this.banner.due) this.place = this.scene.goal
    else if (key === "next") this.goTo(this.step + 1)
  }

  // A slider stays where the student left it, unless the step asks for a move or does not allow the value.
  goTo(step) {
    const { place, scene, banner } = this
    if (step === this.scenes.length) this.answers = []
    this.step = Math.max(step, 0) % this.scenes.length
    const isSame = JSON.stringify(scene.sliders) === JSON.stringify(this.scene.sliders)
    this.place = isSame && !banner.astray && !this.scene.goal ? place : this.scene.start
    if (this.banner.astray) this.place = this.scene.start
  }

  // Moves are drawn in their order, since a figure that is shown for the first time takes a while.
  show(heard) {
    const { parts, scene, place, position, banner: { lesson, highlight } } = this
    const sliders = scene.sliders.map((slider, axis) => ({ ...slider, value: String(place[axis]) }))
    const side = [...sliders, ...parts.get(position.side)]
    const slots = { header: scene.header, lesson, side, status: parts.get(position.status) }
    const numbers = { ...position.areas, ...(this.refitted ? position.fitted : {}) }
    this.drawn = this.drawn.then(async () => {
      const areas = {}
      for (const [name, number] of Object.entries(numbers)) areas[name] = await this.area(parts.get(number))
      this.frame = JSON.stringify({ slots, highlight })
      this.stage = JSON.stringify({ tab: scene.tab, grid: scene.grid, areas })
      this.heard = heard
      this.tell("frame")
    })
  }

  async area({ drawing, ...area }) {
    if (!drawing) return { ...area, dimmed: false }
    const name = `figure ${drawing.figure}`
    if (!this.figures.some(figure => figure.name === name)) {
      const box = this.workshop.appendChild(element("div"))
      const views = await Bokeh.embed.embed_item(this.parts.get(this.items[drawing.figure]), box)
      this.figures.push(new KeptFigure(name, views.roots[0], this.parts))
    }
    this.figures.find(figure => figure.name === name).draw(drawing)
    return { ...area, figure: name, dimmed: false }
  }

  on(events, listener) {
    this.listeners.push([[events].flat(), listener])
  }

  tell(event) {
    for (const [events, listener] of this.listeners) if (events.includes(event)) listener()
  }

  get_child() {}

  on_child_render() {}

  get_child_view(figure) {
    return figure.view
  }

  render_children() {
    this.compute_layout()
  }

  compute_layout() {
    for (const { view } of this.figures) if (view.el.isConnected) view.invalidate_layout()
  }
}

unpacked("parts").then(text => {
  const replay = new Replay(new Parts(text))
  const app = render({ model: /** @type {any} */ (replay), view: replay })
  app.classList.replace("embedded", "offline")
  app.querySelector(".main").role = "main"
  document.getElementById("opening").replaceWith(app, replay.workshop)
  addEventListener("resize", () => replay.tell("resize"))
  replay.show(0)
})
