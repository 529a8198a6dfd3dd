import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import * as z from "zod";
import { conclude } from "../lib/study/api/conclude.ts";
import {
  checkOptions,
  type Control,
  CONTROL_OPTIONS,
  listOf,
  oneOf,
  PATH,
  SOLVE_OPTIONS,
  SWITCH,
  whole,
} from "../lib/study/api/options.ts";
import { type ProblemInput, sourceFor } from "../lib/study/api/problem.ts";
import {
  type Baseline,
  builtInBaseline,
  largestUpTo,
  mainOutput,
  readBaseline,
} from "../lib/study/baselines/baseline.ts";
import type { BenchRecord, BenchRow } from "../lib/study/baselines/bench_record.ts";
import { BACKENDS } from "../lib/backends/choice/backends.ts";
import { type Cases, designStudy } from "../lib/study/cases/cases.ts";
import { type Warning, withWarnings } from "../lib/study/diagnosis/warnings.ts";
import { InputError } from "../lib/errors.ts";
import {
  type AdapterInfo,
  checkWorkgroupSize,
  findAdapter,
  noAdapter,
} from "../lib/backends/gpu/adapter.ts";
import { LIMITS } from "../lib/limits.ts";
import { type Problem, withNodes } from "../lib/problem/language/problem.ts";
import { isSimulation } from "../lib/problem/language/solved_for.ts";
import { METHODS } from "../lib/problem/language/settings.ts";
import { exists, replaceFile, writing } from "../lib/study/results/files.ts";
import { Folder, freshFolderName, refuseSubmission } from "../lib/study/results/folder.ts";
import { RunLog } from "../lib/study/results/run_log.ts";
import { startSummary, type Summary } from "../lib/study/results/summary.ts";
import { beyondPaper, refuseForPaper } from "../lib/transcription/model/paper_limits.ts";
import { resultNames } from "../lib/study/statistics/runs.ts";
import {
  changesFrom,
  compare,
  isTimed,
  machineName,
  rowName,
  speedupTargets,
  updated,
} from "./compare.ts";
import { crossoversOf, withSpeedups } from "./figures.ts";
import type { Finding } from "./gate.ts";
import { benchCsv, Journal, journalHeadIn } from "./journal.ts";
import { type Findings, Sweeper } from "./run_sweep.ts";
import { judgeSlowRows, openTimers } from "./slowdowns.ts";
import type { SweepOptions } from "./sweep.ts";

export interface BenchmarkOptions extends SweepOptions, Control {
  /** The baseline file to compare with. The built-in landing has a built-in baseline. */
  baseline?: string;
  /** Writes the baseline from this run, in place of comparing with it. */
  updateBaseline?: boolean;
  /** The result folder. By default a new one under results/. */
  out?: string;
  overwrite?: boolean;
  /** Keeps the rows that `out` holds, and times the others. What is left out of the options is taken from there. */
  resume?: boolean;
}

/** The `bench` record of summary.json, and the result folder's path. */
export interface Benchmark extends BenchRecord {
  folder: string;
  /** Those of the study of the largest batch. */
  warnings: Warning[];
}

const OPTIONS = {
  batchSizes: listOf(whole(1, LIMITS.batchSize)),
  workgroupSizes: listOf(SOLVE_OPTIONS.workgroupSize),
  layouts: listOf(SOLVE_OPTIONS.layout),
  backends: listOf(oneOf(BACKENDS)),
  methods: listOf(SOLVE_OPTIONS.method),
  vectors: SOLVE_OPTIONS.vectors,
  full: SWITCH,
  time: z.number("Give seconds").positive("Give seconds above zero").max(
    1e6,
    "Give at most 1000000 seconds",
  ),
  resume: SWITCH,
  baseline: PATH,
  updateBaseline: SWITCH,
  out: PATH,
  overwrite: SWITCH,
  ...CONTROL_OPTIONS,
};

/**
 * Times the back ends over batch and workgroup sizes, and holds their results against a baseline.
 * A regression, or a GPU configuration that fails, is listed in the result, and is not thrown.
 *
 * ```ts
 * import { runBenchmark } from "softland";
 *
 * const out = await Deno.makeTempDir();
 * const { rows, regressions } = await runBenchmark("landing", { backends: ["simd"], methods: ["fast"], batchSizes: [16], out });
 * console.log(rows[0].solve_seconds, regressions);
 * ```
 */
