// The buses and the generation of a country. Units that would crowd each other share one pie.

import {drawGenerator} from "./diagram.js"
import {clamp, grouped, largest, power, sum} from "./numbers.js"
import {boxAround, disc, wedge} from "./shapes.js"

const CURTAILED_FUELS = [0, 1]
const MOST_NAMED = 160

export function drawDots(pen, scene) {
  const {
    xs,
    ys,
    buses: {shade},
    colours,
    zoom,
    hasContour,
  } = scene
  const isColoured = scene.shading?.table == "buses" && !hasContour
  if (scene.scale == "continent" && !isColoured) return
  const radius = clamp(0.05 * scene.camera.pixels, zoom, 3 * zoom) * (isColoured ? 1.8 : 1)
  const stroke = isColoured && radius > 3 && colours.line
  for (const [fill, rows] of grouped(
    scene.inView,
    row => (isColoured && scene.colourOf(shade[row])) || colours.line,
  )) {
    for (const row of rows)
      pen.draw({fill, stroke, width: 0.6}, path =>
        radius > 2
          ? disc(path, xs[row], ys[row], radius)
          : path.rect(xs[row] - radius, ys[row] - radius, 2 * radius, 2 * radius),
      )
  }
}

export function labelDots(scene) {
  if (scene.inView.length > MOST_NAMED * scene.zoom) return
  for (const row of scene.inView) {
    const text = scene.buses.name ? scene.busName(row) : String(scene.buses.id[row])
    const {x, y, radius} = scene.placeOf("bus", row)
    const options = {element: "bus", row, mostInk: 3 * text.length}
    scene.labels.place(
      [scene.line(text, 0.74, "muted")],
      boxAround(x, y, Math.max(radius, 2)),
      options,
    )
  }
}

// The largest station takes in those within `reach` pixels, then the largest that is left, and so on.
function plants(scene, reach) {
  const {
    xs,
    ys,
    units: {mw, most, fuel, is_on},
  } = scene
  const output = row => Math.max(isFinite(mw[row]) ? mw[row] : 0, 0)
  const able = row => (isFinite(most[row]) ? Math.max(most[row], output(row)) : output(row))
  const spilt = row =>
    CURTAILED_FUELS.includes(fuel[row]) && isFinite(mw[row]) ? able(row) - output(row) : 0
  const shown = row => (fuel[row] >= 0 && isFinite(mw[row]) ? output(row) + spilt(row) : able(row))
  const stations = scene.inView
    .map(bus => ({
      bus,
      x: xs[bus],
      y: ys[bus],
      rows: (scene.unitsAt.get(bus) ?? []).filter(row => is_on[row]),
    }))
    .map(station => ({...station, size: sum(station.rows, shown)}))
    .filter(station => station.size > 0.5)
  const merged = []
  for (const station of stations.sort((a, b) => b.size - a.size)) {
    const host = merged.find(({x, y}) => Math.hypot(x - station.x, y - station.y) < reach)
    if (host)
      Object.assign(host, {rows: [...host.rows, ...station.rows], size: host.size + station.size})
    else merged.push(station)
  }
  return merged.map(plant => ({
    ...plant,
    mw: sum(plant.rows, output),
    curtailed: sum(plant.rows, spilt),
    spills: sum(plant.rows, row => (fuel[row] ? -spilt(row) : spilt(row))) > 0 ? "wind" : "solar",
    slices: [...grouped(plant.rows, row => fuel[row])]
      .sort(([a], [b]) => b - a)
      .map(([kind, rows]) => [kind, sum(rows, row => shown(row) - spilt(row))]),
  }))
}

export function drawCurtailed(pen, {colours}, x, y, radius, from) {
  pen.draw({fill: colours.paper, stroke: colours.fuels[0].colour, width: 1.6}, path =>
    wedge(path, x, y, radius, from, 1),
  )
}

export function drawPlants(pen, scene) {
  const {colours, zoom, units} = scene,
    hasFuels = units.fuel[0] >= 0
  if (scene.scale != "country" || (scene.hidden.get("plants") ?? scene.isFocused)) return []
  const found = plants(scene, (hasFuels ? 36 : 20) * zoom),
    highest = largest(found, plant => plant.size)
  const drawn = found.filter(
    plant =>
      (plant.radius = (hasFuels ? 14 : 11) * zoom * Math.sqrt(plant.size / highest)) > 2.6 * zoom,
  )
  for (const {bus, rows, x, y, radius, size, mw, slices, curtailed} of drawn) {
    if (hasFuels) {
      pen.draw({fill: colours.paper}, path => disc(path, x, y, radius + 1))
      let from = 0
      for (const [kind, amount] of slices.filter(([, amount]) => amount > 0.004 * size)) {
        pen.draw({fill: colours.fuels[kind].colour}, path =>
          wedge(path, x, y, radius, from, (from += amount / size)),
        )
      }
      if (curtailed > 0.02 * size) drawCurtailed(pen, scene, x, y, radius, 1 - curtailed / size)
    } else drawGenerator(pen, scene, x, y, radius, mw / size, colours.unit)
    const box = boxAround(x, y, 0.85 * radius)
    if (radius > 6 * zoom || curtailed > 0.1 * size) scene.labels.reserve(box)
    scene.places.set(`bus${bus}`, {x, y, radius})
    scene.spots.push({element: "bus", row: bus, rows, box})
  }
  return drawn
}

export function labelCurtailment(scene, drawn) {
  const total = sum(drawn, plant => plant.curtailed),
    colour = scene.colours.fuels[0].colour
  const worst = drawn
    .filter(({curtailed}) => curtailed > Math.max(0.25 * total, 1))
    .sort((a, b) => b.curtailed - a.curtailed)
  for (const {bus, x, y, radius, curtailed, spills} of worst.slice(0, 2)) {
    const look = {fill: scene.colours.paper, edge: colour, leader: colour, element: "bus", row: bus}
    const lines = [scene.line(`${power(curtailed)} MW of ${spills} curtailed`, 0.95, "ink", true)]
    scene.labels.place(lines, boxAround(x, y, radius), {
      ...look,
      gaps: [1, 2.5, 4.5, 7].map(gap => gap * scene.font),
    })
  }
}
