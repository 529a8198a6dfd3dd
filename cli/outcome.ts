import { join } from "node:path";
import type { Study } from "../lib/api/run_study.ts";
import { figure, outputInWords, rateInWords, requirementInWords } from "../lib/report/wording.ts";
import { FILES } from "../lib/results/folder.ts";
import { say } from "./terminal.ts";

const MOST_LISTED = 12;

/** Prints what a study found, and returns the exit status. */
export function announce({ folder, summary }: Study): number {
  const statistics = summary.statistics!,
    { convergence, failures, requirements, outputs, notes } = statistics;
  // A part of a study has no say about the whole.
  const isPart = summary.only !== null || (summary.shard !== null && summary.shard.of > 1);
  say(
    `Converged: ${rateInWords(convergence)}, in ${figure(summary.solve_seconds, 3)} s.`,
    ...failures.slice(0, MOST_LISTED).map(({ status, constraint, count, runs }) =>
      `  ${count} ${status}${constraint && ` at ${constraint}`}: run ${runs.join(", ")}${
        count > runs.length ? ", ..." : ""
      }`
    ),
    ...(failures.length > 0 && summary.only === null
      ? [`  To see why, run the same study with --only ${failures[0].runs[0]} and another --out.`]
      : []),
    ...Object.keys(convergence.count > 0 ? outputs : {}).slice(0, MOST_LISTED).map((name) =>
      outputInWords(name, statistics)
    ),
    ...(isPart
      ? []
      : [...requirements.map(requirementInWords), ...notes.map((note) => `Note: ${note}`)]),
    `Report: ${join(folder, FILES.report)}`,
  );
  return !isPart && requirements.some(({ met }) => met === false) ? 1 : 0;
}
