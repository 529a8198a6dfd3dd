import { RungeKutta } from "./runge_kutta.ts";
import { TUNING } from "./tuning.ts";
import type { Work } from "./work.ts";

/** Stands for a sample that no slot should take. */
export const IGNORED = -TUNING.huge;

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
    work.functions.cost(work.cost, work.job.constants, work.point[work.intervals]);
  }

  #fly(k: number): void {
    const { states, point, value, job: { steps } } = this.work;
    const integrator = this.#integrator;
    integrator.begin(k);
    let sample = this.#excess.length > 0 ? 0 : Infinity;
    for (let step = 0; step < steps; step++) {
      integrator.evaluate(step);
      for (; sample * steps <= (step + 1) * TUNING.samples; sample++) this.#sample(k, step, sample);
      integrator.advance();
    }
    for (let i = 0; i < states; i++) value[k][i] = integrator.state[i] - point[k + 1][i];
  }

  #sample(k: number, step: number, sample: number): void {
    const { node, job, functions, model, samples, intervals, settings } = this.work;
    const excess = this.#excess;
    const along = sample / TUNING.samples;
    this.#integrator.interpolate(node, along * job.steps - step);
    this.#integrator.holdControls(node, along);
    functions.excess(excess, job.constants, node);
    const atNode = sample === 0 || sample === TUNING.samples;
    const isNextIntervals = sample === TUNING.samples && k + 1 < intervals;
    const allowance = atNode
      ? 0
      : TUNING.allowance * settings.fast.limit_tolerance * job.toleranceFactor;
    for (let c = 0; c < excess.length; c++) {
      const ignored = isNextIntervals || (atNode && model.heldAtNodes[c]);
      samples[k][c * (TUNING.samples + 1) + sample] = ignored ? IGNORED : excess[c] - allowance;
    }
  }

  #bounds(k: number): void {
    const { states, width, point, value, job, functions, model, violationRow, settings } =
      this.work;
    if (model.functions.stepRange.length > 0) {
      functions.stepRange(this.#stepRange, job.constants);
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
