import type { System } from "../../transcription/formulation/system.ts";
import type { Runs } from "../statistics/runs.ts";

/** The audit's default time budget is max(SECONDS, FRACTION × the study's estimated solve time). */
const SECONDS = 2;
const FRACTION = 0.1;
/** By default the audit takes at most max(ENOUGH_RUNS, √runs) runs. */
const ENOUGH_RUNS = 8;

/**
 * Time is estimated from operation counts, so that the audit is the same on any machine and with any
 * shards. These are measured seconds: per unit of the searches' `work`, per multiplication within such a
 * unit, and per multiplication of an inner iteration on `simd`.
 */
const RATES = { searchUnit: 3e-6, searchProduct: 5e-9, innerProduct: 3e-10 };

/** Returns a test of whether the budget allows one more run, after `done` runs have taken `work`. */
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
