// The model's editor: CodeMirror, which the server sends when an editor is first shown (see screen.py).

/** @type {Maker} A page keeps its one editor, so that undo and the cursor outlast a visit to another tab. */
function editor(first, send, session) {
  session.editor ??= new Editor(first, send, session)
  return [session.editor.box, (spec, waiting) => session.editor.show(spec, waiting)]
}

class Editor {
  box = element("div", { className: "editor" }, "Loading the editor…")

  /** @param {Spec} spec @param {Send} send @param {Session} session */
  constructor(spec, send, session) {
    const { model } = session
    this.spec = spec
    // CodeMirror puts its styles into the shadow root, so the box has to be in one by then.
    const startIfReady = () => {
      if (this.view || !model.codemirror || !this.box.isConnected) return
      this.start(new Function(`${model.codemirror}; return CodeMirror`)(), send, session)
    }
    model.on("codemirror", startIfReady)
    new ResizeObserver(() => requestAnimationFrame(startIfReady)).observe(this.box)
    model.send_msg({ wants: "codemirror" })
  }

  /** @param {CodeMirror} cm @param {Send} send @param {Session} session */
  start(cm, send, session) {
    const { EditorView, StreamLanguage } = cm, { label, value } = this.spec
    const apply = () => {
      session.send("apply", null)
      return true
    }
    const sendTyping = ({ transactions, state }) => {
      const typed = transactions.some(each => each.docChanged && !each.annotation(cm.Transaction.remote))
      if (typed) send(state.doc.toString())
    }
    this.cm = cm
    this.language = new cm.Compartment()
    this.onPaper = StreamLanguage.define(cm.simpleMode(ON_PAPER))
    this.toml = StreamLanguage.define(cm.toml)
    const extensions = [
      // Tab is not bound, so it leaves the editor as it does any other control.
      cm.keymap.of([{ key: "Ctrl-Enter", run: apply }, { key: "Mod-Enter", run: apply }]),
      cm.keymap.of([...cm.defaultKeymap, ...cm.historyKeymap]),
      cm.history(),
      cm.lineNumbers(),
      cm.lintGutter(),
      cm.bracketMatching(),
      cm.highlightSpecialChars(),
      cm.syntaxHighlighting(cm.classHighlighter),
      this.language.of([]),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": label, tabindex: "0" }),
      EditorView.updateListener.of(sendTyping),
    ]
    this.box.replaceChildren()
    const root = /** @type {ShadowRoot} */ (this.box.getRootNode())
    this.view = new EditorView({ doc: value, extensions, parent: this.box, root })
    this.show(this.spec, false)
  }

  /** @param {Spec} spec @param {boolean} waiting */
  show(spec, waiting) {
    this.spec = spec
    const { cm, view } = this
    if (!view || waiting) return
    const replaced = this.replaceText(spec.value)
    const language = spec.on_paper ? this.onPaper : this.toml
    if (this.language.get(view.state) !== language) {
      view.dispatch({ effects: this.language.reconfigure(language) })
    }
    const marks = spec.mistake ? [markOf(spec.mistake, view.state.doc)] : []
    view.dispatch(cm.setDiagnostics(view.state, marks))
    if (replaced) {
      view.dispatch({ effects: cm.EditorView.scrollIntoView(marks[0]?.from ?? 0, { yMargin: 40 }) })
    }
  }

  // Puts in the server's text, as one step of undo. Returns whether the text has changed.
  replaceText(value) {
    const { cm, view } = this, { doc } = view.state, text = view.state.toText(value)
    const isEmptied = doc.length === 0 && value === "\n" // The server writes an empty draft as a newline.
    if (isEmptied || text.eq(doc)) return false
    const annotations = [cm.Transaction.remote.of(true), cm.isolateHistory.of("full")]
    view.dispatch({ changes: { from: 0, to: doc.length, insert: text }, annotations })
    return true
  }
}

// Marks the word or the sign at the mistake's column, or else its whole line.
function markOf({ line, column, message }, doc) {
  const { from, to, text } = doc.line(Math.min(line, doc.lines))
  const mark = /** @type {const} */ ({ from, to, message, severity: "error" })
  if (column == null) return mark
  // Python counts 𝑥 as one letter, and JavaScript as two.
  const before = [...text].slice(0, column).join("").length
  const [word] = text.slice(before).match(/^\\?[\p{L}\p{N}_]+|^.?/u)
  return { ...mark, from: from + before, to: from + before + word.length }
}

// Only colours depend on these rules. The server alone reads a model.
const ON_PAPER = {
  start: [
    { regex: /(\s*(?:title|about)\s*:)(.*)/, sol: true, token: ["propertyName", "string"] },
    { regex: /\s*[a-z]\w*\s*:(?!=)/i, sol: true, token: "propertyName" },
    { regex: /[#%].*/, token: "comment" },
    { regex: /"[^"]*"/, token: "string" },
    { regex: /d(?:t|u|s|[BWN](?:_?\d+)?)\b|∫|\\[a-zA-Z]+|in(?= *\[)/, token: "keyword" },
    { regex: /(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|∞/, token: "number" },
    { regex: /\p{L}[\p{L}\p{N}_]*/u, token: "variableName" },
  ],
}
