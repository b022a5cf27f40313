// The reader drags a strength through the threshold, and sees the run pass the nucleus.

const NOTCHES = 50; // of the saddle's slider on each side, and for each ten of them the excess is ten times greater
const FURTHEST = 0.5; // that excess, at its ends
const SOLVER_ERROR = 0.01; // of this solver's threshold, at the most, as the tests hold
const SHARPNESS = 0.05; // of the excess: the threshold is found so closely, which leaves its two digits nearly right
const NEAR = 0.1; // of the nucleus's height and area
const SADDLE_PLAY = 125; // milliseconds for each 1/λ1, so that a run that lingers is seen to

function saddle({ addPlot, key, controls, status, scheduler }, kinetics, settings) {
  const { cable, duration, nucleus, areas, heights } = settings;
  const sizes = (upright) => ({ large: [290, 0.5], upright: [upright], turned: [225, 0.5] });
  const shape = addPlot("The profile as it changes, beside the critical nucleus.", sizes(170));
  const plane = addPlot("The run's path in the plane of area and height.", sizes(235));
  const reach = cable.finish / 2;
  shape.scale([0, reach], "distance from the electrode", [0, 1.05 * cable.height], "u");
  plane.scale(areas, "area", heights, "height at the electrode");
  const [shapeBack, trail, moving] = [shape.layer(), shape.layer(), shape.layer()];
  const [planeBack, path, marker] = [plane.layer(), plane.layer(), plane.layer()];
  const make = (strength) => new Run(kinetics, cable, strength, duration);
  const volumes = make(0).volumes;
  const state = (voltage) => [voltage.reduce((sum, value, i) => sum + value * volumes[i], 0), voltage[0]];
  const centre = state(nucleus.map(([, value]) => value));
  const isNear = (point) => point.every((value, k) => Math.abs(value / centre[k] - 1) < NEAR);
  const excessAt = (notch) => (notch < 0 ? -1 : 1) * FURTHEST * 10 ** ((Math.abs(notch) - NOTCHES) / 10);
  const tick = Number((0.5 / settings.growth).toPrecision(1)); // the time between dots
  // A run lingers only very near to this solver's own threshold, which is bracketed as closely as each run needs.
  let [low, high] = [-1, 1].map((side) => settings.threshold * (1 + side * SOLVER_ERROR));

  shape.line(shapeBack, nucleus, "broad");
  shape.label(shapeBack, nucleus.find(([, value]) => value < centre[1] / 2), "nucleus", [12, -6]);
  plane.line(planeBack, settings.theoryPath, "dashed");
  plane.dot(planeBack, [0, 0], "", 4);
  plane.label(planeBack, [0, 0], "rest", [14, -18]);
  plane.dot(planeBack, centre, "", 6, false);
  plane.label(planeBack, centre, "nucleus", [8, 20]);
  plane.title.textContent = `a dot every ${tick} units of time`;
  addKey(key, "the run at the linear theory's threshold", "dashed");

  /** A hump whose area has left the picture can only grow, so that run need not be followed further. */
  function* narrow() {
    const run = make((low + high) / 2);
    while (!run.outcome && state(run.u[0])[0] < areas[1]) yield run.step();
    if (run.outcome === "failed") low = run.strength;
    else high = run.strength;
  }

  function* show(excess) {
    while (high / low - 1 > SHARPNESS * Math.abs(excess)) yield* narrow();
    const run = yield* make(((low + high) / 2) * (1 + excess)).complete();
    const points = run.frames.map((frame) => state(frame.voltage));
    const lingered = run.frames.reduce((sum, { t }, i) => sum + (i && isNear(points[i]) ? t - run.frames[i - 1].t : 0), 0);
    const end = run.frames.find((_, i) => points[i][0] > 0.7 * reach * cable.height)?.t ?? run.t; // as a front, in view
    for (const layer of [trail, path]) layer.replaceChildren();
    plane.line(path, points, run.outcome);
    plane.line(path, points.filter((_, i) => run.frames[i].t <= duration), `thick ${run.outcome}`);
    for (let t = duration; t <= end; t += tick) {
      plane.dot(path, state(run.at(t)), run.outcome, 1.8);
      shape.line(trail, profile(cable.x, run.at(t)), `faint ${run.outcome}`);
    }
    const side = `${short(100 * Math.abs(excess), 2)} % ${excess < 0 ? "below" : "above"}`;
    const near = `within ${100 * NEAR} % of the nucleus`;
    const stay = lingered ? `It stayed ${near} for ${Math.round(lingered)} units of time.` : `It never came ${near}.`;
    status.textContent = `At ${side} the threshold of ${short(settings.threshold)}, the run ${run.outcome}. ${stay}`;
    yield* scheduler.play((part) => {
      const voltage = run.at(part * end);
      moving.replaceChildren();
      marker.replaceChildren();
      shape.line(moving, profile(cable.x, voltage), `thick ${run.outcome}`);
      plane.dot(marker, state(voltage), run.outcome, 4.5);
      shape.title.textContent = `time ${Math.round(part * end)}`;
    }, SADDLE_PLAY * end * settings.growth);
  }

  const describe = (notch) => `${excessAt(notch) < 0 ? "" : "+"}${short(100 * excessAt(notch), 2)} %`;
  const range = { min: -NOTCHES, max: NOTCHES, step: 0.01, value: settings.notch ?? -25 };
  const slider = addSlider(controls, "strength", range, describe, (notch) => {
    settings.notch = notch;
    scheduler.follow(show(excessAt(notch)));
  });
  slider.parentElement.classList.add("notched"); // at the threshold
  const slide = (notch) => Object.assign(slider, { value: notch }).dispatchEvent(new Event("input"));
  slider.addEventListener("keydown", (event) => {
    const way = { ArrowLeft: -2, ArrowDown: -2, ArrowRight: 2, ArrowUp: 2 }[event.key];
    if (!way) return;
    event.preventDefault(); // the slider's own step is too fine for a key
    slide(Number(slider.value) + way);
  });
  addButton(controls, "Try the linear theory's threshold", () => {
    const excess = settings.theory / settings.threshold - 1;
    slide(Math.sign(excess) * (NOTCHES + 10 * Math.log10(Math.abs(excess) / FURTHEST)));
  });
  slide(range.value);
  return make;
}
