// The parts of CodeMirror that the page's editor.js uses. After a change, run `make editor`.

export { defaultKeymap, history, historyKeymap, isolateHistory } from "@codemirror/commands"
export { bracketMatching, StreamLanguage, syntaxHighlighting } from "@codemirror/language"
export { simpleMode } from "@codemirror/legacy-modes/mode/simple-mode"
export { toml } from "@codemirror/legacy-modes/mode/toml"
export { lintGutter, setDiagnostics } from "@codemirror/lint"
export { Compartment, Transaction } from "@codemirror/state"
export { EditorView, highlightSpecialChars, keymap, lineNumbers } from "@codemirror/view"
export { classHighlighter } from "@lezer/highlight"
