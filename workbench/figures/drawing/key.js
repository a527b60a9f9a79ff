// The key. It is part of the picture, so that a saved map has it too.

import {drawBadge} from "./bottlenecks.js"
import {enlargement} from "./camera.js"
import {drawCurtailed} from "./country.js"
import {drawGenerator} from "./diagram.js"
import {drawConverter, drawGauge, drawTransformer} from "./flows.js"
import {isHidden} from "./marks.js"
import {decimalsFor, fixed} from "./numbers.js"
import {textWidth} from "./pens.js"
import {blend, DC_LINE, FULL, NEARLY_FULL, TRANSFORMER} from "./scene.js"
import {arrowhead, disc, marker, polyline} from "./shapes.js"
import {drawRole, HELD_BACK, PUSHED_UP} from "./story.js"

// In units of the key's font size.
const [RAMP_WIDTH, RAMP_HEIGHT, ROW, SYMBOL, PAD] = [13, 4, 1.42, 1.75, 0.6]
const LEAST_ROWS = 3

// Each has a `label` and a function that draws its symbol. A click hides one that has a `name`.
function entriesOf(view) {
  const {
      look: {colours, layers},
      marks,
      story,
      units,
      branches,
      scale,
    } = view,
    scene = {...view, colours}
  const [isDiagram, entries] = [scale == "diagram", []]
  const add = (isWanted, label, symbol, more) => isWanted && entries.push({label, symbol, ...more})
  const stroke = (colour, width) => (pen, x, y, r) =>
    pen.draw({stroke: colour, width: width * r}, path =>
      polyline(path, [
        [x - 1.2 * r, y],
        [x + 1.2 * r, y],
      ]),
    )
  for (const layer of [...layers].reverse()) {
    const [count, colour] = [new Set(marks[layer.name].text).size, colours[layer.colour]]
    add(
      count && !(isDiagram && layer.name == "near_flow"),
      `${layer.label} (${fixed(count, 0)})`,
      (pen, x, y, r) => {
        if (layer.line_width && !layer.minor) stroke(colour, 0.55)(pen, x, y, r)
        if (layer.name == "flow" && story.bottlenecks.length)
          drawBadge(pen, scene, x, y, 1.05 * r, "1")
        else marker(pen, layer, colour, colours.paper, x, y, 0.8 * r)
      },
      {name: layer.name, isOff: isHidden(view, layer)},
    )
  }
  for (const [role, rows] of [
    [HELD_BACK, story.held_back],
    [PUSHED_UP, story.pushed_up],
  ]) {
    add(
      rows.length && !isDiagram && view.shading?.kind == "share",
      `${role.label} by no. ${story.effect_of}`,
      (pen, x, y, r) => drawRole(pen, scene, role, x, y, r),
    )
  }
  const [isSolved, isNear] = [branches.mw.some(isFinite), scale != "continent"]
  const isPlain = view.shading?.table != "branches"
  add(
    isNear && isPlain && branches.loading.some(share => share >= NEARLY_FULL && share <= FULL),
    `Over ${100 * NEARLY_FULL}% full`,
    stroke(colours.loaded, 0.5),
  )
  add(isDiagram && isSolved, "Loading", (pen, x, y, r) =>
    drawGauge(pen, scene, x, y, r, 0.65, colours.line),
  )
  const plants = isDiagram
    ? {}
    : {name: "plants", isOff: view.hidden.get("plants") ?? view.shading?.kind == "share"}
  add(
    isDiagram || (isNear && units.fuel[0] < 0),
    isSolved ? "Unit, filled to its output" : "Unit",
    (pen, x, y, r) => drawGenerator(pen, scene, x, y, r, 0.6 * isSolved, colours.unit),
    plants,
  )
  add(isDiagram, "Load", (pen, x, y, r) =>
    pen.draw({fill: colours.ink}, path => arrowhead(path, x, y, Math.PI / 2, r)),
  )
  add(isDiagram && branches.kind.includes(TRANSFORMER), "Transformer", (pen, x, y, r) =>
    drawTransformer(pen, scene, {x, y, angle: 0}, 0.75 * r, colours.line),
  )
  add(branches.kind.includes(DC_LINE), "DC line", (pen, x, y, r) =>
    drawConverter(pen, scene, {x, y}, 0.85 * r),
  )
  colours.fuels.forEach(({label, colour}, kind) => {
    const isUsed =
      isNear &&
      units.fuel.some((fuel, row) => fuel == kind && (isSolved ? units.mw : units.most)[row] > 0.5)
    add(
      isUsed,
      label,
      (pen, x, y, r) => pen.draw({fill: colour}, path => disc(path, x, y, 0.9 * r)),
      plants,
    )
  })
  add(
    scale == "country" &&
      units.fuel.some(
        (fuel, row) => (fuel == 0 || fuel == 1) && units.most[row] - units.mw[row] > 1,
      ),
    "Curtailed",
    (pen, x, y, r) => drawCurtailed(pen, scene, x + r / 2, y + r / 2, 1.5 * r, 0.75),
    plants,
  )
  return entries
}

