// Where the map looks. Bokeh's ranges hold that, so that its tools can pan and zoom.

import {clamp} from "./numbers.js"

const CLOSEST_VIEW = [0.8, 4.5]
const CLOSE_COUNT = 10
const SMALLEST_GRID = 1.5
const MOST_STRETCH = 1.7

export function cameraOf(plot, width, height, whole) {
  const {
    x_range: {start: west, end: east},
    y_range: {start: south, end: north},
  } = plot
  const [across, up] = [width / (east - west), height / (north - south)]
  return {
    width,
    height,
    pixels: Math.sqrt(across * up),
    across,
    up,
    isWhole: across * whole.width >= 0.4 * width || up * whole.height >= 0.4 * height,
    x: x => (x - west) * across,
    y: y => (north - y) * up,
    unitsAt: (x, y) => [west + x / across, north - y / up],
  }
}

export function extentOf({x, y}, rows = x.keys(), least = SMALLEST_GRID) {
  let [west, east, south, north, count] = [Infinity, -Infinity, Infinity, -Infinity, 0]
  for (const row of rows) {
    if (!isFinite(x[row] + y[row])) continue
    ;((west = Math.min(west, x[row])), (east = Math.max(east, x[row])))
    ;((south = Math.min(south, y[row])), (north = Math.max(north, y[row])))
    count++
  }
  const [width, height] = [Math.max(east - west, least), Math.max(north - south, least / 2)]
  return {x: (west + east) / 2, y: (south + north) / 2, width, height, count}
}

export const isPartOf = ({x, y}, ...ranges) =>
  [x, y].some((values, k) =>
    values.some(value => value < ranges[k].start - 0.2 || value > ranges[k].end + 0.2),
  )

// The extent of the elements that were asked for; of the whole grid if none of them is drawn.
export function askedFor({view, buses, branches, units}, whole) {
  const rows = view.parts.flatMap(([element, row]) =>
    element == "branch"
      ? [branches.start[row], branches.end[row]]
      : element == "bus"
        ? row
        : units.bus[row],
  )
  const part = extentOf(buses, rows, 0)
  // Near enough for a diagram of the buses around it.
  const distances = buses.x
    .map((x, row) => Math.max(Math.abs(x - part.x), Math.abs(buses.y[row] - part.y)))
    .filter(isFinite)
  const side = clamp(1.6 * distances.sort()[CLOSE_COUNT], ...CLOSEST_VIEW) || 0
  Object.assign(part, {
    width: Math.max(part.width, side),
    height: Math.max(part.height, side / 1.5),
  })
  // A diagram is legible as a whole, and its other buses tell the rest of the story.
  return part.count && whole.count > 30 ? {...part, count: CLOSE_COUNT} : whole
}

// Pixels for each unit, across and up. A layout that is not to scale is stretched to fill the area.
export function enlargement({whole, view}, extent, across, up) {
  const most = view.is_to_scale ? 1 : MOST_STRETCH
  const stretch = clamp(up / whole.height / (across / whole.width), 1 / most, most)
  const pixels = Math.min(across / extent.width, up / extent.height / stretch)
  return [pixels, pixels * stretch]
}

// The margins around the extent stay free for symbols and labels.
export function fit(plot, {width, height}, area, data, extent, [marginX, marginY]) {
  const [wide, high] = [area.right - area.left, area.bottom - area.top]
  const [across, up] = enlargement(
    data,
    extent,
    Math.max(wide - 2 * marginX, wide / 2),
    Math.max(high - 2 * marginY, high / 2),
  )
  const [west, north] = [
    extent.x - (area.left + wide / 2) / across,
    extent.y + (area.top + high / 2) / up,
  ]
  if (!isFinite(west + north)) return
  plot.x_range.setv({start: west, end: west + width / across})
  plot.y_range.setv({start: north - height / up, end: north})
}

// After a change of size, which would else distort the map.
export function keepScale({x_range, y_range}, old, {width, height}) {
  for (const [range, growth] of [
    [x_range, width / old.width],
    [y_range, height / old.height],
  ]) {
    const [middle, half] = [(range.start + range.end) / 2, (growth * (range.end - range.start)) / 2]
    if (growth != 1) range.setv({start: middle - half, end: middle + half})
  }
}
