// The lines: their width tells the flow, and their colour how full they are.

import {clamp, grouped} from "./numbers.js"
import {DC_LINE, FULL, NEARLY_FULL, OVERLOADED} from "./scene.js"
import {polyline} from "./shapes.js"

export function loadingColour({colours, branches: {loading}}, row) {
  if (loading[row] > OVERLOADED) return colours.magenta
  return loading[row] > FULL ? colours.red : loading[row] >= NEARLY_FULL ? colours.loaded : null
}

// From 0 to 1: by the colouring if that is of branches, else by the flow, else by the voltage.
function weightOf(scene, row) {
  const {
    branches: {mw, shade, start, end},
    buses: {kv},
    shading,
  } = scene
  if (shading?.table == "branches") {
    const share = scene.shareOf(shade[row]) || 0
    return shading.kind == "change" ? isFinite(shade[row]) * Math.abs(2 * share - 1) : share ** 2
  }
  if (isFinite(mw[row])) return Math.min(Math.abs(mw[row]) / scene.highFlow, 1) ** 0.75
  return 0.3 * ((Math.min(kv[start[row]], kv[end[row]]) / scene.highKv) ** 2 || 0.6)
}

export function strokeOf(scene, row) {
  const {
    branches: {kind, is_on, shade},
    colours,
    scale,
    zoom,
  } = scene
  const [weight, shaded] = [clamp(weightOf(scene, row), 0, 1), scene.colourOf(shade[row])]
  if (!is_on[row])
    return {
      stroke: kind[row] == DC_LINE ? colours.purple : colours.dim,
      width: zoom,
      dash: [2 * zoom, 4 * zoom],
    }
  const own = shaded ?? (kind[row] == DC_LINE ? colours.purple : null)
  const steps = (least, most) => Math.round(2 * (least + (most - least) * weight)) / 2
  if (scale == "diagram") {
    return {
      stroke: own ?? loadingColour(scene, row) ?? colours.line,
      width: steps(0.17 * scene.unit, 0.62 * scene.unit),
    }
  }
  if (scale == "country") {
    const room = clamp(Math.sqrt(300 / scene.inView.length), 0.6, 1.3) * zoom
    const width = Math.max(steps(0.6 * room, (shaded ? 6 : 4.2) * room), own ? 1.5 : 0.5)
    return {stroke: own ?? loadingColour(scene, row) ?? colours.line, width}
  }
  // Lines up to a pixel wide are many times faster to draw.
  if (own) return {stroke: own, width: shaded && weight < 0.25 ? 1 : steps(1.5, 4 * zoom)}
  return {stroke: colours.dim, width: weight > 0.2 ? 1 : 0.5, alpha: scene.hasContour ? 0.45 : 0.7}
}

export function drawBranches(pen, scene) {
  const drawn = scene.lines.map(row => ({row, style: strokeOf(scene, row)}))
  const groups = [
    ...grouped(drawn, ({style}) => style.stroke + style.width + (style.dash ? "-" : "")).values(),
  ]
  const rank = ([{style}]) =>
    style.width +
    100 *
      ![scene.colours.line, scene.colours.dim].includes(style.stroke) *
      (scene.shading?.table != "branches")
  for (const group of groups.sort((a, b) => rank(a) - rank(b))) {
    const style = {...group[0].style, cap: scene.scale == "continent" ? "butt" : "round"}
    // A path of very many lines takes longer than its parts.
    for (let first = 0; first < group.length; first += 256) {
      pen.draw(style, path =>
        group.slice(first, first + 256).forEach(({row}) => polyline(path, scene.pathOf(row))),
      )
    }
  }
  if (scene.scale == "continent")
    for (const row of scene.inView) scene.labels.ink(scene.xs[row], scene.ys[row], 1)
  else
    for (const {row, style} of drawn)
      scene.labels.avoid(
        scene.pathOf(row),
        scene.scale == "diagram" ? Math.ceil(style.width / 2) : 1,
      )
}
