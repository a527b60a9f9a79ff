// Lays a one-line diagram out: a bar for each bus, with a tap for each branch, unit and load.

import {clamp, grouped, largest, quantile, rowsWhere, sum} from "./numbers.js"

const MOST_UNITS = 3
const [ABOVE, BELOW] = [-1, 1]

// Gives the bars, and leaves the branches' paths and the symbols' `unit` of size in the scene.
export function wire(scene) {
  const {
    xs,
    ys,
    branches: {start, end},
    zoom,
  } = scene
  const rows = rowsWhere(xs.length, row => scene.holds(xs[row], ys[row], 60 * zoom))
  const nearest = rows.map(a =>
    Math.min(
      ...rows.map(b =>
        a == b
          ? Infinity
          : Math.max(Math.hypot(xs[a] - xs[b], ys[a] - ys[b]), 0.6 * scene.camera.pixels),
      ),
    ),
  )
  const unit = (scene.unit = clamp(
    (quantile(nearest, 0.4) || Infinity) / 12.5,
    4 * Math.min(zoom, 1.2),
    11 * zoom,
  ))
  scene.font = clamp(1.35 * unit, 10 + 0.2 * unit, 1.2 * scene.font)

  const ends = scene.lines.flatMap(row => [
    {row, bus: start[row], far: end[row], first: true},
    {row, bus: end[row], far: start[row]},
  ])
  const endsAt = grouped(ends, tap => tap.bus)
  const units = new Map(rows.map(bus => [bus, unitSymbols(scene, bus)]))
  const highest = largest([...units.values()].flat(), symbol => symbol.size)
  for (const symbol of [...units.values()].flat()) {
    symbol.radius = unit * (symbol.size ? 1.15 + 0.85 * Math.sqrt(symbol.size / highest) : 0.85)
    symbol.width = 2 * symbol.radius + 0.5 * unit
  }
  const halfWidth = bus =>
    Math.max(
      2.2 * unit,
      sum(units.get(bus), symbol => symbol.width) / 2 + unit,
      0.5 * unit * (endsAt.get(bus)?.length ?? 0),
    )
  fanOut(scene, rows, new Map(rows.map(bus => [bus, halfWidth(bus)])))

  const bars = rows.map(bus => barOf(scene, bus, endsAt.get(bus) ?? [], units.get(bus)))
  for (const [row, taps] of grouped(ends, tap => tap.row)) {
    const [from, to] = taps.map(tap => tap.stub ?? [[xs[tap.bus], ys[tap.bus]]])
    scene.paths.set(row, [...from, ...bends(scene, row), ...[...to].reverse()])
  }
  return bars
}

// The largest units of a bus each get a symbol, and the rest share one.
function unitSymbols({unitsAt, units: {most, mw, is_on}, story}, bus) {
  const size = row => Math.max(isFinite(most[row]) ? most[row] : 0, Math.abs(mw[row]) || 0)
  const isTold = row => story.held_back.includes(row) || story.pushed_up.includes(row)
  const rows = [...(unitsAt.get(bus) ?? [])]
  const told =
    rows.length > MOST_UNITS
      ? rows.sort((a, b) => isTold(b) - isTold(a) || size(b) - size(a))
      : rows
  return [...grouped(told.keys(), k => Math.min(k, MOST_UNITS - 1)).values()].map(places => {
    const own = places.map(k => told[k]),
      running = own.filter(row => is_on[row])
    return {
      rows: own,
      lean: 0,
      isOn: running.length > 0,
      size: sum(own, size),
      most: sum(running, row => most[row]),
      mw: sum(running, row => mw[row]),
    }
  })
}

