import type { Problem } from "../../problem/language/problem.ts";
import type { Summary } from "../results/summary.ts";
import type { ExtremeRuns } from "../statistics/extreme_runs.ts";
import type { Runs } from "../statistics/runs.ts";
import type { Statistics } from "../statistics/statistics.ts";

export interface ReportData {
  folder: string;
  problem: Problem;
  summary: Summary;
  statistics: Statistics;
  runs: Runs;
  extremeRuns: ExtremeRuns<number>;
}
