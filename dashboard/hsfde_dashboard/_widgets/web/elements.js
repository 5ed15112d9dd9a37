// Making elements, icons and typeset formulas.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<Omit<HTMLElementTagNameMap[Tag], "style"> & { style: string }>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties)
  made.append(...children)
  return made
}

function setAttributes(target, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value == null) target.removeAttribute(name)
    else target.setAttribute(name, value)
  }
}

// Puts the children in order without moving one that is in place, which would lose its focus.
function arrange(parent, children) {
  for (const old of [...parent.children]) if (!children.includes(old)) old.remove()
  for (const [i, child] of children.entries()) {
    if (parent.children[i] !== child) parent.insertBefore(child, parent.children[i])
  }
}

// Returns a function that says whether it is given something else than the last time.
function changeDetector() {
  let last
  return value => {
    const before = last
    last = JSON.stringify(value)
    return last !== before
  }
}

const ICONS = {
  add: "M12 5v14M5 12h14",
  apply: "M4 13l5 5L20 6",
  close: "M6 6l12 12M18 6L6 18",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
  help: "M9 9a3 3 0 1 1 4.5 2.6c-1 .6-1.5 1.2-1.5 2.4M12 18v.1",
  lessons: "M2 9l10-5 10 5-10 5zM6 11.5V16c3 3 9 3 12 0v-4.5",
  link: "M10 7H7a5 5 0 0 0 0 10h3M14 7h3a5 5 0 0 1 0 10h-3M8 12h8",
  minus: "M5 12h14",
  pause: "M8 5v14M16 5v14",
  pin: "M8 3h8M9 3v7l-3 5h12l-3-5V3M12 15v7",
  play: "M7 4l12 8-12 8z",
  present: "M3 4h18v12H3zM12 16v4M8 20h8",
  redo: "M15 4l5 5-5 5M20 9H9.5a5.5 5.5 0 0 0 0 11H14",
  reset: "M4 4v5h5M4.5 9A8 8 0 1 1 4 13",
  theme: "M20 14A8 8 0 1 1 10 4a6.5 6.5 0 0 0 10 10z",
  undo: "M9 4L4 9l5 5M4 9h10.5a5.5 5.5 0 0 1 0 11H10",
}

/** @param {keyof typeof ICONS} name */
function icon(name) {
  const svg = `<svg viewBox="0 0 24 24"><path d="${ICONS[name]}"/></svg>`
  return element("span", { className: "icon", ariaHidden: "true", innerHTML: svg })
}

// All HTML comes from the server, which escapes whatever a user wrote. Folds stay as the reader left them.
function setHtml(target, html) {
  if (target.shownHtml === html) return
  const folds = () => [...target.querySelectorAll("details")]
  const { activeElement } = target.getRootNode()
  const before = folds().map(fold => ({ open: fold.open, focused: fold.contains(activeElement) }))
  target.innerHTML = target.shownHtml = html
  folds().forEach((fold, i) => {
    if (before[i]) fold.open = before[i].open
    if (before[i]?.focused) fold.querySelector("summary").focus({ preventScroll: true })
  })
  typesetAll(target)
}

// The MathJax that Bokeh brings. Until it is loaded, a formula keeps its plain text.
function loadedMathJax() {
  try {
    return Bokeh.require("models/text/mathjax/index")
  } catch {
    return null
  }
}

function typesetAll(target) {
  for (const formula of target.querySelectorAll("[data-tex]:not([role])")) {
    const mathJax = loadedMathJax()
    if (mathJax) typeset(formula, mathJax)
  }
}

const TYPESET = new Map()

function typeset(formula, mathJax) {
  if (TYPESET.size > 20) TYPESET.clear()
  const tex = formula.dataset.tex
  if (!TYPESET.has(tex)) TYPESET.set(tex, mathJax.tex2svg(tex, { display: false }).outerHTML)
  formula.ariaLabel = formula.textContent
  formula.role = "img"
  formula.replaceChildren(element("span", { ariaHidden: "true", innerHTML: TYPESET.get(tex) }))
  const svg = formula.querySelector("svg")
  // It shrinks to fit, down to where it can still be read, and scrolls from there.
  svg.style.cssText = `max-width: 100%; height: auto; min-width: calc(0.7 * ${svg.getAttribute("width")})`
}
