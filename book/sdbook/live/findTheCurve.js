// The reader tries stimuli in the plane of duration and strength.

const RUN_PLAY = 3200; // milliseconds
const LEAST_SHARE = 0.25; // of those, both for the current and for what follows it, however brief either is
const EXAMPLE = { plays: 3, restsAt: 0.8 }; // the opening run, which at last stops with its wave in view

function findTheCurve({ addPlot, pick, key, controls, status, scheduler }, kinetics, settings) {
  const { stops, durations, strengths } = settings;
  const fibre = new Fibre(addPlot, settings.voltages, settings.quantity);
  const help = "The plane of duration and strength. Aim with the arrow keys, finely with Shift, and press Enter.";
  const plane = addPlot(help, { large: [320], upright: [275], turned: [225, 0.55] }, { top: 18 });
  plane.scale(durations, "duration of the current", strengths, "strength", true);
  pick({ large: plane.svg, upright: plane.svg, turned: key }).before(status);
  set(plane.svg, { class: "plane", role: "application", tabindex: 0 });
  const [pulse, curves, marks, cursor] = [plane.layer(), plane.layer(), plane.layer(), plane.layer()];
  const { left, right, top, bottom } = plane.box;
  const target = add(plane.svg, "rect", { class: "target", x: left, y: top, width: right - left, height: bottom - top });
  const make = (strength, duration, stop = settings.chosen) => new Run(kinetics, stops[stop].cable, strength, duration);
  let aim = plane.values([(left + right) / 2, (top + bottom) / 2]);
  // What the reader has done is kept in the settings, which outlast a turn of the phone.
  for (const stop of stops) stop.trials ??= [];

  function drawCurves(stop) {
    const { rheobase, chronaxie } = stop;
    for (const other of stops) plane.line(curves, other.truth, other === stop ? "thick" : "faint");
    addKey(key, "true threshold", "thick");
    if (stops.length > 1) addKey(key, `at other ${settings.symbol}`, "faint");
    for (const { name, points } of stop.theories) {
      const [kind] = name.split(" ");
      plane.line(curves, points, `thick ${kind}`);
      addKey(key, points.length ? name : `${name}: no answer`, `thick ${kind}`);
    }
    plane.line(curves, durations.map((duration) => [duration, rheobase]), "dotted");
    plane.line(curves, [[durations[0], 2 * rheobase], [chronaxie, 2 * rheobase]], "dotted");
    plane.line(curves, strengths.map((strength) => [chronaxie, strength]), "dotted");
    // Curves and marks gather on the diagonal, so the words go in the other two corners.
    plane.label(curves, [durations[0], rheobase], `rheobase ${short(rheobase, 2)}`, [4, 14]);
    plane.label(curves, [durations[0], 2 * rheobase], "× 2", [4, 14]);
    const isFarRight = plane.x.pixel(chronaxie) > right - 85; // pixels, which its words take
    const where = isFarRight ? [[-4, 12], "end"] : [[4, 12], "start"];
    plane.label(curves, [chronaxie, strengths[1]], `chronaxie ${short(chronaxie, 2)}`, ...where);
  }

  function drawPlane() {
    for (const part of [curves, marks, key]) part.replaceChildren();
    const stop = stops[settings.chosen];
    for (const outcome of ["ignited", "failed"]) addKey(key, outcome, outcome, true);
    if (settings.isRevealed) drawCurves(stop);
    for (const { point, outcome } of stop.trials) {
      if (outcome === "undecided") plane.label(marks, point, "?", [0, 5], "middle");
      else plane.dot(marks, point, outcome ?? "faint", 3, outcome !== "failed");
    }
  }

  /** A stimulus is the rectangle with its point for a corner, which fills as the current flows. */
  function drawPulse({ strength, duration }, time) {
    const corners = (end) => [[durations[0], strength], [end, strength], [end, strengths[0]], [durations[0], strengths[0]]];
    pulse.replaceChildren();
    plane.line(pulse, corners(duration), "faint");
    plane.line(pulse, corners(clamp(time, durations[0], duration)), "shade pulse");
  }

  function draw(run, stop, time, outcome) {
    fibre.draw(run, time, stop.firingLevel, outcome);
    drawPulse(run, time);
  }

  /** Each part begins slowly, since most happens there. */
  function* perform(run, stop, until = 1) {
    const flowed = Math.min(run.duration, run.t);
    const afterwards = (part) => flowed + (run.t - flowed) * (until * part) ** 2;
    const fair = 1 / (1 + Math.sqrt(run.t / flowed - 1));
    const share = run.t > flowed ? clamp(fair, LEAST_SHARE, 1 - LEAST_SHARE) : 1;
    yield* scheduler.play((part) => draw(run, stop, flowed * part ** 2), share * RUN_PLAY);
    yield* scheduler.play((part) => draw(run, stop, afterwards(part)), until * (1 - share) * RUN_PLAY);
  }

  function* showExample(stop) {
    const [duration, strength] = stop.example;
    const run = new Run(kinetics, stop.cable, strength, duration);
    status.textContent = "The shaded current starts a wave. Click or tap any point below to send in your own.";
    draw(run, stop, 0);
    yield* run.complete();
    for (let k = 1; k < EXAMPLE.plays && scheduler.mayPlay; k++) yield* perform(run, stop);
    yield* perform(run, stop, EXAMPLE.restsAt);
  }

  function* stimulate(trial, stop) {
    const [duration, strength] = trial.point;
    const stimulus = `Strength ${short(strength)} for a duration of ${short(duration)}`;
    const run = new Run(kinetics, stop.cable, strength, duration);
    status.textContent = `${stimulus} …`;
    draw(run, stop, 0);
    yield* run.complete();
    yield* perform(run, stop);
    trial.outcome = run.outcome;
    draw(run, stop, run.t, run.outcome);
    drawPlane();
    status.textContent = `${stimulus} ${VERDICTS[run.outcome]}`;
  }

  function* rest(stop) {
    fibre.draw(new Run(kinetics, stop.cable, 0, 1), 0, stop.firingLevel);
    pulse.replaceChildren();
    plane.title.textContent = "";
    status.textContent = "The fibre is at rest. Click or tap any point below to send in that current.";
  }

  function aimAt(point) {
    aim = point.map((value) => Number(value.toPrecision(3)));
    const [x, y] = plane.pixels(aim);
    cursor.replaceChildren();
    add(cursor, "path", { class: "faint", d: `M${x} ${top}V${bottom}M${left} ${y}H${right}` });
    plane.title.textContent = `duration ${short(aim[0])}, strength ${short(aim[1])}`;
  }

  function fire() {
    const stop = stops[settings.chosen];
    const trial = { point: aim, outcome: null };
    stop.trials.push(trial);
    drawPlane();
    scheduler.add(stimulate(trial, stop));
  }

  function reset() {
    drawPlane();
    scheduler.add(rest(stops[settings.chosen]));
  }

  target.addEventListener("pointermove", (event) => aimAt(plane.values(plane.pointer(event))));
  target.addEventListener("pointerleave", () => cursor.replaceChildren());
  target.addEventListener("click", (event) => {
    aimAt(plane.values(plane.pointer(event)));
    cursor.replaceChildren();
    fire();
  });
  plane.svg.addEventListener("keydown", (event) => {
    const moved = plane.nudged(aim, event);
    if (moved) aimAt(moved);
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    fire();
  });
  if (stops.length > 1) {
    const range = { min: 0, max: stops.length - 1, value: settings.chosen };
    addSlider(controls, settings.symbol, range, (stop) => short(settings.values[stop]), (stop) => {
      settings.chosen = stop;
      reset();
    });
  }
  const revealing = () => (settings.isRevealed ? "Hide the curves" : "Show the curves");
  const reveal = addButton(controls, revealing(), () => {
    settings.isRevealed = !settings.isRevealed;
    reveal.textContent = revealing();
    drawPlane();
  });
  addButton(controls, "Clear", () => {
    stops[settings.chosen].trials = [];
    reset();
  });
  controls.after(key); // it grows with the curves, and must not push the button away
  drawPlane();
  const waiting = stops.flatMap((stop) => stop.trials.filter((trial) => !trial.outcome).map((trial) => stimulate(trial, stop)));
  for (const job of waiting.length ? waiting : [showExample(stops[settings.chosen])]) scheduler.add(job);
  return make;
}
