// What is in view, in pixels, and at which of the three scales it is drawn.

import {Labels} from "./labels.js"
import {clamp, decimalsFor, fixed, grouped, largest, quantile, rowsWhere} from "./numbers.js"
import {along} from "./shapes.js"

export const [LINE, TRANSFORMER, DC_LINE] = [0, 1, 2]
export const [NEARLY_FULL, FULL, OVERLOADED] = [0.9, 0.999, 1.002]
const INK_COST = {diagram: 1, country: 0.7, continent: 0.2}
const MOST_IN_A_DIAGRAM = 64
const MOST_IN_A_COUNTRY = 1500
const [LEAST_BRANCH_PIXELS, CROWD_PIXELS, MOST_IN_A_CROWD] = [40, 60, 4]

export const scaleFor = buses =>
  buses <= MOST_IN_A_DIAGRAM ? "diagram" : buses <= MOST_IN_A_COUNTRY ? "country" : "continent"

// Texts and symbols grow with the map.
export const magnification = (width, height, look) =>
  clamp(Math.sqrt(width * height) / 700, 0.95, 1.5) * (look.large ? 1.15 : 1)

// What follows from how the grid is wired, and so outlasts a pan, a zoom and a new result.
export function indexed({branches: {start, end}, units, routes, buses}) {
  const lane = new Float32Array(start.length)
  const corridor = row =>
    Math.min(start[row], end[row]) * buses.x.length + Math.max(start[row], end[row])
  for (const rows of grouped(start.keys(), corridor).values()) {
    if (rows.length > 1)
      rows.forEach(
        (row, k) => (lane[row] = (k - (rows.length - 1) / 2) * (start[row] < end[row] ? 1 : -1)),
      )
  }
  return {
    lane,
    unitsAt: grouped(
      rowsWhere(units.bus.length, row => units.is_unit[row]),
      row => units.bus[row],
    ),
    routeOf: grouped(routes.row.keys(), k => routes.row[k]),
  }
}

// The magnitudes that set the lines' widths and the prices' digits.
export function measured({branches, buses}) {
  const [flows, prices] = [
    branches.mw.filter(isFinite).map(Math.abs),
    buses.price_p.filter(isFinite),
  ]
  const span = quantile(prices, 0.98) - quantile(prices, 0.02),
    level = quantile(prices.map(Math.abs), 0.5)
  // Three digits, and one more if the prices are nearly alike.
  const telling = span < level / 10 ? level / 10 : Math.max(level, span / 10)
  return {
    highFlow: quantile(flows, 0.99) || 1,
    highKv: largest(buses.kv, kv => isFinite(kv) && kv),
    priceDecimals: Math.min(decimalsFor(telling), 4),
  }
}

export class Scene {
  spots = []
  arrows = []
  paths = new Map()
  places = new Map()

  // `camera` turns the layout's units into pixels, and `area` is what the key leaves free.
  constructor(data, camera, area, hidden) {
    Object.assign(this, data, {camera, area, hidden, colours: data.look.colours})
    this.zoom = magnification(camera.width, camera.height, this.look)
    this.font = 12 * this.zoom
    // While a bottleneck is chosen, what does not bear on it stands back.
    this.isFocused = this.shading?.kind == "share"
    const [xs, ys] = ([this.xs, this.ys] = [this.buses.x.map(camera.x), this.buses.y.map(camera.y)])
    this.inView = rowsWhere(xs.length, row => this.holds(xs[row], ys[row]))
    const {start, end} = this.branches
    this.lines = rowsWhere(start.length, row => {
      const [x0, y0, x1, y1] = [xs[start[row]], ys[start[row]], xs[end[row]], ys[end[row]]]
      const isAcross = Math.max(x0, x1) >= 0 && Math.min(x0, x1) <= camera.width
      const isMet = isAcross && Math.max(y0, y1) >= 0 && Math.min(y0, y1) <= camera.height
      return isMet || (this.routeOf.has(row) && isFinite(x0 + x1))
    })
    this.scale = scaleFor(this.inView.length)
    if (
      this.scale == "diagram" &&
      !(camera.isWhole && this.whole.count <= MOST_IN_A_DIAGRAM) &&
      this.#isCrowded()
    )
      this.scale = "country"
  }

