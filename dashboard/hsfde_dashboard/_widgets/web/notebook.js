// JupyterLab sees a key from a shadow root as one pressed on its outermost host, so it knows nothing of the
// control that has the focus. It would take the key for a command, and cancel a field's Enter and undo.

const keepInside = event => event.stopPropagation()

addEventListener("keydown", event => {
  const app = event.composedPath().find(part => part instanceof Element && part.matches(".app.embedded"))
  if (!app || !(event.target instanceof Element)) return
  const savesNotebook = event.key === "s" && (event.ctrlKey || event.metaKey)
  event.target.toggleAttribute("data-lm-suppress-shortcuts", !savesNotebook)
  app.addEventListener("beforeinput", keepInside)
}, { capture: true })
