import { isPart } from "../cases/design.ts";
import type { Summary } from "../results/summary.ts";
import type { Check, CiReport } from "./ci_files.ts";
import { requirementInWords, requirementRows, requirementsInWords } from "./requirement_words.ts";
import { resultRows } from "./result_rows.ts";
import * as words from "./wording.ts";

/** A study or a benchmark, as a CI job shows it. A check fails only where the command exits 1. */
export function ciReportOf(summary: Summary): CiReport {
  const { bench, problem, warnings } = summary;
  const statistics = summary.statistics!;
  const isJudged = !isPart(summary);
  const requirements = statistics.requirements.flatMap(({ name, met }, i): Check[] =>
    met === undefined || !isJudged ? [] : [{
      group: "requirements",
      name,
      failure: met ? undefined : requirementInWords(statistics, i),
    }]
  );
  return {
    title: problem.name ?? "problem",
    checks: bench
      ? [
        ...bench.checks.map(({ name, failure }) => ({ group: "baseline", name, failure })),
        ...bench.failures.map((failure, i) => ({
          group: "gpu",
          name: `failure ${i + 1}`,
          failure,
        })),
        { group: "benchmark", name: "was timed" },
      ]
      : [...requirements, { group: "study", name: "is complete" }],
    parts: [
      ...bench
        ? [
          ...words.baselineInWords(bench),
          ...words.changesInWords(bench.changes),
          ...words.failuresInWords(bench),
        ]
        : [],
      ...isJudged ? [requirementRows(statistics), ...requirementsInWords(statistics)] : [],
      `Converged: ${words.rateInWords(statistics.convergence)}.`,
      resultRows(statistics),
      ...warnings.map(words.warningInWords),
      ...bench
        ? [
          [words.BENCH_COLUMNS, ...bench.rows.map(words.benchCells)],
          ...bench.not_run,
          ...bench.notes,
        ]
        : [],
    ],
  };
}
