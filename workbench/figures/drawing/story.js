// The cheap and the dear side, and the units that a bottleneck holds back and pushes up.

import {FAR} from "./labels.js"
import {decimalsFor, fixed, grouped, power, signed, sum} from "./numbers.js"
import {arrowhead, boxAround, disc, TURN} from "./shapes.js"

export const HELD_BACK = {
  words: "▼ Held back",
  label: "Held back",
  colour: "cheap",
  heading: TURN / 4,
}
export const PUSHED_UP = {
  words: "▲ Pushed up",
  label: "Pushed up",
  colour: "dear",
  heading: -TURN / 4,
}

export const roleOf = ({story}, row) =>
  story.held_back.includes(row) ? HELD_BACK : story.pushed_up.includes(row) ? PUSHED_UP : null

// In a diagram, the buses at the two extremes. From afar, the extreme bus of the two regions
// that stand out most, since one bus next to a bottleneck says little of a side.
export function findSides(scene) {
  const {
    shading,
    story,
    xs,
    ys,
    buses: {shade},
  } = scene
  const hasSides = story.bottlenecks.some(({parts}) => parts.some(([kind]) => kind == "branch"))
  const rows = scene.inView.filter(row => isFinite(shade[row]))
  if (!["lmp", "share"].includes(shading?.kind) || !hasSides || !rows.length) return []
  const cell = Math.max(scene.area.right, scene.area.bottom) / 7,
    isDiagram = scene.scale == "diagram"
  const regions = [
    ...grouped(rows, row =>
      isDiagram ? 0 : 64 * Math.floor(xs[row] / cell) + Math.floor(ys[row] / cell),
    ).values(),
  ]
  const words = shading.kind == "lmp" ? ["Cheap", "Dear"] : ["Cheaper", "Dearer"]
  const taken = story.bottlenecks
    .filter(({number}) => number <= 2 || number == story.effect_of)
    .map(({parts}) => scene.placeOf(...parts[0]))
  const isClear = row =>
    taken.every(({x, y}) => !(Math.hypot(xs[row] - x, ys[row] - y) < 3.5 * scene.font))
  return [-1, 1].flatMap((sign, k) => {
    const [middle, end] = [shading.scale[1], shading.scale[1 + sign]]
    const excess = row => Math.min((shade[row] - middle) / (end - middle), 2)
    const strength = region =>
      sum(region, excess) / (region.length + rows.length / regions.length / 2)
    const region = regions.reduce((best, each) => (strength(each) > strength(best) ? each : best))
    const best = region
      .sort((a, b) => sign * (shade[b] - shade[a]))
      .slice(0, Math.ceil(region.length / 2))
    const bus = (isDiagram ? best[0] : best.slice(best.length / 8).find(isClear)) ?? best[0]
    return excess(bus) > 0.06 ? {bus, word: words[k], colour: ["cheap", "dear"][k]} : []
  })
}

export const roleWords = ({story}, role) =>
  role.words +
  (story.bottlenecks.length > 1 || story.effect_of > 1 ? ` by no. ${story.effect_of}` : "")

export const sideOf = ({sides}, bus) => sides.find(side => side.bus == bus)

export function labelSides(scene) {
  const {
    shading,
    buses: {shade},
    colours,
  } = scene
  for (const {bus, word, colour} of scene.sides) {
    const figure =
      shading.kind == "lmp"
        ? scene.price(shade[bus])
        : signed(fixed(shade[bus], decimalsFor(2 * shading.scale[2])))
    const lines = [
      scene.line(word, 1.35, "paper", true),
      scene.line(`${figure} ${shading.unit}`, 1, "paper", true),
    ]
    const look = {fill: colours[colour], leader: colours[colour], element: "bus", row: bus}
    scene.labels.place(lines, boxAround(scene.xs[bus], scene.ys[bus], 1), {
      ...look,
      gaps: FAR.map(gap => gap * scene.font),
    })
  }
}

export function drawRole(pen, {colours}, role, x, y, radius) {
  pen.draw({fill: colours[role.colour], stroke: colours.paper, width: 1.5}, path =>
    disc(path, x, y, radius),
  )
  pen.draw({fill: colours.paper}, path => arrowhead(path, x, y, role.heading, 0.66 * radius))
}

// From afar, where a unit has no symbol of its own. Gives the one of each kind that matters most.
// Until the bottleneck is chosen, only one unit near it is shown, since others would puzzle.
export function drawMovedUnits(pen, scene) {
  const {story, isFocused: isChosen} = scene,
    cause = story.bottlenecks.find(({number}) => number == story.effect_of)
  const from = cause && scene.placeOf(...cause.parts[0])
  const isClose = ({x, y}) => Math.hypot(x - from.x, y - from.y) < 12 * scene.font
  return [
    [HELD_BACK, scene.story.held_back],
    [PUSHED_UP, scene.story.pushed_up],
  ].flatMap(([role, rows]) => {
    const seen = rows
      .map(row => ({role, row, ...scene.placeOf("generator", row)}))
      .filter(({x, y}) => scene.holds(x, y))
    const drawn = []
    for (const unit of isChosen
      ? seen
      : seen
          .slice(0, role == HELD_BACK ? 3 : 0)
          .filter(isClose)
          .slice(0, 1)) {
      const radius = (drawn.length ? 7 : 9) * scene.zoom
      if (drawn.some(({x, y}) => Math.hypot(x - unit.x, y - unit.y) < 2.4 * radius)) continue
      // Beside a pie, which it would hide.
      const pie =
        scene.placeOf("bus", scene.units.bus[unit.row]).radius * (scene.units.fuel[0] >= 0)
      Object.assign(unit, {x: unit.x - 0.7 * pie, y: unit.y - 0.7 * pie})
      drawRole(pen, scene, role, unit.x, unit.y, radius)
      scene.labels.reserve((unit.box = boxAround(unit.x, unit.y, radius)))
      scene.spots.push({element: "generator", row: unit.row, box: unit.box})
      drawn.push(unit)
    }
    return drawn.slice(0, 1)
  })
}

export function labelMovedUnits(scene, moved) {
  const {
    units: {mw, most},
    colours,
  } = scene
  for (const {role, row, box} of moved) {
    const output = `${power(mw[row])}${isFinite(most[row]) ? ` of ${power(most[row])}` : ""} MW`
    const fuel = colours.fuels[scene.units.fuel[row]]?.label
    const lines = [
      scene.line(roleWords(scene, role), 1, role.colour, true),
      scene.line(fuel ? `${fuel}: ${output}` : output, 0.9),
    ]
    const look = {fill: colours.paper, edge: colours[role.colour], leader: colours[role.colour]}
    scene.labels.place(lines, box, {
      ...look,
      element: "generator",
      row,
      gaps: FAR.map(gap => gap * scene.font),
    })
  }
}
