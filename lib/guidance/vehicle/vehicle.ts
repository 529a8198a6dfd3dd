import type { CompiledPhase } from "../../flight/integration/compiled_flight.ts";
import {
  emptyRamp,
  loadStepper,
  type Ramp,
  type Stepper,
} from "../../flight/integration/integrator.ts";
import { loadOffGrid, type OffGridWatch } from "../../flight/integration/off_grid.ts";
import { type Compiled, loadJs } from "../../problem/graph/emit_js.ts";
import type { VehicleEquations } from "./equations.ts";
import { Feedback } from "./feedback.ts";
import type { FlightProgress, FlownLeg, Leg } from "./leg.ts";
import { commandAt } from "./plan.ts";

/** Positions along a plan, in intervals, that differ by less than this are equal up to rounding. */
const ROUNDING = 1e-9;
/** Enough to locate an event to the last bit of a step. */
const BISECTIONS = 52;

interface Phase extends Pick<CompiledPhase, "constraints" | "marks"> {
  step: Stepper;
  jump: Compiled;
  measures: Compiled;
  offGrid: OffGridWatch;
  offGridAtJump: OffGridWatch;
}

/** The true vehicle. It flies a plan in f64 by its own equations, with or without feedback. */
export class Vehicle {
  #phases: Phase[];
  #feedback?: Feedback;
  #until?: Compiled;
  #ramp: Ramp;
  #measured: Float64Array;
  #before: Float64Array;
  #excess = new Float64Array(1);
  #clock: number;

  constructor(readonly equations: VehicleEquations) {
    const { states, controls, offGrid, feedback, until } = equations;
    this.#phases = equations.phases.map(({ stepper, jump, measures, constraints, marks }, p) => ({
      constraints,
      marks,
      jump: loadJs(jump),
      measures: loadJs(measures),
      step: loadStepper(stepper),
      offGrid: loadOffGrid(offGrid.along[p], offGrid.tables),
      offGridAtJump: loadOffGrid(offGrid.atJump[p], offGrid.tables),
    }));
    this.#feedback = feedback && new Feedback(feedback, states, controls);
    this.#until = until === undefined ? undefined : loadJs(until);
    this.#ramp = emptyRamp(controls);
    this.#measured = new Float64Array(3 * equations.constraints + equations.extrema.length);
    this.#clock = states + controls;
    this.#before = new Float64Array(this.#clock + 1 + equations.functionals);
  }

  fly(leg: Leg): FlownLeg {
    const { plan: { holds, mesh: { phaseOf } }, progress, end } = leg;
    const path: number[] = [];
    this.#feedback?.begin(leg);
    while (progress.place < end - ROUNDING && !progress.hasEnded) {
      const hold = Math.floor(progress.place * holds + ROUNDING);
      const k = Math.floor(hold / holds);
      if (phaseOf[k + 1] === phaseOf[k]) this.#flyHold(leg, phaseOf[k], hold, path);
      else {
        this.#record(path, progress);
        this.#jump(leg, phaseOf[k + 1]);
        progress.place = k + 1;
      }
      progress.hasEnded ||= !progress.point.subarray(0, this.#clock).every(Number.isFinite);
    }
    return { progress, path: Float64Array.from(path) };
  }

  /**
   * Flies to the end of one hold of the feedback correction, or to the end of the leg if that comes
   * first.
   */
  #flyHold(leg: Leg, phase: number, hold: number, path: number[]): void {
    const { plan, progress, end, spacing } = leg;
    const { point } = progress;
    const ramp = this.#ramp;
    const from = progress.place;
    const to = Math.min((hold + 1) / plan.holds, end);
    commandAt(ramp.first, plan, from);
    commandAt(ramp.last, plan, to);
    ramp.length = (to - from) / plan.mesh.densities[Math.floor(hold / plan.holds)];
    this.#feedback?.correct(ramp, phase, hold, leg);
    for (let j = this.equations.states, i = 0; j < this.#clock; j++) point[j] = ramp.first[i++];
    if (progress.phase < phase) {
      progress.phase = phase;
      for (const mark of this.#phases[phase].marks.initial) point[mark.to] = point[mark.from];
      this.#record(path, progress);
    }
    this.#observe(leg);
    const steps = Math.max(1, Math.ceil((to - from) * plan.holds * plan.steps - ROUNDING));
    for (let step = 0; step < steps && !progress.hasEnded; step++) {
      if (!(point[this.#clock] < path.at(-2)! + spacing)) this.#record(path, progress);
      this.#step(leg, step / steps, (step + 1) / steps);
    }
    progress.place = to;
  }

  #record(path: number[], { point, phase }: FlightProgress): void {
    for (let i = 0; i <= this.#clock; i++) path.push(point[i]);
    path.push(phase);
  }

  #jump(leg: Leg, phase: number): void {
    const { parameters, progress: { point, offGrid } } = leg;
    const next = this.#phases[phase];
    for (const { from, to } of this.#phases[phase - 1].marks.final) point[to] = point[from];
    next.offGridAtJump(offGrid, parameters, point);
    next.jump(this.#before, parameters, point);
    point.set(this.#before.subarray(0, this.equations.states));
    this.#feedback?.jump(leg, phase);
  }

  #step(leg: Leg, from: number, to: number): void {
    const { parameters, progress } = leg;
    const { point, phase } = progress;
    if (this.#until) this.#before.set(point);
    this.#phases[phase].step(point, parameters, this.#ramp, from, to);
    this.#feedback?.follow(leg, phase, from, to);
    if (this.#hasHappened(parameters, point)) {
      this.#locateEvent(leg, from, to);
      progress.hasEnded = true;
    }
    this.#observe(leg);
  }

  #hasHappened(parameters: Float64Array, point: Float64Array): boolean {
    if (!this.#until) return false;
    this.#until(this.#excess, parameters, point);
    return this.#excess[0] <= 0;
  }

  /** Repeats the last step, bisecting for the first point at which `until` holds. */
  #locateEvent({ parameters, progress: { point, phase } }: Leg, from: number, to: number): void {
    const reach = (fraction: number): Float64Array => {
      point.set(this.#before);
      this.#phases[phase].step(point, parameters, this.#ramp, from, fraction);
      return point;
    };
    let early = from;
    let late = to;
    for (let i = 0; i < BISECTIONS; i++) {
      const middle = (early + late) / 2;
      if (this.#hasHappened(parameters, reach(middle))) late = middle;
      else early = middle;
    }
    reach(late);
  }

  /** Updates the constraints' extremes, peaks and troughs. Math.max and Math.min are used to keep a NaN. */
  #observe({ parameters, progress }: Leg): void {
    const measured = this.#measured;
    const { point, phase, highest, lowest, limit, term } = progress;
    const { constraints, measures, offGrid } = this.#phases[phase];
    offGrid(progress.offGrid, parameters, point);
    measures(measured, parameters, point);
    let at = 0;
    for (const c of constraints) {
      highest[c] = Math.max(highest[c], measured[at]);
      lowest[c] = Math.min(lowest[c], measured[at++]);
      limit[c] = measured[at++];
      term[c] = Math.max(term[c], measured[at++]);
    }
    for (const { entry, isPeak } of this.equations.extrema) {
      point[entry] = (isPeak ? Math.max : Math.min)(point[entry], measured[at++]);
    }
  }
}
