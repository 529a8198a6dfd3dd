import * as z from "zod";
import { LIMITS } from "../../limits.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { convergedRows, type Runs } from "../statistics/runs.ts";
import { nearStart, NewtonSolver, PATIENCE } from "../../solver/attempts/interior_point_solver.ts";
import { gridsFor, type NominalSolution, STARTS } from "../../solver/nominal/nominal_solution.ts";
import { isImproving, type SolveResult } from "../../solver/attempts/result.ts";
import { regridded } from "../../transcription/mesh/times.ts";
import { auditBudget } from "./budget.ts";

/** An audited run gets this many more starts, twice the nodes, and a tolerance that is this many times tighter. */
const MORE_STARTS = 2, TIGHTER = 3;

/** Each is one thing that the audit does with more care. */
export const CAUSES = ["tolerance", "starts", "nodes"] as const;
type Gains = Record<typeof CAUSES[number], number>;

export const auditSchema = z.object({
  runs: z.int(),
  /** The share of the cost that was gained. They are null if no run was audited. */
  mean: z.number().nullable(),
  worst: z.number().nullable(),
  /** The run that gained most, and what gained most of that. */
  worst_run: z.int().nullable(),
  cause: z.enum(CAUSES).nullable(),
});

export type Audit = z.infer<typeof auditSchema>;

/** What the solver was given and what it found, row by row. Under `simulate` that is not what was flown. */
export interface FirstPlans {
  problem: Problem;
  parametersAt(row: number): Float64Array;
  costs: Float64Array;
}

/** What the audit's solves of one run came to, in their order. */
type Tries = [cause: keyof Gains, result: SolveResult][];

/** The audit's work on its first run, begun before the study has ended. */
export interface HeadStart {
  parameters: Float64Array;
  solver: NewtonSolver;
  tries: Promise<Tries>;
}

/** The `parameters` are those of the study's first converged run. */
export function headStart(
  nominal: NominalSolution,
  parameters: Float64Array,
  signal: AbortSignal,
): HeadStart {
  const solver = new NewtonSolver(nominal.system, signal);
  const tries = solveAgain(solver, nominal, parameters, 0);
  // A failure is thrown by the audit, if it comes to one.
  tries.catch(() => {});
  return { parameters, solver, tries };
}

/**
 * Solves some converged runs again by Newton's method, with more care, and says how much cost that gained.
 * Which runs, and how many, depends on the study alone.
 */
export async function auditRuns(
  nominal: NominalSolution,
  runs: Runs,
  plans: FirstPlans,
  { signal, begun }: { signal?: AbortSignal; begun?: HeadStart } = {},
): Promise<Audit> {
  const rows = convergedRows(runs);
  const ahead = begun?.parameters.join() === plans.parametersAt(rows[0]).join() ? begun : undefined;
  const solver = ahead?.solver ?? new NewtonSolver(nominal.system, signal);
  const column = (name: string): Float64Array => runs.columns.get(name)!;
  const hasRoom = auditBudget(nominal.system, runs);
  const found: { run: number; gain: number; gains: Gains }[] = [];
  let tried = 0;
  for (const row of spread(rows)) {
    if (!hasRoom(tried, solver.work)) break;
    const tries = ahead && tried === 0
      ? ahead.tries
      : solveAgain(solver, nominal, plans.parametersAt(row), tried);
    const gains = gainsOver(plans.costs[row], await tries, nominal.system.problem.maximize);
    tried++;
    if (gains) {
      found.push({
        run: column("run")[row],
        gain: gains.tolerance + gains.starts + gains.nodes,
        gains,
      });
    }
  }
  if (found.length === 0) return { runs: 0, mean: null, worst: null, worst_run: null, cause: null };
  const worst = found.reduce((a, b) => b.gain > a.gain ? b : a);
  return {
    runs: found.length,
    mean: found.reduce((sum, { gain }) => sum + gain, 0) / found.length,
    worst: worst.gain,
    worst_run: worst.run,
    cause: CAUSES.reduce((a, b) => worst.gains[b] > worst.gains[a] ? b : a),
  };
}

/** All of a list, in an order of which every beginning is spread evenly over it: by the golden ratio. */
function* spread(rows: ArrayLike<number>): Generator<number> {
  const divisor = (a: number, b: number): number => b === 0 ? a : divisor(b, a % b);
  let stride = Math.round(rows.length * (Math.sqrt(5) - 1) / 2);
  while (divisor(rows.length, stride) > 1) stride++;
  for (let i = 0; i < rows.length; i++) yield rows[i * stride % rows.length];
}

/** What each kind of care gains over a run's cost, one after the other. Nothing, if no solve converged. */
function gainsOver(cost: number, tries: Tries, maximize: boolean): Gains | undefined {
  if (tries.length === 0) return undefined;
  const sign = maximize ? -1 : 1, gains = { tolerance: 0, starts: 0, nodes: 0 };
  const { costMeasure } = tries.at(-1)![1].autoScaling;
  let least = sign * cost;
  for (const [cause, { flight }] of tries) {
    gains[cause] += Math.max(0, least - sign * flight.results[0]) / costMeasure;
    least = Math.min(least, sign * flight.results[0]);
  }
  return gains;
}

/** Keeps each solve that does better than those before it. */
async function solveAgain(
  solver: NewtonSolver,
  nominal: NominalSolution,
  parameters: Float64Array,
  turn: number,
): Promise<Tries> {
  const { maximize, time, settings: { nodes, fast } } = solver.system.problem;
  const sign = maximize ? -1 : 1, tolerance = fast.tolerance / TIGHTER;
  const tries: Tries = [];
  let best: SolveResult | undefined;
  const consider = (cause: keyof Gains, { best: result }: { best: SolveResult }): void => {
    if (result.status !== "converged" && !isImproving(result)) return;
    const reached = sign * result.flight.results[0];
    if (!best || reached < sign * best.flight.results[0]) tries.push([cause, best = result]);
  };
  const guess = solver.guesser.shifted(nominal.best.points, nominal.parameters, parameters);
  const near = nominal.best.status === "converged"
    ? { ...nearStart(nominal.best, guess), scaling: undefined }
    : solver.roughStart(parameters, nodes, 0);
  consider(
    "tolerance",
    await solver.solve(parameters, { ...near, tolerance, maxIterations: 2 * PATIENCE }),
  );
  for (let more = 0; more < MORE_STARTS; more++) {
    const start = STARTS.least + MORE_STARTS * turn + more,
      coarse = gridsFor(solver.system.problem, false)[0];
    const from = solver.roughStart(parameters, coarse, start, best?.autoScaling);
    consider("starts", await solver.solve(parameters, { ...from, maxIterations: PATIENCE }));
  }
  if (best && !time.step && nodes < LIMITS.nodes) {
    const from = nearStart(
      best,
      regridded(solver.system.problem, best.points, Math.min(2 * nodes, LIMITS.nodes)),
    );
    consider("nodes", await solver.solve(parameters, { ...from, maxIterations: PATIENCE }));
  }
  return tries;
}
