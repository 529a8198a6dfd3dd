/** How jobs and solutions go between threads. */
import type { Codec } from "../../base/threads/packing.ts";
import type { Codecs } from "../../base/threads/service.ts";
import type { DualState, Job, Solution } from "./backend.ts";

const DUAL_STATE: Codec<DualState> = {
  write({ duals, slots, weight }, to): void {
    to.array(duals);
    to.array(slots);
    to.number(weight);
  },
  read: (from) => ({ duals: from.array(), slots: from.array(), weight: from.number() }),
};

export const JOB: Codec<Job> = {
  write(job, to): void {
    to.array(job.constants);
    to.array(job.guess);
    DUAL_STATE.write(job.memory, to);
    to.array(job.inverseMetric);
    to.number(job.steps);
    to.number(job.toleranceFactor);
    to.number(job.penaltyFactor);
    to.number(job.maxIterations);
    to.number(job.maxInnerIterations);
  },
  read: (from) => ({
    constants: from.array(),
    guess: from.array(),
    memory: DUAL_STATE.read(from),
    inverseMetric: from.array(),
    steps: from.number(),
    toleranceFactor: from.number(),
    penaltyFactor: from.number(),
    maxIterations: from.number(),
    maxInnerIterations: from.number(),
  }),
};

export const SOLUTION: Codec<Solution> = {
  write(solution, to): void {
    to.number(solution.outcome);
    to.number(solution.iterations);
    to.number(solution.innerIterations);
    to.array(solution.trajectory);
    DUAL_STATE.write(solution.memory, to);
    to.other(solution.history);
  },
  read: (from) => ({
    outcome: from.number(),
    iterations: from.number(),
    innerIterations: from.number(),
    trajectory: from.array(),
    memory: DUAL_STATE.read(from),
    history: from.other(),
  }),
};

/** The codecs of a back end's workers. */
export const SOLVING: Codecs<Job, Solution> = { request: JOB, reply: SOLUTION };
