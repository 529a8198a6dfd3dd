import { nodesOf } from "../../problem/language/constraints.ts";
import type { System } from "../../transcription/formulation/system.ts";
import type { Magnitudes } from "../../transcription/scaling/auto_scaler.ts";

/**
 * The LQR weights by Bryson's rule, as tolerable errors and efforts in the user's units. The regulator
 * minimises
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

/** Tolerable errors, as fractions of a state's magnitude. `free` is for a state with no target, like mass. */
const ERRORS = { onTheWay: 0.03, atTheEnd: 0.01, free: 1 };

/** Returns the function from the variables' magnitudes along a plan to its feedback weights. */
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
