// Dashes that move with the flow, on a canvas of their own so that the map is not painted again.

import {strokeOf} from "./branches.js"
import {grouped} from "./numbers.js"
import {CanvasPen} from "./pens.js"
import {lengthOf, polyline} from "./shapes.js"

const MOST_MOVING = {diagram: 200, country: 110, continent: 200}
const FRAME_MILLISECONDS = 80
const PIXELS_A_SECOND = 22
// Where drawing is slow, frames come less often, so that it takes no more than this of a core.
const MOST_BUSY = 0.04

export class Motion {
  frames = 0
  isResting = false
  isWanted = !matchMedia("(prefers-reduced-motion: reduce)").matches
  #isInSight = true

  constructor(canvas) {
    this.canvas = canvas
    new IntersectionObserver(entries => {
      this.#isInSight = entries.at(-1).isIntersecting
      this.show(this.scene)
    }).observe(canvas)
  }

  // Without a scene it stops.
  show(scene) {
    this.scene = scene
    clearTimeout(this.timer)
    cancelAnimationFrame(this.request)
    this.groups =
      scene && !this.isResting && this.isWanted && this.#isInSight ? dashesOf(scene) : []
    this.isMoving = this.groups.length > 0
    this.canvas.style.visibility = this.isMoving ? "visible" : "hidden"
    if (this.isMoving) this.#frame()
  }

  #frame() {
    const {
        camera: {width, height},
        labels,
        area,
        zoom,
      } = this.scene,
      now = performance.now()
    const pen = new CanvasPen(this.canvas, width, height, "", 1),
      shift = (-PIXELS_A_SECOND * zoom * now) / 1000
    for (const {style, paths} of this.groups)
      pen.draw({...style, shift}, path => paths.forEach(points => polyline(path, points)))
    const key = [
      {left: 0, top: 0, right: area.left, bottom: height},
      {left: 0, top: area.bottom, right: width, bottom: height},
    ]
    for (const {left, top, right, bottom} of [...labels.placed, ...labels.symbols, ...key]) {
      pen.context.clearRect(left, top, right - left, bottom - top)
    }
    this.frames++
    // A hidden tab is given no animation frames.
    const pause = Math.max(FRAME_MILLISECONDS, (performance.now() - now) / MOST_BUSY)
    this.timer = setTimeout(
      () => (this.request = requestAnimationFrame(() => this.#frame())),
      pause,
    )
  }
}

function dashesOf(scene) {
  const {
      branches: {mw},
      colours,
      zoom,
    } = scene,
    isDim = scene.scale == "continent",
    most = MOST_MOVING[scene.scale]
  const rows = scene.lines
    .filter(row => Math.abs(mw[row]) > 0.005 * scene.highFlow)
    .sort((a, b) => Math.abs(mw[b]) - Math.abs(mw[a]))
    .slice(0, 20 * most)
    .filter(row => lengthOf(scene.pathOf(row)) > 8)
    .slice(0, most)
  // Light dashes run inside a wide line. They would break a thin one up, so it carries beads.
  const styleOf = row => {
    const {stroke, width} = isDim ? {stroke: colours.line, width: 0.5} : strokeOf(scene, row)
    return width >= 2.5
      ? {stroke: colours.paper, width: Math.max(Math.round(0.45 * width), 1.3)}
      : {stroke, width: Math.round(width + 1.4 * zoom)}
  }
  return [...grouped(rows, row => Object.values(styleOf(row)).join()).values()].map(own => ({
    style: {...styleOf(own[0]), dash: [4 * zoom, 12 * zoom], cap: "butt"},
    paths: own.map(row => (mw[row] > 0 ? scene.pathOf(row) : [...scene.pathOf(row)].reverse())),
  }))
}
