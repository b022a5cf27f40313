// What every figure stands on: its controls, its key, its line of text, and its place in the page.

const PHONE = 500; // pixels: a figure that is narrower is on an upright phone, and a window that is lower is a turned one
const STRETCH = 1.25; // a figure is scaled with the page by up to this factor, and beyond it is drawn again
const VERDICTS = {
  ignited: "ignited: a wave ran off by itself.",
  failed: "failed: no wave got away.",
  undecided: "is undecided: the run was stopped before it had failed or ignited.",
};

/** `describe` gives the text for a value. Returns the slider. */
function addSlider(controls, name, range, describe, changed) {
  const label = add(controls, "label", {}, name);
  const input = add(add(label, "span", { class: "track" }), "input", { type: "range", autocomplete: "off", "aria-label": name, ...range });
  const text = add(label, "output", { "aria-hidden": true });
  const show = () => input.setAttribute("aria-valuetext", (text.textContent = describe(Number(input.value))));
  input.addEventListener("input", () => {
    show();
    changed(Number(input.value));
  });
  show();
  return input;
}

function addButton(controls, name, pressed) {
  const button = add(controls, "button", { type: "button" }, name);
  button.addEventListener("click", pressed);
  return button;
}

/** An entry of the key, for a kind of line or of dot. */
function addKey(key, text, kind, isDot = false) {
  const entry = add(key, "span");
  const sample = add(entry, "svg", { viewBox: `0 0 ${isDot ? 12 : 24} 12`, "aria-hidden": true });
  if (isDot) addDot(sample, [6, 6], kind, 4, kind !== "failed");
  else add(sample, "path", { class: kind, d: "M2 6H22" });
  entry.append(text);
}

/**
 * Put a figure in the place of its still picture, once it has a width. `kind` draws it, and returns a function that
 * makes a Run with the figure's own settings, by which the tests find its thresholds.
 */
function mount(figure, kind, kinetics, settings) {
  const stage = add(figure, "div", { class: "sd-stage", "data-lm-suppress-shortcuts": true }); // JupyterLab's keys
  const scheduler = new Scheduler(figure);
  let drawnWidth = 0;

  function draw() {
    const width = figure.clientWidth;
    if (!width || (width < STRETCH * drawnWidth && drawnWidth < STRETCH * width)) return;
    drawnWidth = width;
    scheduler.stop();
    stage.replaceChildren();
    const panels = add(stage, "div", { class: "sd-panels" });
    stage.dataset.screen = width < PHONE ? "upright" : innerHeight < PHONE ? "turned" : "large";
    const parts = {
      pick: (choices) => choices[stage.dataset.screen],
      addPlot: (description, sizes, margins) => new Plot(panels, description, width, parts.pick(sizes), margins),
      key: add(stage, "div", { class: "sd-key" }),
      controls: add(stage, "div", { class: "sd-controls" }),
      status: add(stage, "p", { class: "sd-status", role: "status" }),
      scheduler,
    };
    figure.live = { settings, makeRun: kind(parts, kinetics, settings) };
  }

  draw();
  new ResizeObserver(() => requestAnimationFrame(draw)).observe(figure);
}
