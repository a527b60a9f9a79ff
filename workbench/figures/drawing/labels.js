// Finds room for texts. A label never covers another or a symbol, and avoids lines where it can.

import {clamp, sum} from "./numbers.js"
import {textWidth} from "./pens.js"
import {boxAround, lengthOf, plate, polyline} from "./shapes.js"

// The gaps that a label with a leader may leave, in font sizes.
export const FAR = [0.5, 1.2, 2, 3.5, 5.5, 8, 11, 15]
const CELL = 4
const [DISTANCE_COST, HIDDEN_COST] = [0.3, 14]
const LABEL_WORTH = 500
const LINE_HEIGHT = 1.16
const SIDES = [
  [1, 0],
  [-1, 0],
  [0, -1],
  [0, 1],
  [1, -1],
  [-1, -1],
  [1, 1],
  [-1, 1],
  [1, -0.5],
  [1, 0.5],
  [-1, -0.5],
  [-1, 0.5],
  [0.5, -1],
  [-0.5, -1],
  [0.5, 1],
  [-0.5, 1],
]

const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom

// From the edge of a symbol to the nearest point of its label.
function pointerTo(box, {left, top, right, bottom}) {
  const [x, y] = [(left + right) / 2, (top + bottom) / 2]
  const end = [clamp(x, box.left, box.right), clamp(y, box.top, box.bottom)]
  const reach = Math.min(
    (right - left) / 2 / Math.abs(end[0] - x),
    (bottom - top) / 2 / Math.abs(end[1] - y),
    1,
  )
  return [[x + reach * (end[0] - x), y + reach * (end[1] - y)], end]
}

export class Labels {
  placed = []
  symbols = []

  // `inkCost` is what it costs to cover one cell of a line.
  constructor(area, look, inkCost) {
    Object.assign(this, {area, look, inkCost, columns: Math.ceil(area.right / CELL) + 1})
    this.inked = new Uint8Array(this.columns * (Math.ceil(area.bottom / CELL) + 1))
  }

  reserve(box) {
    this.symbols.push(box)
  }

  ink(x, y, weight) {
    if (!(x >= 0 && x < this.area.right && y >= 0 && y < this.area.bottom)) return
    const cell = Math.floor(y / CELL) * this.columns + Math.floor(x / CELL)
    this.inked[cell] = Math.max(this.inked[cell], weight)
  }

  avoid(points, weight = 1) {
    for (let k = 1; k < points.length; k++) {
      const [[x, y], [toX, toY]] = [points[k - 1], points[k]]
      const steps = Math.min(Math.ceil(Math.hypot(toX - x, toY - y) / CELL), 2000) || 1
      for (let step = 0; step <= steps; step++)
        this.ink(x + ((toX - x) * step) / steps, y + ((toY - y) * step) / steps, weight)
    }
  }

