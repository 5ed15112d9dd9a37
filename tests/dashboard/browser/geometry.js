// What a reader would find cut, overprinted or squeezed. It runs before the page, to see what canvases draw.

const LEAST_PLOT = 140, SLACK = 1.5 // px

// A canvas's words, as boxes within it. Bokeh clears a canvas before it paints.
const wordsOn = new WeakMap()
const { fillText, clearRect } = CanvasRenderingContext2D.prototype
CanvasRenderingContext2D.prototype.clearRect = function(...sides) {
  wordsOn.set(this.canvas, [])
  clearRect.apply(this, sides)
}
CanvasRenderingContext2D.prototype.fillText = function(words, x, y) {
  const ink = this.measureText(words), matrix = this.getTransform()
  const a = matrix.transformPoint({ x: x - ink.actualBoundingBoxLeft, y: y - ink.actualBoundingBoxAscent })
  const b = matrix.transformPoint({ x: x + ink.actualBoundingBoxRight, y: y + ink.actualBoundingBoxDescent })
  wordsOn.get(this.canvas)?.push({ words, box: new DOMRect(a.x, a.y, b.x - a.x, b.y - a.y) })
  fillText.call(this, words, x, y)
}

const everything = root =>
  [...root?.querySelectorAll("*") ?? []].flatMap(part => [part, ...everything(part.shadowRoot)])
const meet = (a, b) =>
  Math.min(a.right, b.right) - Math.max(a.left, b.left) > SLACK
  && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > SLACK
const beyond = (a, b) => ({
  x: a.left < b.left - SLACK || a.right > b.right + SLACK,
  y: a.top < b.top - SLACK || a.bottom > b.bottom + SLACK,
})

function* htmlWords(app) {
  const walker = document.createTreeWalker(app, NodeFilter.SHOW_TEXT), range = new Range()
  while (walker.nextNode()) {
    const { textContent: words, parentElement: part } = walker.currentNode
    const isShown = part.checkVisibility() && getComputedStyle(part).clipPath === "none"
    if (!words.trim() || !isShown || part.closest(".editor")) continue
    range.selectNode(walker.currentNode)
    for (const { x, y, width, height } of range.getClientRects()) {
      // A line's box is larger than its ink.
      const [dx, dy] = part.closest(".y, .key") ? [0.2 * width, 0] : [0, 0.2 * height]
      yield { part, words, box: new DOMRect(x + dx, y + dy, width - 2 * dx, height - 2 * dy) }
    }
  }
}

function* canvasWords(app) {
  for (const part of app.querySelectorAll(".canvas")) {
    for (const canvas of everything(part).filter(each => wordsOn.has(each))) {
      const { x, y } = canvas.getBoundingClientRect()
      for (const { words, box } of wordsOn.get(canvas)) {
        yield { part, words, box: new DOMRect(x + box.x, y + box.y, box.width, box.height) }
      }
    }
  }
}

// Words must lie within their own part of the page, up to the nearest box that is meant to scroll that way.
function isCut({ part, box }) {
  let [x, y] = [true, true]
  for (let around = part; around; around = around.parentElement) {
    if (around.matches(".formula, code, .tabs") && getComputedStyle(around).overflowX === "auto") x = false
    if (around.matches(".stage, .main, .side, .status > .text")) y = false
    if (!around.matches("button, .control, .canvas, section, .lesson, .frame > *, .app")) continue
    const out = beyond(box, around.getBoundingClientRect())
    if ((x && out.x) || (y && out.y)) return true
  }
  return false
}

function faultsOf(app) {
  const { Bokeh } = /** @type {any} */ (window)
  const words = [...htmlWords(app), ...canvasWords(app)], faults = []
  const scroller = ({ part }) => part.closest(".formula, code, .main:not(.cramped) .stage, .frame > *")
  for (const [i, one] of words.entries()) {
    if (isCut(one)) faults.push(`cut: ${one.words}`)
    const other = words.slice(0, i).find(other =>
      meet(one.box, other.box) && scroller(other) === scroller(one)
    )
    if (other) faults.push(`overprinted: ${one.words} / ${other.words}`)
  }
  for (const part of app.querySelectorAll(".canvas")) {
    const name = part.parentNode.dataset.area, box = part.getBoundingClientRect()
    const drawn = everything(part).find(each => wordsOn.get(each)?.length)?.getBoundingClientRect()
    const misfit = drawn ? Math.abs(drawn.width - box.width) + Math.abs(drawn.height - box.height) : Infinity
    if (misfit > 2 * SLACK) faults.push(`not drawn to size: ${name}`)
    if (Math.min(box.width, box.height) < LEAST_PLOT - 0.5) faults.push(`squeezed: ${name}`)
    if (beyond(box, part.parentNode.getBoundingClientRect()).y) faults.push(`spills: ${name}`)
    const held = Bokeh.documents[0].get_model_by_name(`${part.closest(".grid").dataset.tab}.${name}`)
    const view = Bokeh.index.find_one(held), { x_scale, y_scale, bbox } = view.frame
    const shown = [...part.querySelectorAll(".marks > span")].map(mark => mark.textContent)
    for (const { data_source: { data } } of held.renderers.filter(each => each.glyph.type === "Text")) {
      const isInside = i => bbox.contains(x_scale.compute(data.x[i]), y_scale.compute(data.y[i]))
      const due = Array.from(data.text).filter((text, i) => text && isInside(i))
      faults.push(...due.filter(text => !shown.includes(text)).map(text => `left out: ${text}`))
    }
  }
  const areas = [...app.querySelectorAll(".grid > section")]
  for (const [i, area] of areas.entries()) {
    const box = area.getBoundingClientRect()
    const under = areas.slice(0, i).find(other => meet(box, other.getBoundingClientRect()))
    if (under) faults.push(`overprinted: the areas ${area.dataset.area} and ${under.dataset.area}`)
  }
  for (const button of app.querySelectorAll(".header > :is(button, .opener)")) {
    const box = button.getBoundingClientRect()
    if (box.width < 24 || box.right > innerWidth) faults.push(`out of reach: ${button.dataset.key}`)
  }
  return faults
}

Object.assign(window, { faultsOf })
