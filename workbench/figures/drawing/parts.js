// The map's elements in the page: its canvases beneath Bokeh's, its buttons and tooltip above.

const CSS = `
.map-stage, .map-front { position: absolute; overflow: hidden; pointer-events: none; }
.map-stage canvas { position: absolute; width: 100%; height: 100%; transform-origin: 0 0; }
.map-front { z-index: 3; font: 12px var(--map-font); color: var(--map-ink); }
.map-buttons { position: absolute; top: 4px; right: 4px; display: grid; gap: 2px; pointer-events: auto; }
.map-buttons button { width: 40px; padding: 3px 0; font: 11px var(--map-font); cursor: pointer;
  color: var(--map-muted); background: var(--map-paper); border: 1px solid var(--map-rule); border-radius: 4px; }
.map-buttons button:hover { color: var(--map-ink); border-color: var(--map-muted); }
.map-buttons button[aria-pressed=false] { text-decoration: line-through; }
.map-tip { position: absolute; white-space: pre; padding: 5px 8px; line-height: 1.4; border-radius: 4px;
  background: var(--map-paper); border: 1px solid var(--map-muted); }
.map-tip::first-line { font-weight: bold; }
.bk-Canvas { cursor: var(--map-cursor, grab); --outline-width: 0px; }`

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties)
  made.append(...children)
  return made
}

// `actions` are each a label, what it does in words, and a function.
export function buildParts(view, actions) {
  const [picture, dashes] = [element("canvas", {role: "img"}), element("canvas", {})]
  const stage = element(
    "div",
    {className: "map-stage"},
    element("style", {textContent: CSS}),
    picture,
    dashes,
  )
  const buttons = element(
    "div",
    {className: "map-buttons"},
    ...actions.map(([textContent, title, onclick]) =>
      element("button", {textContent, title, onclick}),
    ),
  )
  const tip = element("div", {className: "map-tip", hidden: true})
  const front = element("div", {className: "map-front"}, buttons, tip)
  // Bokeh empties its element whenever it renders the plot again.
  const mount = () =>
    stage.parentNode || (view.shadow_el.prepend(stage), view.shadow_el.append(front))
  new MutationObserver(mount).observe(view.shadow_el, {childList: true})
  mount()
  return {stage, front, picture, dashes, buttons, tip}
}

export function placeParts({stage, front}, {left, top, width, height}, {colours, font}) {
  for (const {style} of [stage, front]) {
    Object.assign(style, {
      left: `${left}px`,
      top: `${top}px`,
      width: `${width}px`,
      height: `${height}px`,
    })
  }
  for (const name of ["ink", "muted", "paper", "rule"])
    front.style.setProperty(`--map-${name}`, colours[name])
  front.style.setProperty("--map-font", font)
  stage.style.background = colours.paper
}
