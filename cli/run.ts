import { type Observer, observeStudy, type Study } from "../lib/study/api/run_study.ts";
import { likelyCause } from "../lib/study/diagnosis/likely_cause.ts";
import { InputError } from "../lib/errors.ts";
import { BUILT_IN } from "../lib/problem/language/built_in.ts";
import { platformInWords, warningInWords } from "../lib/study/report/wording.ts";
import { asNumber, type Command } from "./flags.ts";
import { iterationLines } from "../lib/study/report/solver_log.ts";
import { givenGpuDoubts, gpuVariable } from "./given_gpu.ts";

import { announce } from "./outcome.ts";
import { STUDY_FLAGS, studyOptions, workersThatFit } from "./study_flags.ts";
import { ProgressDisplay, remark, say } from "./terminal.ts";

function asShard(text: string): object {
  const [index, of, ...more] = text.split("/").map(asNumber);
  if (of === undefined || more.length > 0) {
    throw new InputError(`--shard cannot be "${text}". Write I/N, as in 0/4.`);
  }
  return { index, of };
}

export const run: Command = {
  operands: "[PROBLEM]",
  mostOperands: 1,
  summary: "Solves a problem's cases, checks each, and writes statistics and a report.\n" +
    `PROBLEM is a YAML or JSON file, or one of:\n  ${[...BUILT_IN.keys()].join(" ")}`,
  flags: {
    ...STUDY_FLAGS,
    sensitivities: { help: "Also find each result's nominal derivative by each parameter" },
    shard: { value: "I/N", read: asShard, help: "Solve part I of N, counted from 0" },
  },
  examples: [
    "run landing --runs 1024 --out results/first",
    "run rocket.yaml --cases starts.csv --set m_wet=2.1",
    "run landing_guided --runs 64 --sweep margin=0.02:0.1:5",
  ],

  async run({ options, positionals: [problem] }, signal): Promise<number> {
    const given = studyOptions(options);
    given.workers = workersThatFit(given.workers);
    const details: string[] = [];
    let folder: string | undefined;
    let study: Study;
    const onNote = (note: string): void => remark(`Note: ${note}`);
    const observer: Observer = {
      isGpuBooked: given.shard !== undefined && gpuVariable() !== undefined,
      onWait: remark,
      onFolder(path, { notes }): void {
        if (folder === undefined) notes.forEach(onNote);
        folder = path;
      },
      onStart(summary, { problem }): void {
        const left = summary.runs - summary.finished;
        const nodes = summary.problem.solver?.nodes;
        if (nodes !== problem.settings.nodes) {
          remark(
            `Note: The nominal case needs more than ${problem.settings.nodes} nodes, so there are ${nodes}. Set solver.nodes to choose them yourself.`,
          );
        }
        remark(
          `Solving ${left} run${left === 1 ? "" : "s"} of ${problem.name} with ${
            platformInWords(summary)
          }.`,
          ...givenGpuDoubts(summary, (given.backend ?? "auto") !== "auto")
            .map((message) => warningInWords({ message })),
        );
      },
      onCase(one, cases): void {
        if (given.only) details.push(...iterationLines(one, cases));
        else if (details.length === 0 && one.solved.figures.status !== "converged") {
          details.push(
            `Run ${one.run} is ${one.solved.figures.status}. ${
              likelyCause(cases.problem, cases.design.method, one)
            }`,
          );
        }
      },
    };
    try {
      using display = new ProgressDisplay();
      study = await observeStudy(
        problem,
        { ...given, signal, onNote, onProgress: display.update },
        { ...observer, onSetUp: display.setUp },
      );
    } catch (error) {
      if (folder) {
        remark(
          `The study is incomplete. To finish it: softland run --resume --out ${
            /^[\w./-]+$/.test(folder) ? folder : JSON.stringify(folder)
          }`,
        );
      }
      throw error;
    }
    details.forEach((line) => say(line));
    return announce(study);
  },
};
