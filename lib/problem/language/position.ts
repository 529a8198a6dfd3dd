import { evaluate, pointsRead } from "../graph/walk.ts";
import type { Problem } from "./problem.ts";

/** The indices of the states that are most like a position. Of three, the vertical one comes last. */
export function positionAxes(
  { states, controls, phases: [{ dynamics }], nominal }: Problem,
): number[] {
  const vectors = [
    ...Map.groupBy(states.keys().filter((i) => !states[i].isDesign), (i) => states[i].group)
      .values(),
  ]
    .filter(({ length }) => length === 2 || length === 3);
  const speedOf = (i: number): number | undefined =>
    pointsRead([dynamics[i]]).find((j) => j < states.length && j !== i);
  const named = ["x", "y", "z"].map((name) => states.findIndex((state) => state.name === name))
    .filter((i) => i >= 0);
  const axes = vectors.find((vector) => vector.every((i) => dynamics[i].op === "point")) ??
    vectors[0] ??
    (named.length > 1 ? named : [...states.keys()].slice(0, 2));
  if (axes.length < 3) return axes;
  // The vertical axis is the one that accelerates most with the controls at zero, under gravity alone.
  const zeros = Array(states.length + controls.length + 1).fill(0);
  const start = evaluate(states.map(({ initial, guess }) => initial ?? guess[0]), nominal, zeros);
  const rates = evaluate(dynamics, nominal, [...start, ...zeros]);
  const acceleration = (i: number): number => Math.abs(rates[speedOf(i) ?? -1]) || 0;
  return axes.toSorted((a, b) => acceleration(a) - acceleration(b));
}
