import { pointsRead } from "../../problem/graph/walk.ts";
import type { System } from "../../transcription/formulation/system.ts";
import type { InteriorPoint } from "./interior_point.ts";

/** A limit whose multipliers are below this share of the penalty has no part in a violation. */
const NEGLIGIBLE = 0.01;
/** Multipliers are only rates, so they cannot rank a limit below one that has less than twice its own. */
const COMPARABLE = 0.5;

/**
 * Names what is at fault, at a point of least violation. The multipliers there say how fast the violation
 * would fall if a limit were relaxed by its size, so it is the limit with the largest sum, and those that are
 * comparable. Of these the one with the largest single multiplier is first: it is nearest to being broken,
 * while a sum over many nodes shrinks as they come free. If no limit has a part in the violation, it is the
 * final value with the largest, provided that no control steers that state. Otherwise nothing is at fault:
 * a control with no limit may only have to be huge.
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
    const share = Math.abs(multipliers[r]) * sizes[r] / weights.penalty;
    if (kind === "defect") {
      // Those of the last interval are left standing.
      const isOwn = variable < problem.states.length || variable === clock;
      if (isOwn && variables[variable].final) finals.set(variables[variable].name, share);
      return;
    }
    if (!name || isIdle(method, r)) return;
    limits.set(name, (limits.get(name) ?? 0) + share);
    peaks.set(name, Math.max(peaks.get(name) ?? 0, share));
  });
  const largest = (shares: Map<string, number>): [string, number] =>
    shares.entries().reduce((a, b) => b[1] > a[1] ? b : a, ["", 0]);
  const [[limit, share], [final]] = [largest(limits), largest(finals)];
  if (share > NEGLIGIBLE || !final) {
    const comparable = [...limits.keys()].filter((name) => limits.get(name)! >= COMPARABLE * share);
    return limit ? comparable.sort((a, b) => peaks.get(b)! - peaks.get(a)!) : [limit];
  }
  const state = variables.findIndex(({ name }) => name === final);
  return isSteered(program.equations.system, state) ? [] : [finalName(state)];
}

/** A row that the fixed values alone put on its limit, such as the ground at lift-off, has any multiplier. */
function isIdle({ program, problem, iterate }: InteriorPoint, r: number): boolean {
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
