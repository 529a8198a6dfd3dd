import type { InteriorPoint } from "./interior_point.ts";
import type { Program } from "./program.ts";

/** A way of meeting an inequality serves in an interval if its rows there are broken by less than this fraction of their size. */
const NEARLY = 0.01;

/**
 * A triggered inequality is met where it holds itself, or where one of its guards is false. This imposes one of those in
 * each interval, at its samples and at both its nodes: the one with the most room, or the inequality itself if no guard is
 * false throughout. The program is then smooth, and the free dilation slides a node onto each edge of the trigger.
 *
 * Returns whether a row that binds has been switched off, so that the cost can fall further.
 */
export function chooseBranches(
  program: Program,
  values: Float64Array,
  sizes: ArrayLike<number>,
): boolean {
  const split = [...program.rows.keys()].filter((r) => program.rows[r].branch);
  const intervalsOf = (r: number): number[] => {
    const { kind, place } = program.rows[r];
    return kind === "sample"
      ? [place]
      : [place - 1, place].filter((k) => program.mesh.densities[k] < Infinity);
  };
  /** By interval and inequality: the highest relative excess of each option. */
  const highest = new Map<string, number[]>();
  for (const r of split) {
    const [inequality, option] = program.rows[r].branch!;
    for (const k of intervalsOf(r)) {
      const own = highest.get(`${k} ${inequality}`) ?? [];
      own[option] = Math.max(own[option] ?? -Infinity, values[r] / sizes[r]);
      highest.set(`${k} ${inequality}`, own);
    }
  }
  const choose = (own: number[]): number => {
    const best = own.reduce(
      (a, excess, option) => excess < own[a] ? option : a,
      own.findIndex(Number.isFinite),
    );
    return own[best] < NEARLY ? best : 0;
  };
  let hasFreed = false;
  for (const r of split) {
    const row = program.rows[r];
    const [inequality, option] = row.branch!;
    const isOff = !intervalsOf(r).some((k) =>
      choose(highest.get(`${k} ${inequality}`)!) === option
    );
    hasFreed ||= isOff && !row.isOff && values[r] > -NEARLY * sizes[r];
    row.isOff = isOff;
  }
  return hasFreed;
}

/** Chooses the triggers' branches again at a solution, and says whether it is worth going on with them. */
export function changeBranches({ program, iterate, problem, multipliers }: InteriorPoint): boolean {
  const before = program.rows.map(({ isOff }) => isOff);
  const isFirst = program.rows.some(({ branch }) => branch) &&
    program.rows.every(({ branch, isOff }) => !branch || isOff);
  const hasFreed = chooseBranches(program, iterate.values, problem.sizes) || isFirst;
  program.rows.forEach((row, r) => {
    if (!hasFreed) row.isOff = before[r];
    else if (before[r] && !row.isOff) multipliers[r] = NaN;
  });
  return hasFreed;
}
