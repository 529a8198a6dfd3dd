import type { Problem } from "../../problem/language/problem.ts";
import type { StudyDesign } from "../cases/design.ts";
import { idleInputs } from "./idle_inputs.ts";
import { quaternionSignWarnings, quaternionWarnings } from "./quaternions.ts";
import { sharedNoiseWarnings } from "./simulation_warnings.ts";

/**
 * Warnings, by kind, about what is legal in a problem but probably unintended. `cases` gives the values of
 * `problem.varied` in each run.
 */
export function problemWarnings(
  problem: Problem,
  design: StudyDesign,
  cases: () => Iterable<Float64Array>,
): Record<string, string[]> {
  return {
    idle_input: idleInputs(problem, design),
    quaternion_length: quaternionWarnings(problem, design, cases()),
    quaternion_sign: quaternionSignWarnings(problem, cases()),
    shared_noise: sharedNoiseWarnings(problem),
    not_a_peak: falsePeaks(problem),
  };
}

/** `max(x)` of one scalar is x itself, though it reads like the peak of x over the flight. */
function falsePeaks({ names }: Problem): string[] {
  return [...names.calls].flatMap(([key, calls]) => {
    if (!/^(outputs\.|minimize$|maximize$)/.test(key)) return [];
    const call = [...calls].find(({ name, args: [first, ...others] }) =>
      (name === "max" || name === "min") && others.length === 0 && first.length === 1 &&
      first[0].moves
    );
    if (call === undefined) return [];
    const subject = key.startsWith("outputs") ? key.replace("outputs.", "The output ") : "The cost";
    return `${subject} is not the ${call.name === "max" ? "peak" : "lowest value"} over the ` +
      `flight: ${call.name}(...) of one scalar is just that scalar, and is taken at the final ` +
      `time. Write ${call.name === "max" ? "peak" : "trough"}(...) for that.`;
  });
}
