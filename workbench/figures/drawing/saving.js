// Saves what is in view, with its key.

import {CanvasPen, SvgPen} from "./pens.js"

const PNG_DENSITY = 2

function download(map, blob, ending) {
  const href = URL.createObjectURL(blob)
  Object.assign(document.createElement("a"), {
    href,
    download: `${map.data.story.case}_map.${ending}`,
  }).click()
  setTimeout(() => URL.revokeObjectURL(href), 60000)
}

export function savePng(map) {
  const {width, height} = map.scene.camera,
    canvas = document.createElement("canvas")
  map.paint(new CanvasPen(canvas, width, height, map.data.look.font, PNG_DENSITY))
  canvas.toBlob(blob => download(map, blob, "png"))
}

export function saveSvg(map) {
  const {width, height} = map.scene.camera,
    pen = new SvgPen(width, height, map.data.look.font)
  map.paint(pen)
  download(
    map,
    new Blob([new XMLSerializer().serializeToString(pen.root)], {type: "image/svg+xml"}),
    "svg",
  )
}
