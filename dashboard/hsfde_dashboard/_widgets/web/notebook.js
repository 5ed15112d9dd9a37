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

// Panel frees an output when the kernel hears that it is gone. In JupyterLab, pyviz_comms 3.0 clears the
// output without saying so. Ends: none yet.
function reportClearedOutput(model, view) {
  const MOVE_TIME = 1000 // milliseconds, in which the output of a moved cell is back
  const output = view.root?.model.id, kernels = () => Reflect.get(window, "PyViz")?.kernels ?? {}
  const kernel = kernels()[output]
  if (!kernel) return
  const report = () => {
    if (output in kernels()) return
    try {
      const comm = kernel.connectToComm("hv-extension-comm")
      comm.open()
      comm.send({ event_type: "delete", id: output })
    } catch {
      // The kernel has gone too.
    }
  }
  model.on("remove", () => setTimeout(report, MOVE_TIME))
}
