import { setImmediate } from "node:timers/promises";
import * as z from "zod";
import type { Server } from "../../base/threads/service.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { costMeasure } from "../../solver/nominal/multi_start.ts";
import type { Solver } from "../../solver/running/solver.ts";
import { convergedRows, type Runs } from "../statistics/runs.ts";
import auditService, {
  type AuditRequest,
  type Cause,
  CAUSES,
  type Searches,
} from "./audit_service.ts";
import { auditBudget } from "./budget.ts";
import { loopAuditSchema } from "./loop_audit.ts";
import { spread } from "./spread.ts";

/** A run with this many times the median's iterations is audited whatever the default budget. */
const STANDS_OUT = 5;

type Gains = Record<Cause, number>;

export const auditSchema = z.object({
  runs: z.int(),
  /** The mean and the largest gain, as fractions of the cost. Null if no run was audited. */
  mean: z.number().nullable(),
  worst: z.number().nullable(),
  /** The run with the largest gain, and the refinement that contributed most to it. */
  worst_run: z.int().nullable(),
  cause: z.enum(CAUSES).nullable(),
  /** The steps that ended in a solution for every audited run. An earlier release did not record them. */
  steps: z.array(z.enum(CAUSES)).optional(),
  /** Under `simulate`: what finer plans did to the true flights. */
  loop: loopAuditSchema.optional(),
});

export type Audit = z.infer<typeof auditSchema>;

/**
 * The solver's problem, with its parameters and cost for each row of runs.csv. Under `simulate` these are
 * the first plan's, not the true flight's.
 */
export interface SolveRecords {
  problem: Problem;
  parametersAt(row: number): Float64Array;
  costs: Float64Array;
}

/** The audit's work on its first run, begun before the study has ended. */
export interface EarlyAudit {
  parameters: Float64Array;
  searches: Promise<Searches>;
}

const auditors = new WeakMap<Solver, Promise<Server<AuditRequest, Searches>>>();

function solveAgain(solver: Solver, parameters: Float64Array, turn: number): Promise<Searches> {
  const { configuration, nominalSolution: nominal, cache } = solver.setUp;
  return cache.audit(parameters, turn, async () => {
    if (!auditors.has(solver)) {
      const setup = {
        configuration,
        nominal: { best: nominal.best, parameters: nominal.parameters },
      };
      auditors.set(
        solver,
        solver.resources.helpers.open(auditService, setup, { backlog: Infinity }),
      );
    }
    return await (await auditors.get(solver)!).ask({ parameters, turn });
  });
}

/** Waits until an early audit has reached its worker, which it cannot while this thread is busy. */
export async function auditUnderWay(solver: Solver): Promise<void> {
  await auditors.get(solver)?.catch(() => {});
  await setImmediate().then(() => setImmediate());
}

/** Starts auditing the study's first converged run, which has these `parameters`. */
export function startEarlyAudit(solver: Solver, parameters: Float64Array): EarlyAudit {
  const searches = solveAgain(solver, parameters, 0);
  // A failure is thrown later, if `auditRuns` awaits these searches.
  searches.catch(() => {});
  return { parameters, searches };
}

/**
 * Estimates suboptimality: solves some converged runs again with the interior-point solver and each
 * refinement of `CAUSES`, and reports the cost gained. The choice of runs does not depend on the machine.
 */
export async function auditRuns(
  solver: Solver,
  runs: Runs,
  records: SolveRecords,
  earlyAudit?: EarlyAudit,
): Promise<Audit> {
  const rows = convergedRows(runs);
  const ahead = earlyAudit?.parameters.join() === records.parametersAt(rows[0]).join()
    ? earlyAudit
    : undefined;
  const { system } = solver.setUp;
  const column = (name: string): Float64Array => runs.columns.get(name)!;
  const hasRoom = auditBudget(system, runs);
  const found: { run: number; gain: number; gains: Gains; taken: Searches["taken"] }[] = [];
  let tried = 0;
  let work = 0;
  const hard = hardest(rows, column("scp_iterations"));
  for (const row of inOrder(rows, hard)) {
    if (!hasRoom(tried, work) && (row !== hard || system.problem.settings.audit !== undefined)) {
      break;
    }
    const searches = await (ahead && tried === 0
      ? ahead.searches
      : solveAgain(solver, records.parametersAt(row), tried));
    const gains = gainsOver(records.costs[row], searches, system.problem.maximize);
    work += searches.work;
    tried++;
    if (gains) {
      found.push({
        run: column("run")[row],
        gain: gains.tolerance + gains.starts + gains.nodes,
        gains,
        taken: searches.taken,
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
    steps: CAUSES.filter((step) => found.every(({ taken }) => taken.has(step))),
  };
}

/** The row with the most iterations, if it stands out. Slow convergence is a sign of a long valley, in which SCP stops short. */
function hardest(rows: ArrayLike<number>, iterations: Float64Array): number | undefined {
  const sorted = Array.from(rows).sort((a, b) => iterations[b] - iterations[a]);
  const [most, median] = [0, sorted.length >> 1].map((at) => iterations[sorted[at]]);
  return most > STANDS_OUT * median ? sorted[0] : undefined;
}

/** The first row, which may be audited early, then the `hard` one, and then the others. */
function* inOrder(rows: ArrayLike<number>, hard?: number): Generator<number> {
  yield rows[0];
  if (hard !== undefined && hard !== rows[0]) yield hard;
  yield* spread(rows).drop(1).filter((row) => row !== hard);
}

/**
 * Each refinement's gain over the best cost before it, divided by the cost's magnitude. Undefined if no
 * solve succeeded.
 */
function gainsOver(cost: number, { improvements }: Searches, maximize: boolean): Gains | undefined {
  if (improvements.length === 0) return undefined;
  const sign = maximize ? -1 : 1;
  const gains = { tolerance: 0, starts: 0, nodes: 0 };
  const [, last] = improvements.at(-1)!;
  // Where the cost tends to zero, all of it is gained and no more.
  const size = Math.max(costMeasure(last), sign * (cost - last.flight.results[0]));
  let least = sign * cost;
  for (const [cause, { flight }] of improvements) {
    gains[cause] += Math.max(0, least - sign * flight.results[0]) / size;
    least = Math.min(least, sign * flight.results[0]);
  }
  return gains;
}
