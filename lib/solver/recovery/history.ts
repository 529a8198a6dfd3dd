import type { Attempt } from "../attempts/attempt.ts";
import { type AttemptResult, mostInformative } from "../attempts/result.ts";

/** A move that continues from the last attempt's result, with the same method. */
export interface Repair {
  action: "go_on" | "rescale" | "refine" | "tighten";
}

/**
 * Begins a search, on the form of the problem that has this `level` of relaxation.
 *
 * - `begin`: from the case's own first start.
 * - `interior_point`: the interior-point solver takes over from SCP.
 * - `new_guess`: from the numbered `guess`, with the last attempt's method.
 */
export interface Restart {
  action: "begin" | "interior_point" | "new_guess";
  level: number;
  guess?: number;
}

/** Every move that can follow an attempt. */
export type Move = Repair | Restart | { action: "stop" };

/** One attempt in a case's history. */
export interface Step {
  action: (Repair | Restart)["action"];
  level: number;
  attempt: Attempt;
  result: AttemptResult;
}

export function isRepair(move: Pick<Move, "action">): move is Repair {
  return ["go_on", "rescale", "refine", "tighten"].includes(move.action);
}

export function isInteriorPoint({ attempt }: Step): boolean {
  return attempt.kind === "interior_point";
}

/** The most informative result of each interior-point search, on one level of relaxation or on all. */
export function searchesOf(history: Step[], level?: number): AttemptResult[] {
  const searches: AttemptResult[][] = [];
  for (
    const step of history.filter((step) =>
      isInteriorPoint(step) && step.level === (level ?? step.level)
    )
  ) {
    if (!isRepair(step)) searches.push([]);
    searches.at(-1)!.push(step.result);
  }
  return searches.map((own) => {
    const last = own.at(-1)!;
    // A solution that only hid an excess between its samples says less than finer samples that cannot keep that limit.
    const isRefuted = last.status === "infeasible" &&
      own.slice(0, -1).every(({ check, isBeyondBackEnds }) =>
        check.allowed > 0 && check.maxViolation > check.terminalMiss && !isBeyondBackEnds
      );
    return isRefuted ? last : mostInformative(own);
  });
}

/** The violation at the interior-point solver's last iteration, or 0 if crossed bounds left it none. */
export function violationOf({ history }: AttemptResult): number {
  return history?.at(-1)?.defect ?? 0;
}

/** The total violation that a solution of the penalty relaxation leaves, which is its last output. */
export function shortfallOf({ flight: { results } }: AttemptResult): number {
  return results[results.length - 1];
}

/** A higher penalty weight must cut the total violation by this fraction, or the previous plan is kept. */
const LEAST_GAIN = 0.1;

/** The first level of relaxation whose penalties are exact. */
export const EXACT_LEVEL = 2;

/** The converged step to keep: one on the unrelaxed problem, or else the first with exact penalties, or the last after it to gain `LEAST_GAIN`. */
export function bestConverged(history: Step[]): Step | undefined {
  let best: Step | undefined;
  for (const step of history.filter(({ result }) => result.status === "converged")) {
    const isNearer = !best || step.level === 0 || best.level < EXACT_LEVEL ||
      shortfallOf(step.result) <= (1 - LEAST_GAIN) * shortfallOf(best.result);
    if (isNearer) best = step;
  }
  return best;
}
