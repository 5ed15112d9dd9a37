// The type checker takes screen.js for a module of its own, but offline.js is joined to it.
declare const render: typeof import("./screen.js").render
