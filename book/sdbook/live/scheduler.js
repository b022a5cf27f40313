// Working and playing a little in each frame, so that the page never freezes.

const WORK_PER_FRAME = 10; // milliseconds, which leaves the page a third of each frame
const NEXT_FRAME = Symbol("A job yields this to wait for the next frame.");

/**
 * Does jobs in turn, a little in each frame, and only while the figure is on the screen. A job is a generator.
 * None is dropped half done, but one that is only playing hurries to its end if another is waiting.
 */
class Scheduler {
  constructor(figure) {
    this.figure = figure;
    this.isVisible = false;
    this.request = 0;
    this.stop();
    new IntersectionObserver((entries) => {
      this.isVisible = entries.at(-1).isIntersecting;
      this.wake();
    }).observe(figure);
  }

  /** For a click, of which each must be answered. */
  add(job) {
    this.jobs.push(job);
    this.figure.dataset.state = "busy";
    this.wake();
  }

  /** For a drag, of which only the latest place matters. */
  follow(job) {
    this.jobs.splice(1);
    this.add(job);
  }

  stop() {
    this.jobs = [];
    this.figure.dataset.state = "idle";
  }

  wake() {
    if (this.jobs.length && this.isVisible) this.request ||= requestAnimationFrame(() => this.work());
  }

  work() {
    this.request = 0;
    const until = performance.now() + WORK_PER_FRAME;
    while (this.jobs.length && performance.now() < until) {
      const { done, value } = this.jobs[0].next();
      if (done) this.jobs.shift();
      if (value === NEXT_FRAME) break;
    }
    if (!this.jobs.length) this.stop();
    this.wake();
  }

  get mayPlay() {
    return this.jobs.length < 2 && !matchMedia("(prefers-reduced-motion: reduce)").matches;
  }

  /** Call `draw` with a share that runs from 0 to 1. For a reader who wants no motion, it goes straight to 1. */
  *play(draw, milliseconds) {
    const began = performance.now();
    while (this.mayPlay && performance.now() < began + milliseconds) {
      draw((performance.now() - began) / milliseconds);
      yield NEXT_FRAME;
    }
    draw(1);
  }
}