export async function runBenchmark(
  input: ProblemInput,
  given: BenchmarkOptions = {},
): Promise<Benchmark> {
  checkOptions(given, OPTIONS);
  const options = withResumed(given);
  const cases = await designStudy(await sourceFor(input), {});
  const { problem } = cases;
  if (options.methods?.includes("paper")) refuseForPaper(problem);
  const { path, baseline } = await chooseBaseline(problem, options);
  const adapter = await findAdapter();
  if (adapter === undefined && options.backends?.every((backend) => backend === "gpu")) {
    throw noAdapter();
  }
  if (adapter) options.workgroupSizes?.forEach((size) => checkWorkgroupSize(adapter, size));
  using folder = await Folder.open(
    options.out ?? freshFolderName(`bench-${problem.name}`),
    options,
  );
  refuseSubmission(folder.path);
  const resumes = options.resume === true && exists(folder.file("benchRows"));
  if (!resumes) folder.refuseResults(options.overwrite, exists(folder.file("benchRows")));
  const { signal: _signal, out: _out, overwrite: _overwrite, resume: _resume, ...stored } = options;
  const machine = machineName({ adapter: adapter ?? null, cores: navigator.hardwareConcurrency });
  const journal = new Journal(folder, {
    problem: JSON.parse(JSON.stringify(problem.definition)),
    machine,
    options: stored,
  }, resumes);
  const backends = BACKENDS.filter((backend) => options.backends?.includes(backend) ?? true);
  const beyond = options.methods ? undefined : beyondPaper(problem);
  const methods = METHODS.filter((method) =>
    options.methods?.includes(method) ?? (method === "fast" || !beyond)
  );
  const findings = await new Sweeper(cases, { ...options, backends, methods }, journal, adapter)
    .run();
  if (findings.measurements.length === 0) {
    throw new InputError(`${findings.not_run[0]} Give larger --workgroup-sizes.`);
  }
  if (beyond) {
    findings.not_run.push(`The paper's method was not run. It does not take ${beyond.what}.`);
  }
  if (adapter === undefined && backends.includes("gpu")) {
    findings.not_run.push(`The GPU was not run. ${noAdapter().message}`);
  }
  const record = toRecord(findings, adapter);
  if (!backends.includes("gpu") && (options.layouts || options.workgroupSizes)) {
    record.notes.push("--layouts and --workgroup-sizes have no effect without the gpu back end.");
  }
  const measurements = findings.measurements.map((one, i) => ({
    ...one,
    row: record.rows[i],
  }));
  if (options.updateBaseline) {
    writing(path!, () => Deno.mkdirSync(dirname(path!), { recursive: true }));
    replaceFile(
      path!,
      `${JSON.stringify(updated(problem, baseline, measurements, record), null, 2)}\n`,
    );
    record.notes.push(`The baseline was written to ${path}.`);
    if (baseline && changesFrom(baseline, problem).length > 0) {
      record.notes.push(
        "The problem has changed, so none of the old baseline's figures were kept.",
      );
    }
  } else if (baseline) {
    const found = compare(problem, baseline, measurements);
    const targets = speedupTargets(baseline, record.rows, record);
    const { regressions, doubts } = await judgeSlowRows(targets, (row) => {
      const { length } = record.rows;
      options.onProgress?.({ done: length, total: length, task: `timing ${rowName(row)} again` });
      return openTimers(cases, row, options);
    });
    Object.assign(record, {
      baseline: path ?? "the built-in baseline",
      compared: found.length + targets.length,
      regressions: [...lastOfEach(found, "fault"), ...regressions],
      checks: [
        ...[...new Set(found.map(({ subject }) => subject))].map((name) => ({
          name,
          failure: found.findLast(({ subject, fault }) => subject === name && fault)?.fault,
        })),
        ...targets.length > 0
          ? [{ name: "speed-up", failure: regressions.join(" ") || undefined }]
          : [],
      ],
      changes: changesFrom(baseline, problem),
      doubts,
    });
    record.notes.push(...lastOfEach(found, "advice"));
    record.notes.push(...baselineNotes(problem, baseline, record));
  }
  const { warnings } = await save(folder, cases, findings, record, baseline);
  return { ...record, folder: folder.path, warnings };
}

/** A fault shows in most rows, so each is told once for each back end and method, by its largest batch. */
function lastOfEach(found: Finding[], key: "fault" | "advice"): string[] {
  const texts = found.flatMap(({ subject, [key]: text }): [string, string][] =>
    text ? [[`${text.split(" ", 2)} ${subject}`, text]] : []
  );
  return [...new Map(texts).values()];
}

function withResumed(given: BenchmarkOptions): BenchmarkOptions {
  if (!given.resume) return given;
  if (given.out === undefined) {
    throw new InputError("--resume needs the benchmark's folder. Name it with --out DIR.");
  }
  if (given.overwrite) {
    throw new InputError("--resume keeps rows, and --overwrite replaces them. Give only one.");
  }
  // Only a command that says so writes a baseline.
  const { updateBaseline: _, ...stored } = journalHeadIn(given.out)?.options ?? {};
  return {
    ...stored,
    ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)),
  };
}

