// The bottlenecks' numbers and labels.

import {FAR} from "./labels.js"
import {clamp, largest} from "./numbers.js"
import {textWidth} from "./pens.js"
import {boxAround, disc, lengthOf, polyline} from "./shapes.js"

// In squares of the font size.
const AREA_FOR_A_LABEL = 800
const MOST_NUMBERED = {country: 5, continent: 12}

export function drawBadge(pen, {colours, look}, x, y, radius, text, fill = colours.red) {
  pen.draw({fill, stroke: colours.paper, width: Math.max(radius / 7, 1.2)}, path =>
    disc(path, x, y, radius),
  )
  const line = {
    text,
    size: (text.length > 1 ? 1.1 : 1.35) * radius,
    bold: true,
    colour: colours.paper,
  }
  pen.write(line, x - textWidth(line, look.font) / 2, y)
}

// Numbers in discs whose area grows with the shadow price. One that would cover another steps aside.
export function placeBadges(scene) {
  const {story, zoom, labels} = scene,
    badges = []
  if (scene.hidden.get("flow")) return badges
  const dearest = largest(story.bottlenecks, each => each.price) || 1,
    isDiagram = scene.scale == "diagram"
  for (const each of story.bottlenecks) {
    const spot = each.parts.map(part => scene.placeOf(...part)).find(({x, y}) => scene.holds(x, y))
    const isChosen = each.number == story.effect_of
    if (
      !spot ||
      !(
        isDiagram ||
        (isChosen && scene.isFocused) ||
        badges.length < MOST_NUMBERED[scene.scale] * !scene.isFocused
      )
    )
      continue
    const weight = Math.sqrt(each.price / dearest)
    const radius = isDiagram
      ? Math.max(scene.unit * (1.5 + 0.4 * weight), 8)
      : zoom * Math.max(5 + 11 * weight, 7.5)
    const isShort =
      each.parts[0][0] != "branch" || lengthOf(scene.pathOf(each.parts[0][1])) < 3.2 * radius
    const isClear = ({x, y}) =>
      isDiagram
        ? badges.every(other => Math.hypot(x - other.x, y - other.y) >= radius + other.radius)
        : labels.isFree(boxAround(x, y, 0.85 * radius))
    const tries = Array.from({length: 40}, (_, k) => ({
      x: spot.x + Math.sqrt(k) * radius * Math.cos(2.4 * k),
      y: spot.y + Math.sqrt(k) * radius * Math.sin(2.4 * k),
    }))
    // On a short branch it would hide the branch.
    const {x, y} = tries.slice(isShort && !isDiagram ? 2 : 0).find(isClear) ?? spot,
      box = boxAround(x, y, radius)
    badges.push({...each, x, y, radius, spot, box})
    labels.reserve(box)
    scene.places.set(each.parts[0].join(""), {...spot, x, y, radius})
  }
  return badges
}

export function drawBadges(pen, scene, badges) {
  for (const {x, y, spot} of badges) {
    pen.draw({stroke: scene.colours.red, width: 2 * scene.zoom}, path =>
      polyline(path, [
        [x, y],
        [spot.x, spot.y],
      ]),
    )
  }
  for (const {
    x,
    y,
    radius,
    number,
    box,
    parts: [[element, row]],
    element: named,
  } of [...badges].reverse()) {
    drawBadge(pen, scene, x, y, radius, String(number))
    scene.spots.push({element, row, box, named})
  }
}

// Those that get a label; only the chosen one while there is one.
export function toldBadges(scene, badges) {
  const {area, story} = scene
  const [least, most] = scene.scale == "continent" ? [3, 5] : [2, 3]
  const size = ((area.right - area.left) * (area.bottom - area.top)) / scene.font ** 2
  // Where there are moves, their tags come first.
  const hasMoves = ["up", "down", "open"].some(way => scene.marks[`move_${way}`].id.length)
  const room = hasMoves ? 0 : clamp(Math.floor(size / AREA_FOR_A_LABEL), least, most)
  return scene.isFocused
    ? badges.filter(each => each.number == story.effect_of)
    : badges.slice(0, room)
}

export function labelBottlenecks(scene, told, isFirst) {
  const {colours} = scene,
    size = isFirst ? 1.08 : 0.92
  for (const {
    number,
    title,
    state,
    cost,
    box,
    parts: [[element, row]],
    element: named,
  } of told) {
    const head = text => scene.line(text, size, "red", true),
      saving = text => scene.line(text, 0.92 * size, "ink", true)
    const states = isFirst ? [scene.line(state, 0.92 * size)] : []
    const narrow = `${number}  ${title}`.split(/(?<= –) /).map(head)
    const wordings = [
      [head(`${number}  ${title}`), ...states, saving(cost)],
      [...narrow, ...states, ...cost.split(/ (?=saves)/).map(saving)],
      [...narrow, ...cost.split(/ (?=saves)/).map(saving)],
    ]
    const look = {fill: colours.paper, edge: colours.red, leader: colours.red, element, row, named}
    scene.labels.placeAny(wordings, box, {
      ...look,
      reluctance: 25,
      gaps: FAR.map(gap => gap * scene.font),
    })
  }
}