  // A diagram can fan out a few buses that stand close together, but not many.
  #isCrowded() {
    const {
      xs,
      ys,
      inView,
      camera: {pixels},
      zoom,
    } = this
    const neighbours = inView.map(
      a =>
        inView.filter(b => Math.hypot(xs[a] - xs[b], ys[a] - ys[b]) < CROWD_PIXELS * zoom).length,
    )
    return pixels < LEAST_BRANCH_PIXELS * zoom || quantile(neighbours, 0.7) > MOST_IN_A_CROWD
  }

  keepTo(area) {
    Object.assign(this, {area, labels: new Labels(area, this.look, INK_COST[this.scale])})
  }

  holds(x, y, margin = 0) {
    const {left, top, right, bottom} = this.area
    return x >= left - margin && x <= right + margin && y >= top - margin && y <= bottom + margin
  }

  // The points between a branch's ends.
  route(row) {
    const {x, y} = this.routes
    return (this.routeOf.get(row) ?? []).map(k => [this.camera.x(x[k]), this.camera.y(y[k])])
  }

  pathOf(row) {
    const known = this.paths.get(row)
    if (known) return known
    const [from, to] = [this.branches.start[row], this.branches.end[row]]
    const points = [[this.xs[from], this.ys[from]], ...this.route(row), [this.xs[to], this.ys[to]]]
    if (!this.lane[row]) return points
    const [dx, dy] = [this.xs[to] - this.xs[from], this.ys[to] - this.ys[from]]
    const shift =
      (this.lane[row] * clamp(0.09 * this.camera.pixels, 1, 6 * this.zoom)) /
      (Math.hypot(dx, dy) || 1)
    return points.map(([x, y]) => [x - shift * dy, y + shift * dx])
  }

  // Where an element is, with the radius of its symbol if it has one.
  placeOf(element, row) {
    const known = this.places.get(element + row)
    if (known) return known
    if (element == "branch") return {...along(this.pathOf(row), 0.5), radius: 0}
    const bus = element == "bus" ? row : this.units.bus[row]
    return {x: this.xs[bus], y: this.ys[bus], radius: 0}
  }

  // From 0 to 1 along the colours.
  shareOf(value) {
    const [low, middle, high] = this.shading.scale
    return clamp(
      0.5 + (0.5 * (value - middle)) / (value < middle ? middle - low : high - middle),
      0,
      1,
    )
  }

  colourOf(value) {
    const isKnown = this.shading && isFinite(value)
    return isKnown
      ? `rgb(${blend(this.colours.ramps[this.shading.ramp], Math.round(32 * this.shareOf(value)) / 32)})`
      : null
  }

  // While the colours are the worst loadings: the outage behind this branch's.
  causeOf(row) {
    return this.shading?.causes[row]
  }

  busName(row) {
    const name = this.buses.name?.[row].trim().replace(/\s+/g, " ")
    return name ? shortened(name, 32) : `Bus ${this.buses.id[row]}`
  }

  price(value) {
    return fixed(value, this.priceDecimals)
  }

  line(text, size = 1, colour = "ink", bold = false) {
    return {text, size: size * this.font, colour: this.colours[colour] ?? colour, bold}
  }
}

const shortened = (text, most) =>
  text.length > most ? `${[...text].slice(0, most - 1).join("")}…` : text

// Red, green and blue at a share of the way along the colours.
export function blend(colours, share) {
  const at = share * (colours.length - 1),
    k = Math.min(Math.floor(at), colours.length - 2)
  const channel = (colour, start) => parseInt(colour.slice(start, start + 2), 16)
  return [1, 3, 5].map(c =>
    Math.round(channel(colours[k], c) * (k + 1 - at) + channel(colours[k + 1], c) * (at - k)),
  )
}
