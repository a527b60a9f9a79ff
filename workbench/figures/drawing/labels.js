// Finds room for texts. A label never covers another or a symbol, and avoids lines where it can.

import {clamp} from "./numbers.js"
import {textWidth} from "./pens.js"
import {plate, polyline} from "./shapes.js"

const CELL = 4
const LINE_HEIGHT = 1.16
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1],
  [1, -0.5], [1, 0.5], [-1, -0.5], [-1, 0.5], [0.5, -1], [-0.5, -1], [0.5, 1], [-0.5, 1]]

export class Labels {
  placed = []
  symbols = []

  constructor(area, look) {
    Object.assign(this, {area, look, columns: Math.ceil(area.right / CELL) + 1})
    this.inked = new Uint8Array(this.columns * (Math.ceil(area.bottom / CELL) + 1))
  }

  reserve(box) {
    this.symbols.push(box)
  }

  avoid(points, weight = 1) {
    const {right, bottom} = this.area
    for (let k = 1; k < points.length; k++) {
      const [[x, y], [toX, toY]] = [points[k - 1], points[k]]
      const steps = Math.min(Math.ceil(Math.hypot(toX - x, toY - y) / CELL), 2000) || 1
      for (let step = 0; step <= steps; step++) {
        const [atX, atY] = [x + (toX - x) * step / steps, y + (toY - y) * step / steps]
        if (!(atX >= 0 && atX < right && atY >= 0 && atY < bottom)) continue
        const cell = Math.floor(atY / CELL) * this.columns + Math.floor(atX / CELL)
        this.inked[cell] = Math.max(this.inked[cell], weight)
      }
    }
  }

  isFree(box) {
    const {left, top, right, bottom} = this.area
    const meets = other =>
      box.left < other.right && other.left < box.right && box.top < other.bottom && other.top < box.bottom
    const isInside = box.left >= left && box.right <= right && box.top >= top && box.bottom <= bottom
    return isInside && !this.placed.some(meets) && !this.symbols.some(meets)
  }

  #inkUnder({left, top, right, bottom}) {
    let ink = 0
    for (let row = Math.floor(top / CELL); row <= bottom / CELL; row++) {
      for (let column = Math.floor(left / CELL); column <= right / CELL; column++) {
        ink += this.inked[row * this.columns + column]
      }
    }
    return ink
  }

  // Puts `lines` beside the box `near`, at one of the `gaps`, or gives null if there is no room.
  // With a `fill` they stand on a plate, and with a `leader` a line of that colour points back.
  place(lines, near, {gaps = [2], mostInk = Infinity, fill, edge, leader, ...about} = {}) {
    const pad = (fill ? 0.36 : 0.08) * lines[0].size
    for (const line of lines) line.width = textWidth(line, this.look.font)
    const width = Math.max(...lines.map(line => line.width)) + 2 * pad + 1
    const height = lines.reduce((total, line) => total + LINE_HEIGHT * line.size, 1.2 * pad)
    const [x, y] = [(near.left + near.right) / 2, (near.top + near.bottom) / 2]
    let best = null
    for (const gap of gaps) {
      SIDES.forEach(([across, down], rank) => {
        const left = x + across * ((near.right - near.left + width) / 2 + gap) - width / 2
        const top = y + down * ((near.bottom - near.top + height) / 2 + gap) - height / 2
        const box = {left, top, right: left + width, bottom: top + height}
        const toll = gap / CELL + 0.12 * rank + (Math.abs(across * down) == 1 ? 1 : 0)
        if (toll >= best?.cost || !this.isFree(box)) return
        const ink = this.#inkUnder(box)
        if (ink <= mostInk && !(ink + toll >= best?.cost)) best = {...box, cost: ink + toll}
      })
    }
    if (!best) return null
    const label = {...best, ...about, lines, pad, fill, edge, leader, text: lines.map(line => line.text).join("\n")}
    if (leader) {
      const end = [clamp(x, best.left, best.right), clamp(y, best.top, best.bottom)]
      const reach = Math.min((near.right - near.left) / 2 / Math.hypot(end[0] - x, end[1] - y), 1)
      label.pointer = [[x + reach * (end[0] - x), y + reach * (end[1] - y)], end]
      this.avoid(label.pointer, 3)
    }
    this.placed.push(label)
    return label
  }

  // The first of several wordings for which there is room.
  placeAny(wordings, near, options) {
    return wordings.reduce((label, lines) => label ?? this.place(lines, near, options), null)
  }

  draw(pen) {
    for (const {pointer, leader, lines} of this.placed) {
      if (pointer) pen.draw({stroke: leader, width: lines[0].size / 10}, path => polyline(path, pointer))
    }
    for (const label of this.placed) {
      const {lines, pad, fill, edge} = label
      if (fill) pen.draw({fill, stroke: edge, width: lines[0].size / 10}, path => plate(path, label, 0.8 * pad))
      let y = label.top + 0.6 * pad
      for (const line of lines) {
        const x = fill ? label.left + pad : (label.left + label.right - line.width) / 2
        pen.write(line, x, y + LINE_HEIGHT * line.size / 2, !fill && this.look.colours.paper)
        y += LINE_HEIGHT * line.size
      }
    }
  }
}
