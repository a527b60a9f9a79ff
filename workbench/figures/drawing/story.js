// What the map says of congestion: the bottlenecks, the cheap and the dear side, and who is moved.

import {clamp, decimalsFor, fixed, grouped, largest, power, signed, sum} from "./numbers.js"
import {textWidth} from "./pens.js"
import {arrowhead, boxAround, disc, lengthOf, polyline, TURN} from "./shapes.js"

export const HELD_BACK = {words: "▼ Held back", label: "Held back", colour: "cheap", heading: TURN / 4}
export const PUSHED_UP = {words: "▲ Pushed up", label: "Pushed up", colour: "dear", heading: -TURN / 4}
const FAR = [0.5, 1.2, 2, 3.5, 5.5, 8, 11, 15]
const MOST_NUMBERED = {country: 5, continent: 12}

export const roleOf = ({story}, row) =>
  story.held_back.includes(row) ? HELD_BACK : story.pushed_up.includes(row) ? PUSHED_UP : null

// In a diagram, the buses at the two extremes. From afar, the extreme bus of the two regions
// that stand out most, since one bus next to a bottleneck says little of a side.
export function findSides(scene) {
  const {shading, story, xs, ys, buses: {shade}} = scene
  const rows = scene.inView.filter(row => isFinite(shade[row]))
  if (!["lmp", "share"].includes(shading?.kind) || !story.bottlenecks.length || !rows.length) return []
  const cell = Math.max(scene.area.right, scene.area.bottom) / 7, isDiagram = scene.scale == "diagram"
  const regions = [...grouped(rows, row => isDiagram ? 0 : 64 * Math.floor(xs[row] / cell) + Math.floor(ys[row] / cell)).values()]
  const words = shading.kind == "lmp" ? ["Cheap", "Dear"] : ["Cheaper", "Dearer"]
  const taken = story.bottlenecks.filter(({number}) => number <= 2 || number == story.effect_of).map(({parts}) => scene.placeOf(...parts[0]))
  const isClear = row => taken.every(({x, y}) => !(Math.hypot(xs[row] - x, ys[row] - y) < 3.5 * scene.font))
  return [-1, 1].flatMap((sign, k) => {
    const [middle, end] = [shading.scale[1], shading.scale[1 + sign]]
    const excess = row => Math.min((shade[row] - middle) / (end - middle), 2)
    const strength = region => sum(region, excess) / (region.length + rows.length / regions.length / 2)
    const region = regions.reduce((best, each) => strength(each) > strength(best) ? each : best)
    const best = region.sort((a, b) => sign * (shade[b] - shade[a])).slice(0, Math.ceil(region.length / 2))
    const bus = (isDiagram ? best[0] : best.slice(best.length / 8).find(isClear)) ?? best[0]
    return excess(bus) > 0.06 ? {bus, word: words[k], colour: ["cheap", "dear"][k]} : []
  })
}

export const roleWords = ({story}, role) => role.words + (story.bottlenecks.length > 1 ? ` by no. ${story.effect_of}` : "")

export const sideOf = ({sides}, bus) => sides.find(side => side.bus == bus)

export function labelSides(scene) {
  const {shading, buses: {shade}, colours} = scene
  for (const {bus, word, colour} of scene.sides) {
    const figure = shading.kind == "lmp" ? scene.price(shade[bus]) : signed(fixed(shade[bus], decimalsFor(2 * shading.scale[2])))
    const lines = [scene.line(word, 1.35, "paper", true), scene.line(`${figure} ${shading.unit}`, 1, "paper", true)]
    const look = {fill: colours[colour], leader: colours[colour], element: "bus", row: bus}
    scene.labels.place(lines, boxAround(scene.xs[bus], scene.ys[bus], 1), {...look, gaps: FAR.map(gap => gap * scene.font)})
  }
}

export function drawBadge(pen, {colours, look}, x, y, radius, text, fill = colours.red) {
  pen.draw({fill, stroke: colours.paper, width: Math.max(radius / 7, 1.2)}, path => disc(path, x, y, radius))
  const line = {text, size: (text.length > 1 ? 1.1 : 1.35) * radius, bold: true, colour: colours.paper}
  pen.write(line, x - textWidth(line, look.font) / 2, y)
}

// Numbers in discs whose area grows with the shadow price. One that would cover another steps aside.
export function placeBadges(scene) {
  const {story, zoom, labels} = scene, badges = []
  if (scene.hidden.get("flow")) return badges
  const dearest = largest(story.bottlenecks, each => each.price) || 1, isDiagram = scene.scale == "diagram"
  for (const each of story.bottlenecks) {
    const spot = each.parts.map(part => scene.placeOf(...part)).find(({x, y}) => scene.holds(x, y))
    const isChosen = each.number == story.effect_of
    if (!spot || !(isDiagram || (isChosen && scene.isFocused) || badges.length < MOST_NUMBERED[scene.scale] * !scene.isFocused)) continue
    const weight = Math.sqrt(each.price / dearest)
    const radius = isDiagram ? Math.max(scene.unit * (1.5 + 0.4 * weight), 8) : zoom * Math.max(5 + 11 * weight, 7.5)
    const isShort = each.parts[0][0] != "branch" || lengthOf(scene.pathOf(each.parts[0][1])) < 3.2 * radius
    const isClear = ({x, y}) => isDiagram
      ? badges.every(other => Math.hypot(x - other.x, y - other.y) >= radius + other.radius)
      : labels.isFree(boxAround(x, y, 0.85 * radius))
    const tries = Array.from({length: 40}, (_, k) =>
      ({x: spot.x + Math.sqrt(k) * radius * Math.cos(2.4 * k), y: spot.y + Math.sqrt(k) * radius * Math.sin(2.4 * k)}))
    // On a short branch it would hide the branch.
    const {x, y} = tries.slice(isShort && !isDiagram ? 2 : 0).find(isClear) ?? spot, box = boxAround(x, y, radius)
    badges.push({...each, x, y, radius, spot, box})
    labels.reserve(box)
    scene.places.set(each.parts[0].join(""), {...spot, x, y, radius})
  }
  return badges
}

