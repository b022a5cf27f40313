// Drawing panels in SVG, in units that are the screen's pixels.

const MARGINS = { left: 52, right: 15, top: 22, bottom: 38 }; // room for the labels and the title
const OVERHANG = 7; // of a layer beyond the axes, so that a dot on their edge is whole
const MARK_GAP = 45; // the least room for each number on an axis

/** A new child of an element. Text is only ever set as text. */
function add(parent, tag, attributes = {}, text = "") {
  const isDrawn = tag === "svg" || parent instanceof SVGElement;
  const child = isDrawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  child.textContent = text;
  return parent.appendChild(set(child, attributes));
}

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function addDot(parent, [cx, cy], kind, r, isFilled) {
  const look = { class: kind, fill: isFilled ? "currentColor" : "none", stroke: "currentColor", "stroke-width": 1.5 };
  return add(parent, "circle", { cx, cy, r, ...look });
}

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const short = (value, digits = 3) => String(Number(value.toPrecision(digits))).replace("-", "−");
const profile = (x, voltage) => x.map((place, i) => [place, voltage[i]]);

/** Takes values to pixels and back, and knows round values to mark. */
function axis([low, high], from, to, isLogarithmic) {
  const bend = isLogarithmic ? Math.log : (value) => value;
  const span = bend(high) - bend(low);
  const most = Math.max(3, Math.abs(to - from) / MARK_GAP);
  const isWithin = (value) => value >= low && value <= high * 1.0001;
  const round = (digits) => Array.from({ length: 13 }, (_, k) => digits.map((digit) => digit * 10 ** (k - 6))).flat();
  let marks;
  if (isLogarithmic) {
    const choices = [[1, 2, 5], [1, 3], [1]].map((digits) => round(digits).filter(isWithin));
    marks = choices.find((choice) => choice.length <= most + 1) ?? choices.at(-1);
  } else {
    const gap = round([1, 2, 5]).find((value) => value >= span / (most + 1));
    marks = Array.from({ length: most + 2 }, (_, k) => (Math.ceil(low / gap) + k) * gap).filter((value) => value <= high);
  }
  return {
    marks,
    pixel: (value) => from + ((to - from) * (bend(value) - bend(low))) / span,
    value: (pixel) => {
      const bent = bend(low) + span * clamp((pixel - from) / (to - from), 0, 1);
      return isLogarithmic ? Math.exp(bent) : bent;
    },
  };
}

/** A panel with two axes. It has a height and a share of the figure's width, and may have margins of its own. */
class Plot {
  constructor(parent, description, figureWidth, [height, share = 1], margins = {}) {
    const { left, right, top, bottom } = { ...MARGINS, ...margins };
    const width = share * figureWidth;
    this.height = height;
    this.box = { left, right: width - right, top, bottom: height - bottom };
    this.svg = add(parent, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description });
    this.svg.style.width = `${100 * share}%`;
    this.axes = add(this.svg, "g");
    this.title = add(this.svg, "text", { x: this.box.right, y: 14, "text-anchor": "end" });
  }

  /** An axis with no label has no numbers either. */
  scale(xRange, xLabel, yRange, yLabel, isLogarithmic = false) {
    const { left, right, top, bottom } = this.box;
    const axes = this.axes;
    const middle = { "text-anchor": "middle" };
    this.x = axis(xRange, left, right, isLogarithmic);
    this.y = axis(yRange, bottom, top, isLogarithmic);
    axes.replaceChildren();
    add(axes, "path", { d: `M${left} ${top}V${bottom}${xLabel ? `H${right}` : ""}` });
    for (const mark of xLabel ? this.x.marks : []) {
      add(axes, "path", { class: "grid", d: `M${this.x.pixel(mark)} ${top}V${bottom}` });
      add(axes, "text", { x: this.x.pixel(mark), y: bottom + 16, ...middle }, short(mark));
    }
    for (const mark of this.y.marks) {
      add(axes, "path", { class: "grid", d: `M${left} ${this.y.pixel(mark)}H${right}` });
      add(axes, "text", { x: left - 5, y: this.y.pixel(mark) + 4, "text-anchor": "end" }, short(mark));
    }
    add(axes, "text", { x: (left + right) / 2, y: this.height - 5, ...middle }, xLabel);
    add(axes, "text", { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)`, ...middle }, yLabel);
    return this;
  }

  /** A group that is clipped near the axes. */
  layer() {
    const { left, right, top, bottom } = this.box;
    const box = { x: left - OVERHANG, y: top - OVERHANG, width: right - left + 2 * OVERHANG, height: bottom - top + 2 * OVERHANG };
    return add(add(this.svg, "svg", { ...box, viewBox: Object.values(box).join(" ") }), "g");
  }

  pixels([x, y]) {
    return [this.x.pixel(x), this.y.pixel(y)];
  }

  line(layer, points, kind) {
    const pairs = points.map((point) => this.pixels(point).map((pixel) => pixel.toFixed(1)));
    return add(layer, "polyline", { class: kind, points: pairs.join(" ") });
  }

  dot(layer, point, kind, radius, isFilled = true) {
    return addDot(layer, this.pixels(point), kind, radius, isFilled);
  }

  /** Words at some pixels from a point. */
  label(layer, point, text, [dx, dy], anchor = "start") {
    const [x, y] = this.pixels(point);
    return add(layer, "text", { x: x + dx, y: y + dy, "text-anchor": anchor }, text);
  }

  /** Where a pointer is, in the panel's pixels. */
  pointer(event) {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
    return [x, y];
  }

  values([x, y]) {
    return [this.x.value(x), this.y.value(y)];
  }

  /** Where an arrow key takes a point, or null for another key. With Shift it goes a tenth as far. */
  nudged(point, event) {
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (!way) return null;
    event.preventDefault();
    event.stopPropagation(); // the book turns its pages with these keys
    const step = event.shiftKey ? 0.7 : 7;
    return this.values(this.pixels(point).map((pixel, k) => pixel + step * way[k]));
  }
}