// Buses of one substation, or any that are too close, move apart until their symbols have room.
function fanOut({xs, ys, unit}, rows, halves) {
  for (let round = 0; round < 40; round++) {
    let isSettled = true
    for (const a of rows)
      for (const b of rows) {
        const [wide, high] = [halves.get(a) + halves.get(b) + 3 * unit, 9 * unit]
        const [dx, dy] = [(xs[b] - xs[a]) / wide, (ys[b] - ys[a]) / high || 0.01]
        const distance = Math.hypot(dx, dy)
        if (a >= b || distance > 0.98) continue
        const push = (0.4 * (1 - distance)) / distance
        ;((xs[a] -= push * dx * wide), (xs[b] += push * dx * wide))
        ;((ys[a] -= push * dy * high), (ys[b] += push * dy * high))
        isSettled = false
      }
    if (isSettled) break
  }
}

// A route's points, but for those that lie among the symbols at its ends.
function bends(scene, row) {
  const {
    xs,
    ys,
    branches: {start, end},
    unit,
  } = scene
  return scene
    .route(row)
    .filter(([x, y]) =>
      [start[row], end[row]].every(bus => Math.hypot(x - xs[bus], y - ys[bus]) > 7 * unit),
    )
}

function barOf(scene, bus, ends, units) {
  const {
    xs,
    ys,
    unit,
    lane,
    buses: {load},
  } = scene
  const [x, y] = [xs[bus], ys[bus]]
  for (const tap of ends) {
    const [toX, toY] = bends(scene, tap.row).at(tap.first ? 0 : -1) ?? [xs[tap.far], ys[tap.far]]
    const isLevel = Math.abs(toY - y) < 3 * unit
    // Between level bars a line hangs below both, or runs above both in the upper half of the grid.
    const outward = (y + toY) / 2 < scene.camera.y(scene.whole.y) ? ABOVE : BELOW
    tap.side = isLevel ? outward : Math.sign(toY - y)
    const circuit =
      lane[tap.row] * Math.sign(scene.branches.end[tap.row] - scene.branches.start[tap.row])
    tap.lean =
      Math.atan2(toX - x, tap.side * (toY - y)) +
      1e-4 * circuit * (isLevel ? Math.sign(x - toX) : 1)
    tap.rise =
      unit *
      (1.5 +
        (isLevel ? 1 : -Math.sign(toX - x) * tap.side * 0.6) *
          circuit *
          (isLevel ? 1 : Math.min(Math.abs(tap.lean), 1)))
    tap.width = 1.5 * unit
  }
  // Units and loads go where the branches leave them most room.
  const crowding = side =>
    sum(
      ends.filter(tap => tap.side == side),
      tap => 0.15 + Math.max(Math.cos(tap.lean), 0),
    )
  const unitSide = crowding(ABOVE) <= crowding(BELOW) + 0.2 ? ABOVE : BELOW
  const loadSide =
    crowding(BELOW) + (units.length > 0) * unitSide * 0.4 <= crowding(ABOVE) + 0.2 ? BELOW : ABOVE
  for (const symbol of units) symbol.side = unitSide
  const loads =
    Math.abs(load[bus]) > 0 ? [{mw: load[bus], side: loadSide, lean: 0, width: 2.2 * unit}] : []

  const sides = [ABOVE, BELOW].map(side =>
    inOrder(
      ends.filter(tap => tap.side == side),
      [...units, ...loads].filter(tap => tap.side == side),
    ),
  )
  const width = Math.max(4.4 * unit, ...sides.map(taps => sum(taps, tap => tap.width)))
  for (const taps of sides) {
    const spare = (width - sum(taps, tap => tap.width)) / taps.length
    let left = x - width / 2
    for (const tap of taps) {
      tap.x = left + (tap.width + spare) / 2
      left += tap.width + spare
      tap.stub = [
        [tap.x, y],
        [tap.x, y + tap.side * Math.max(tap.rise, 0.6 * unit)],
      ]
    }
  }
  return {bus, x, y, half: width / 2, units, loads}
}

// Branches that lean left come first, so that none crosses a symbol or another.
function inOrder(ends, symbols) {
  return [...ends, ...symbols].sort((a, b) => a.lean - b.lean)
}
