// A smooth field of colour: each pixel is a mean of the buses near it, weighted by distance.

import {clamp, rowsWhere} from "./numbers.js"
import {blend} from "./scene.js"

const MOST_TERMS = 2.5e6
const REACH_IN_BRANCHES = {diagram: 1.25, country: 1.5, continent: 1.5}
const DENSITY = {diagram: 2.5, country: 1.5, continent: 0.8}
const OPACITY = {diagram: 0.62, country: 0.88, continent: 0.65}

export function contourOf(scene) {
  const {
    camera,
    xs,
    ys,
    buses: {shade},
    scale,
    ground,
  } = scene
  const branches = REACH_IN_BRANCHES[scale] * (ground.x.length && scale != "diagram" ? 2 : 1)
  const width = Math.min(scene.whole.width * camera.across, camera.width)
  const reach = clamp(branches * camera.pixels, 0.035 * width, 0.6 * camera.width)
  const isNear = row =>
    Math.abs(xs[row] - camera.width / 2) < camera.width / 2 + reach &&
    Math.abs(ys[row] - camera.height / 2) < camera.height / 2 + reach
  const rows = rowsWhere(xs.length, row => isFinite(shade[row]) && isNear(row))
  if (!rows.length) return null
  const cell = Math.max(reach / clamp(Math.sqrt(MOST_TERMS / rows.length) / 2, 9, 70), 4)
  const [columns, lines] = [camera.width, camera.height].map(side => Math.ceil(side / cell) + 1)

  // Buses of one cell count together, which bounds the work on any grid.
  const cells = new Map()
  for (const row of rows) {
    const [column, line] = [Math.floor(xs[row] / cell), Math.floor(ys[row] / cell)]
    const key = 4096 * line + column
    const merged = cells.get(key) ?? cells.set(key, {column, line, count: 0, total: 0}).get(key)
    merged.count++
    merged.total += scene.shareOf(shade[row])
  }
  const sums = spread(
    cells.values(),
    scale == "diagram" ? 1 : 2,
    Math.ceil(reach / cell),
    columns,
    lines,
  )
  return {picture: painted(scene, sums, columns, lines), box: [0, 0, columns * cell, lines * cell]}
}

function spread(cells, tightness, radius, columns, lines) {
  const side = 2 * radius + 1
  const cover = Float32Array.from(
    {length: side * side},
    (_, k) =>
      Math.max(
        1 - (((k % side) - radius) ** 2 + (Math.floor(k / side) - radius) ** 2) / radius ** 2,
        0,
      ) ** 2,
  )
  const pull = cover.map(near => near / (1.05 - Math.sqrt(near)) ** 1.3)
  const close = cover.map(near => near ** tightness)
  const [weights, totals, covered] = [0, 0, 0].map(() => new Float32Array(columns * lines))
  for (const {column, line, count, total} of cells) {
    const [first, last] = [Math.max(column - radius, 0), Math.min(column + radius, columns - 1)]
    for (let y = Math.max(line - radius, 0); y <= Math.min(line + radius, lines - 1); y++) {
      let k = (y - line + radius) * side + first - column + radius
      for (let at = y * columns + first; at <= y * columns + last; at++, k++) {
        weights[at] += count * pull[k]
        totals[at] += total * pull[k]
        covered[at] += count * close[k]
      }
    }
  }
  return {weights, totals, covered}
}

// It fades out where the grid ends.
function painted({colours, shading, scale}, {weights, totals, covered}, width, height) {
  const ramp = Array.from({length: 256}, (_, k) => blend(colours.ramps[shading.ramp], k / 255))
  const image = new ImageData(width, height),
    pixels = image.data
  for (let at = 0; at < weights.length; at++) {
    if (!weights[at]) continue
    const colour = ramp[Math.min(Math.round((255 * totals[at]) / weights[at]), 255)]
    for (let channel = 0; channel < 3; channel++) pixels[4 * at + channel] = colour[channel]
    pixels[4 * at + 3] = 255 * OPACITY[scale] * (1 - Math.exp(-DENSITY[scale] * covered[at]))
  }
  const picture = Object.assign(document.createElement("canvas"), {width, height})
  picture.getContext("2d").putImageData(image, 0, 0)
  return picture
}
