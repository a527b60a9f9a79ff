// The one-line diagram's buses, units and loads, and their labels.

import {decimalsFor, fixed, largest, power, signed} from "./numbers.js"
import {arrowhead, boxAround, disc, level, polyline} from "./shapes.js"
import {roleOf, roleWords, sideOf} from "./story.js"

const MOST_WITH_IDLE_LABELS = 15

// What an outage has cut off is pale.
const inkOf = ({colours, marks}, bus) =>
  marks.dead.row?.includes(bus) ? colours.border : colours.ink

export function drawBars(pen, scene, bars) {
  const {colours, unit, labels, buses} = scene
  const highestLoad = largest(bars, bar => Math.abs(buses.load[bar.bus]))
  for (const bar of bars) {
    const {bus, x, y, half} = bar
    for (const symbol of bar.units) drawUnit(pen, scene, bar, symbol)
    for (const load of bar.loads) drawLoad(pen, scene, bar, load, highestLoad)
    bar.box = boxAround(x, y, half, 0.42 * unit)
    const fill = (!scene.hasContour && scene.colourOf(buses.shade[bus])) || inkOf(scene, bus)
    pen.draw({fill, stroke: inkOf(scene, bus), width: 1}, path =>
      path.rect(x - half, y - 0.36 * unit, 2 * half, 0.72 * unit),
    )
    labels.reserve(bar.box)
    scene.places.set(`bus${bus}`, {x, y, radius: half})
    scene.spots.push({
      element: "bus",
      row: bus,
      box: boxAround(x, y, half + 2, Math.max(0.7 * unit, 6)),
      isBar: true,
    })
  }
}

export function drawGenerator(pen, {colours}, x, y, radius, share, colour, edge = colours.ink) {
  pen.draw({fill: colours.paper}, path => disc(path, x, y, radius))
  if (share > 0.005) pen.draw({fill: colour}, path => level(path, x, y, radius, share))
  pen.draw({stroke: edge, width: Math.max(radius / (edge == colours.ink ? 11 : 4.5), 1)}, path =>
    disc(path, x, y, radius),
  )
}

function drawUnit(pen, scene, bar, symbol) {
  const {colours, unit, units} = scene,
    {x, side, radius, rows, isOn} = symbol
  const y = (symbol.y = bar.y + side * (1.5 * unit + radius))
  const role = (symbol.role = rows.map(row => roleOf(scene, row)).find(Boolean))
  const edge = colours[role?.colour ?? (isOn ? "ink" : "dim")]
  const fill = colours.fuels[units.fuel[rows[0]]]?.colour ?? colours.unit
  pen.draw({stroke: edge, width: 0.17 * unit, dash: isOn ? [] : [2, 3]}, path =>
    polyline(path, [
      [x, bar.y],
      [x, y],
    ]),
  )
  drawGenerator(pen, scene, x, y, radius, symbol.mw / symbol.size, fill, edge)
  const wave = Array.from({length: 13}, (_, k) => [
    x + (radius * (k - 6)) / 11,
    y - 0.24 * radius * Math.sin((k * Math.PI) / 6),
  ])
  pen.draw({stroke: isOn ? colours.ink : colours.dim, width: Math.max(radius / 11, 1)}, path =>
    polyline(path, wave),
  )
  scene.labels.reserve((symbol.box = boxAround(x, y, radius + 1)))
  scene.labels.avoid(
    [
      [x, bar.y],
      [x, y],
    ],
    4,
  )
  for (const row of rows) scene.places.set(`generator${row}`, {x, y, radius})
  scene.spots.push({element: "generator", row: rows[0], rows, box: symbol.box})
}

// A negative load points at its bus.
function drawLoad(pen, scene, bar, load, highest) {
  const {unit} = scene,
    {x, side, mw} = load
  const size = unit * (0.7 + 0.55 * Math.sqrt(Math.abs(mw) / highest)),
    y = bar.y + side * (1.9 * unit + size)
  pen.draw({stroke: inkOf(scene, bar.bus), width: size / 4}, path =>
    polyline(path, [
      [x, bar.y],
      [x, y],
    ]),
  )
  pen.draw({fill: inkOf(scene, bar.bus)}, path =>
    arrowhead(path, x, y, (Math.sign(mw) * side * Math.PI) / 2, size),
  )
  scene.labels.reserve((load.box = boxAround(x, y, 0.75 * size, size)))
  scene.labels.avoid(
    [
      [x, bar.y],
      [x, y],
    ],
    4,
  )
  scene.spots.push({element: "bus", row: bar.bus, box: load.box})
}

