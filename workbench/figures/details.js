// Labels and flow arrows for what is in view. The browser works them out, so panning asks no server.

const MOST_IN_VIEW = 900
const LABELS_FROM_PIXELS = 30
const ARROWS_FROM_PIXELS = 46
const FLOWS_FROM_PIXELS = 120
const TAG_PIXELS = 32
const SETTLE_MILLISECONDS = 60

function frameOf(plot) {
  const {x_range: xs, y_range: ys} = plot
  return {
    pixels: plot.inner_width / (xs.end - xs.start),
    holds: (x, y) => x >= xs.start && x <= xs.end && y >= ys.start && y <= ys.end,
  }
}

function rowsWhere(count, condition) {
  const rows = []
  for (let k = 0; k < count; k++) {
    if (condition(k) && rows.push(k) > MOST_IN_VIEW) return []
  }
  return rows
}

// Returns a function that takes the room for a text, or refuses if another text is there.
function roomFinder(pixels) {
  const boxes = []
  return (x, y, text) => {
    const box = [x * pixels, y * pixels, 6.5 * text.length + 4]
    const overlaps = ([left, bottom, width]) =>
      Math.abs(bottom - box[1]) < 12 && left < box[0] + box[2] && box[0] < left + width
    return !boxes.some(overlaps) && boxes.push(box) > 0
  }
}

function busLabels({x, y, id, name}, {pixels, holds}, takeRoom) {
  const labels = {x: [], y: [], text: []}
  if (pixels < LABELS_FROM_PIXELS) return labels
  for (const k of rowsWhere(x.length, k => holds(x[k], y[k]))) {
    const text = (pixels > 2 * LABELS_FROM_PIXELS && name?.[k].trim()) || String(id[k])
    if (takeRoom(x[k], y[k], text)) {
      labels.x.push(x[k]); labels.y.push(y[k]); labels.text.push(text)
    }
  }
  return labels
}

function flowArrows({x0, y0, x1, y1, mw}, {pixels, holds}, takeRoom) {
  const arrows = {x: [], y: [], angle: [], size: [], text: []}
  if (!mw || pixels < ARROWS_FROM_PIXELS) return arrows
  const rows = rowsWhere(mw.length, k =>
    Math.abs(mw[k]) > 0 && (holds(x0[k], y0[k]) || holds(x1[k], y1[k])))
  rows.sort((a, b) => Math.abs(mw[b]) - Math.abs(mw[a]))
  for (const k of rows) {
    const [dx, dy, flow] = [x1[k] - x0[k], y1[k] - y0[k], Math.abs(mw[k])]
    const length = Math.hypot(dx, dy) * pixels
    if (!(length > 0.6 * ARROWS_FROM_PIXELS)) continue
    // The middle of a branch belongs to the mark of its limit.
    const along = mw[k] > 0 ? 0.3 : 0.7
    const [x, y] = [x0[k] + along * dx, y0[k] + along * dy]
    const text = `${flow < 10 ? flow.toPrecision(2) : Math.round(flow)} MW`
    arrows.x.push(x); arrows.y.push(y)
    arrows.angle.push(Math.atan2(dy, dx) - Math.sign(mw[k]) * Math.PI / 2)
    arrows.size.push(Math.min(pixels / 70, 1.4) * (5 + 6 * Math.sqrt(flow / Math.abs(mw[rows[0]]))))
    arrows.text.push(length > FLOWS_FROM_PIXELS && takeRoom(x, y, text) ? text : "")
  }
  return arrows
}

// A tag stands above its mark, and moves aside or below rather than be cut off or covered.
function placeTags(tags, inset, {x_range: xs, y_range: ys, inner_width}, {pixels, holds}) {
  const {x, y, text, right, down} = tags.data
  text.forEach((words, k) => {
    const [across, half] = [(x[k] - xs.start) * pixels, 3.7 * words.length + 6]
    const kept = Math.min(Math.max(across, half + (across > inset ? inset : 0)), inner_width - half)
    right[k] = holds(x[k], y[k]) ? kept - across : 0
    down[k] = (ys.end - y[k]) * pixels < 2.5 * TAG_PIXELS ? TAG_PIXELS : -TAG_PIXELS
  })
  if (text.length) tags.change.emit()
}

let waiting

export default ({plot, buses, branches, labels, arrows, tags, view}) => {
  clearTimeout(waiting)
  waiting = setTimeout(() => {
    let frame
    try { frame = frameOf(plot) } catch { return }
    placeTags(tags, view.data.inset[0], plot, frame)
    const takeRoom = roomFinder(frame.pixels)
    const fresh = [
      [labels, busLabels(buses.data, frame, takeRoom)],
      [arrows, flowArrows(branches.data, frame, takeRoom)],
    ]
    for (const [source, data] of fresh) {
      if (data.x.length || source.data.x.length) source.data = data
    }
  }, SETTLE_MILLISECONDS)
}
