// Bundles codemirror.mjs for the page, with the licences of its packages. Run `make editor`.

import { build } from "esbuild"
import { readFileSync, writeFileSync } from "node:fs"
import { fileURLToPath } from "node:url"

const HERE = fileURLToPath(new URL(".", import.meta.url))
const WEB = `${HERE}/../../dashboard/hsfde_dashboard/_widgets/web`

const { metafile } = await build({
  entryPoints: ["codemirror.mjs"],
  absWorkingDir: HERE,
  outfile: `${WEB}/codemirror.min.js`,
  banner: { js: "// CodeMirror 6, bundled by tools/web/build.mjs. See codemirror-licence.txt." },
  globalName: "CodeMirror",
  target: ["safari16", "firefox115", "chrome110"],
  bundle: true,
  minify: true,
  metafile: true,
})

const PACKAGE = /^node_modules\/(@[^/]+\/)?[^/]+/
const folders = Object.keys(metafile.inputs).flatMap(path => path.match(PACKAGE)?.[0] ?? [])
const licences = [...new Set(folders)].sort().map(folder => {
  const read = name => readFileSync(`${HERE}/${folder}/${name}`, "utf8")
  const { name, version } = JSON.parse(read("package.json"))
  return `${name} ${version}\n\n${read("LICENSE").trim()}\n`
})
writeFileSync(`${WEB}/codemirror-licence.txt`, licences.join("\n\n"))
