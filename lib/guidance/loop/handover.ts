import type { System } from "../../transcription/formulation/system.ts";
import { nodeTimes } from "../../transcription/mesh/times.ts";
import type { Magnitudes } from "../../transcription/scaling/auto_scaler.ts";
import { nodesOfPlan, type Plan } from "../planning/plan.ts";
import type { GuidancePlan } from "../vehicle/plan.ts";
import { type FeedbackWeights, weightRule } from "../vehicle/weights.ts";

/** The feedback updates its correction at least this many times per duration of the first plan. */
const HOLDS = 64;
/** Re-planning stops after this many times the first plan's duration, in case plans keep delaying the end. */
export const MOST_DURATION_RATIO = 10;

/** Converts a solver's `Plan` into the `GuidancePlan` that a vehicle flies. */
export class Handover {
  #weightsOf: (magnitudes: Magnitudes) => FeedbackWeights;

  /** `whole` is the system of the whole flight, which first plans solve. */
  constructor(readonly whole: System, readonly hasFeedback: boolean) {
    this.#weightsOf = weightRule(whole);
  }

  of(plan: Plan): GuidancePlan {
    const { problem } = this.whole;
    const { result: { points, steps }, parameters, startTime, endTime, first } = plan;
    const mesh = points.mesh;
    const ratio = Math.min(
      (endTime - startTime) / nodeTimes(first.points).at(-1)! || 1,
      MOST_DURATION_RATIO,
    );
    const intervals = points.length - mesh.counts.length;
    const holds = this.hasFeedback ? Math.max(steps, Math.ceil(HOLDS * ratio / intervals)) : 1;
    // Keep the steps about as short in time as the flight check's were on the first plan.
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
