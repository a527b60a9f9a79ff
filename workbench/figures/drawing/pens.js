// Two pens with the same methods: one paints on a canvas, the other writes SVG.
// `trace` is a function that is given a path with moveTo, lineTo, arc, rect and closePath.

const fontOf = ({size, bold}, family) => `${bold ? "bold " : ""}${size}px ${family}`

export class CanvasPen {
  constructor(canvas, width, height, family, density = devicePixelRatio) {
    const size = [Math.round(width * density), Math.round(height * density)]
    if (canvas.width != size[0] || canvas.height != size[1]) [canvas.width, canvas.height] = size
    this.family = family
    this.context = canvas.getContext("2d")
    this.context.setTransform(density, 0, 0, density, 0, 0)
    this.context.clearRect(0, 0, width, height)
    this.context.lineJoin = "round"
  }

  draw({fill, stroke, width = 1, alpha = 1, dash = [], shift = 0, cap = "round"}, trace) {
    const context = this.context
    context.globalAlpha = alpha
    context.beginPath()
    trace(context)
    if (fill) {
      context.fillStyle = fill
      context.fill("evenodd")
    }
    if (stroke) {
      Object.assign(context, {strokeStyle: stroke, lineWidth: width, lineCap: cap})
      context.setLineDash(dash)
      context.lineDashOffset = shift
      context.stroke()
    }
  }

  // `x` is its left end, and `y` its middle.
  write(line, x, y, halo) {
    const context = this.context
    Object.assign(context, {font: fontOf(line, this.family), globalAlpha: 1})
    if (halo) {
      Object.assign(context, {strokeStyle: halo, lineWidth: line.size / 4, globalAlpha: 0.8})
      context.setLineDash([])
      context.strokeText(line.text, x, y + 0.35 * line.size)
    }
    Object.assign(context, {fillStyle: line.colour, globalAlpha: 1})
    context.fillText(line.text, x, y + 0.35 * line.size)
  }

  image(picture, box, clip) {
    this.context.save()
    if (clip) {
      this.context.beginPath()
      clip(this.context)
      this.context.clip("evenodd")
    }
    this.context.globalAlpha = 1
    this.context.drawImage(picture, ...box)
    this.context.restore()
  }
}

class SvgPath {
  steps = []
  #add(letter, ...numbers) {
    this.steps.push(letter + numbers.map(n => +n.toFixed(2)).join(" "))
  }
  moveTo(x, y) {
    this.#add("M", x, y)
  }
  lineTo(x, y) {
    this.#add(this.steps.length ? "L" : "M", x, y)
  }
  closePath() {
    this.#add("Z")
  }
  rect(x, y, width, height) {
    ;(this.#add("M", x, y, x + width, y, x + width, y + height, x, y + height), this.#add("Z"))
  }

  // In two halves, since one SVG arc cannot be a whole circle.
  arc(x, y, radius, from, to) {
    const at = angle => [x + radius * Math.cos(angle), y + radius * Math.sin(angle)]
    this.lineTo(...at(from))
    for (const angle of [(from + to) / 2, to]) this.#add("A", radius, radius, 0, 0, 1, ...at(angle))
  }
}

export class SvgPen {
  constructor(width, height, family) {
    const viewBox = `0 0 ${width} ${height}`
    this.root = this.#add(
      "svg",
      {width, height, viewBox, "font-family": family, "stroke-linejoin": "round"},
      null,
    )
  }

  #add(tag, attributes, parent = this.root) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag)
    for (const [name, value] of Object.entries(attributes))
      if (value) element.setAttribute(name, value)
    parent?.append(element)
    return element
  }

  #steps(trace) {
    const path = new SvgPath()
    trace(path)
    return path.steps.join("")
  }

  draw({fill = "none", stroke, width = 1, alpha, dash = [], cap = "round"}, trace) {
    const d = this.#steps(trace)
    const line = {
      stroke,
      "stroke-width": width,
      "stroke-dasharray": dash.join(" "),
      "stroke-linecap": cap,
    }
    if (d) this.#add("path", {d, fill, "fill-rule": "evenodd", opacity: alpha, ...(stroke && line)})
  }

  write({text, size, bold, colour}, x, y, halo) {
    const edge = {
      stroke: halo,
      "stroke-width": size / 4,
      "stroke-opacity": 0.8,
      "paint-order": "stroke",
    }
    const font = {"font-size": size, "font-weight": bold && "bold", fill: colour}
    // XML cannot hold control characters.
    this.#add("text", {x, y: y + 0.35 * size, ...font, ...(halo && edge)}).textContent =
      text.replace(/\p{Cc}/gu, " ")
  }

  image(picture, [x, y, width, height], clip) {
    const id = `clip${this.root.childElementCount}`
    if (clip)
      this.#add("path", {d: this.#steps(clip), "clip-rule": "evenodd"}, this.#add("clipPath", {id}))
    const box = {x, y, width, height, preserveAspectRatio: "none"}
    this.#add("image", {...box, href: picture.toDataURL(), "clip-path": clip && `url(#${id})`})
  }
}

const ruler = document.createElement("canvas").getContext("2d")

export function textWidth(line, family) {
  ruler.font = fontOf(line, family)
  return ruler.measureText(line.text).width
}
