import * as z from "zod";
import { InputError, suggest } from "../../errors.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { worstOf } from "../questions/worst.ts";
import type { WorstSummary } from "../results/answers.ts";
import { replaceFile } from "../results/files.ts";
import { resultNames } from "../statistics/runs.ts";
import { checkOptions, SWITCH } from "./options.ts";
import type { ProblemInput } from "./problem.ts";
import { askQuestion, QUESTION_OPTIONS, type QuestionOptions, writeCases } from "./question.ts";

export interface WorstOptions extends QuestionOptions {
  /** An output or an entry of one, `cost`, or `final_time`. */
  output?: string;
  /** The radius of the ball, in standard normal coordinates: 3 by default. */
  sigma?: number;
  lowest?: boolean;
}

/** Beyond the most, f64 cannot tell a probability from one. */
const SIGMA = { usual: 3, most: 8 };
/** About what a search takes, for the display of progress. */
const USUAL_RUNS = 2000;

/**
 * Finds a result's highest value, or its `lowest`, within `sigma` of the centre of the dispersions, and writes a
 * report. `input` may be undefined only with `resume`.
 *
 * ```ts
 * import { findWorst } from "softland";
 *
 * const { summary } = await findWorst("landing", { output: "fuel", out: await Deno.makeTempDir() });
 * console.log(summary.worst.value, summary.worst.inputs);
 * ```
 */
export function findWorst(
  input: ProblemInput | undefined,
  options: WorstOptions = {},
): Promise<{ folder: string; summary: WorstSummary }> {
  return Promise.try(() => {
    const range = `Give a number above 0, and up to ${SIGMA.most}`;
    checkOptions(options, {
      ...QUESTION_OPTIONS,
      output: z.string("Give its name"),
      sigma: z.number(range).positive(range).max(SIGMA.most, range),
      lowest: SWITCH,
    });
    return askQuestion<
      { output: string; sigma: number; lowest: boolean },
      Pick<WorstSummary, "worst">
    >(
      {
        name: "worst",
        ask: (problem, stored) => ({
          output: checkedOutput(problem, options.output ?? stored.output),
          sigma: options.sigma ?? stored.sigma ?? SIGMA.usual,
          lowest: options.lowest ?? stored.lowest ?? false,
        }),
        runs: () => USUAL_RUNS,
        answer: async (experiment, asked) => ({ worst: await worstOf(experiment, asked) }),
        async write(folder, problem, summary): Promise<void> {
          const { renderWorst } = await import("../report/answer_pages.ts");
          const { inputs, failures: { nearest } } = summary.worst;
          const rows = [["worst", inputs], ["nearest failure", nearest?.inputs]] as const;
          writeCases(
            folder.file("worst"),
            problem,
            rows.flatMap(([label, own]) => own ? [[label, own]] : []),
          );
          replaceFile(folder.file("report"), renderWorst(summary));
        },
      },
      input,
      options,
    );
  });
}

function checkedOutput(problem: Problem, name?: string): string {
  const names = resultNames(problem);
  if (name !== undefined && names.includes(name)) return name;
  const entries = names.filter((entry) => entry.startsWith(`${name}[`));
  throw new InputError(
    name === undefined
      ? `Name a result with --output. ${suggest("", names)}`
      : entries.length > 0
      ? `--output: ${name} is a vector. Name one of its entries, such as ${
        entries[0]
      }, or add its norm to the outputs.`
      : `--output: the problem has no result "${name}". ${suggest(name, names)}`,
  );
}
