import { join } from "node:path";
import { compareStudies } from "../lib/study/api/compare_studies.ts";
import {
  comparedRequirementRows,
  comparisonInWords,
  differenceRows,
} from "../lib/study/report/comparison_words.ts";
import { FILES } from "../lib/study/results/folder.ts";
import type { Command } from "./flags.ts";
import { tableLines } from "./outcome.ts";
import { FOLDER_FLAGS } from "./study_flags.ts";
import { say } from "./terminal.ts";

export const compare: Command = {
  operands: "A B",
  mostOperands: 2,
  summary:
    "Says what changed between two result folders, run by run where they share their samples.\nExits 1 if a requirement that A meets is not met by B.",
  flags: FOLDER_FLAGS,
  examples: ["compare results/old_engine results/new_engine --out results/engines"],

  async run({ options, positionals: [a, b] }, signal): Promise<number> {
    const { folder, summary } = await compareStudies(a, b, { ...options, signal });
    say(
      ...tableLines(comparedRequirementRows(summary), 4),
      ...tableLines(differenceRows(summary), 1),
      ...comparisonInWords(summary),
      `Report: ${join(folder, FILES.report)}`,
    );
    return summary.lost.length > 0 ? 1 : 0;
  },
};
