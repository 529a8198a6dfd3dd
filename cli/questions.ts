/** The commands `risk` and `worst`. */
import { join } from "node:path";
import { quoted } from "../lib/base/files/text.ts";
import { estimateRisk } from "../lib/study/api/estimate_risk.ts";
import { findWorst } from "../lib/study/api/find_worst.ts";
import type { QuestionOptions } from "../lib/study/api/question.ts";
import { modeRows, riskInWords, worstInWords } from "../lib/study/report/answer_words.ts";
import type { QuestionSummary } from "../lib/study/results/answers.ts";
import { exists } from "../lib/study/results/files.ts";
import { FILES } from "../lib/study/results/folder.ts";
import { type Arguments, asNumber, type Command } from "./flags.ts";
import { tableLines } from "./outcome.ts";
import { FOLDER_FLAGS, STUDY_FLAGS, studyOptions, workersThatFit } from "./study_flags.ts";
import { ProgressDisplay, remark, say } from "./terminal.ts";

const { set, method, backend, vectors, workers } = STUDY_FLAGS;
const SHARED_FLAGS: Command["flags"] = {
  seed: { value: "S", read: asNumber, help: "The search depends only on this (default 0)" },
  set,
  method,
  backend,
  vectors,
  workers,
  resume: { help: "Finish the search in --out" },
  ...FOLDER_FLAGS,
};

/** Runs a search with its progress on show, and says how to go on if it is stopped. */
async function search<Answer>(
  name: string,
  { options }: Arguments,
  signal: AbortSignal,
  ask: (options: QuestionOptions) => Promise<Answer>,
): Promise<Answer> {
  const given = studyOptions(options);
  let folder: string | undefined;
  try {
    using display = new ProgressDisplay();
    display.setUp("solving the nominal case, and compiling");
    return await ask({
      ...given,
      workers: workersThatFit(given.workers),
      signal,
      onProgress: display.update,
      onNote: (note) => remark(`Note: ${note}`),
      onFolder: (path) => folder = path,
    });
  } catch (error) {
    if (folder && signal.aborted) {
      remark(
        `The search is incomplete. To finish it: softland ${name} --resume --out ${quoted(folder)}`,
      );
    }
    throw error;
  }
}

function closingLines(folder: string, { seed }: QuestionSummary, file: string): string[] {
  const [problem, cases] = [FILES.searchedProblem, file].map((name) => join(folder, name));
  return [
    ...exists(cases)
      ? [
        `To fly it again: softland run ${quoted(problem)} --cases ${quoted(cases)}${
          seed ? ` --seed ${seed}` : ""
        }`,
      ]
      : [],
    `Report: ${join(folder, FILES.report)}`,
  ];
}

export const risk: Command = {
  operands: "PROBLEM",
  mostOperands: 1,
  summary:
    "Estimates how likely a requirement is to fail, down to 1e-7, and names the ways in which it does.\nExits 1 if it has no estimate that can be trusted.",
  flags: {
    requirement: { value: "NAME", help: "The requirement (default: the problem's only one)" },
    runs: { value: "N", read: asNumber, help: "The most runs (default 20000)" },
    ...SHARED_FLAGS,
  },
  examples: ["risk mars_touchdown_guided --requirement on_pad --runs 5000 --out results/risk"],

  async run(args, signal): Promise<number> {
    const { folder, summary } = await search(
      "risk",
      args,
      signal,
      (options) => estimateRisk(args.positionals[0], options),
    );
    say(
      ...tableLines(modeRows(summary), 4),
      ...riskInWords(summary),
      ...closingLines(folder, summary, FILES.modes),
    );
    return summary.risk.probability === null ? 1 : 0;
  },
};

export const worst: Command = {
  operands: "PROBLEM",
  mostOperands: 1,
  summary:
    "Finds a result's extreme within so many sigmas of the centre of the dispersions.\nExits 1 if no run there has that result.",
  flags: {
    output: { value: "NAME", help: "An output or an entry of one, cost, or final_time" },
    sigma: {
      value: "K",
      read: asNumber,
      help: "The radius, once each dispersion is mapped to a standard normal (default 3)",
    },
    lowest: { help: "Find the lowest value, and not the highest" },
    ...SHARED_FLAGS,
  },
  examples: ["worst mars_touchdown --output fuel --sigma 3"],

  async run(args, signal): Promise<number> {
    const { folder, summary } = await search(
      "worst",
      args,
      signal,
      (options) => findWorst(args.positionals[0], options),
    );
    say(...worstInWords(summary), ...closingLines(folder, summary, FILES.worst));
    return summary.worst.value === null ? 1 : 0;
  },
};
