// What the page's scripts get from outside, for the type checker. The browser never sees this file.

/** A control, as `Control.described` of controls.py gives it. */
type Spec =
  & { kind: keyof typeof MAKERS; key: string; label: string; help: string; value?: any; idle?: boolean }
  & { low?: number; high?: number; step?: number; notches?: [value: string, label: string][] } // slider
  & { options?: [value: string, label: string][] } // menu
  & { icon?: keyof typeof ICONS; look?: string; swatch?: string; name?: string } // button: its look
  & { pressed?: boolean; current?: boolean; disabled?: boolean; local?: keyof typeof LOCAL } // and state
  & { largest?: number } // upload
  & { on_paper?: boolean; mistake?: { line: number; column: number | null; message: string } } // editor
  & { html?: string } // text
  & { inside?: Spec[]; open?: boolean } // group and actions

/** Makes a control. `waiting` says that the server has not yet heard the control's last move. */
type Maker = (first: Spec, send: Send, session: Session) => [HTMLElement, Update]
type Send = (value: unknown) => void
type Update = (spec: Spec, waiting?: boolean) => void

/** One area of a tab, as `Grid.described` of grid.py gives it. */
type AreaSpec =
  & { dimmed: boolean; html?: string; controls?: Spec[] }
  & { figure?: string; description?: string; held?: boolean } // plot

/** The parameters of `Screen` in screen.py, and Panel's ways to reach it. */
type ScreenModel = Record<"frame" | "stage" | "address" | "kept" | "codemirror" | "mathjax", string> & {
  figures: { name: string }[]
  fonts: [url: string, unicodeRange: string][]
  heard: number
  is_page: boolean
  on(events: string | string[], listener: (message: any) => void): void
  send_msg(message: object): void
  get_child(name: string): void
}

type CodeMirror = typeof import("../../../../tools/web/codemirror.mjs")
declare const Bokeh: any
