// What stands on a branch: arrows, a transformer's circles, a DC line's converter, a loading gauge.

import {loadingColour, strokeOf} from "./branches.js"
import {fixed, power, signed} from "./numbers.js"
import {DC_LINE, FULL, OVERLOADED, TRANSFORMER} from "./scene.js"
import {
  along,
  arrowhead,
  boxAround,
  disc,
  lengthOf,
  polyline,
  stretchWithin,
  wedge,
} from "./shapes.js"

const MOST_ARROWS = 70
const MOST_WITH_PERCENT = 12
const MOST_OVERLOADS = 6
const LEAST_MW = 0.05

export function drawGauge(pen, {colours}, x, y, radius, loading, colour) {
  pen.draw({fill: colours.paper}, path => disc(path, x, y, radius))
  pen.draw({fill: colour}, path => wedge(path, x, y, radius, 0, Math.min(loading, 1)))
  pen.draw({stroke: colour, width: Math.max(radius / 7, 1)}, path => disc(path, x, y, radius))
}

export function drawTransformer(pen, {colours}, {x, y, angle}, radius, colour) {
  const centres = [-0.6, 0.6].map(k => [
    x + k * radius * Math.cos(angle),
    y + k * radius * Math.sin(angle),
  ])
  for (const at of centres) pen.draw({fill: colours.paper}, path => disc(path, ...at, radius))
  pen.draw({stroke: colour, width: Math.max(radius / 5, 1)}, path =>
    centres.forEach(at => disc(path, ...at, radius)),
  )
}

export function drawConverter(pen, {colours}, {x, y}, half) {
  const style = {stroke: colours.purple, width: Math.max(half / 5, 1)}
  pen.draw({...style, fill: colours.paper}, path =>
    path.rect(x - half, y - half, 2 * half, 2 * half),
  )
  pen.draw(style, path =>
    [-0.25, 0.25].forEach(k =>
      polyline(path, [
        [x - half / 2, y + k * half],
        [x + half / 2, y + k * half],
      ]),
    ),
  )
}

export function drawArrow(pen, scene, row, {x, y, angle}, size, fill) {
  const heading = angle + (scene.branches.mw[row] < 0) * Math.PI
  pen.draw({fill, stroke: scene.colours.paper, width: 0.8}, path =>
    arrowhead(path, x, y, heading, size),
  )
  scene.arrows.push({row, x, y, heading})
}

// The first of these shares of the part in view where a symbol has room; else the first.
function roomOn({labels}, points, [first, last], shares, radius) {
  const spots = shares.map(share => along(points, first + share * (last - first)))
  const spot = spots.find(({x, y}) => labels.isFree(boxAround(x, y, radius))) ?? spots[0]
  labels.reserve((spot.box = boxAround(spot.x, spot.y, radius)))
  return spot
}

// Takes the room for each gauge, so that a bottleneck's number can stand in its place.
export function placeGauges(scene) {
  const {
    branches: {kind, loading, mw},
    unit,
  } = scene
  const fullest = [...scene.lines].sort((a, b) => (loading[b] || 0) - (loading[a] || 0))
  return fullest.flatMap(row => {
    const points = scene.pathOf(row),
      stretch = stretchWithin(points, scene.area)
    if (!(stretch[1] > stretch[0])) return []
    const [radius, hasDevice] = [(loading[row] > FULL ? 1.5 : 0.95) * unit, kind[row] > 0]
    const shares = hasDevice ? [0.64, 0.72, 0.56, 0.8] : [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74]
    const isSolved = isFinite(mw[row])
    const gauge = isSolved
      ? roomOn(scene, points, stretch, shares, radius)
      : along(points, (stretch[0] + stretch[1]) / 2)
    const device =
      hasDevice &&
      roomOn(
        scene,
        points,
        stretch,
        isSolved ? [0.36, 0.28, 0.44, 0.2] : [0.5, 0.4, 0.6],
        1.25 * unit,
      )
    scene.places.set(`branch${row}`, {...gauge, radius})
    return {row, points, stretch, gauge, radius, device}
  })
}

