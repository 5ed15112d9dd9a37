// The frame of the page. Each slot is a form that the server fills (see screen.py).

export function render({ model, view }) {
  const session = new Session(model), forms = {}
  const slot = (name, tag = "div", properties = {}) => {
    const made = element(tag, { className: name, ...properties })
    forms[name] = new Form(made, session)
    return made
  }
  const stageBox = element("div", { className: "stage" }), stage = new Stage(stageBox, model, view, session)
  const dialog = slot("dialog", "dialog", { ariaLabel: "Download" })
  dialog.onclose = () => session.send("close", null)
  dialog.onclick = event => event.target == dialog && dialog.close()
  const main = element(model.is_page ? "main" : "div", { className: "main" })
  main.append(slot("lesson", "div", { ariaLive: "polite" }), slot("pins"), slot("tools"), stageBox)
  main.append(slot("status", "div", { role: "status" }))
  const app = element("div", { className: "app" }, slot("header", "header"))
  app.append(slot("tabs", "nav", { ariaLabel: "Tabs" }), slot("side", "aside", { ariaLabel: "Settings" }), main, dialog)

  app.addEventListener("input", event => event.target.type == "range" && stage.reveal())

  let pointedAt
  function update() {
    if (![...session.held.keys()].some(key => session.sent.get(key) > model.heard)) session.flush()
    const { slots, dark, presenting, highlight, refused } = JSON.parse(model.frame)
    session.refused = refused
    for (const [name, form] of Object.entries(forms)) form.show(slots[name] ?? [])
    stage.show(JSON.parse(model.stage))
    for (const [name, on] of Object.entries({ dark, presenting, embedded: !model.is_page })) app.classList.toggle(name, !!on)
    if (dialog.isConnected && dialog.open != dialog.children.length > 0) dialog.open ? dialog.close() : dialog.showModal()
    const target = highlight ? app.querySelector(`[data-key="${CSS.escape(highlight)}"]`) : null
    if (target != pointedAt) pointAt(target)
    requestAnimationFrame(letScrollersTakeFocus)
  }

  function pointAt(target) {
    pointedAt?.classList.remove("highlighted")
    if (!(pointedAt = target)) return
    target.classList.add("highlighted")
    target.closest("details")?.setAttribute("open", "")
    requestAnimationFrame(() => target.scrollIntoView({ block: "nearest" }))
  }

  function letScrollersTakeFocus() {
    for (const box of app.querySelectorAll('[data-kind="words"], .status > .text, .lesson > .text, .formula')) {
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
    if (app.clientWidth != width) pointAt(pointedAt)
    width = app.clientWidth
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
