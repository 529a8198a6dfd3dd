import type { System } from "../../transcription/formulation/system.ts";
import type { Runs } from "../statistics/runs.ts";

/** By default the audit takes this long, or this fraction of the study's time if that is more. */
const SECONDS = 2;
const FRACTION = 0.1;
/** It also stops at this many runs, or at the square root of the study's if that is more. */
const ENOUGH_RUNS = 8;

/**
 * Time is reckoned from counts of work, so that a study is audited alike on any machine and in any shards.
 * These are measured: seconds for a unit of the searches' `work` and for each multiplication in it, and for
 * each multiplication of an inner iteration on `simd`.
 */
const RATES = { searchUnit: 3e-6, searchProduct: 5e-9, innerProduct: 3e-10 };

/** Says whether there is room for one more run, after so many have taken so much work. */
export function auditBudget(
  { problem, states, variables }: System,
  runs: Runs,
): (done: number, work: number) => boolean {
  const { audit, nodes } = problem.settings;
  if (audit !== undefined) return (done) => done < audit;
  const width = variables.length;
  const columns = 2 * width - states;
  const inner = runs.columns.get("inner_iterations")!.reduce((a, b) => a + b, 0);
  const seconds = Math.max(
    SECONDS,
    FRACTION * inner * nodes * states * columns * RATES.innerProduct,
  );
  const unit = RATES.searchUnit + RATES.searchProduct * width * columns ** 2;
  const most = Math.max(ENOUGH_RUNS, Math.sqrt(runs.statuses.length));
  return (done, work) => done === 0 || (done < most && work * unit * (done + 1) / done <= seconds);
}