  // How much of a leader would run behind other labels and symbols.
  #hidden([[x, y], [toX, toY]]) {
    const steps = Math.floor(Math.hypot(toX - x, toY - y) / (2 * CELL))
    let count = 0
    for (let step = 2; step < steps; step++) {
      count += !this.isFree(
        boxAround(x + ((toX - x) * step) / steps, y + ((toY - y) * step) / steps, 0),
      )
    }
    return count
  }

  isFree(box) {
    const {left, top, right, bottom} = this.area
    const meets = other => meet(box, other)
    const isInside =
      box.left >= left && box.right <= right && box.top >= top && box.bottom <= bottom
    return isInside && !this.placed.some(meets) && !this.symbols.some(meets)
  }

  #inkUnder({left, top, right, bottom}) {
    let ink = 0
    for (let row = Math.floor(top / CELL); row <= bottom / CELL; row++) {
      for (let column = Math.floor(left / CELL); column <= right / CELL; column++) {
        ink += this.inked[row * this.columns + column]
      }
    }
    return ink * this.inkCost
  }

  // The cheapest box for these lines beside the box `near`, at one of the `gaps`.
  #roomFor(lines, near, {gaps = [2], mostInk = Infinity, fill, leader}) {
    const pad = (fill ? 0.36 : 0.08) * lines[0].size,
      {area} = this
    for (const line of lines) line.width = textWidth(line, this.look.font)
    const width = Math.max(...lines.map(line => line.width)) + 2 * pad + 1
    const height = lines.reduce((total, line) => total + LINE_HEIGHT * line.size, 1.2 * pad)
    const [x, y] = [(near.left + near.right) / 2, (near.top + near.bottom) / 2]
    let best = null
    for (const gap of gaps) {
      SIDES.forEach(([across, down], rank) => {
        const wanted = [
          x + across * ((near.right - near.left + width) / 2 + gap),
          y + down * ((near.bottom - near.top + height) / 2 + gap),
        ]
        const left = clamp(wanted[0] - width / 2, area.left + 2, area.right - width - 2)
        const top = clamp(wanted[1] - height / 2, area.top + 2, area.bottom - height - 2)
        const box = {left, top, right: left + width, bottom: top + height},
          pointer = pointerTo(box, near)
        const toll = DISTANCE_COST * lengthOf(pointer) * (fill ? lines.length : 1) + 0.12 * rank
        if (toll >= best?.cost || meet(box, near) || !this.isFree(box)) return
        const ink = this.#inkUnder(box)
        if (ink > mostInk || ink + toll >= best?.cost) return
        const cost = ink + toll + (leader ? HIDDEN_COST * this.#hidden(pointer) : 0)
        if (!(cost >= best?.cost)) best = {...box, lines, pad, pointer, cost}
      })
    }
    return best
  }

  // Places the first of several wordings, each a list of lines, for which there is room; or with
  // a `reluctance`, a later one if that fits so much better. Gives null if none has room.
  // With a `fill` it stands on a plate, and with a `leader` a line of that colour points back.
  placeAny(wordings, near, options = {}) {
    const {reluctance = Infinity, leader} = options
    let best = null
    for (const lines of meet(near, this.area) ? wordings : []) {
      if (best?.cost < reluctance) break
      const room = this.#roomFor(lines, near, options)
      if (room && !(room.cost + reluctance >= best?.cost)) best = room
    }
    if (!best) return null
    if (leader) this.avoid(best.pointer, 4)
    this.placed.push({...options, ...best, text: best.lines.map(line => line.text).join("\n")})
    return best
  }

  place(lines, near, options) {
    return this.placeAny([lines], near, options)
  }

  // Each order is a list of functions that place labels. The one that leaves out least, and then
  // costs least, is kept.
  inBestOrder(orders) {
    const {placed, inked} = this
    const outcomes = orders.map(steps => {
      Object.assign(this, {placed: [...placed], inked: inked.slice()})
      steps.forEach(step => step())
      const cost = sum(this.placed, label => label.cost - LABEL_WORTH)
      return {placed: this.placed, inked: this.inked, cost}
    })
    const best = outcomes.reduce((one, other) => (other.cost < one.cost ? other : one))
    Object.assign(this, {placed: best.placed, inked: best.inked})
  }

  draw(pen) {
    for (const {pointer, leader, lines} of this.placed) {
      if (leader)
        pen.draw({stroke: leader, width: lines[0].size / 10}, path => polyline(path, pointer))
    }
    for (const label of this.placed) {
      const {lines, pad, fill, edge} = label
      if (fill)
        pen.draw({fill, stroke: edge, width: lines[0].size / 10}, path =>
          plate(path, label, 0.8 * pad),
        )
      let y = label.top + 0.6 * pad
      for (const line of lines) {
        const x = fill ? label.left + pad : (label.left + label.right - line.width) / 2
        pen.write(line, x, y + (LINE_HEIGHT * line.size) / 2, !fill && this.look.colours.paper)
        y += LINE_HEIGHT * line.size
      }
    }
  }
}
