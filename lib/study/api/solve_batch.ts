import { withFallback } from "../../backends/choice/fallback.ts";
import { designStudy } from "../cases/cases.ts";
import { countRuns, selectedRuns } from "../cases/design.ts";
import { Batch, prepare } from "../running/batch.ts";
import { type CaseResult, toResult } from "../running/result.ts";
import { checkOptions, SOLVE_OPTIONS, type SolveOptions } from "./options.ts";
import { type ProblemInput, sourceFor } from "./problem.ts";

/**
 * Solves the cases of a problem, puts each through the flight check, and returns them in order.
 * A case that does not converge is a result, not an error.
 *
 * ```ts
 * import { solveBatch } from "softland";
 *
 * const [result] = await solveBatch("landing", { cases: [{ r_init: [7, 4, 1] }] });
 * console.log(result.status, result.outputs.fuel);
 * ```
 */
export async function solveBatch(
  input: ProblemInput,
  options: SolveOptions = {},
): Promise<CaseResult[]> {
  checkOptions(options, SOLVE_OPTIONS);
  const { signal, onProgress } = options;
  const { problem, design, get } = await designStudy(await sourceFor(input), options);
  const total = countRuns(design);
  const results: CaseResult[] = [];
  const prepared = await prepare(problem, design.method, signal, design.pinned);
  await withFallback(options, async (options, onResult) => {
    using batch = await Batch.open(prepared, { ...options, cases: total });
    for await (const solved of batch.solve(selectedRuns(design).map(get), signal)) {
      onResult();
      const done = results.push(toResult(prepared, solved));
      onProgress?.({ done, total });
    }
  });
  return results;
}
