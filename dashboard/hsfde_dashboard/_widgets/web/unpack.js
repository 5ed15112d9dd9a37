// The only script of an exported file that is not compressed (see offline/document.py). It starts the others.

function fromBase64(text) {
  const letters = atob(text), bytes = new Uint8Array(letters.length)
  for (let i = 0; i < letters.length; i++) bytes[i] = letters.charCodeAt(i)
  return bytes
}

function unpacked(id) {
  const packed = new Blob([fromBase64(document.getElementById(id).textContent)])
  return new Response(packed.stream().pipeThrough(new DecompressionStream("deflate"))).text()
}

Promise.all(["libraries", "page"].map(unpacked)).then(([libraries, page]) => {
  for (const script of [{ text: libraries }, { text: page, type: "module" }]) {
    document.head.append(Object.assign(document.createElement("script"), script))
  }
})
