// The layers of marks. Where many of one layer crowd, they merge into one with a count.

import {clamp, grouped} from "./numbers.js"
import {boxAround, marker, plate, polyline} from "./shapes.js"

const MERGED_FROM = 25
const MOST_MINOR_MARKS = {diagram: 60, country: 6, continent: 6}
// In a diagram the gauges say the same.
const GAUGED = ["flow", "near_flow", "overloaded", "overloaded_after"]

export const markedIn = (source, count = source.id.length) =>
  Array.from({length: count}, (_, k) => ({
    element: source.element[k],
    row: source.row[k],
    text: source.text[k],
  }))

// Unless the key was clicked, minor marks are shown only if they are few.
export function isHidden({hidden, scale, marks}, {name, minor}) {
  return hidden.get(name) ?? (minor && marks[name].id.length > MOST_MINOR_MARKS[scale])
}

const shownLayers = scene =>
  scene.look.layers.filter(layer => scene.marks[layer.name].id.length && !isHidden(scene, layer))

// From afar, a bottleneck's line and mark are as strong as its shadow price is high.
function strengths(scene, layer) {
  const {
    story: {bottlenecks, effect_of},
    isFocused,
  } = scene
  if (layer.name != "flow" || scene.scale == "diagram" || !bottlenecks.length) return () => 1
  const strength = ({number, price}) =>
    isFocused ? +(number == effect_of) : Math.sqrt(price / bottlenecks[0].price) || 0
  const known = new Map(
    bottlenecks.flatMap(each => each.parts.map(([, row]) => [row, strength(each)])),
  )
  return row => 0.5 + 0.7 * (known.get(row) ?? 0)
}

export function drawMarkedLines(pen, scene) {
  const {colours, zoom} = scene
  // They would hide the branches' own colours.
  if (scene.shading?.kind == "change" && scene.shading.table == "branches") return
  for (const layer of shownLayers(scene).filter(layer => layer.line_width && !layer.minor)) {
    const rows = markedIn(scene.marks[layer.name])
      .filter(mark => mark.element == "branch")
      .map(mark => mark.row)
    const full =
      layer.line_width *
      (scene.scale == "diagram" ? 0.15 * scene.unit : (rows.length > 100 ? 0.6 : 1) * zoom)
    for (const [strength, own] of grouped(rows, strengths(scene, layer))) {
      const trace = path => own.forEach(row => polyline(path, scene.pathOf(row)))
      pen.draw({stroke: colours.paper, width: strength * full + 2 * zoom, alpha: 0.85}, trace)
      pen.draw({stroke: colours[layer.colour], width: strength * full}, trace)
    }
    for (const row of rows) scene.labels.avoid(scene.pathOf(row), 6)
  }
}

// In a diagram a mark stands beside its element's symbol, and beside the marks before it.
function beside(scene, {element, row}, radius, before) {
  const {x, y, radius: own, angle} = scene.placeOf(element, row)
  if (scene.scale != "diagram") return {x: x + 0.9 * own, y: y - 0.9 * own}
  const count = before.get(`${x} ${y}`) ?? 0
  before.set(`${x} ${y}`, count + 1)
  const distance = own + (1.1 + 2 * count) * radius
  if (element == "branch")
    return {x: x + distance * Math.cos(angle), y: y + distance * Math.sin(angle)}
  if (element == "bus") return {x: x - distance, y}
  const turn = -Math.PI / 4 + 1.1 * count
  return {x: x + own * Math.cos(turn), y: y + own * Math.sin(turn)}
}

function merged(marks, reach) {
  const groups = []
  const cells = [
    ...grouped(
      marks,
      ({x, y}) => `${Math.floor((2 * x) / reach)} ${Math.floor((2 * y) / reach)}`,
    ).values(),
  ]
  for (const cell of cells.sort((a, b) => b.length - a.length)) {
    const host = groups.find(([{x, y}]) => Math.hypot(x - cell[0].x, y - cell[0].y) < reach)
    host ? host.push(...cell) : groups.push(cell)
  }
  return groups
}

export function drawMarks(pen, scene) {
  const {colours, zoom, labels} = scene,
    isDiagram = scene.scale == "diagram"
  const [before, counts] = [new Map(), []]
  for (const layer of shownLayers(scene)) {
    if (isDiagram && GAUGED.includes(layer.name)) continue
    const radius =
      layer.size *
      (isDiagram
        ? clamp(0.6 * scene.unit, 3.5, 6 * zoom)
        : (layer.line_width || scene.scale == "continent" ? 3.7 : 3.2) * zoom)
    const marks = markedIn(scene.marks[layer.name])
      .map(mark => ({...mark, ...beside(scene, mark, radius, before)}))
      .filter(({x, y}) => scene.holds(x, y))
    const merges = !isDiagram && !layer.line_width && marks.length > MERGED_FROM
    for (const group of merges ? merged(marks, 64 * zoom) : marks.map(mark => [mark])) {
      const [{x, y, element, row}] = group,
        size = radius * Math.min(group.length ** 0.12, 1.4)
      marker(pen, layer, colours[layer.colour], colours.paper, x, y, size)
      const box = boxAround(x, y, size)
      if (isDiagram || layer.size > 1.5) labels.reserve(box)
      else
        labels.avoid(
          [
            [box.left, y],
            [box.right, y],
          ],
          4,
        )
      scene.spots.push({
        element,
        row,
        box,
        layer: layer.name,
        count: group.length,
        note: group.length > 1 && `${layer.label}: ${group.length} near here`,
      })
      if (group.length > 1) counts.push([[scene.line(String(group.length), 0.68, "muted")], box])
    }
  }
  return counts
}

export function drawRings(pen, scene) {
  const {colours, zoom} = scene
  for (const {element, row} of markedIn(scene.chosen)) {
    const {x, y, radius} = scene.placeOf(element, row),
      ring = Math.max(radius + 6 * zoom, 14 * zoom)
    if (!isFinite(x)) continue
    const height = element == "bus" && scene.scale == "diagram" ? 1.2 * scene.unit : ring
    const trace = path => plate(path, boxAround(x, y, ring, height), height)
    pen.draw({stroke: colours.paper, width: 4.5 * zoom, alpha: 0.7}, trace)
    pen.draw({stroke: colours.ink, width: 1.8 * zoom}, trace)
    scene.labels.reserve(boxAround(x, y, ring, height))
  }
}

export function labelTags(scene) {
  const {ink, paper} = scene.colours
  for (const {element, row, text} of markedIn(scene.tags)) {
    const {x, y, radius} = scene.placeOf(element, row)
    const options = {
      fill: paper,
      edge: ink,
      leader: ink,
      element,
      row,
      gaps: [1, 2, 4, 7, 11].map(gap => gap * scene.font),
    }
    if (scene.holds(x, y))
      scene.labels.place(
        [scene.line(text, 1.05, "ink", true)],
        boxAround(x, y, Math.max(radius, 9)),
        options,
      )
  }
}
