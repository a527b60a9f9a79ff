// Shapes for a pen to trace, and places along a line. Points are [x, y] in pixels.

export const TURN = 2 * Math.PI

export function polyline(path, points) {
  points.forEach(([x, y], k) => (k ? path.lineTo(x, y) : path.moveTo(x, y)))
}

export function polygon(path, points) {
  polyline(path, points)
  path.closePath()
}

export function disc(path, x, y, radius) {
  path.moveTo(x + radius, y)
  path.arc(x, y, radius, 0, TURN)
}

// `from` and `to` are shares of a turn, clockwise from the top.
export function wedge(path, x, y, radius, from, to) {
  if (to - from > 0.999) return disc(path, x, y, radius)
  path.moveTo(x, y)
  path.arc(x, y, radius, (from - 0.25) * TURN, (to - 0.25) * TURN)
  path.closePath()
}

// The part of a disc that is under water when it is filled to this share of its height.
export function level(path, x, y, radius, share) {
  const surface = Math.asin(1 - 2 * Math.min(share, 1))
  path.moveTo(x + radius * Math.cos(surface), y + radius * Math.sin(surface))
  path.arc(x, y, radius, surface, Math.PI - surface)
  path.closePath()
}

export function plate(path, {left, top, right, bottom}, radius) {
  const corners = [
    [right - radius, top + radius],
    [right - radius, bottom - radius],
    [left + radius, bottom - radius],
    [left + radius, top + radius],
  ]
  path.moveTo(left + radius, top)
  corners.forEach(([x, y], k) => path.arc(x, y, radius, ((k - 1) * TURN) / 4, (k * TURN) / 4))
  path.closePath()
}

// Notched and longer than wide, so that its direction is plain at any angle.
export function arrowhead(path, x, y, angle, size) {
  const [dx, dy] = [size * Math.cos(angle), size * Math.sin(angle)]
  const outline = [
    [1, 0],
    [-0.8, 0.72],
    [-0.35, 0],
    [-0.8, -0.72],
  ]
  polygon(
    path,
    outline.map(([a, b]) => [x + a * dx - b * dy, y + a * dy + b * dx]),
  )
}

const regular = (count, start, radii = [1]) =>
  Array.from({length: count}, (_, k) => {
    const [angle, radius] = [(start + k / count) * TURN, radii[k % radii.length]]
    return [radius * Math.sin(angle), -radius * Math.cos(angle)]
  })
const OUTLINES = {
  triangle: regular(3, 0, [1.2]),
  inverted_triangle: regular(3, 0.5, [1.2]),
  square: regular(4, 1 / 8, [1.25]),
  diamond: regular(4, 0, [1.15, 0.8]),
  hex: regular(6, 1 / 12),
  star: regular(10, 0, [1.15, 0.48]),
  plus: regular(12, -1 / 18, [1.05, 1.05, 0.48]),
}

// `shape` has the name of one of Bokeh's markers, such as circle_dot.
export function marker(pen, {shape, hollow}, colour, paper, x, y, radius) {
  const base = shape in OUTLINES ? shape : shape.split("_")[0]
  const [isOpen, width] = [hollow || shape == "x", Math.max(1.2, radius / 4)]
  const strokes = (path, arms, reach) =>
    arms.forEach(([a, b]) =>
      polyline(path, [
        [x - a * reach, y - b * reach],
        [x + a * reach, y + b * reach],
      ]),
    )
  const diagonals = reach => path =>
    strokes(
      path,
      [
        [1, 1],
        [1, -1],
      ],
      reach,
    )
  if (shape == "x") {
    pen.draw({stroke: paper, width: 1.5 * width + 2}, diagonals(0.75 * radius))
    return pen.draw({stroke: colour, width: 1.5 * width}, diagonals(0.75 * radius))
  }
  const style = isOpen
    ? {fill: paper, stroke: colour, width}
    : {fill: colour, stroke: paper, width: 1}
  pen.draw(style, path =>
    base in OUTLINES
      ? polygon(
          path,
          OUTLINES[base].map(([a, b]) => [x + a * radius, y + b * radius]),
        )
      : disc(path, x, y, radius),
  )
  const inner = isOpen ? colour : paper
  if (shape.endsWith("_dot")) pen.draw({fill: inner}, path => disc(path, x, y, radius / 3.5))
  if (shape.endsWith("_x")) pen.draw({stroke: inner, width}, diagonals(0.65 * radius))
  if (shape.endsWith("_cross"))
    pen.draw({stroke: inner}, path =>
      strokes(
        path,
        [
          [1, 0],
          [0, 1],
        ],
        radius,
      ),
    )
}

const stepLength = (points, k) =>
  Math.hypot(points[k][0] - points[k - 1][0], points[k][1] - points[k - 1][1])

export function lengthOf(points) {
  let length = 0
  for (let k = 1; k < points.length; k++) length += stepLength(points, k)
  return length
}

// The point and the direction at this share of a line's length.
export function along(points, share) {
  let [left, k] = [share * lengthOf(points), 1]
  while (k < points.length - 1 && left > stepLength(points, k)) left -= stepLength(points, k++)
  const [[x, y], [toX, toY]] = [points[k - 1], points[k]]
  const part = left / (stepLength(points, k) || 1)
  return {x: x + part * (toX - x), y: y + part * (toY - y), angle: Math.atan2(toY - y, toX - x)}
}

export function distanceTo(points, x, y) {
  let least = Infinity
  for (let k = 1; k < points.length; k++) {
    const [[ax, ay], [bx, by]] = [points[k - 1], points[k]]
    const [dx, dy] = [bx - ax, by - ay]
    const part = Math.min(
      Math.max(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy || 1), 0),
      1,
    )
    least = Math.min(least, Math.hypot(ax + part * dx - x, ay + part * dy - y))
  }
  return least
}

// The shares of a line's length between which it is inside the box.
export function stretchWithin(points, {left, top, right, bottom}) {
  const isInside = ([x, y]) => x >= left && x <= right && y >= top && y <= bottom
  if (points.every(isInside)) return [0, 1]
  const steps = Math.min(Math.ceil(lengthOf(points) / 12), 400) || 1
  let [first, last] = [NaN, NaN]
  for (let k = 0; k <= steps; k++) {
    const {x, y} = along(points, k / steps)
    if (isInside([x, y])) [first, last] = [isNaN(first) ? k / steps : first, k / steps]
  }
  return [first, last]
}

export const boxAround = (x, y, halfWidth, halfHeight = halfWidth) => ({
  left: x - halfWidth,
  top: y - halfHeight,
  right: x + halfWidth,
  bottom: y + halfHeight,
})
