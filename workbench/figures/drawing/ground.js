// Sea, land, coasts and borders, with the contour between them.

import {contourOf} from "./contour.js"

// Points closer than a pixel to the last one are skipped. NaN parts one line from the next.
function outline({ground, camera}, part) {
  return path => {
    const [xs, ys] = [ground.x[part], ground.y[part]]
    let [lastX, lastY] = [NaN, NaN]
    for (let k = 0; k < xs.length; k++) {
      const [x, y] = [camera.x(xs[k]), camera.y(ys[k])]
      if (Math.abs(x - lastX) + Math.abs(y - lastY) < 1.5 && isFinite(xs[k + 1])) continue
      if (isFinite(x)) isNaN(lastX) ? path.moveTo(x, y) : path.lineTo(x, y)
      ;((lastX = x), (lastY = y))
    }
  }
}

export function drawGround(pen, scene) {
  const {colours, camera, ground, look, shading} = scene
  const [land, coast, borders] = ground.x.map((_, part) => outline(scene, part))
  pen.draw({fill: land ? colours.sea : colours.paper}, path =>
    path.rect(0, 0, camera.width, camera.height),
  )
  if (land) pen.draw({fill: colours.land}, land)
  const contour = look.contour && shading?.table == "buses" && contourOf(scene)
  if (contour) pen.image(contour.picture, contour.box, land)
  scene.hasContour = Boolean(contour)
  if (land) {
    pen.draw({stroke: colours.border, width: 0.8}, coast)
    pen.draw({stroke: colours.border, width: 1}, borders)
  }
}
