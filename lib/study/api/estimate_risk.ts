import * as z from "zod";
import { InputError, suggest } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import type { Problem, Requirement } from "../../problem/language/problem.ts";
import { riskOf } from "../questions/risk.ts";
import { riskCiReport } from "../report/answer_words.ts";
import type { RiskSummary } from "../results/answers.ts";
import { replaceFile } from "../results/files.ts";
import { writeCiFiles } from "./conclude.ts";
import { checkOptions, whole } from "./options.ts";
import type { ProblemInput } from "./problem.ts";
import { askQuestion, QUESTION_OPTIONS, type QuestionOptions, writeCases } from "./question.ts";

export interface RiskOptions extends QuestionOptions {
  /** The requirement's name. It may be left out if the problem has only one. */
  requirement?: string;
  /** The most runs: 20,000 by default. */
  runs?: number;
}

const RUNS = { least: 500, usual: 20_000 };

/**
 * Estimates how likely a requirement is to fail, down to 1e-7, and writes a report. Where the estimate cannot be
 * trusted, `summary.risk.probability` is null and `doubt` says why. `input` may be undefined only with `resume`.
 *
 * ```ts
 * import { estimateRisk } from "softland";
 *
 * const problem = { extends: "landing", requirements: { thrifty: "fuel <= 0.452" } };
 * const { summary } = await estimateRisk(problem, { runs: 2000, out: await Deno.makeTempDir() });
 * console.log(summary.risk.probability, summary.risk.interval);
 * ```
 */
export function estimateRisk(
  input: ProblemInput | undefined,
  options: RiskOptions = {},
): Promise<{ folder: string; summary: RiskSummary }> {
  return Promise.try(() => {
    checkOptions(options, {
      ...QUESTION_OPTIONS,
      requirement: z.string("Give its name"),
      runs: whole(RUNS.least, LIMITS.runs),
    });
    return askQuestion<{ requirement: string; runs: number }, Pick<RiskSummary, "risk">>(
      {
        name: "risk",
        ask: (problem, stored) => ({
          requirement: requirementOf(problem, options.requirement ?? stored.requirement).name,
          runs: options.runs ?? stored.runs ?? RUNS.usual,
        }),
        runs: ({ runs }) => runs,
        answer: async (experiment, { requirement, runs }) => ({
          risk: await riskOf(
            experiment,
            requirementOf(experiment.cases.problem, requirement),
            runs,
          ),
        }),
        async write(folder, problem, summary): Promise<void> {
          const { renderRisk } = await import("../report/answer_pages.ts");
          writeCases(
            folder.file("modes"),
            problem,
            summary.risk.modes.map(({ inputs }, i) => [`mode ${i + 1}`, inputs]),
          );
          replaceFile(folder.file("report"), renderRisk(summary));
          writeCiFiles(folder, riskCiReport(summary));
        },
      },
      input,
      options,
    );
  });
}

function requirementOf({ requirements }: Problem, name?: string): Requirement {
  const names = requirements.map(({ name }) => name);
  const found = name === undefined && names.length === 1
    ? requirements[0]
    : requirements[names.indexOf(name!)];
  if (found) return found;
  throw new InputError(
    names.length === 0
      ? "The problem has no requirements. Add the one whose risk you want, as in requirements: { on_pad: miss <= 5 }."
      : name === undefined
      ? `Name a requirement with --requirement. ${suggest("", names)}`
      : `--requirement: the problem has no requirement "${name}". ${suggest(name, names)}`,
  );
}
