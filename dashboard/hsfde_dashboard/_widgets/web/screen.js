// The frame of the page. Each slot is a form that the server fills (see screen.py).

export function render({ model, view }) {
  const session = new Session(model), forms = {}
  const slot = (name, tag = "div", properties = {}) => {
    const made = element(tag, { className: name, ...properties })
    forms[name] = new Form(made, session)
    return made
  }
  const dialog = slot("dialog", "dialog", { ariaLabel: "Download" })
  dialog.onclose = () => session.send("close", null)
  dialog.onclick = event => event.target == dialog && dialog.close()
  const lesson = slot("lesson", "div", { ariaLive: "polite" })
  const main = element(model.is_page ? "main" : "div", { className: "main" }, lesson, slot("pins"), slot("tools"))
  const frame = element("div", { className: "frame" }, slot("header", "header"), slot("tabs", "nav", { ariaLabel: "Tabs" }))
  frame.append(slot("side", "aside", { ariaLabel: "Settings" }), main, slot("status", "div", { role: "status" }))
  const app = element("div", { className: "app" }, frame, dialog)
  const stage = new Stage(main, model, view, session), guide = new Guide(app, lesson)

  app.addEventListener("input", event => event.target.type == "range" && stage.reveal())

  function update() {
    if (![...session.held.keys()].some(key => session.sent.get(key) > model.heard)) session.flush()
    const { slots, dark, presenting, highlight, refused } = JSON.parse(model.frame)
    session.refused = refused
    guide.keepingFocus(() => Object.entries(forms).forEach(([name, form]) => form.show(slots[name] ?? [])))
    stage.show(JSON.parse(model.stage))
    for (const [name, on] of Object.entries({ dark, presenting, embedded: !model.is_page })) app.classList.toggle(name, !!on)
    if (dialog.isConnected && dialog.open != dialog.children.length > 0) dialog.open ? dialog.close() : dialog.showModal()
    guide.ring(highlight)
    requestAnimationFrame(letScrollersTakeFocus)
  }

  function letScrollersTakeFocus() {
    for (const box of app.querySelectorAll('.status > .text, .formula, .text code')) {
      const scrolls = box.scrollHeight > box.clientHeight + 1 || box.scrollWidth > box.clientWidth + 1
      setAttributes(box, { tabindex: scrolls ? 0 : null })
    }
  }

  // Several properties change in one message, and are drawn once.
  let due = false
  model.on(["frame", "stage", "heard"], () => {
    if (!due) queueMicrotask(() => ((due = false), update()))
    due = true
  })
  view.on_child_render("figures", () => {
    view.update_layout()  // Bokeh lays all plots out as soon as one is drawn, and fails on one that has no layout.
    stage.mount()
  })
  model.on("resize", () => {
    stage.refit()
    letScrollersTakeFocus()
  })
  let width  // Turning a tablet moves the controls. A phone's keyboard changes only the height.
  new ResizeObserver(() => {
    if (width == (width = app.clientWidth)) return
    guide.showRing()
    stage.showMarked()
  }).observe(app)
  model.on("msg:custom", save)
  if (model.is_page) {
    for (const [url, unicodeRange] of model.fonts) {
      document.fonts.add(new FontFace("Roboto", `url(${url})`, { weight: "100 900", unicodeRange, display: "swap" }))
    }
    document.body.style.cssText = "margin: 0; overflow: hidden"
    followAddress(model, session)
    watchConnection(view.model.document)
  }
  update()
  model.on("after_render", update)  // Only now is it in the document.
  return app
}
