// One whole picture. Symbols take their room first; then labels, the most telling first.

import {drawBranches} from "./branches.js"
import {drawDots, drawPlants, labelCurtailment, labelDots} from "./country.js"
import {drawBars, labelBuses, labelLoads, labelUnits} from "./diagram.js"
import {drawFlows, drawMainArrows, labelFlows, placeGauges} from "./flows.js"
import {drawGround} from "./ground.js"
import {drawKey} from "./key.js"
import {drawMarkedLines, drawMarks, drawRings, labelTags} from "./marks.js"
import {drawBadges, drawMovedUnits, findSides, labelBottlenecks, labelMovedUnits, labelSides, placeBadges} from "./story.js"
import {wire} from "./wiring.js"

function drawDiagram(pen, scene) {
  const bars = wire(scene)
  drawGround(pen, scene)
  drawBranches(pen, scene)
  drawMarkedLines(pen, scene)
  drawBars(pen, scene, bars)
  const flows = placeGauges(scene), badges = placeBadges(scene)
  drawFlows(pen, scene, flows)
  drawMarks(pen, scene)
  drawBadges(pen, scene, badges)
  drawRings(pen, scene)
  labelTags(scene)
  labelBuses(scene, bars)
  labelUnits(scene, bars, symbol => symbol.role)
  labelUnits(scene, bars, symbol => !symbol.role)
  labelLoads(scene, bars)
  labelFlows(scene, flows)
  labelBottlenecks(scene, badges)
}

function drawOverview(pen, scene) {
  drawGround(pen, scene)
  drawBranches(pen, scene)
  drawDots(pen, scene)
  const badges = placeBadges(scene), plants = drawPlants(pen, scene)
  drawMainArrows(pen, scene)
  drawMarkedLines(pen, scene)
  const counts = drawMarks(pen, scene), moved = drawMovedUnits(pen, scene)
  drawBadges(pen, scene, badges)
  drawRings(pen, scene)
  labelTags(scene)
  labelBottlenecks(scene, badges)
  labelSides(scene)
  labelMovedUnits(scene, moved)
  labelCurtailment(scene, plants)
  for (const [lines, box] of counts) scene.labels.place(lines, box, {gaps: [0]})
  labelDots(scene)
}

export function drawPicture(pen, scene, key) {
  scene.sides = findSides(scene)
  if (scene.scale == "diagram") drawDiagram(pen, scene)
  else drawOverview(pen, scene)
  scene.labels.draw(pen)
  scene.keyTexts = drawKey(pen, scene, key)
}
