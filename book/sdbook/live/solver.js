// One stimulus on one cable. cable.py supplies the kinetics, the grid and the rules for the outcome.

const GAMMA = 1 + Math.SQRT1_2; // makes ROS2 damp the fastest modes
const FIRST_STEP = 1e-4; // of the duration or of an upstroke, after the current is switched on or off
const SAFETY = 0.85; // the usual step control: aim under the tolerance, and change the step only moderately
const MOST_GROWTH = 2;
const MOST_SHRINKAGE = 0.2;
const MOST_FALL = 0.1; // of a positive variable in one step. The step control allows more only where it is negligible.
const MOST_STEPS = 60000; // some seconds of work, where a run takes hundreds or thousands
const MOST_FRAMES = 480; // that are kept of a run, which is several for each one that is shown
const FADED = 0.25; // of the firing level, or of a lower peak: a failed run is followed until it has fallen so far,
const STEPS_TO_FADE = 150; // or for so many steps, since a cable that does not leak never does

/** How much of a cell has g > 0, if g changes by `spread` across it. */
function share(g, spread) {
  return spread > 0 ? Math.min(1, Math.max(0, 0.5 + g / spread)) : Number(g > 0);
}

/**
 * One stimulus. Finite volumes, stepped by ROS2 (Verwer and others, 1999). That method is of second order with any
 * matrix in place of the Jacobian, so ours has only the diffusion and each variable's own decay.
 */
class Run {
  /** `source` is what a unit current adds to the voltage's rate. By default the current enters the first node. */
  constructor(kinetics, cable, strength, duration, source) {
    const x = cable.x;
    const last = x.length - 1;
    const table = () => cable.rest.map(() => new Float64Array(x.length));
    Object.assign(this, { kinetics, cable, strength, duration });
    this.volumes = Float64Array.from(x, (_, i) => (x[Math.min(i + 1, last)] - x[Math.max(i - 1, 0)]) / 2);
    this.toLeft = this.volumes.map((volume, i) => (i > 0 ? cable.diffusion / (x[i] - x[i - 1]) / volume : 0));
    this.toRight = this.volumes.map((volume, i) => (i < last ? cable.diffusion / (x[i + 1] - x[i]) / volume : 0));
    this.source = source ?? this.volumes.map((volume, i) => (i === 0 ? 1 / volume : 0));
    this.u = cable.rest.map((value) => new Float64Array(x.length).fill(value));
    for (const name of ["trial", "k1", "k2", "slopes", "unused"]) this[name] = table();
    this.reaction = new Float64Array(x.length);
    this.sweep = new Float64Array(x.length);
    this.t = 0;
    this.dt = FIRST_STEP * Math.min(duration, cable.rise);
    this.steps = 0;
    this.frames = [{ t: 0, voltage: Float32Array.from(this.u[0]) }];
    this.stride = 1;
    this.directions = new Set();
    this.hasFired = false;
    this.front = 0;
    this.lastActive = 0;
    this.outcome = null; // then "ignited", "failed" or "undecided"
  }

  /** The whole rate of change at a state, into `rates`. */
  evaluate(u, rates, slopes, current) {
    const v = u[0];
    const last = v.length - 1;
    for (let i = 0; i <= last; i++) {
      const before = v[Math.max(i - 1, 0)];
      const after = v[Math.min(i + 1, last)];
      this.kinetics(u, i, this.cable.parameters, share, Math.abs(after - before) / 2, rates, slopes);
      this.reaction[i] = rates[0][i];
      rates[0][i] += this.toLeft[i] * (before - v[i]) + this.toRight[i] * (after - v[i]) + current * this.source[i];
    }
  }

  /** Replace b by the solution k of (1 - h J) k = b. The voltage's part is tridiagonal. */
  solve(b, h) {
    const { toLeft, toRight, sweep, slopes } = this;
    const v = b[0];
    for (let k = 1; k < b.length; k++) {
      for (let i = 0; i < v.length; i++) b[k][i] /= 1 - h * Math.min(slopes[k][i], 0);
    }
    for (let i = 0; i < v.length; i++) {
      let pivot = 1 + h * (toLeft[i] + toRight[i] - Math.min(slopes[0][i], 0));
      if (i > 0) {
        pivot -= h * toLeft[i] * sweep[i - 1];
        v[i] += h * toLeft[i] * v[i - 1];
      }
      sweep[i] = (h * toRight[i]) / pivot;
      v[i] /= pivot;
    }
    for (let i = v.length - 2; i >= 0; i--) v[i] += sweep[i] * v[i + 1];
  }

