// Keeps the picture in step with the sources, the size and the ranges of its Bokeh plot.

import {askedFor, cameraOf, extentOf, fit, isPartOf, keepScale} from "./camera.js"
import {layOutKey} from "./key.js"
import {Motion} from "./motion.js"
import {buildParts, placeParts} from "./parts.js"
import {CanvasPen} from "./pens.js"
import {drawPicture} from "./picture.js"
import {listen} from "./pointer.js"
import {savePng, saveSvg} from "./saving.js"
import {indexed, magnification, measured, scaleFor, Scene} from "./scene.js"

// A slower picture is only shifted and stretched during a pan or a zoom, until that has settled.
const FLUENT_MILLISECONDS = 45
const SETTLE_MILLISECONDS = 140
// The changes of one update arrive one by one.
const GATHER_MILLISECONDS = 12
const BUTTONS = {width: 48, height: 96}

class GridMap {
  hidden = new Map()
  pictures = 0
  isFitted = false
  #changed = new Set()

  constructor(view, sources) {
    Object.assign(this, {view, sources, plot: view.model, data: {marks: {}}})
    this.parts = buildParts(view, [
      ["Fit", "Show the whole grid", () => this.#showAll()],
      ["Flow", "Start or stop the moving flow", () => this.#setMotion(!this.motion.isWanted)],
      ["PNG", "Save the map as a picture", () => savePng(this)],
      ["SVG", "Save the map as a drawing", () => saveSvg(this)],
    ])
    this.motion = new Motion(this.parts.dashes)
    this.#setMotion(this.motion.isWanted)
    matchMedia("(prefers-reduced-motion: reduce)").onchange = ({matches}) =>
      this.#setMotion(!matches)
    const {x_range, y_range, properties} = this.plot
    for (const [name, source] of Object.entries(sources)) {
      if (["picked", "dragged", "resting"].includes(name)) continue
      this.#changed.add(name)
      view.connect(
        source.properties.data.change,
        () => (this.#changed.add(name), this.#redrawAfter(GATHER_MILLISECONDS)),
      )
    }
    view.connect(sources.resting.properties.data.change, () =>
      this.#setMotion(this.motion.isWanted),
    )
    for (const side of [properties.inner_width, properties.inner_height])
      view.connect(side.change, () => this.redraw())
    for (const range of [x_range, y_range]) view.connect(range.change, () => this.#follow())
    listen(this)
    this.redraw()
  }

  get isSettled() {
    return this.pictures > 0 && !this.request && !this.settling
  }

  #setMotion(isWanted) {
    Object.assign(this.motion, {isWanted, isResting: JSON.parse(this.sources.resting.data.json[0])})
    this.parts.buttons.children[1].ariaPressed = isWanted
    this.motion.show(this.scene)
  }

  #showAll() {
    Object.assign(this, {isFitted: true, asked: null})
    this.redraw()
  }

  redraw() {
    clearTimeout(this.settling)
    this.settling = null
    this.request ||= requestAnimationFrame(() => {
      this.request = null
      this.#draw()
    })
  }

  #follow() {
    if (this.isFitting || !this.scene) return
    this.isFitted = false
    this.parts.tip.hidden = true
    if (this.milliseconds < FLUENT_MILLISECONDS) return this.redraw()
    const old = this.scene.camera,
      now = cameraOf(this.plot, old.width, old.height, this.data.whole)
    const [x, y] = old.unitsAt(0, 0)
    this.parts.picture.style.transform = `translate(${now.x(x)}px, ${now.y(y)}px) scale(${now.across / old.across}, ${now.up / old.up})`
    this.motion.show(null)
    this.#redrawAfter(SETTLE_MILLISECONDS)
  }

  #redrawAfter(milliseconds) {
    clearTimeout(this.settling)
    this.settling = setTimeout(() => this.redraw(), milliseconds)
  }

  #read() {
    const {data, sources} = this,
      changed = this.#changed
    for (const name of changed) {
      const columns = sources[name].data
      if (name.startsWith("marks_")) data.marks[name.slice(6)] = columns
      else data[name] = columns.json ? JSON.parse(columns.json[0]) : columns
    }
    if (!data.story?.bottlenecks) return false
    if (!changed.size) return true
    if (changed.has("view") && data.view.parts)
      Object.assign(this, {isFitted: true, asked: data.view})
    const wiring = [data.branches.start, data.branches.end, data.units.bus, data.routes.row]
    if (wiring.some((column, k) => column !== this.wiring?.[k])) Object.assign(data, indexed(data))
    Object.assign(data, measured(data), {whole: extentOf(data.buses)})
    this.wiring = wiring
    // HoloViews starts with ranges of its own. If they leave a part out, that was asked for.
    const {x_range, y_range, name} = this.plot
    if (!this.pictures && name != "map" && isPartOf(data.buses, x_range, y_range))
      this.isFitted = false
    changed.clear()
    return true
  }

  #draw() {
    const {bbox} = this.view.frame,
      {width, height} = bbox,
      started = performance.now()
    if (!(width > 60 && height > 60) || !this.#read()) return
    const {data, parts} = this,
      zoom = magnification(width, height, data.look)
    placeParts(parts, bbox, data.look)
    this.isFitting = true
    if (this.isFitted) {
      const extent = this.asked ? askedFor(data, data.whole) : data.whole,
        scale = scaleFor(extent.count)
      const room = 30 + 180 / Math.sqrt(Math.max(extent.count, 5))
      const margin =
        scale == "diagram" ? [1.2 * room * zoom, 0.9 * room * zoom] : [26 * zoom, 16 * zoom]
      fit(this.plot, bbox, this.#keyFor(scale, width, height).area, data, extent, margin)
    } else if (this.camera) keepScale(this.plot, this.camera, bbox)
    this.isFitting = false
    this.camera = cameraOf(this.plot, width, height, data.whole)
    this.scene = this.paint(new CanvasPen(parts.picture, width, height, data.look.font))
    parts.picture.style.transform = ""
    parts.picture.ariaLabel = [
      "Map of the grid",
      ...this.scene.labels.placed.filter(label => label.fill).map(label => label.text),
    ].join(". ")
    // The canvas puts off the stroking of lines, so that is estimated.
    this.milliseconds = performance.now() - started + this.scene.lines.length / 200
    this.pictures++
    this.motion.show(this.scene)
  }

  #keyFor(scale, width, height) {
    return layOutKey(
      {...this.data, hidden: this.hidden, scale},
      width,
      height,
      magnification(width, height, this.data.look),
    )
  }

  // The key's size depends on the scale, and the scale on what the key leaves in view.
  paint(pen) {
    const {width, height} = this.camera
    const {area} = this.#keyFor(scaleFor(this.data.whole.count), width, height)
    const scene = new Scene(this.data, this.camera, area, this.hidden)
    this.key = this.#keyFor(scene.scale, width, height)
    scene.keepTo(this.key.area)
    scene.labels.reserve({
      left: width - BUTTONS.width,
      top: 0,
      right: width,
      bottom: BUTTONS.height,
    })
    drawPicture(pen, scene, this.key)
    return scene
  }
}

// `gridMap.scene` tells what is drawn, such as the boxes of its `labels`.
export function attach(view, sources) {
  if (view) view.el.gridMap ??= new GridMap(view, sources)
}