// What a bus's label says in large, in full and in short: its LMP, or the share or change in the colours.
function figuresOf(scene, bus) {
  const {
    shading,
    story,
    buses: {shade, price_p},
  } = scene
  if (["share", "change"].includes(shading?.kind) && isFinite(shade[bus])) {
    const figure = signed(fixed(shade[bus], decimalsFor(shading.scale[2] - shading.scale[0])))
    return [`${figure} ${shading.unit}`, figure]
  }
  if (!isFinite(price_p[bus])) return []
  const [figure, currency] = [scene.price(price_p[bus]), story.price_unit.match(/^\p{Sc}/u) ?? ""]
  return [`${figure} ${story.price_unit}`, figure.replace(/(?=\d)/, () => currency)]
}

export function labelBuses(scene, bars) {
  const {buses, colours, labels, unit} = scene
  const [isRoomy, hasFew] = [unit > 6.2 * scene.zoom, bars.length <= 8]
  const sides = new Map(bars.map(({bus}) => [bus, sideOf(scene, bus)]))
  for (const {bus, box} of [...bars].sort(
    (a, b) => Boolean(sides.get(b.bus)) - Boolean(sides.get(a.bus)),
  )) {
    const [side, [full, short], name] = [sides.get(bus), figuresOf(scene, bus), scene.busName(bus)]
    const voltage = isFinite(buses.vm_pu[bus])
      ? `${fixed(buses.vm_pu[bus], hasFew ? 3 : 2)} pu`
      : ""
    const [small, large] = side ? ["paper", "paper"] : ["muted", "ink"]
    const head = (...words) =>
      scene.line(
        words.filter(Boolean).join(" · "),
        short ? 0.84 : 0.95,
        short ? small : large,
        !short,
      )
    const value = (figure, size) =>
      short ? [scene.line(side ? `${side.word} ${figure}` : figure, size, large, true)] : []
    const number = String(buses.id[bus]),
      brief = buses.name ? name : number
    const wordings = [
      [
        head(isRoomy ? name : brief, voltage),
        ...value(hasFew && !side ? full : short, side ? 1.3 : 1.12),
      ],
      [head(brief, voltage), ...value(short, 1.05)],
      [head(brief), ...value(short, 1)],
    ]
    const look = side
      ? {fill: colours[side.colour]}
      : isRoomy
        ? {fill: colours.paper, edge: colours.border}
        : {}
    const options = {...look, leader: colours.muted, element: "bus", row: bus}
    const near = {...options, reluctance: 12, gaps: [0.4 * unit, 1.3 * unit, 2.6 * unit]}
    labels.placeAny(wordings.slice(0, isRoomy ? 2 : 3), box, {
      ...near,
      mostInk: (side ? 20 : 8) * scene.zoom,
    }) ??
      labels.placeAny(wordings.slice(1), box, near) ??
      labels.placeAny([wordings[2], [head(number)]], box, {
        ...options,
        gaps: [2, 4 * unit, 6 * unit],
      })
  }
}

export function labelUnits(scene, bars, isWanted) {
  for (const {rows, role, box, mw, most, size, isOn} of bars
    .flatMap(bar => bar.units)
    .filter(isWanted)) {
    const limit = isFinite(most) && most > 0 ? ` of ${power(most)}` : ""
    const [full, short] = isFinite(mw)
      ? [`${power(mw)}${limit} MW`, `${power(mw)} MW`]
      : [`up to ${power(most)} MW`]
    const about = {element: "generator", row: rows[0]}
    if (role) {
      const [long, brief] = [roleWords(scene, role), role.words].map(words =>
        scene.line(words, 1.05, role.colour, true),
      )
      const output = scene.line(full, 0.92)
      const look = {
        fill: scene.colours.paper,
        edge: scene.colours[role.colour],
        leader: scene.colours[role.colour],
      }
      scene.labels.placeAny(
        [
          [long, output],
          [brief, output],
        ],
        box,
        {...look, reluctance: 15, ...about, gaps: [0.4, 1.5, 3, 5].map(gap => gap * scene.unit)},
      )
    } else if (
      size &&
      isOn &&
      isFinite(short ? mw : most) &&
      (bars.length <= MOST_WITH_IDLE_LABELS || !(Math.abs(mw) < 0.05))
    ) {
      const wordings = [full, short]
        .filter(Boolean)
        .map(text => [scene.line(text, 0.88, "unit", true)])
      scene.labels.placeAny(wordings, box, {...about, gaps: [1, 0.6 * scene.unit], mostInk: 30})
    }
  }
}

export function labelLoads(scene, bars) {
  for (const {bus, loads} of bars)
    for (const {mw, box} of loads) {
      scene.labels.place([scene.line(`${power(mw)} MW`, 0.88)], box, {
        element: "bus",
        row: bus,
        gaps: [0, 0.5 * scene.unit],
      })
    }
}