async function chooseBaseline(
  problem: Problem,
  { baseline: path, updateBaseline }: BenchmarkOptions,
): Promise<{ path?: string; baseline?: Baseline }> {
  if (path !== undefined) {
    const baseline = updateBaseline && !exists(path) ? undefined : await readBaseline(path);
    if (updateBaseline && baseline && baseline.problem !== problem.name) {
      throw new InputError(
        `${path} is the baseline of "${baseline.problem}", and this problem is "${problem.name}". Give another --baseline, or remove that file.`,
      );
    }
    return { path, baseline };
  }
  if (!updateBaseline) return { baseline: builtInBaseline(problem) };
  // Only a checkout has fixtures to update, and only for the problems that it has built in.
  const isBuiltIn = problem.source.layers.length === 1 &&
    problem.source.layers[0].locate([]).startsWith("landing.yaml (built in)");
  const shipped = new URL("../fixtures/baselines/landing.json", import.meta.url);
  if (isBuiltIn && shipped.protocol === "file:" && import.meta.url.endsWith(".ts")) {
    return await chooseBaseline(problem, { baseline: fileURLToPath(shipped), updateBaseline });
  }
  throw new InputError("--update-baseline needs a file to write. Name it with --baseline FILE.");
}

function toRecord({ measurements, ...found }: Findings, adapter?: AdapterInfo): BenchRecord {
  const rows = withSpeedups(measurements.map(({ row }) => row));
  const isSoftware = adapter?.hardware === false && rows.some(({ backend }) => backend === "gpu");
  const isNoisy = ({ solve_seconds, solve_seconds_spread }: BenchRow): boolean =>
    solve_seconds > 0.1 && solve_seconds_spread > solve_seconds / 2;
  return {
    rows,
    adapter: adapter ? { name: adapter.name, hardware: adapter.hardware } : null,
    cores: navigator.hardwareConcurrency,
    crossovers: crossoversOf(rows),
    ...found,
    baseline: null,
    compared: 0,
    regressions: [],
    checks: [],
    changes: [],
    doubts: [],
    expected: null,
    notes: [
      ...(isSoftware
        ? [
          "The gpu rows ran on a software adapter, that is on the CPU. They say nothing about a hardware GPU.",
        ]
        : []),
      ...(rows.some(isNoisy)
        ? ["Some repeats differ by more than half of their median. Is the runner busy?"]
        : []),
    ],
  };
}

function baselineNotes(problem: Problem, baseline: Baseline, record: BenchRecord): string[] {
  const methods = new Set(
    record.rows.map(({ method }) => method).filter((method) => !baseline.methods[method]),
  );
  return [
    ...record.changes.length > 0 ? ["The problem has changed since the baseline was written."] : [],
    ...baseline.definition ? [] : [
      `The baseline is of an earlier release, and holds no requirements, and no output but ${
        mainOutput(problem)
      }. Write it again with --update-baseline.`,
    ],
    ...Object.keys(baseline.tolerances.outputs).filter((name) =>
      !resultNames(problem).includes(name)
    )
      .map((name) =>
        `The baseline has a tolerance for ${name}, which is no output of the problem.`
      ),
    ...[...methods].map((method) => `The baseline has no figures for the ${method} method.`),
    ...(machineName(record) in baseline.speedups || !record.rows.some(isTimed)
      ? []
      : [`The baseline has no times for ${machineName(record)}, so none were compared.`]),
  ];
}

/** The runs of the largest batch are kept as a study, so that the report can draw them. */
async function save(
  folder: Folder,
  cases: Cases,
  { measurements }: Findings,
  record: BenchRecord,
  baseline?: Baseline,
): Promise<Summary> {
  const { row, results, platform } = measurements.filter(({ results }) => results[0]?.trajectory.t)
    .reduce((a, b) => b.results.length > a.results.length ? b : a);
  const problem = isSimulation(cases.problem.definition)
    ? cases.problem
    : withNodes(cases.problem, results[0].trajectory.t.length);
  const design = { ...cases.design, method: row.method, total_runs: results.length };
  const expected = largestUpTo(baseline, row.method, results.length)?.[1];
  record.expected = expected ?? null;
  folder.clear(["benchRows"]);
  replaceFile(folder.file("bench"), benchCsv(record.rows));
  {
    using log = new RunLog(folder, problem, design);
    results.forEach((result) => log.add(result, () => result));
    log.sync();
  }
  const { solve_seconds, setup_seconds } = row;
  const summary = {
    ...startSummary(problem, design, platform),
    solve_seconds,
    setup_seconds,
    adapter: record.adapter,
    warnings: withWarnings([], { doubtful_timing: record.doubts }),
  };
  return await conclude(folder, problem, { ...summary, bench: record });
}
