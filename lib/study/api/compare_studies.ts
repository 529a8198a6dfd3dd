import { join } from "node:path";
import { FORMAT } from "../../base/files/records.ts";
import { InputError } from "../../errors.ts";
import { changesBetween } from "../baselines/changes.ts";
import { countPoints, countRuns, isPart } from "../cases/design.ts";
import { comparisonCiReport } from "../report/comparison_words.ts";
import type { ComparisonSummary } from "../results/comparison.ts";
import { exists, replaceFile } from "../results/files.ts";
import { FILES, Folder, freshFolderName, refuseSubmission } from "../results/folder.ts";
import { readRuns } from "../results/runs_file.ts";
import { problemOf, readSummary, type Summary } from "../results/summary.ts";
import { pairedDifference, unpairedDifference, valuesByRun } from "../statistics/comparison.ts";
import { pick, type Runs } from "../statistics/runs.ts";
import { computeStatistics, type Statistics } from "../statistics/statistics.ts";
import { writeCiFiles } from "./conclude.ts";
import { checkOptions, CONTROL_OPTIONS, PATH, SWITCH } from "./options.ts";

export interface CompareOptions {
  /** The result folder. By default a new one under results/. */
  out?: string;
  overwrite?: boolean;
  signal?: AbortSignal;
}

export interface Comparison {
  folder: string;
  summary: ComparisonSummary;
}

interface Side {
  folder: string;
  summary: Summary;
  runs: Runs;
  statistics: Statistics;
}

/**
 * Says what changed from the study in folder `a` to that in `b`, run by run where they share their samples, and
 * writes a report. A requirement that A meets and B does not is listed in `summary.lost`, and is not thrown.
 */
export async function compareStudies(
  a: string,
  b: string,
  options: CompareOptions = {},
): Promise<Comparison> {
  checkOptions(options, { out: PATH, overwrite: SWITCH, signal: CONTROL_OPTIONS.signal });
  if (![a, b].every((path) => typeof path === "string" && path !== "")) {
    throw new InputError("compare needs two result folders. Write softland compare A B.");
  }
  const sides = [await readSide(a), await readSide(b)];
  const out = options.out ?? freshFolderName("compare");
  if (exists(out) && [a, b].some((path) => Deno.realPathSync(path) === Deno.realPathSync(out))) {
    throw new InputError(`${out} is one of the two studies. Give another --out.`);
  }
  const summary = compared(sides[0], sides[1]);
  const { renderComparison } = await import("../report/comparison_page.ts");
  const page = renderComparison(summary, sides.map(({ runs }) => runs));
  using folder = await Folder.open(out, options);
  refuseSubmission(out);
  folder.refuseResults(options.overwrite);
  folder.clear();
  replaceFile(folder.file("report"), page);
  writeCiFiles(folder, comparisonCiReport(summary));
  replaceFile(folder.file("summary"), `${JSON.stringify(summary, null, 2)}\n`);
  return { folder: out, summary };
}

/** The statistics are worked out again, so that a folder of an earlier release has all of them. */
async function readSide(folder: string): Promise<Side> {
  const summary = await readSummary(folder);
  const problem = problemOf(summary, folder);
  const runs = readRuns(join(folder, FILES.runs), problem, summary);
  if (!summary.complete || runs.statuses.length < countRuns(summary)) {
    throw new InputError(
      `${folder} is incomplete. Finish it with softland run --resume --out ${folder}.`,
    );
  }
  return {
    folder,
    summary,
    runs,
    statistics: computeStatistics(problem, runs, undefined, summary.sweep),
  };
}

/**
 * Whether a run's number means the same case in both: the same random numbers, or the same rows of a table. A
 * changed distribution still takes the same random number, unless the sampler deals them out by position.
 */
function shareSamples(
  { summary: a, runs: first }: Side,
  { summary: b, runs: second }: Side,
): boolean {
  const rows = new Map(Array.from(second.columns.get("run")!, (run, row) => [run, row]));
  const numbers = first.columns.get("run")!;
  const shared = Uint32Array.from(numbers.keys()).filter((row) => rows.has(numbers[row]));
  if (shared.length === 0 || countPoints(a.sweep) !== countPoints(b.sweep)) return false;
  if (a.cases !== null || b.cases !== null) {
    const inputs = a.inputs.filter((name) => b.inputs.includes(name));
    return a.cases === b.cases ||
      (inputs.length > 0 &&
        inputs.every((name) =>
          pick(first.columns.get(name)!, shared).every((value, i) =>
            value === second.columns.get(name)![rows.get(numbers[shared[i]])!]
          )
        ));
  }
  return a.seed === b.seed && a.sampler === b.sampler &&
    (a.sampler !== "lhs" || a.total_runs === b.total_runs);
}

function compared(first: Side, second: Side): ComparisonSummary {
  const sides = [first, second];
  const paired = shareSamples(first, second);
  const [ofA, ofB] = sides.map(({ statistics }) => Object.keys(statistics.outputs));
  const shared = ofA.filter((name) => ofB.includes(name));
  const alone = [...ofA, ...ofB].filter((name) => !shared.includes(name));
  const [a, b] = sides.map(({ folder, summary, statistics: { convergence } }) => (
    { folder, name: summary.problem.name ?? "problem", convergence }
  ));
  const names = sides.flatMap(({ statistics }) => statistics.requirements.map(({ name }) => name));
  const requirements = [...new Set(names)].map((name) => {
    const [a, b] = sides.map(({ statistics }) =>
      statistics.requirements.find((one) => one.name === name) ?? null
    );
    return { name, a, b };
  });
  const [unitsOfA = {}, units = {}] = sides.map(({ statistics }) => statistics.units);
  const relabelled = shared.filter((name) =>
    unitsOfA[name] && units[name] && unitsOfA[name] !== units[name]
  );
  return {
    format: FORMAT,
    complete: true,
    a,
    b,
    paired,
    changes: changesBetween(first.summary.problem, second.summary.problem),
    compare: Object.fromEntries(shared.map((name) => [
      name,
      (paired ? pairedDifference : unpairedDifference)(
        valuesByRun(first.runs, name),
        valuesByRun(second.runs, name),
      ),
    ])),
    units,
    requirements,
    lost: requirements.filter(({ a, b }) => a?.verdict === "met" && b?.verdict !== "met").map((
      { name },
    ) => name),
    notes: [
      ...sides.flatMap(({ statistics: { guidance } }, i) =>
        (guidance?.limits ?? []).filter(({ exceeded }) => exceeded > 0).map(({ name, exceeded }) =>
          `In ${"AB"[i]}, ${exceeded} flights exceeded the limit ${name}.`
        )
      ),
      alone.length > 0 && `Only one of the two has ${alone.join(", ")}.`,
      relabelled.length > 0 &&
      `The two have different units for ${relabelled.join(", ")}. Nothing is converted.`,
      sides.some(({ summary }) => summary.sweep.length > 0) &&
      "The points of a sweep are taken together. They share their samples, so the intervals are too narrow.",
      sides.some(({ summary }) => isPart(summary)) &&
      "A shard or an --only is judged by its own runs alone.",
      [a, b].some(({ convergence: { count, of } }) => count < of) &&
      "The differences leave out the runs that did not converge, which may be the extreme ones.",
    ].filter((note) => note !== false),
  };
}
