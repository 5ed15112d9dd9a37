// Where a lesson points: the ringed control, and the keyboard's focus.

class Guide {
  constructor(app, lesson) {
    const shortcut = (label, onclick) =>
      element("button", { type: "button", className: "shortcut", onclick }, label)
    this.there = shortcut("To the ringed control", () => this.ringed.querySelector("input, select").focus())
    this.back = shortcut("Back to the lesson", () => this.next.focus())
    this.app = app
    this.lesson = lesson
    this.ringed = null
    lesson.tabIndex = -1
  }

  get next() {
    return this.lesson.querySelector('[data-key="next"]')
  }

  // A new lesson takes the focus. If `redraw` removes or disables the focused button, Next gets the focus.
  keepingFocus(redraw) {
    const focused = this.app.getRootNode().activeElement
    const inLesson = this.lesson.contains(focused), free = !focused || focused.closest(".header")
    redraw()
    if (inLesson && (!this.next || !focused.isConnected || focused.disabled)) {
      const heir = this.next ?? this.app.querySelector('[data-key="lessons"] button')
      heir.focus()
    } else if (free && this.next && this.title !== this.shownTitle) {
      this.lesson.focus({ preventScroll: true })
    }
    if (this.title !== this.shownTitle) this.lesson.parentNode.scrollTop = 0
    this.shownTitle = this.title
  }

  get title() {
    return this.lesson.isConnected && this.lesson.querySelector("h2")?.textContent
  }

  ring(key) {
    const target = key ? this.app.querySelector(`[data-key="${CSS.escape(key)}"]`) : null
    if (target === this.ringed) return
    this.ringed?.classList.remove("highlighted")
    this.ringed = target
    this.there.remove()
    this.back.remove()
    if (!target) return
    target.classList.add("highlighted")
    target.closest("details")?.setAttribute("open", "")
    target.append(this.back)
    this.lesson.after(this.there)
    this.showRing()
  }

  showRing() {
    requestAnimationFrame(() => this.ringed?.scrollIntoView({ block: "nearest" }))
  }
}
