// One whole picture. Symbols take their room first; then labels, the most telling first.

import {drawBadges, labelBottlenecks, placeBadges, toldBadges} from "./bottlenecks.js"
import {drawBranches} from "./branches.js"
import {drawDots, drawPlants, labelCurtailment, labelDots} from "./country.js"
import {drawBars, labelBuses, labelLoads, labelUnits} from "./diagram.js"
import {drawFlows, drawMainArrows, labelFlows, labelOverloads, placeGauges} from "./flows.js"
import {drawGround} from "./ground.js"
import {drawKey} from "./key.js"
import {drawMarkedLines, drawMarks, drawRings, labelTags} from "./marks.js"
import {FULL} from "./scene.js"
import {drawMovedUnits, findSides, labelMovedUnits, labelSides} from "./story.js"
import {wire} from "./wiring.js"

const MOST_FOR_A_SEARCH = 32

function drawDiagram(pen, scene) {
  const bars = wire(scene)
  drawGround(pen, scene)
  drawBranches(pen, scene)
  drawMarkedLines(pen, scene)
  drawBars(pen, scene, bars)
  const flows = placeGauges(scene),
    badges = placeBadges(scene)
  drawFlows(pen, scene, flows)
  // A mark stands on its element's ring, which would cut it in two.
  drawRings(pen, scene)
  drawMarks(pen, scene)
  drawBadges(pen, scene, badges)
  labelTags(scene)
  const told = toldBadges(scene, badges),
    isFull = ({row}) => scene.branches.loading[row] > FULL
  const dearest = () => labelBottlenecks(scene, told.slice(0, 1), true),
    buses = () => labelBuses(scene, bars)
  const moved = () => labelUnits(scene, bars, symbol => symbol.role)
  const orders = [
    [dearest, buses, moved],
    [moved, dearest, buses],
    [moved, buses, dearest],
  ]
  scene.labels.inBestOrder(
    told.length && bars.length <= MOST_FOR_A_SEARCH ? orders : orders.slice(0, 1),
  )
  labelUnits(scene, bars, symbol => !symbol.role)
  labelLoads(scene, bars)
  // A bottleneck's label needs the room beside its number more than its flow does.
  labelFlows(
    scene,
    flows.filter(flow => !isFull(flow)),
  )
  labelBottlenecks(scene, told.slice(1))
  labelFlows(scene, flows.filter(isFull))
}

function drawOverview(pen, scene) {
  drawGround(pen, scene)
  drawBranches(pen, scene)
  drawDots(pen, scene)
  drawMainArrows(pen, scene)
  const plants = drawPlants(pen, scene)
  drawMarkedLines(pen, scene)
  const counts = drawMarks(pen, scene),
    moved = drawMovedUnits(pen, scene),
    badges = placeBadges(scene)
  drawBadges(pen, scene, badges)
  drawRings(pen, scene)
  labelTags(scene)
  const told = toldBadges(scene, badges)
  labelBottlenecks(scene, told.slice(0, 1), true)
  labelSides(scene)
  labelMovedUnits(scene, moved)
  labelBottlenecks(scene, told.slice(1))
  labelOverloads(scene)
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
