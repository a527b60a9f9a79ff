// Hovering, clicking, and dragging a bus. Any other drag is left to Bokeh, which pans.

import {isWithin, nameOf, spotAt, tipOf} from "./tips.js"

const CLICK_PIXELS = 4

export function listen(map) {
  const {
    view: {el},
    parts: {stage, tip, buttons},
  } = map
  let press = null
  const at = ({clientX, clientY}) => {
    const {left, top} = stage.getBoundingClientRect()
    return [clientX - left, clientY - top]
  }
  const on = (type, handle) =>
    el.addEventListener(
      type,
      event => {
        if (map.scene && !event.composedPath().includes(buttons)) handle(event, ...at(event))
      },
      {capture: true},
    )
  const entryAt = (x, y) => map.key.entries.find(({name, box}) => name && isWithin(box, x, y))
  // The time makes each a change, even if it tells the same as the last.
  const tell = (name, ...told) =>
    (map.sources[name].data = {json: [JSON.stringify({told, time: Date.now()})]})

  on("pointerdown", (event, x, y) => {
    if (event.button) return
    const spot = spotAt(map.scene, x, y),
      {buses} = map.scene
    press = {x, y, spot, from: spot?.isBar && [buses.x[spot.row], buses.y[spot.row]]}
    tip.hidden = true
    if (press.from) {
      event.stopPropagation()
      el.setPointerCapture(event.pointerId)
    }
  })
  on("pointermove", (event, x, y) => {
    if (!press || !event.buttons) return hover(map, x, y, entryAt(x, y))
    press.hasMoved ||= Math.hypot(x - press.x, y - press.y) > CLICK_PIXELS
    if (!press.from || !press.hasMoved) return
    const {camera, buses} = map.scene,
      [now, then] = [camera.unitsAt(x, y), camera.unitsAt(press.x, press.y)]
    buses.x[press.spot.row] = press.from[0] + now[0] - then[0]
    buses.y[press.spot.row] = press.from[1] + now[1] - then[1]
    map.isFitted = false
    map.redraw()
  })
  on("pointerup", (event, x, y) => {
    if (!press) return
    const {spot, from, hasMoved} = press,
      {buses} = map.scene,
      entry = entryAt(x, y)
    press = null
    if (hasMoved) {
      if (from) tell("dragged", buses.id[spot.row], buses.x[spot.row], buses.y[spot.row])
    } else if (entry) {
      map.hidden.set(entry.name, !entry.isOff)
      map.redraw()
    } else if (map.scene.holds(x, y))
      tell("picked", ...(spot ? nameOf(map.scene, spot) : [null, 0]))
  })
  el.addEventListener("pointerleave", () => (tip.hidden = true))
}

function hover({scene, view, parts: {tip}}, x, y, entry) {
  const spot = spotAt(scene, x, y),
    {width, height} = scene.camera
  view.el.style.setProperty(
    "--map-cursor",
    spot?.isBar ? "move" : spot || entry ? "pointer" : "grab",
  )
  tip.hidden = !spot
  if (!spot) return
  tip.textContent = tipOf(scene, spot).join("\n")
  tip.style.left = `${Math.max(x + 14 + tip.offsetWidth > width ? x - 14 - tip.offsetWidth : x + 14, 0)}px`
  tip.style.top = `${Math.min(y + 14, height - tip.offsetHeight)}px`
}
