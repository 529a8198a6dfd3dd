/** Flies some runs of a closed loop again with plans of twice the nodes, to see whether their results come from the grid. */
import * as z from "zod";
import { LIMITS } from "../../limits.ts";
import { compileChecked } from "../../problem/derived/origin.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import { entriesOf } from "../../problem/language/definition.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { sampleOf, type StudyDesign } from "../cases/design.ts";
import { Batch, prepare } from "../running/batch.ts";
import { toResult, toRow } from "../running/result.ts";
import { requirementJudge } from "../statistics/requirements.ts";
import {
  convergedRows,
  inputsAt,
  pick,
  resultNames,
  type Runs,
  runsOf,
} from "../statistics/runs.ts";
import { resolutionsOf } from "./resolutions.ts";
import { spread } from "./spread.ts";

/** The runs that are flown again by default, and the fraction of them that are typical and not extreme. */
const RUNS = 12;
const TYPICAL = 1 / 4;
/** A result has moved if it changes by this fraction of its size. That is its own, or the study's at this quantile if that is larger. */
const MOVED = { fraction: 0.2, quantile: 0.95 };

export const loopAuditSchema = z.object({
  /** The nodes of the finer plans, the runs that were flown with them, and those that then failed. */
  nodes: z.int(),
  runs: z.array(z.int()),
  failed: z.array(z.int()),
  /** For each result that moved: the run in which it moved most. */
  moved: z.array(
    z.object({ name: z.string(), run: z.int(), before: z.number(), after: z.number() }),
  ),
  /** For each requirement whose outcome changed: the runs in which it did. */
  changed: z.array(z.object({ name: z.string(), runs: z.array(z.int()) })),
});

export type LoopAudit = z.infer<typeof loopAuditSchema>;

/**
 * Undefined where the nodes cannot be doubled. The runs are solved on `simd` whatever the study's back end, so that the
 * audit is the same on any machine.
 */
export async function auditLoop(
  problem: Problem,
  design: StudyDesign,
  runs: Runs,
  isAdapted: boolean,
  signal?: AbortSignal,
): Promise<LoopAudit | undefined> {
  if (problem.time.step || 2 * problem.settings.nodes > LIMITS.nodes) return undefined;
  const numbers = runs.columns.get("run")!;
  const rows = chosenRows(problem, runs);
  const prepared = await prepare(finer(problem, isAdapted), design.method, signal, [
    ...problem.varied,
  ]);
  using batch = await Batch.open(prepared, { backend: "simd", cases: rows.length });
  const cases = rows.map((row) => ({
    run: numbers[row],
    parameters: inputsAt(problem, runs, row),
    seed: design.seed,
    sample: sampleOf(design.sweep, numbers[row]),
  }));
  const solved = await Array.fromAsync(batch.solve(cases, signal));
  const again = runsOf(problem, solved.map((one) => toRow(prepared, one)));
  const flown = [...convergedRows(again)];
  const resolutions = flown.length > 0
    ? resolutionsOf(prepared, toResult(prepared, solved[flown[0]]))
    : [];
  const moved = resultNames(problem).flatMap((name, r) => {
    const column = runs.columns.get(name)!;
    const sizes = pick(column, convergedRows(runs)).filter(Number.isFinite).map(Math.abs).sort();
    const usual = sizes[Math.floor(MOVED.quantile * (sizes.length - 1))];
    const change = ({ before, after }: { before: number; after: number }): number =>
      Math.abs(after - before);
    return flown.map((i) => ({
      name,
      run: cases[i].run,
      before: column[rows[i]],
      after: again.columns.get(name)![i],
    }))
      .filter((one) =>
        change(one) < Infinity &&
        change(one) > resolutions[r] + MOVED.fraction * Math.max(Math.abs(one.before), usual)
      )
      .sort((a, b) => change(b) - change(a)).slice(0, 1);
  });
  const changed = problem.requirements.flatMap((requirement) => {
    const [before, after] = [runs, again].map((own) => requirementJudge(problem, requirement, own));
    const differing = flown.filter((i) =>
      before(Uint32Array.of(rows[i])).count !== after(Uint32Array.of(i)).count
    );
    return differing.length > 0
      ? { name: requirement.name, runs: differing.map((i) => cases[i].run) }
      : [];
  });
  return {
    nodes: prepared.problem.settings.nodes,
    runs: cases.map(({ run }) => run),
    failed: cases.filter((_, i) => !flown.includes(i)).map(({ run }) => run),
    moved,
    changed,
  };
}

function finer({ definition, settings, varied }: Problem, isAdapted: boolean): Problem {
  const doubled = structuredClone(definition);
  doubled.solver = {
    ...doubled.solver,
    nodes: 2 * settings.nodes,
    mesh: isAdapted ? "adaptive" : "even",
  };
  for (const [, phase] of entriesOf(doubled.phases)) phase.nodes &&= 2 * phase.nodes;
  return compileChecked(doubled, varied);
}

/** Converged runs: the extremes of the results that requirements read, then those of the others, and some that are spread evenly. */
function chosenRows(problem: Problem, runs: Runs): number[] {
  const rows = convergedRows(runs);
  const wanted = Math.min(problem.settings.audit ?? RUNS, rows.length);
  const names = resultNames(problem);
  const comparisons = problem.requirements.flatMap(({ comparisons }) => comparisons);
  const extremeOf = (result: number, sign: number): number => {
    const column = runs.columns.get(names[result])!;
    return rows.reduce((a, b) => sign * (column[b] - column[a]) > 0 || isNaN(column[a]) ? b : a);
  };
  const extremes = [
    ...comparisons.flatMap(({ left, right }) => [
      ...pointsRead([left]).map((result) => extremeOf(result, 1)),
      ...pointsRead([right]).map((result) => extremeOf(result, -1)),
    ]),
    ...[1, -1].flatMap((sign) =>
      [...names.keys()].toReversed().map((result) => extremeOf(result, sign))
    ),
  ];
  const chosen = new Set([...new Set(extremes)].slice(0, Math.ceil((1 - TYPICAL) * wanted)));
  for (const row of spread(rows)) {
    if (chosen.size >= wanted) break;
    chosen.add(row);
  }
  return [...chosen].sort((a, b) => a - b);
}