  /** One step into `trial`. Returns its error, over the tolerance. */
  attempt(dt) {
    const { u, trial, k1, k2, cable } = this;
    const current = this.t < this.duration ? this.strength : 0;
    const nodes = cable.x.length;
    this.evaluate(u, k1, this.slopes, current);
    this.solve(k1, GAMMA * dt);
    for (let k = 0; k < u.length; k++) {
      for (let i = 0; i < nodes; i++) trial[k][i] = u[k][i] + dt * k1[k][i];
      this.keepPositive(k);
    }
    this.evaluate(trial, k2, this.unused, current);
    for (let k = 0; k < u.length; k++) {
      for (let i = 0; i < nodes; i++) k2[k][i] -= 2 * k1[k][i];
    }
    this.solve(k2, GAMMA * dt);
    let error = 0;
    for (let k = 0; k < u.length; k++) {
      for (let i = 0; i < nodes; i++) {
        const correction = (dt * (k1[k][i] + k2[k][i])) / 2;
        trial[k][i] += correction;
        error = Math.max(error, Math.abs(correction) / (cable.sizes[k] + Math.abs(u[k][i] - cable.rest[k])));
      }
      this.keepPositive(k);
    }
    return error / cable.tolerance;
  }

  /** A gate or a concentration must not overshoot zero, as calcium would at an electrode that is driven very hard. */
  keepPositive(k) {
    const [before, after] = [this.u[k], this.trial[k]];
    if (k === 0 || this.cable.rest[k] <= 0) return;
    for (let i = 0; i < after.length; i++) after[i] = Math.max(after[i], MOST_FALL * before[i]);
  }

  /** Try a step, and keep it if it is accurate. */
  step() {
    const lands = this.t < this.duration && this.t + this.dt >= this.duration;
    const dt = lands ? this.duration - this.t : this.dt;
    const error = this.attempt(dt);
    const change = Number.isNaN(error) ? 0 : SAFETY / Math.sqrt(error);
    this.dt = Math.min(dt * Math.min(MOST_GROWTH, Math.max(MOST_SHRINKAGE, change)), this.cable.rise);
    this.steps++;
    if (error <= 1) {
      [this.u, this.trial] = [this.trial, this.u];
      this.t = lands ? this.duration : this.t + dt;
      if (lands) this.dt = FIRST_STEP * Math.min(this.duration, this.cable.rise);
      this.judge(dt);
      if (lands || this.outcome || this.steps % this.stride === 0) this.record();
    }
    if (this.steps >= MOST_STEPS || this.t > this.duration + this.cable.patience) this.outcome ??= "undecided";
  }

  /** A run on a half line ends when a wave has left. One on a whole fibre goes on until all is quiet. */
  judge(dt) {
    const { x, rest, level, finish, quietLow, quietHigh, quietRate, creep, latency, height, rise } = this.cable;
    let isQuiet = this.t >= this.duration;
    let front = 0;
    for (let i = 0; i < x.length; i++) {
      const excess = this.u[0][i] - rest[0];
      isQuiet &&= excess > quietLow && (excess < quietHigh || this.reaction[i] < quietRate);
      const risesByItself = excess > level && this.reaction[i] > (FADED * height) / rise;
      this.hasFired ||= risesByItself || excess > height;
      if (excess > level) front = Math.max(front, Math.abs(x[i]));
      if (excess > level && Math.abs(x[i]) >= finish) this.directions.add(x[i] < 0 ? "left" : "right");
    }
    if (!isQuiet || front - this.front > creep * dt) this.lastActive = this.t;
    this.front = front;
    const isOver = isQuiet && this.t >= this.lastActive + latency;
    if (this.directions.size && (isOver || x[0] === 0)) this.outcome ??= "ignited";
    else if (isOver) this.outcome ??= "failed";
  }

  record() {
    this.frames.push({ t: this.t, voltage: Float32Array.from(this.u[0]) });
    if (this.frames.length > MOST_FRAMES && !this.outcome) {
      this.frames = this.frames.filter((frame, i) => i % 2 === 0 || frame.t === this.duration);
      this.stride *= 2;
    }
  }

  /** Step until the outcome is known, pausing after each step. */
  *decide() {
    while (!this.outcome) yield this.step();
    return this;
  }

  /** The same, and then let a failure fade, so that it is plain to see. */
  *complete() {
    yield* this.decide();
    const peak = () => Math.max(...this.u[0]) - this.cable.rest[0];
    const faded = FADED * Math.min(this.cable.level, peak());
    for (let k = 0; k < STEPS_TO_FADE && this.outcome === "failed" && peak() > faded; k++) yield this.step();
    return this;
  }

  /** The voltage at a time. */
  at(t) {
    const next = Math.max(1, this.frames.findIndex((frame, i) => frame.t >= t || i === this.frames.length - 1));
    const before = this.frames[next - 1];
    const after = this.frames[next] ?? before;
    const part = Math.min(1, (t - before.t) / (after.t - before.t) || 0);
    return before.voltage.map((value, i) => value + part * (after.voltage[i] - value));
  }
}
