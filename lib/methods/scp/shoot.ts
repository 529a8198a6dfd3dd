import type { Holds, Segment } from "../../transcription/model/model.ts";
import { RungeKutta } from "./runge_kutta.ts";
import { TUNING } from "./tuning.ts";
import type { Work } from "./work.ts";

/** Stands for a sample that no slot should take. */
export const IGNORED = -TUNING.huge;

/**
 * Whether an inequality counts at a sample of interval k. A node between two intervals belongs to the later
 * one.
 */
function isSampled(
  { firstNode, lastNode }: Segment,
  holds: Holds,
  k: number,
  sample: number,
): boolean {
  const isStart = sample === 0;
  const isEnd = sample === TUNING.samples;
  switch (holds) {
    case "path":
      return !isEnd || k + 1 === lastNode;
    case "between":
      return !isStart && !isEnd;
    case "initial":
      return isStart && k === firstNode;
    case "final":
      return isEnd && k + 1 === lastNode;
    case "never":
      return false;
  }
}

/** Multiple shooting: flies each interval from its own node, and finds the value of every row. */
export class Shoot {
  #integrator: RungeKutta;
  #excess: Float64Array;
  #stepRange = new Float64Array(2);

  constructor(readonly work: Work) {
    this.#integrator = new RungeKutta(work);
    this.#excess = new Float64Array(work.model.shape.sampled);
  }

  run(): void {
    const { work } = this;
    for (let k = 0; k < work.intervals; k++) {
      this.#fly(k);
      this.#bounds(k);
      for (let slot = 0; slot < work.held[k].length; slot++) {
        const held = work.held[k][slot];
        work.value[k][work.firstSlot + slot] = held < 0 ? -1 : work.samples[k][held];
      }
    }
    work.functions.at(-1)!.cost(work.cost, work.job.constants, work.point[work.intervals]);
  }

  #fly(k: number): void {
    const { states, point, value } = this.work;
    const integrator = this.#integrator;
    integrator.begin(k);
    const { steps } = integrator;
    let sample = this.#excess.length > 0 ? 0 : Infinity;
    for (let step = 0; step < steps; step++) {
      integrator.evaluate(step);
      for (; sample * steps <= (step + 1) * TUNING.samples; sample++) this.#sample(k, step, sample);
      integrator.advance();
    }
    for (let i = 0; i < states; i++) value[k][i] = integrator.state[i] - point[k + 1][i];
  }

  #sample(k: number, step: number, sample: number): void {
    const { node, job, model, samples, settings } = this.work;
    const { functions, steps } = this.#integrator;
    const segment = model.segments[model.intervalSegments[k]];
    const excess = this.#excess;
    const along = sample / TUNING.samples;
    this.#integrator.interpolate(node, along * steps - step);
    this.#integrator.holdControls(node, along);
    functions.excess(excess, job.constants, node);
    const atNode = sample === 0 || sample === TUNING.samples;
    const allowance = atNode
      ? 0
      : TUNING.allowance * settings.fast.limit_tolerance * job.toleranceFactor;
    for (let c = 0; c < excess.length; c++) {
      const ignored = !isSampled(segment, segment.holds[c], k, sample);
      samples[k][c * (TUNING.samples + 1) + sample] = ignored ? IGNORED : excess[c] - allowance;
    }
  }

  #bounds(k: number): void {
    const { states, width, point, value, job, functions, model, violationRow, settings } =
      this.work;
    if (model.segments[0].functions.stepRange.length > 0) {
      functions[0].stepRange(this.#stepRange, job.constants);
      const mean = (point[k][width - 1] + point[k + 1][width - 1]) / 2;
      value[k][states] = this.#stepRange[0] - mean;
      value[k][states + 1] = mean - this.#stepRange[1];
    }
    if (violationRow >= 0) {
      const growth = point[k + 1][states - 1] - point[k][states - 1];
      value[k][violationRow] = growth - settings.paper.epsilon * job.toleranceFactor;
    }
  }
}
