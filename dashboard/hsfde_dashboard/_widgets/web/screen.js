// The frame of the page. Each slot is a form that the server fills (see screen.py).

/** @param {{ model: ScreenModel, view: any }} given */
export function render({ model, view }) {
  // If one object stands twice in a layout, Panel 1.9 asks for its first view each time. Ends: Panel 1.11.
  for (const each of Bokeh.index.find_all_by_id(view.model?.id)) {
    if (each.container?.children.length !== 0) continue
    each.container.append(drawn(each.model_proxy, each))
    if (each !== view) each.after_rendered()
  }
  return view.container?.firstChild ?? drawn(model, view)
}

/** @param {ScreenModel} model @param {any} view */
function drawn(model, view) {
  const session = new Session(model), forms = {}
  const slot = (name, made) => {
    made.className = name
    forms[name] = new Form(made, session)
    return made
  }
  const dialog = slot("dialog", element("dialog", { ariaLabel: "Download" }))
  dialog.onclose = () => session.send("close", null)
  dialog.onclick = event => event.target === dialog && dialog.close()
  const lesson = slot("lesson", element("div", { ariaLive: "polite" }))
  const main = element(model.is_page ? "main" : "div", { className: "main" })
  main.append(lesson, slot("pins", element("div")), slot("tools", element("div")))
  const frame = element("div", { className: "frame" })
  frame.append(
    slot("header", element("header")),
    slot("tabs", element("nav", { ariaLabel: "Tabs" })),
    slot("side", element("aside", { ariaLabel: "Settings" })),
    main,
    slot("status", element("div", { role: "status" })),
  )
  const app = element("div", { className: model.is_page ? "app" : "app embedded" }, frame, dialog)
  const stage = new Stage(main, model, view, session), guide = new Guide(app, lesson)

  app.addEventListener("input", ({ target }) => {
    if (target instanceof HTMLInputElement && target.type === "range") stage.reveal()
  })

  function update() {
    session.flushIfHeard()
    const { slots, dark, presenting, highlight, refused } = JSON.parse(model.frame)
    session.refused = refused
    guide.keepingFocus(() => {
      for (const [name, form] of Object.entries(forms)) form.show(slots[name] ?? [])
    })
    stage.show(JSON.parse(model.stage))
    app.classList.toggle("dark", !!dark)
    app.classList.toggle("presenting", !!presenting)
    if (!dialog.children.length) dialog.close()
    else if (dialog.isConnected && !dialog.open) dialog.showModal()
    guide.ring(highlight)
    typesetFormulas()
    requestAnimationFrame(letScrollersTakeFocus)
  }

  // A notebook, or somebody's app, may have loaded Bokeh without its MathJax. The server then sends it.
  let asked = false
  function typesetFormulas() {
    if (app.querySelector("[data-tex]") && !loadedMathJax()) {
      // The unset argument hides the page's own MathJax, which it would take for a part of itself.
      if (model.mathjax) new Function("MathJax", model.mathjax).call({ Bokeh: { [Bokeh.version]: Bokeh } })
      else if (!asked) model.send_msg({ wants: "mathjax" })
      asked = true
    }
    typesetAll(app)
  }

  function letScrollersTakeFocus() {
    for (const box of app.querySelectorAll(".status > .text, .formula, .text code")) {
      const scrolls = box.scrollHeight > box.clientHeight + 1 || box.scrollWidth > box.clientWidth + 1
      setAttributes(box, { tabindex: scrolls ? 0 : null })
    }
  }

  // Several properties change in one message, and are drawn once.
  let due = false
  model.on(["frame", "stage", "heard", "mathjax"], () => {
    if (due) return
    due = true
    queueMicrotask(() => {
      due = false
      update()
    })
  })
  view.on_child_render("figures", () => {
    // Bokeh lays all plots out as soon as one is drawn, and fails on one that has no layout, in any pane.
    const root = view.root ?? view
    root.update_layout()
    stage.mount()
  })
  model.on("resize", () => {
    stage.refit()
    letScrollersTakeFocus()
  })
  // Turning a tablet moves the controls. A phone's keyboard changes only the height, and must not scroll.
  const widthChanged = changeDetector()
  new ResizeObserver(() => {
    if (!widthChanged(app.clientWidth)) return
    guide.showRing()
    stage.showMarked()
  }).observe(app)
  model.on("msg:custom", save)
  reportClearedOutput(model, view)
  if (model.is_page) {
    for (const [url, unicodeRange] of model.fonts) {
      const font = new FontFace("Roboto", `url(${url})`, { weight: "100 900", unicodeRange, display: "swap" })
      document.fonts.add(font)
    }
    document.body.style.cssText = "margin: 0; overflow: hidden"
    followAddress(model, session)
    watchConnection(view.model.document)
  }
  update()
  model.on("after_render", update) // Only now is it in the document.
  return app
}
