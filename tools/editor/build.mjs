// Bundles the parts of CodeMirror that the page's editor.js uses, with their licences. Run `make editor`.

import { readFileSync, writeFileSync } from "node:fs"
import { build } from "esbuild"

const HERE = import.meta.dirname, WEB = `${HERE}/../../dashboard/hsfde_dashboard/_widgets/web`
const PARTS = `
  export { defaultKeymap, history, historyKeymap, isolateHistory } from "@codemirror/commands"
  export { bracketMatching, StreamLanguage, syntaxHighlighting } from "@codemirror/language"
  export { simpleMode } from "@codemirror/legacy-modes/mode/simple-mode"
  export { toml } from "@codemirror/legacy-modes/mode/toml"
  export { lintGutter, setDiagnostics } from "@codemirror/lint"
  export { Compartment, Transaction } from "@codemirror/state"
  export { EditorView, highlightSpecialChars, keymap, lineNumbers } from "@codemirror/view"
  export { classHighlighter } from "@lezer/highlight"
`

const { metafile } = await build({
  stdin: { contents: PARTS, resolveDir: HERE },
  absWorkingDir: HERE,
  outfile: `${WEB}/codemirror.min.js`,
  banner: { js: "// CodeMirror 6, bundled by tools/editor/build.mjs. See codemirror-licence.txt." },
  globalName: "CodeMirror",
  target: ["safari16", "firefox115", "chrome110"],
  bundle: true,
  minify: true,
  metafile: true,
})

const folders = Object.keys(metafile.inputs).flatMap(path => path.match(/^node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? [])
const licences = [...new Set(folders)].sort().map(folder => {
  const read = name => readFileSync(`${HERE}/${folder}/${name}`, "utf8")
  const { name, version } = JSON.parse(read("package.json"))
  return `${name} ${version}\n\n${read("LICENSE").trim()}\n`
})
writeFileSync(`${WEB}/codemirror-licence.txt`, licences.join("\n\n"))
