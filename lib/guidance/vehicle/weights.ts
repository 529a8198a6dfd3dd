import { nodesOf } from "../../problem/language/constraints.ts";
import type { System } from "../../transcription/formulation/system.ts";
import type { Magnitudes } from "../../transcription/scaling/auto_scaler.ts";

/**
 * The feedback's weights by Bryson's rule, in the user's units. Each of these is as bad as any other, so the
 * regulator minimises
 *
 *     Σ (δx(T) / finalError)² + 1/T ∫ Σ (δx / error)² + Σ (δu / effort)² dt.
 */
export interface FeedbackWeights {
  /** For each entry of the states. */
  errors: number[];
  finalErrors: number[];
  /** For each entry of the controls. */
  efforts: number[];
}

/** Errors, as fractions of a state's magnitude. The last is for a state that is left free, such as the mass. */
const ERRORS = { onTheWay: 0.03, atTheEnd: 0.01, free: 1 };

/** Gives the weights for a plan of the system, from the magnitudes along it. */
export function weightRule(system: System): (magnitudes: Magnitudes) => FeedbackWeights {
  const { states, controls, constraints, functionals } = system.problem;
  const inConditions = functionals.readBy(
    constraints.filter(({ isPoint }) => isPoint).flatMap(nodesOf),
  )
    .flatMap((one) => one.kind === "mark" && one.at === "final" ? one.variable : []);
  const hasTarget = states.map(({ final }, i) => final !== undefined || inConditions.includes(i));
  const isAimed = hasTarget.map((has) => has || !hasTarget.includes(true));
  return ({ variables }) => {
    const errorsAt = (fraction: number): number[] =>
      isAimed.map((aimed, i) => (aimed ? fraction : ERRORS.free) * variables[i]);
    return {
      errors: errorsAt(ERRORS.onTheWay),
      finalErrors: errorsAt(ERRORS.atTheEnd),
      efforts: controls.map((_, j) => variables[system.states + j]),
    };
  };
}