export function drawBadges(pen, scene, badges) {
  for (const {x, y, spot} of badges) {
    pen.draw({stroke: scene.colours.red, width: 2 * scene.zoom}, path => polyline(path, [[x, y], [spot.x, spot.y]]))
  }
  for (const {x, y, radius, number, box, parts: [[element, row]], element: named} of [...badges].reverse()) {
    drawBadge(pen, scene, x, y, radius, String(number))
    scene.spots.push({element, row, box, named})
  }
}

// Those that get a label; only the chosen one while there is one.
export function toldBadges(scene, badges) {
  const {area, story} = scene, most = scene.scale == "continent" ? 5 : 3
  const room = clamp(Math.floor((area.right - area.left) * (area.bottom - area.top) / (800 * scene.font ** 2)), 2, most)
  return scene.isFocused ? badges.filter(each => each.number == story.effect_of) : badges.slice(0, room)
}

export function labelBottlenecks(scene, told, isFirst) {
  const {colours} = scene, size = isFirst ? 1.08 : 0.92
  for (const {number, title, state, cost, box, parts: [[element, row]], element: named} of told) {
    const head = text => scene.line(text, size, "red", true), saving = text => scene.line(text, 0.92 * size, "ink", true)
    const states = isFirst ? [scene.line(state, 0.92 * size)] : []
    const narrow = `${number}  ${title}`.split(/(?<= –) /).map(head)
    const wordings = [
      [head(`${number}  ${title}`), ...states, saving(cost)],
      [...narrow, ...states, ...cost.split(/ (?=saves)/).map(saving)],
      [...narrow, ...cost.split(/ (?=saves)/).map(saving)],
    ]
    const look = {fill: colours.paper, edge: colours.red, leader: colours.red, element, row, named}
    scene.labels.placeAny(wordings, box, {...look, reluctance: 25, gaps: FAR.map(gap => gap * scene.font)})
  }
}

export function drawRole(pen, {colours}, role, x, y, radius) {
  pen.draw({fill: colours[role.colour], stroke: colours.paper, width: 1.5}, path => disc(path, x, y, radius))
  pen.draw({fill: colours.paper}, path => arrowhead(path, x, y, role.heading, 0.66 * radius))
}

// From afar, where a unit has no symbol of its own. Gives the one of each kind that matters most.
// Until the bottleneck is chosen, only one unit near it is shown, since others would puzzle.
export function drawMovedUnits(pen, scene) {
  const {story, isFocused: isChosen} = scene, cause = story.bottlenecks.find(({number}) => number == story.effect_of)
  const from = cause && scene.placeOf(...cause.parts[0])
  const isClose = ({x, y}) => Math.hypot(x - from.x, y - from.y) < 12 * scene.font
  return [[HELD_BACK, scene.story.held_back], [PUSHED_UP, scene.story.pushed_up]].flatMap(([role, rows]) => {
    const seen = rows.map(row => ({role, row, ...scene.placeOf("generator", row)})).filter(({x, y}) => scene.holds(x, y))
    const drawn = []
    for (const unit of isChosen ? seen : seen.slice(0, role == HELD_BACK ? 3 : 0).filter(isClose).slice(0, 1)) {
      const radius = (drawn.length ? 7 : 9) * scene.zoom
      if (drawn.some(({x, y}) => Math.hypot(x - unit.x, y - unit.y) < 2.4 * radius)) continue
      // Beside a pie, which it would hide.
      const pie = scene.placeOf("bus", scene.units.bus[unit.row]).radius * (scene.units.fuel[0] >= 0)
      Object.assign(unit, {x: unit.x - 0.7 * pie, y: unit.y - 0.7 * pie})
      drawRole(pen, scene, role, unit.x, unit.y, radius)
      scene.labels.reserve(unit.box = boxAround(unit.x, unit.y, radius))
      scene.spots.push({element: "generator", row: unit.row, box: unit.box})
      drawn.push(unit)
    }
    return drawn.slice(0, 1)
  })
}

export function labelMovedUnits(scene, moved) {
  const {units: {mw, most}, colours} = scene
  for (const {role, row, box} of moved) {
    const output = `${power(mw[row])}${isFinite(most[row]) ? ` of ${power(most[row])}` : ""} MW`
    const fuel = colours.fuels[scene.units.fuel[row]]?.label
    const lines = [scene.line(roleWords(scene, role), 1, role.colour, true), scene.line(fuel ? `${fuel}: ${output}` : output, 0.9)]
    const look = {fill: colours.paper, edge: colours[role.colour], leader: colours[role.colour]}
    scene.labels.place(lines, box, {...look, element: "generator", row, gaps: FAR.map(gap => gap * scene.font)})
  }
}
