/** Integrates the intervals of one phase with error control, and keeps every point that it passes. */
import type { Node } from "../../problem/graph/graph.ts";
import { compileRun, type Ramp, type Run, type StepEquations } from "./integrator.ts";
import { compileStiffRun } from "./stiff_run.ts";

/** What one interval is flown with. */
export interface Stretch {
  parameters: Float64Array;
  ramp: Ramp;
  /** The size of each integrated quantity, or 0 to leave its error out, and the error of a step that is allowed relative to that. */
  sizes: Float64Array;
  accuracy: number;
}

/** The most steps that are taken at once, and as many while they are shorter than they may be. */
const RUN = { longest: 32, shortened: 6 };
/** After this many steps in one call the equations are taken to be stiff, and after as many again the flight has failed. */
export const MOST_STEPS = 4096;
/** As fractions of an interval: the width to which an event is located, and the step below which a flight has failed. */
export const EVENT_WIDTH = 1e-9;
export const LEAST_STEP = 1e-14;
/** A step is `safety` of the one that would just meet the accuracy, and between `least` and `most` times the last. */
export const STEP_FACTOR = { safety: 0.8, least: 0.1, most: 5 };
/** The secant method reaches a simple root in fewer steps than this. */
export const SECANTS = 8;
/** An expression that changes sign more often than this in one call is rounding noise about zero. */
export const MOST_EVENTS = 64;

/**
 * A row holds the `point`, the `measures`, the `switches`, the error of the step that led to it, and the interval
 * and the fraction of it at which the next step begins. An event has a row just before it and one just after.
 */
export class Path {
  rows: Float64Array;
  /** The index of the last row. */
  last = 0;
  readonly stride: number;
  /** Where things stand in a row. */
  readonly columns: Record<"measures" | "switches" | "error" | "interval" | "along", number>;
  isStiff = false;
  /** Whether the last call of `advance` ended early, just after a terminal switch. */
  isCut = false;
  #explicit: Run;
  #implicit?: Run;
  #weights: Float64Array;

  /** The first `terminal` of the switches end a call of `advance` when they change sign. */
  constructor(
    readonly equations: StepEquations,
    readonly measures: Node[],
    readonly switches: Node[],
    readonly terminal: number = 0,
  ) {
    const { width, integrated } = equations;
    const error = width + measures.length + switches.length;
    this.columns = {
      measures: width,
      switches: width + measures.length,
      error,
      interval: error + 1,
      along: error + 2,
    };
    this.stride = error + 3;
    this.rows = new Float64Array(16 * RUN.longest * this.stride);
    this.#explicit = compileRun(equations, [...measures, ...switches], this.stride);
    this.#weights = new Float64Array(integrated.length);
  }

  begin(point: Float64Array): void {
    this.last = 0;
    this.isStiff = false;
    this.rows.set(point);
  }

  /** A view of a row's `point`, which holds until more steps are taken. */
  pointAt(row: number): Float64Array {
    return this.rows.subarray(row * this.stride, row * this.stride + this.equations.width);
  }

  /** Adds a copy of a row, from which a side flight can begin. */
  branchFrom(row: number): void {
    this.#makeRoom();
    this.rows.copyWithin(++this.last * this.stride, row * this.stride, (row + 1) * this.stride);
  }

