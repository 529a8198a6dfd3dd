import { join } from "node:path";
import * as words from "../lib/study/report/wording.ts";
import { type Benchmark, runBenchmark } from "../bench/benchmark.ts";
import { journalHeadIn } from "../bench/journal.ts";
import { USUAL_SECONDS } from "../bench/time_plan.ts";
import { InputError } from "../lib/errors.ts";
import { aligned } from "../lib/study/report/aligned.ts";
import { FILES } from "../lib/study/results/folder.ts";
import { asList, asNumber, type Command } from "./flags.ts";
import { FOLDER_FLAGS } from "./study_flags.ts";
import { ProgressDisplay, remark, say } from "./terminal.ts";

export const bench: Command = {
  operands: "[PROBLEM]",
  mostOperands: 1,
  summary:
    "Times the back ends over batch and workgroup sizes, and compares with a baseline.\nExits 1 on a regression, or if the GPU fails.",
  flags: {
    "batch-sizes": {
      value: "N,N",
      read: asList(asNumber),
      help: "Cases in a batch (default: to suit the adapter)",
    },
    "workgroup-sizes": { value: "N,N", read: asList(asNumber), help: "Default 64,128,256" },
    layouts: { value: "A,B", read: asList(), help: "Default thread,cooperative,rowwise" },
    backends: { value: "A,B", read: asList(), help: "Default reference,gpu,simd" },
    methods: { value: "A,B", read: asList(), help: "Default fast,paper" },
    vectors: {
      value: "NAME",
      help: "For simd: native or wasm (default: native, if it can be had)",
    },
    full: { help: "The paper's sweep, from 1 to 8,192 cases" },
    time: {
      value: "SECONDS",
      read: asNumber,
      help:
        `Plan the sweep to this time (default ${USUAL_SECONDS}, unless the batch sizes are given)`,
    },
    baseline: { value: "FILE", help: "The baseline (default: the built-in one, for the landing)" },
    "update-baseline": { help: "Write the baseline from this run" },
    ...FOLDER_FLAGS,
    resume: { help: "Keep the rows that are in it, and time the others" },
  },
  examples: ["bench", "bench --backends reference,simd --methods fast --batch-sizes 16,256"],

  async run({ options, positionals: [named] }, signal): Promise<number> {
    const resumed = options.resume && options.out ? journalHeadIn(String(options.out)) : undefined;
    if (options.resume && !resumed && named === undefined) {
      throw new InputError(
        "--resume finds no benchmark to go on with. Name its folder with --out, or name a problem to begin one.",
      );
    }
    const problem = named ?? resumed?.problem ?? "landing";
    let result: Benchmark;
    try {
      using display = new ProgressDisplay();
      result = await runBenchmark(problem, { ...options, signal, onProgress: display.update });
    } catch (error) {
      if (signal.aborted) {
        remark(
          "The rows that had ended are saved. To go on: softland bench --resume --out with its folder.",
        );
      }
      throw error;
    }
    const { adapter, cores, rows } = result;
    say(
      `Runner: ${cores} cores and ${adapter ? words.adapterInWords(adapter) : "no adapter"}.`,
      "",
      ...aligned([words.BENCH_COLUMNS, ...rows.map(words.benchCells)], 3),
      ...(rows.every(({ measured }) => measured) ? [] : ["~ extrapolated from a smaller batch"]),
      "",
      ...result.stages.length > 0
        ? [words.STAGES_CAPTION, ...aligned(words.stageCells(result), 2), ""]
        : [],
      ...result.not_run,
      ...result.crossovers.map(words.crossoverInWords),
      ...result.optima.map(words.optimumInWords),
      ...result.notes.map((note) => `Note: ${note}`),
      ...result.warnings.map(words.warningInWords),
      ...words.changesInWords(result.changes),
      ...words.baselineInWords(result),
      ...words.failuresInWords(result),
      `Report: ${join(result.folder, FILES.report)}`,
    );
    return result.regressions.length + result.failures.length > 0 ? 1 : 0;
  },
};
