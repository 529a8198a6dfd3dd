import type { System } from "../../transcription/formulation/system.ts";
import { meshOf } from "../../transcription/mesh/mesh.ts";
import { nodeTimes } from "../../transcription/mesh/times.ts";
import type { Magnitudes } from "../../transcription/scaling/auto_scaler.ts";
import { nodesOfPlan, type Plan } from "../planning/plan.ts";
import type { GuidancePlan } from "../vehicle/plan.ts";
import { type FeedbackWeights, weightRule } from "../vehicle/weights.ts";

/** The feedback corrects the controls at least this many times in as long as the first plan lasts. */
const HOLDS = 64;
/** A flight whose plans keep putting its end off is not planned again after this many times the first plan's duration. */
export const LONGEST = 10;

/** Turns plans into what a vehicle flies. */
export class Handover {
  #weightsOf: (magnitudes: Magnitudes) => FeedbackWeights;

  /** `whole` is the system that first plans are solutions of. */
  constructor(readonly whole: System, readonly hasFeedback: boolean) {
    this.#weightsOf = weightRule(whole);
  }

  of(plan: Plan): GuidancePlan {
    const { problem } = this.whole;
    const { result: { points, steps }, parameters, startTime, endTime, first } = plan;
    const mesh = meshOf(problem, points.length);
    const ratio = Math.min(
      (endTime - startTime) / nodeTimes(problem, first.points).at(-1)! || 1,
      LONGEST,
    );
    const intervals = points.length - mesh.counts.length;
    const holds = this.hasFeedback ? Math.max(steps, Math.ceil(HOLDS * ratio / intervals)) : 1;
    // As fine as the flight check's steps were in the first plan.
    const fine = Math.max(problem.settings.check.steps * ratio, 8 * steps);
    return {
      parameters,
      startTime,
      nodes: nodesOfPlan(this.whole, plan),
      mesh,
      weights: this.#weightsOf(first.autoScaling.magnitudes),
      holds,
      steps: Math.ceil(fine / holds),
      leastHolds: steps,
    };
  }
}