export function drawFlows(pen, scene, flows) {
  const {
    branches: {kind, loading, mw},
    colours,
    unit,
  } = scene
  for (const {row, points, stretch, gauge, radius, device} of flows) {
    const {stroke, width} = strokeOf(scene, row)
    if (kind[row] == TRANSFORMER) drawTransformer(pen, scene, device, 0.9 * unit, stroke)
    if (kind[row] == DC_LINE) drawConverter(pen, scene, device, unit)
    if (Math.abs(mw[row]) >= LEAST_MW) {
      const size = 0.62 * unit + 0.85 * width,
        isLong = lengthOf(points) * (stretch[1] - stretch[0]) > 22 * unit
      for (const shares of [
        [0.76, 0.7, 0.82, 0.3, 0.24, 0.5, 0.88, 0.14],
        [0.26, 0.2, 0.32],
      ].slice(0, 1 + (isLong && !device))) {
        const spot = roomOn(
          scene,
          points,
          stretch,
          shares.map(share => (mw[row] > 0 ? share : 1 - share)),
          0.7 * size,
        )
        drawArrow(pen, scene, row, spot, size, stroke)
      }
    }
    if (isFinite(loading[row]))
      drawGauge(
        pen,
        scene,
        gauge.x,
        gauge.y,
        radius,
        loading[row],
        loadingColour(scene, row) ?? colours.line,
      )
  }
}

export function labelFlows(scene, flows) {
  const {
    branches: {loading, mw, shade},
    shading,
    unit,
  } = scene
  for (const {row, gauge} of flows.filter(({row}) => isFinite(mw[row]))) {
    const colour = loadingColour(scene, row),
      flow = power(Math.abs(mw[row]))
    const line = text => scene.line(text, 0.86, colour ?? "muted", Boolean(colour))
    const share = isFinite(loading[row]) ? `${fixed(100 * loading[row], 0)}%` : ""
    const isChange = shading?.kind == "change" && isFinite(shade[row])
    const [isTold, cause] = [share && (colour || flows.length <= MOST_WITH_PERCENT), scene.causeOf(row)]
    const wordings = isChange
      ? [[`${signed(power(shade[row]))} ${shading.unit}`]]
      : cause
        ? [(isTold || loading[row] > 0.5) && [share, `without ${cause}`], [share]]
        : [isTold && [`${flow} MW`, share], [`${flow} MW`], [flow]]
    const written = wordings.filter(Boolean).map(texts => texts.map(line))
    scene.labels.placeAny(written, gauge.box, {
      element: "branch",
      row,
      reluctance: 8,
      gaps: [1, 0.5 * unit, unit],
    })
  }
}

export function labelOverloads(scene) {
  const {
    branches: {loading},
    colours,
    font,
  } = scene
  const worst = scene.lines
    .filter(row => loading[row] > OVERLOADED)
    .sort((a, b) => loading[b] - loading[a])
  for (const row of worst.slice(0, MOST_OVERLOADS)) {
    const {x, y} = scene.placeOf("branch", row),
      look = {fill: colours.magenta, leader: colours.magenta}
    const lines = [scene.line(`${fixed(100 * loading[row], 0)}%`, 0.95, "paper", true)]
    if (scene.causeOf(row)) lines.push(scene.line(`without ${scene.causeOf(row)}`, 0.85, "paper"))
    scene.labels.place(lines, boxAround(x, y, font / 2), {
      ...look,
      element: "branch",
      row,
      gaps: [2, font, 2 * font],
    })
  }
}

// From afar only the largest flows have room for an arrow.
export function drawMainArrows(pen, scene) {
  const {
    branches: {kind, mw},
    zoom,
  } = scene
  const isLong = row => lengthOf(scene.pathOf(row)) > 24 * zoom
  for (const row of scene.lines.filter(row => kind[row] == DC_LINE && isLong(row))) {
    drawConverter(pen, scene, along(scene.pathOf(row), 0.3), 4.5 * zoom)
  }
  const rows = scene.lines.filter(
    row =>
      Math.abs(mw[row]) >= LEAST_MW &&
      (scene.scale == "country" || kind[row] == DC_LINE) &&
      isLong(row),
  )
  for (const row of rows.sort((a, b) => Math.abs(mw[b]) - Math.abs(mw[a])).slice(0, MOST_ARROWS)) {
    const {stroke, width} = strokeOf(scene, row),
      spot = along(scene.pathOf(row), 0.5),
      size = 2.6 * zoom + width
    drawArrow(pen, scene, row, spot, size, stroke)
  }
}
