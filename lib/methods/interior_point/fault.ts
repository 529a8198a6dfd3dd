import { pointsRead } from "../../problem/graph/walk.ts";
import type { System } from "../../transcription/formulation/system.ts";
import type { InteriorPoint } from "./interior_point.ts";

/** A limit whose multipliers sum to less than this fraction of the penalty has no part in a violation. */
const NEGLIGIBLE = 0.01;
/** Multipliers are only local rates, so a limit with at least this fraction of the largest sum ties with it. */
const COMPARABLE = 0.5;

/**
 * Names the limits that make a case infeasible, at a local minimum of the violation. A row's multiplier λ
 * says how fast the violation would fall if the row were relaxed, so each limit scores Σ |λ| × size / ν over
 * its rows. The limits with the top score, or a comparable one, are returned in order of their largest single
 * term: that limit is nearest to being broken, while a sum over many nodes shrinks as they become inactive.
 *
 * If no limit has a part in the violation, the final value with the largest multiplier is named, provided
 * that no control steers its state. Otherwise nothing is named: a control with no limit may only have to be
 * huge.
 */
export function findFaults(method: InteriorPoint): string[] {
  const { program, problem: { sizes, weights }, multipliers } = method;
  if (program.crossed) return [program.crossed];
  const { problem, variables, clock } = program.equations.system;
  const limits = new Map<string, number>();
  const finals = new Map<string, number>();
  const peaks = new Map<string, number>();
  const finalName = (i: number): string => `${i === clock ? "time" : variables[i].group}.final`;
  program.rows.forEach(({ kind, name, variable = -1 }, r) => {
    const score = Math.abs(multipliers[r]) * sizes[r] / weights.penalty;
    if (kind === "defect") {
      // Each interval overwrites the one before, which leaves the multipliers of the last.
      const isOwn = variable < problem.states.length || variable === clock;
      if (isOwn && variables[variable].final) finals.set(variables[variable].name, score);
      return;
    }
    if (!name || isMetByFixedValues(method, r)) return;
    limits.set(name, (limits.get(name) ?? 0) + score);
    peaks.set(name, Math.max(peaks.get(name) ?? 0, score));
  });
  const largest = (scores: Map<string, number>): [string, number] =>
    scores.entries().reduce((a, b) => b[1] > a[1] ? b : a, ["", 0]);
  const [[, score], [final]] = [largest(limits), largest(finals)];
  if (score > NEGLIGIBLE) {
    const comparable = [...limits.keys()].filter((name) => limits.get(name)! >= COMPARABLE * score);
    return comparable.sort((a, b) => peaks.get(b)! - peaks.get(a)!);
  }
  if (!final) return [];
  const state = variables.findIndex(({ name }) => name === final);
  return isSteered(program.equations.system, state) ? [] : [finalName(state)];
}

/**
 * Whether the fixed values alone meet a row, such as the ground at lift-off. Its multiplier is then
 * arbitrary.
 */
function isMetByFixedValues({ program, problem, iterate }: InteriorPoint, r: number): boolean {
  const { columns, gradient } = program.rows[r];
  const { feasibility } = program.equations.system.problem.settings.fast;
  return problem.violation(r, iterate.values[r]) <= feasibility &&
    columns.every((column, n) => problem.isFixed[column] || gradient[n] === 0);
}

/** Whether a control or a design value reaches a state through the dynamics. */
function isSteered({ rates, jumps, states, variables, problem }: System, state: number): boolean {
  const reached = new Set([state]);
  for (const i of reached) {
    if ((i >= states && i < variables.length - 1) || problem.states[i]?.isDesign) return true;
    for (const input of pointsRead([...rates, ...jumps].flatMap((own) => own[i] ?? []))) {
      reached.add(input);
    }
  }
  return false;
}
