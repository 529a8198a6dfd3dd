import type { Problem } from "../../problem/language/problem.ts";
import type { StudyDesign } from "../cases/design.ts";
import { idleDefinitions, idleInputs } from "./idle_inputs.ts";
import { quaternionSignWarnings, quaternionWarnings } from "./quaternions.ts";
import { sharedNoiseWarnings } from "./simulation_warnings.ts";

/**
 * Warnings, by kind, about what is legal in a problem but probably unintended. `cases`, which is read twice, holds the values of
 * `problem.varied` in each run.
 */
export function problemWarnings(
  problem: Problem,
  design: StudyDesign,
  cases: Iterable<Float64Array>,
): Record<string, string[]> {
  return {
    idle_input: [...idleInputs(problem, design), ...idleDefinitions(problem)],
    quaternion_length: quaternionWarnings(problem, design, cases),
    quaternion_sign: quaternionSignWarnings(problem, cases),
    shared_noise: sharedNoiseWarnings(problem),
    not_a_peak: falsePeaks(problem),
    far_tail: farTails(problem),
  };
}

/** A normal whose limits leave out the nominal value that it is centred on most likely has offsets for limits. */
function farTails({ dispersions, definition }: Problem): string[] {
  return dispersions.flatMap(({ entries, distribution: one }) => {
    const name = entries[0].replace(/\[\d+\]$/, "");
    if (one.kind !== "normal" || definition.dispersions?.[name]?.normal?.mean !== undefined) {
      return [];
    }
    const i = one.mean.findIndex((mean, i) =>
      Math.max(one.min[i] - mean, mean - one.max[i]) > 3 * one.sigma[i]
    );
    return i < 0
      ? []
      : `The normal of ${
        entries[i]
      } is cut to a far tail, since its min and max leave out its nominal value ${+one.mean[i]
        .toPrecision(
          6,
        )}. They are values, and not offsets from it. If the tail is meant, state the mean.`;
  });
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
