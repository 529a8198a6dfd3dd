import { evaluate, pointsRead } from "../graph/walk.ts";
import type { Problem } from "./problem.ts";
import { statedFootprint } from "./report_keys.ts";

/** The states that are most like a position. */
export interface Frame {
  /** Their indices. Of three, the vertical one comes last, and the others are right-handed as seen from above. */
  axes: number[];
  /** Whether the vertical one grows downwards. */
  isDown: boolean;
}

export function frameOf(
  { states, controls, phases: [{ dynamics }], nominal, time }: Problem,
): Frame {
  const vectors = [
    ...Map.groupBy(states.keys().filter((i) => !states[i].isDesign), (i) => states[i].group)
      .values(),
  ]
    .filter(({ length }) => length === 2 || length === 3);
  const speedOf = (i: number): number =>
    pointsRead([dynamics[i]]).find((j) => j < states.length && j !== i) ?? -1;
  const named = ["x", "y", "z"].map((name) => states.findIndex((state) => state.name === name))
    .filter((i) => i >= 0);
  const axes = vectors.find((vector) => vector.every((i) => dynamics[i].op === "point")) ??
    vectors[0] ??
    (named.length > 1 ? named : [...states.keys()].slice(0, 2));
  if (axes.length < 3) return { axes, isDown: false };
  const zeros = Array(states.length + controls.length + 1).fill(0);
  const start = evaluate(states.map(({ initial, guess }) => initial ?? guess[0]), nominal, zeros);
  const finalOf = (i: number): number =>
    states[i]?.final ? evaluate([states[i].final], nominal, zeros)[0] : NaN;
  const rates = evaluate(dynamics, nominal, [...start, ...zeros]);
  // Down is where it falls with the controls at zero. Where it hardly falls, as in a docking, it is the way of arrival.
  const falls = axes.map((i) => rates[speedOf(i)] || 0);
  const arrival = axes.map((i) => finalOf(speedOf(i)));
  const [duration] = evaluate([time.guess], nominal, zeros);
  const travel = Math.hypot(...axes.map((i) => finalOf(i) - start[i]));
  const isAdrift = Math.hypot(...falls) * duration ** 2 / 2 < travel &&
    arrival.filter((speed) => speed === 0).length === 2 && !arrival.includes(NaN);
  const down = isAdrift ? arrival : falls;
  const up = down.map(Math.abs).lastIndexOf(Math.max(...down.map(Math.abs)));
  const isDown = down[up] > 0;
  return { axes: (isDown ? [2, 1, 0] : [1, 2, 0]).map((by) => axes[(up + by) % 3]), isDown };
}

export function positionAxes(problem: Problem): number[] {
  return frameOf(problem).axes;
}

/** The two states over which the ends of flights are drawn. */
export function footprintAxes(problem: Problem): number[] {
  return statedFootprint(problem) ?? positionAxes(problem).slice(0, 2);
}
