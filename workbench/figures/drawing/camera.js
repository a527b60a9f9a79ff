// Where the map looks. Bokeh's ranges hold that, so that its tools can pan and zoom.

const CLOSEST_VIEW = 4.5
const SMALLEST_GRID = 1.5

export function cameraOf(plot, width, height, whole) {
  const {x_range: {start: west, end: east}, y_range: {start: south, end: north}} = plot
  const [across, up] = [width / (east - west), height / (north - south)]
  return {
    width, height, pixels: across,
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
    west = Math.min(west, x[row]), east = Math.max(east, x[row])
    south = Math.min(south, y[row]), north = Math.max(north, y[row])
    count++
  }
  const [width, height] = [Math.max(east - west, least), Math.max(north - south, least / 2)]
  return {x: (west + east) / 2, y: (south + north) / 2, width, height, count}
}

// The extent of the elements that were asked for; of the whole grid if none of them is drawn.
export function askedFor({view, buses, branches, units}, whole) {
  const rows = view.parts.flatMap(([element, row]) =>
    element == "branch" ? [branches.start[row], branches.end[row]] : element == "bus" ? row : units.bus[row])
  const part = extentOf(buses, rows, Math.min(CLOSEST_VIEW, whole.width))
  // A diagram is legible as a whole, and its other buses tell the rest of the story.
  return part.count && whole.count > 30 ? {...part, count: 0} : whole
}

// `margin` pixels around the extent stay free for symbols and labels.
export function fit(plot, width, height, area, extent, [marginX, marginY]) {
  const [across, up] = [area.right - area.left, area.bottom - area.top]
  const unit = Math.max(
    extent.width / Math.max(across - 2 * marginX, across / 2),
    extent.height / Math.max(up - 2 * marginY, up / 2),
  )
  const west = extent.x - unit * (area.left + across / 2), north = extent.y + unit * (area.top + up / 2)
  if (!isFinite(west + north)) return
  plot.x_range.setv({start: west, end: west + unit * width})
  plot.y_range.setv({start: north - unit * height, end: north})
}
