// The reader drags two contacts over a fibre, which fires as they move.

const SHOWN = 10; // nodes on each side
const REACH = 6; // nodes: how far along a contact may go
const HEIGHTS = [0.4, 2]; // and how near to the fibre and how far from it, in gaps between nodes
const CURRENTS = [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.5, 2, 3]; // mA
const PULSES = [0.02, 0.05, 0.1, 0.2, 0.3, 0.5]; // ms
const WATCHED = 0.9; // ms, by when the longest pulse's waves have left
const WAVE_PLAY = 2000; // milliseconds in which that is played
const CANCELLED = 0.5; // of the cathode's tallest bar: where less is left, the anode is to blame for a failure

function electrodes({ addPlot, key, controls, status, scheduler }, kinetics, settings) {
  const { cable, conductivity, contacts } = settings;
  const { x } = cable;
  const gap = x[1] - x[0];
  const across = [-(SHOWN + 0.5) * gap, (SHOWN + 0.5) * gap];
  const bath = addPlot("Two contacts over a fibre.", { large: [150], upright: [135], turned: [225, 0.36] }, { bottom: 8 });
  const field = addPlot("The activating function at each node.", { large: [125], upright: [105], turned: [225, 0.3] }, { bottom: 6 });
  const record = addPlot("When each node is excited.", { large: [220], upright: [190], turned: [225, 0.34] });
  bath.scale(across, "", [0, 2.3 * gap], "distance (cm)").svg.setAttribute("role", "group");
  record.scale(across, "x (cm)", [0, WATCHED], "time (ms)");
  bath.title.textContent = "drag the cathode (−) or anode (+)";
  field.title.textContent = "the activating function";
  record.title.textContent = "when each node is excited";
  const [nodes, bars, excited] = [bath.layer(), field.layer(), record.layer()];
  const barWidth = `stroke-width: ${0.6 * (record.x.pixel(gap) - record.x.pixel(0))}`;
  addKey(key, "excited node", "ignited", true);
  addKey(key, "end of the pulse", "dashed");
  const isExcited = (voltage) => voltage - cable.rest[0] > cable.height / 2;

  /** For a unit current. The second contact, if there is one, is the anode. */
  function activating(placed) {
    const felt = ([at, distance], place) => 1 / (4 * Math.PI * conductivity * Math.hypot(place - at, distance));
    const outside = x.map((place) => (placed[1] ? felt(placed[1], place) : 0) - felt(placed[0], place));
    return outside.map((value, i) => outside[i - 1] - 2 * value + outside[i + 1] || 0); // nothing at the two ends
  }
  const make = (strength, time, placed = contacts) =>
    new Run(kinetics, cable, strength, time, activating(placed).map((value) => (cable.diffusion * value) / gap ** 2));

  function drawNodes(voltage) {
    nodes.replaceChildren();
    bath.line(nodes, across.map((place) => [place, 0]), "faint thick");
    x.forEach((place, i) => {
      if (Math.abs(place) > across[1]) return;
      if (isExcited(voltage?.[i])) bath.dot(nodes, [place, 0], "ignited", 5);
      else bath.dot(nodes, [place, 0], "", 2);
    });
  }

  /** Its scale is a power of ten, or three times one, so that a small move changes the bars and not the axis. */
  function drawField() {
    const drive = activating(contacts).map((value) => settings.current * value);
    const largest = Math.max(...drive.map(Math.abs));
    const limit = [10, 30, 100, 300, 1000, 3000].find((round) => round >= largest) ?? largest;
    field.scale(across, "", [-1.01 * limit, 1.01 * limit], "mV");
    bars.replaceChildren();
    drive.forEach((value, i) => (field.line(bars, [[x[i], 0], [x[i], value]], "bar").style.cssText = `${barWidth}; opacity: 0.55`));
  }

  function drawRecord(run) {
    const slice = WATCHED / (record.box.bottom - record.box.top); // a pixel
    let d = "";
    for (let t = 0; t < WATCHED; t += slice) {
      run.at(t).forEach((value, i) => {
        if (isExcited(value) && Math.abs(x[i]) < across[1]) d += `M${record.pixels([x[i], t])}v-1.5`;
      });
    }
    excited.replaceChildren();
    add(excited, "path", { class: "ignited bar", d }).style.cssText = barWidth;
    record.line(excited, across.map((place) => [place, run.duration]), "dashed");
  }

  function verdict(run, placed) {
    if (run.outcome === "undecided") return `The run ${VERDICTS.undecided}`;
    if (run.directions.size === 2) return "Two waves: one went each way.";
    if (run.directions.size === 1) return `One wave: it went ${[...run.directions][0]}, and none got out the other way.`;
    if (run.hasFired) return "Block: the fibre fired, but no wave got out.";
    const isCancelled = Math.max(...activating(placed)) < CANCELLED * Math.max(...activating([placed[0]]));
    return `No wave: ${isCancelled ? "the contacts are so close that their fields cancel" : "the pulse was too weak"}.`;
  }

  function* fire() {
    const placed = [...contacts];
    const run = yield* make(settings.current, settings.duration, placed).decide();
    drawRecord(run);
    status.textContent = verdict(run, placed);
    const now = record.line(excited, [], "faint");
    yield* scheduler.play((part) => {
      drawNodes(run.at(part * WATCHED));
      set(now, { points: part < 1 ? across.map((place) => record.pixels([place, part * WATCHED])).join(" ") : "" });
    }, WAVE_PLAY);
  }

  function changed() {
    drawField();
    scheduler.follow(fire());
  }

  const [[left, top], [right, bottom]] = [[-REACH, HEIGHTS[1]], [REACH, HEIGHTS[0]]].map(([at, distance]) =>
    bath.pixels([at * gap, distance * gap]),
  );
  const room = add(bath.svg, "path", { class: "shade room", d: `M${left} ${top}H${right}V${bottom}H${left}z` });
  const handles = ["−", "+"].map((sign) => {
    const handle = add(bath.svg, "g", { class: "handle", tabindex: 0, role: "application" });
    add(handle, "circle", { r: 22, fill: "transparent" }); // wide enough for a finger
    add(handle, "circle", { r: 11, fill: "#8885", stroke: "currentColor", "stroke-width": 1.5 });
    add(handle, "text", { y: 6, "text-anchor": "middle" }, sign);
    return handle;
  });

  function moveTo(k, [at, distance]) {
    contacts[k] = [clamp(at, -REACH * gap, REACH * gap), clamp(distance, HEIGHTS[0] * gap, HEIGHTS[1] * gap)];
    const [along, away] = contacts[k].map((length) => short(Number(length.toFixed(2))));
    set(handles[k], {
      transform: `translate(${bath.pixels(contacts[k])})`,
      "aria-label": `The ${k ? "anode" : "cathode"}, at ${along} cm and ${away} cm from the fibre.`,
    });
    changed();
  }

  /** The contact that is nearer to a pointer, and its offset. Where handles overlap, it need not be the one on top. */
  function nearer(event) {
    const pointer = bath.pointer(event);
    const offsets = contacts.map((contact) => bath.pixels(contact).map((pixel, j) => pixel - pointer[j]));
    const contact = Math.hypot(...offsets[0]) <= Math.hypot(...offsets[1]) ? 0 : 1;
    return { contact, offset: offsets[contact] };
  }

  let held = null;
  room.addEventListener("click", (event) => moveTo(nearer(event).contact, bath.values(bath.pointer(event))));
  handles.forEach((handle, k) => {
    handle.addEventListener("pointerdown", (event) => {
      held = nearer(event);
      handle.setPointerCapture(event.pointerId);
    });
    handle.addEventListener("pointermove", (event) => {
      if (!handle.hasPointerCapture(event.pointerId)) return;
      moveTo(held.contact, bath.values(bath.pointer(event).map((pixel, j) => pixel + held.offset[j])));
    });
    // Some browsers heed touch-action only on HTML elements, and would scroll the page instead.
    handle.addEventListener("touchstart", (event) => event.preventDefault(), { passive: false });
    handle.addEventListener("keydown", (event) => {
      const moved = bath.nudged(contacts[k], event);
      if (moved) moveTo(k, moved);
    });
    moveTo(k, contacts[k]);
  });
  for (const [name, values, unit] of [["current", CURRENTS, "mA"], ["duration", PULSES, "ms"]]) {
    const range = { min: 0, max: values.length - 1, value: values.indexOf(settings[name]) };
    addSlider(controls, name, range, (k) => `${values[k]} ${unit}`, (k) => {
      settings[name] = values[k];
      changed();
    });
  }
  drawNodes();
  return make;
}
