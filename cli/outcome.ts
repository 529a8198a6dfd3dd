import { join } from "node:path";
import type { Study } from "../lib/study/api/run_study.ts";
import { isPart } from "../lib/study/cases/design.ts";
import { aligned } from "../lib/study/report/aligned.ts";
import { onGridInWords } from "../lib/study/report/off_grid.ts";
import {
  failedInWords,
  notesBesideTable,
  requirementRows,
  requirementsInWords,
} from "../lib/study/report/requirement_words.ts";
import { auditInWords } from "../lib/study/report/solver_warnings.ts";
import { sweepRows } from "../lib/study/report/sweep_table.ts";
import {
  figure,
  foresightInWords,
  guidanceInWords,
  missesInWords,
  outputInWords,
  rateInWords,
  runsInWords,
  warningInWords,
} from "../lib/study/report/wording.ts";
import { FILES } from "../lib/study/results/folder.ts";
import { foremostResults, type Statistics } from "../lib/study/statistics/statistics.ts";
import { say } from "./terminal.ts";

const MOST_LISTED = 12;
/** The most points and results of a sweep that are printed. */
const SWEEP = { points: 40, results: 3 };

/** A table with an empty line after it, or nothing if it has no rows. */
export function tableLines(rows: string[][], left: number = 3): string[] {
  return rows.length > 0 ? [...aligned(rows, left), ""] : [];
}

function sweepLines(statistics: Statistics): string[] {
  const { sweep } = statistics;
  if (sweep === undefined) return [];
  const rows = sweepRows(statistics, sweep, SWEEP.results).slice(0, 1 + SWEEP.points);
  return [
    `Sweep of ${sweep.points.length} point${
      sweep.points.length > 1 ? "s" : ""
    }, all in ${FILES.sweep}:`,
    ...aligned(rows, 0).map((line) => `  ${line}`),
    ...(sweep.points.length > SWEEP.points ? ["  ..."] : []),
  ];
}

/** Prints what a study found, and returns the exit status. */
export function announce({ folder, summary }: Study): number {
  const statistics = summary.statistics!;
  const { convergence, failures, requirements } = statistics;
  const notes = [...foresightInWords(summary), ...notesBesideTable(statistics)];
  const isWhole = !isPart(summary);
  say(
    ...isWhole ? tableLines(requirementRows(statistics)) : [],
    `Converged: ${rateInWords(convergence)}, in ${figure(summary.solve_seconds, 3)} s, after ${
      figure(summary.setup_seconds, 2)
    } s of set-up.`,
    ...failures.slice(0, MOST_LISTED).map(({ status, constraint, count, runs }) =>
      `  ${count} ${status}${constraint && ` at ${constraint}`}: run ${
        runsInWords(runs, statistics)
      }${count > runs.length ? ", ..." : ""}`
    ),
    ...(failures.length > 0 && summary.only === null
      ? [`  To see why, run the same study with --only ${failures[0].runs[0]} and another --out.`]
      : []),
    ...(convergence.count > 0 ? foremostResults(statistics, MOST_LISTED) : []).map((name) =>
      outputInWords(name, statistics)
    ),
    ...(isWhole ? requirementsInWords(statistics) : []),
    ...summary.only ? failedInWords(statistics) : [],
    ...guidanceInWords(statistics, summary),
    ...(isWhole ? sweepLines(statistics) : []),
    ...onGridInWords(statistics),
    ...missesInWords(statistics),
    ...summary.sensitivities
      ? [`The sensitivities are in the report, and in ${FILES.summary}.`]
      : [],
    ...(summary.audit ? [auditInWords(summary.audit)] : []),
    ...summary.warnings.map(warningInWords),
    ...(isWhole ? notes.map((note) => `Note: ${note}`) : []),
    `Report: ${join(folder, FILES.report)}`,
  );
  return isWhole && requirements.some(({ met }) => met === false) ? 1 : 0;
}
