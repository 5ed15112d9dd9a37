// The words inside a plot, in the page's own type. Only the browser knows how much room they have.

const SMALLEST_MARK = 0.7 // of the usual size
const GAP = 0.2 // in em, between marks in a line
const RULER = document.createElement("canvas").getContext("2d")

const overlap = (a, b) =>
  a.left < b.left + b.width && b.left < a.left + a.width && a.top < b.top + b.height
  && b.top < a.top + a.height

class Lettering {
  made = element("div", { className: "marks" })
  placesChanged = changeDetector()

  constructor(view) {
    this.view = view
    view.repainted.connect(() => this.placeMarks())
  }

  followPage() {
    const { fontSize, fontFamily } = getComputedStyle(this.made), plot = this.view.model
    this.size = Math.round(parseFloat(fontSize))
    this.fontFamily = fontFamily
    if (!this.size) return // It is not in the document yet.
    const set = (model, values) => model.setv(values, { sync: false })
    for (const axis of [...plot.below, ...plot.left, ...plot.right]) {
      set(axis, { major_label_text_font_size: `${this.size}px` })
    }
    set(plot, { min_border_left: Math.round(3.2 * this.size), min_border_top: Math.ceil(0.7 * this.size) })
  }

  // The marks of the text layers, which Bokeh holds but does not draw (see live.py).
  marks() {
    const { frame, model } = this.view
    RULER.font = `${this.size}px ${this.fontFamily}`
    const layers = model.renderers.filter(({ glyph }) => glyph.type === "Text")
    const marks = layers.flatMap(({ glyph, data_source: { data } }) =>
      Array.from(data.text, (words, i) => ({
        words,
        x: frame.x_scale.compute(data.x[i]),
        y: frame.y_scale.compute(data.y[i]),
        length: Math.max(...words.split("\n").map(line => RULER.measureText(line).width)),
        anchor: { left: 0, center: 0.5, right: 1 }[glyph.text_align.value],
        colour: glyph.text_color.value,
      }))
    )
    return marks.filter(({ words, x, y }) => words && frame.bbox.grow_by(1).contains(x, y))
  }

  // Centred marks name what lies under them, so they shrink together. The others step aside, by lines.
  // A mark that still finds no room is left out.
  placeMarks() {
    if (!this.size) return
    const frame = this.view.frame.bbox, marks = this.marks(), placed = []
    const within = (value, low, high) => Math.max(low, Math.min(value, high))
    const box = (mark, scale, lines = 0) => {
      const size = scale * this.size
      const width = scale * mark.length + GAP * size, height = size * mark.words.split("\n").length
      const left = within(mark.x - mark.anchor * width, frame.left, frame.right - width)
      const top = within(mark.y - height / 2 + 1.1 * lines * size, frame.top, frame.bottom - height)
      return { ...mark, left, top, width, height, size }
    }
    const fits = (one, others) => one.width <= frame.width && !others.some(other => overlap(one, other))
    const place = tried => {
      const free = tried.find(one => fits(one, placed))
      if (free) placed.push(free)
    }
    const centred = marks.filter(mark => mark.anchor === 0.5)
    const allFit = scale =>
      centred.map(mark => box(mark, scale)).every((one, i, all) => fits(one, all.slice(0, i)))
    const scale = [1, 0.9, 0.8].find(allFit) ?? SMALLEST_MARK
    for (const mark of centred) place([box(mark, scale)])
    for (const mark of marks.filter(mark => mark.anchor !== 0.5)) {
      place([1, SMALLEST_MARK].flatMap(scale => [0, 1, -1, 2, -2].map(lines => box(mark, scale, lines))))
    }
    if (this.placesChanged(placed)) this.made.replaceChildren(...placed.map(markElement))
  }
}

function markElement({ words, left, top, size, colour, anchor }) {
  const style = `left: ${left + (GAP * size) / 2}px; top: ${top}px; font-size: ${size}px; color: ${colour}`
  return element("span", { className: anchor === 0.5 ? "" : "beside", style }, words)
}