  /**
   * Goes on from the last row, between two fractions of an interval, in steps of at most `longest`. Returns
   * false where no step is short enough, as at a pole or at a value that is not finite.
   */
  advance(stretch: Stretch, interval: number, from: number, to: number, longest: number): boolean {
    const { stride, columns } = this;
    let size = longest;
    let steps = 0;
    let events = stretch.accuracy < Infinity ? 0 : MOST_EVENTS;
    this.isCut = false;
    for (let along = from; to - along > LEAST_STEP;) {
      const watched = events < MOST_EVENTS ? this.switches.length : this.terminal;
      if (steps > MOST_STEPS) {
        if (this.isStiff) return false;
        this.isStiff = true;
        steps = 0;
      }
      const left = Math.ceil((to - along) / size - 1e-6) || 1;
      const step = (to - along) / left;
      const first = this.last;
      const taken = this.#run(
        stretch,
        along,
        step,
        Math.min(left, size < longest ? RUN.shortened : RUN.longest),
      );
      const { rows } = this;
      let error = 0;
      let n = 0;
      let isEvent = false;
      for (; n < taken; n++) {
        const at = (first + n) * stride;
        rows[at + columns.interval] = interval;
        rows[at + columns.along] = along + n * step;
        error = Math.max(error, rows[at + stride + columns.error]);
        if (!(error <= 1) || (isEvent = this.#switched(first + n, watched) >= 0)) {
          break;
        }
      }
      this.last = first + n;
      along = n === left ? to : along + n * step;
      steps += taken;
      if (isEvent) {
        events++;
        const passed = this.#passEvent(stretch, interval, along, step, watched);
        if (passed > 0) along += passed;
        else error = Infinity;
        this.isCut = passed > 0 && this.#switched(this.last - 1, this.terminal) >= 0;
        if (this.isCut) to = along;
      }
      // The estimate is of order 3, so a step's error goes with the fourth power of its size.
      const { safety, least, most } = STEP_FACTOR;
      const factor = Math.min(Math.max(safety * error ** -0.25, least), most) || least;
      size = error <= 1 ? Math.min(longest, Math.max(size, step * factor)) : step * factor;
      if (size < LEAST_STEP) return false;
    }
    this.rows[this.last * stride + columns.interval] = interval;
    this.rows[this.last * stride + columns.along] = to;
    return true;
  }

  #run(
    { parameters, ramp, sizes, accuracy }: Stretch,
    from: number,
    size: number,
    count: number,
  ): number {
    const { equations, measures, switches, stride } = this;
    const weights = this.#weights;
    const at = this.last * stride;
    this.#makeRoom();
    for (let i = 0; i < weights.length; i++) {
      const size = Math.max(sizes[i], Math.abs(this.rows[at + equations.integrated[i].entry]));
      weights[i] = sizes[i] > 0 ? 1 / (accuracy * size) : 0;
    }
    const run = this.isStiff
      ? this.#implicit ??= compileStiffRun(equations, [...measures, ...switches], stride)
      : this.#explicit;
    return run(this.rows, at, parameters, ramp, from, size, count, weights);
  }

  /** The column of the first of `count` switches that has another sign in the next row, or -1. */
  #switched(row: number, count: number): number {
    const { rows, stride, columns: { switches } } = this;
    for (let column = switches, at = row * stride; column < switches + count; column++) {
      if (rows[at + column] > 0 !== rows[at + column + stride] > 0) return column;
    }
    return -1;
  }

  /**
   * Finds the first event in a step, and adds the rows on its two sides. Returns how far that has led, or zero if the
   * step up to the event is not accurate. The secant method finds it, and bisection where that leaves the bracket or is slow.
   */
  #passEvent(
    stretch: Stretch,
    interval: number,
    along: number,
    step: number,
    watched: number,
  ): number {
    const { stride, columns } = this;
    const at = this.last * stride + this.#switched(this.last, watched);
    let [early, late] = [0, step];
    let [older, newer] = [0, step];
    let [olderValue, newerValue] = [this.rows[at], this.rows[at + stride]];
    for (let tries = 0; late - early > EVENT_WIDTH; tries++) {
      const root = newer - newerValue * (newer - older) / (newerValue - olderValue);
      const next = tries < SECANTS && root >= early && root <= late
        ? Math.min(Math.max(root, early + EVENT_WIDTH / 2), late - EVENT_WIDTH / 2)
        : (early + late) / 2;
      this.#run(stretch, along, next, 1);
      if (this.#switched(this.last, watched) >= 0) late = next;
      else early = next;
      [older, olderValue, newer, newerValue] = [newer, newerValue, next, this.rows[at + stride]];
    }
    const first = this.last;
    for (const [from, to] of [[0, early], [early, late]]) {
      if (to === from) continue;
      this.#run(stretch, along + from, to - from, 1);
      this.rows[this.last * stride + columns.interval] = interval;
      this.rows[this.last * stride + columns.along] = along + from;
      if (!(this.rows[++this.last * stride + columns.error] <= 1)) {
        this.last = first;
        return 0;
      }
    }
    return late;
  }

  #makeRoom(): void {
    if ((this.last + RUN.longest + 2) * this.stride <= this.rows.length) return;
    const larger = new Float64Array(2 * this.rows.length);
    larger.set(this.rows);
    this.rows = larger;
  }
}