// A band below the map, or a column at its left if that leaves a grid of this shape more room.
export function layOutKey(view, width, height, zoom) {
  const size = 11 * zoom,
    entries = entriesOf(view),
    pad = PAD * size,
    {whole, shading} = view
  for (const entry of entries) {
    entry.line = {text: entry.label, size, colour: view.look.colours[entry.isOff ? "dim" : "ink"]}
    entry.width = textWidth(entry.line, view.look.font) + (SYMBOL + 0.9) * size
  }
  const [column, band] = [(RAMP_WIDTH + 2 * PAD) * size, (LEAST_ROWS * ROW + PAD) * size]
  const room = (across, up) => enlargement(view, whole, across, up).reduce((a, b) => a * b)
  const fitsColumn = (entries.length * ROW + RAMP_HEIGHT + 2) * size < height
  const isColumn = fitsColumn && room(width - column, height) > 1.05 * room(width, height - band)
  const start = pad + (shading && !isColumn ? (RAMP_WIDTH + 1.4) * size : 0)
  let [x, y] = [start, isColumn && shading ? (RAMP_HEIGHT + 0.6) * size : 0]
  for (const entry of entries) {
    if (x > start && (isColumn || x + entry.width > width)) [x, y] = [start, y + ROW * size]
    Object.assign(entry, {x, y})
    x += entry.width
  }
  const top = isColumn ? 0 : height - Math.max(band, y + (ROW + PAD) * size)
  for (const entry of entries) {
    const above = top + entry.y + (isColumn ? pad : pad / 2)
    entry.box = {
      left: entry.x,
      top: above,
      right: entry.x + entry.width,
      bottom: above + ROW * size,
    }
  }
  const box = {left: 0, top, right: isColumn ? column : width, bottom: height}
  const area = {left: isColumn ? column : 0, top: 0, right: width, bottom: isColumn ? height : top}
  return {size, entries, box, area}
}

export function drawKey(pen, scene, {size, entries, box}) {
  const {colours, shading} = scene
  pen.draw({fill: colours.paper}, path =>
    path.rect(box.left, box.top, box.right - box.left, box.bottom - box.top),
  )
  for (const {
    box: {left, top},
    line,
    symbol,
    isOff,
  } of entries) {
    const y = top + (ROW * size) / 2
    symbol(pen, left + 0.7 * size, y, 0.52 * size)
    if (isOff)
      pen.draw({fill: colours.paper, alpha: 0.65}, path =>
        path.rect(left - 2, top, SYMBOL * size, ROW * size),
      )
    pen.write(line, left + SYMBOL * size, y)
  }
  return [
    ...entries.map(entry => entry.label),
    ...(shading ? drawRamp(pen, scene, PAD * size, box.top + PAD * size, size) : []),
  ]
}

function drawRamp(pen, scene, left, top, size) {
  const {colours, shading, look, priceDecimals} = scene
  const [width, steps] = [RAMP_WIDTH * size, 48]
  const title = {text: `${shading.title}, ${shading.unit}`, size, bold: true, colour: colours.ink}
  title.size *= Math.min(width / textWidth(title, look.font), 1)
  pen.write(title, left, top + 0.5 * size)
  for (let k = 0; k < steps; k++) {
    const fill = `rgb(${blend(colours.ramps[shading.ramp], k / (steps - 1))})`
    pen.draw({fill}, path =>
      path.rect(
        left + (width * k) / steps,
        top + 1.25 * size,
        width / steps + (k < steps - 1),
        0.95 * size,
      ),
    )
  }
  const decimals =
    shading.kind == "lmp" ? priceDecimals : decimalsFor(shading.scale[2] - shading.scale[0])
  const [values, [low, , high]] = [scene[shading.table].shade, shading.scale],
    slack = (high - low) / 100
  const beyond = [
    values.some(value => value < low - slack) ? "≤ " : "",
    "",
    values.some(value => value > high + slack) ? "≥ " : "",
  ]
  const ticks = shading.scale.map((value, k) => ({
    text: beyond[k] + fixed(value, decimals),
    size,
    colour: colours.ink,
  }))
  ticks.forEach((tick, k) =>
    pen.write(tick, left + (k * (width - textWidth(tick, look.font))) / 2, top + 2.95 * size),
  )
  return [title, ...ticks].map(line => line.text)
}
