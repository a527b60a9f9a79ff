// What is under the pointer, and what its tooltip says.

import {markedIn} from "./marks.js"
import {fixed, power, sum} from "./numbers.js"
import {DC_LINE} from "./scene.js"
import {distanceTo} from "./shapes.js"

const REACH = 14

export const isWithin = ({left, top, right, bottom}, x, y) =>
  x >= left && x <= right && y >= top && y <= bottom

// A label or a symbol, the uppermost first; else the nearest bus or branch.
export function spotAt(scene, x, y) {
  if (!scene.holds(x, y)) return null
  const spot =
    scene.labels.placed.find(label => label.element && isWithin(label, x, y)) ??
    scene.spots.findLast(({box}) => isWithin(box, x, y))
  if (spot) return spot
  let best = {distance: REACH}
  const offer = (element, row, distance) =>
    distance < best.distance && (best = {element, row, distance})
  // A bus wins over the ends of its own branches.
  for (const row of scene.inView)
    offer("bus", row, Math.hypot(scene.xs[row] - x, scene.ys[row] - y) - 5)
  for (const row of scene.lines) offer("branch", row, distanceTo(scene.pathOf(row), x, y))
  return best.element ? best : null
}

// As Python names it. A DC line goes by the generator row of its from end, if it is switched on.
export function nameOf({buses, branches}, {element, row, named}) {
  if (named) return named
  if (element == "branch" && branches.kind[row] == DC_LINE)
    return branches.id[row] ? ["generator", branches.id[row]] : [null, 0]
  return [element, element == "bus" ? buses.id[row] : row + 1]
}

const TIPS = {
  bus({buses: {id, name, kv, vm_pu, price_p, load}, story}, row) {
    return [
      `Bus ${id[row]}${name?.[row].trim() ? ` (${name[row].trim()})` : ""}${kv[row] ? `, ${+kv[row].toFixed(1)} kV` : ""}`,
      isFinite(price_p[row]) && `LMP ${fixed(price_p[row], 3)} ${story.price_unit}`,
      isFinite(vm_pu[row]) && `Voltage ${fixed(vm_pu[row], 4)} pu`,
      load[row] && `Load ${power(load[row])} MW`,
    ]
  },
  branch(scene, row) {
    const {kind, start, end, mw, flow, rating, loading, is_on} = scene.branches
    const [from, to] = (mw[row] < 0 ? [end, start] : [start, end]).map(buses =>
      scene.busName(buses[row]),
    )
    const [title, unit] = kind[row] == DC_LINE ? ["DC line", "MW"] : [`Branch ${row + 1}`, "MVA"]
    return [
      `${title}: ${from} to ${to}`,
      !is_on[row] && "Out of service",
      isFinite(mw[row]) && `${power(Math.abs(mw[row]))} MW`,
      scene.causeOf(row) && `At worst ${fixed(100 * loading[row], 0)}%, without ${scene.causeOf(row)}`,
      isFinite(loading[row]) && !scene.causeOf(row)
        ? `${power(flow[row])} of ${power(rating[row])} ${unit} (${fixed(100 * loading[row], 0)}%)`
        : rating[row] > 0 && isFinite(rating[row]) && `Rated ${power(rating[row])} ${unit}`,
    ]
  },
  generator(scene, row) {
    const {bus, mw, most, fuel, is_on} = scene.units,
      kind = scene.colours.fuels[fuel[row]]?.label
    return [
      `Generator ${row + 1}${kind ? ` (${kind})` : ""} at ${scene.busName(bus[row])}`,
      !is_on[row] && "Out of service",
      isFinite(mw[row]) && `Output ${power(mw[row])} MW`,
      isFinite(most[row]) && `Up to ${power(most[row])} MW`,
    ]
  },
}

export function tipOf(scene, {element, row, rows, note}) {
  if (note) return [note]
  const marks = Object.values(scene.marks)
    .filter(source => source.row?.includes(row))
    .flatMap(source => markedIn(source))
  const output = rows?.length > 1 && sum(rows, each => scene.units.mw[each] || 0)
  return [
    ...TIPS[element](scene, row),
    output && `${rows.length} units here give ${power(output)} MW`,
    ...marks
      .filter(mark => mark.element == element && mark.row == row)
      .slice(0, 4)
      .map(mark => mark.text),
  ].filter(Boolean)
}
