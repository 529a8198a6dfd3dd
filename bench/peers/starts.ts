import { WarmStart, type WarmStartFit } from "../../lib/solver/starts/warm_start.ts";
import { Guesser } from "../../lib/transcription/formulation/guess.ts";
import type { System } from "../../lib/transcription/formulation/system.ts";

/** The trajectory that Softland starts each case from, a node a row, in the problem's units. */
export function startsOf(
  system: System,
  fit: WarmStartFit | undefined,
  cases: Float64Array[],
): number[][][] {
  const guesser = new Guesser(system);
  const warm = fit && new WarmStart(guesser, fit);
  return cases.map((parameters) =>
    (warm?.attempt(parameters).guess ?? guesser.straight(parameters)).map((node) => [...node])
  );
}
