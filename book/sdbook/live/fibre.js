// A fibre with an electrode at its end. It glows where it is excited, under the graph of its voltage.

const FIBRE = { thickness: 16, shades: 80 }; // pixels, and the places at which its glow is set
const TRAIL = 7; // shapes that a run leaves behind
const CLOSEST = 0.08; // of the range of voltage: the view begins so close, and draws back as the voltage rises,
const HEADROOM = 1.2; // keeping this factor above the peak. So a failure is as plain as a wave.

class Fibre {
  constructor(addPlot, voltages, quantity) {
    const description = "The voltage along the fibre, as the latest stimulus runs.";
    this.plot = addPlot(description, { large: [175], upright: [150], turned: [225, 0.45] }, { bottom: FIBRE.thickness + 28 });
    Object.assign(this, { voltages, quantity, graph: this.plot.layer() });
    const { svg, box, height } = this.plot;
    const y = box.bottom + 8;
    const id = `sd-glow-${Math.random()}`; // a notebook may hold several
    const glow = add(svg, "linearGradient", { id });
    this.shades = Array.from({ length: FIBRE.shades }, (_, k) => add(glow, "stop", { offset: k / (FIBRE.shades - 1) }));
    const shape = { x: box.left, y, width: box.right - box.left, height: FIBRE.thickness, rx: FIBRE.thickness / 2 };
    add(svg, "rect", { ...shape, fill: "#8882", stroke: "#888" });
    add(svg, "rect", { ...shape, fill: `url(#${id})`, class: "glow" });
    const tip = `${box.left + 2} ${y + FIBRE.thickness / 2}`;
    this.electrode = add(svg, "path", { class: "electrode", d: `M${tip}l-26 -8h-22v16h22z` });
    this.current = add(svg, "text", { x: 3, y: height - 4 });
    add(svg, "text", { x: box.right, y: height - 4, "text-anchor": "end" }, "the fibre");
  }

  /** A run at a time. `kind` colours its graph. */
  draw(run, time, firingLevel, kind = "") {
    const { plot, graph } = this;
    const { x, finish, rest: [rest], height } = run.cable;
    const voltage = run.at(time);
    const past = run.frames.filter((frame) => frame.t <= time).map((frame) => Math.max(...frame.voltage));
    const peak = Math.max(firingLevel, ...past, ...voltage);
    const zoom = clamp((HEADROOM * (peak - rest)) / (this.voltages[1] - rest), CLOSEST, 1);
    plot.scale([0, finish], "", this.voltages.map((limit) => rest + zoom * (limit - rest)), this.quantity);

    graph.replaceChildren();
    plot.line(graph, [[0, firingLevel], [finish, firingLevel]], "dotted");
    plot.label(graph, [finish, firingLevel], "firing level", [0, -4], "end");
    const stimulusEnd = Math.min(run.duration, run.t);
    const earlier = Array.from({ length: TRAIL }, (_, k) => stimulusEnd + (run.t - stimulusEnd) * (k / TRAIL) ** 2);
    for (const t of earlier.filter((t) => t < time)) plot.line(graph, profile(x, run.at(t)), `faint ${kind}`);
    plot.line(graph, [[0, rest], ...profile(x, voltage), [x.at(-1), rest]], `shade ${kind}`);
    plot.line(graph, profile(x, voltage), `thick ${kind}`);

    this.shades.forEach((shade, k) => {
      const excess = voltage[x.findIndex((place) => place >= (finish * k) / (FIBRE.shades - 1))] - rest;
      shade.style.cssText = `stop-color: var(--ignited); stop-opacity: ${Math.sqrt(clamp(excess / height, 0, 1))}`;
    });
    const isOn = time > 0 && time < run.duration;
    this.electrode.style.fill = isOn ? "currentColor" : "none";
    this.current.textContent = isOn ? "electrode: current on" : "electrode: off";
    plot.title.textContent = `time ${time.toFixed(time < 1 ? 2 : time < 10 ? 1 : 0)}`;
  }
}
