/** Finds the quaternions that are not of unit length, and so are no rotations, and those whose sign makes a turn go the long way round. */
import { uniform } from "../../base/numbers/random.ts";
import { compileJs } from "../../problem/graph/emit_js.ts";
import { evaluate, givensRead, pointsRead } from "../../problem/graph/walk.ts";
import { isUnitLength } from "../../problem/language/dispersions.ts";
import type { Vector } from "../../problem/language/functions.ts";
import type { Problem } from "../../problem/language/problem.ts";
import type { StudyDesign } from "../cases/design.ts";

export function quaternionWarnings(
  problem: Problem,
  design: StudyDesign,
  cases: Iterable<Float64Array>,
): string[] {
  const quaternions = [...fixedQuaternions(problem)];
  if (quaternions.length === 0) return [];
  const measure = compileJs(quaternions.map(([, q]) => problem.graph.apply("norm", ...q)));
  const lengths = new Float64Array(quaternions.length);
  const found = quaternions.map(() => ({ count: 0, worst: 1 }));
  let total = 0;
  for (const parameters of cases) {
    total++;
    measure(lengths, parameters);
    lengths.forEach((length, i) => {
      if (isUnitLength(length)) return;
      found[i].count++;
      if (Math.abs(length - 1) > Math.abs(found[i].worst - 1)) found[i].worst = length;
    });
  }
  return quaternions.flatMap(([name, q], i) => {
    const { count, worst } = found[i];
    const varies = givensRead(q).length > 0;
    if (count === 0) return [];
    const length = +worst.toPrecision(5);
    const where = varies
      ? ` in ${count} of ${total} runs: at worst its length is ${length}`
      : `: its length is ${length}`;
    const remedy = varies && design.cases === null
      ? "To disperse an attitude, use the rotation distribution, as in {rotation: {sigma: 2 * deg}}."
      : "Divide it by its norm.";
    return `The quaternion ${name} is not of unit length${where}. So it is not a rotation, and the kinematics cannot make it one. ${remedy}`;
  });
}

/** The quaternions q and −q are one attitude, but the kinematics reach only one of them by the shorter turn. */
export function quaternionSignWarnings(problem: Problem, cases: Iterable<Float64Array>): string[] {
  const { graph: g, states, names } = problem;
  const turns = [...Map.groupBy(states, ({ group }) => group)].flatMap(([name, entries]) => {
    const [initial, final] = (["initial", "final"] as const).map((end) =>
      entries.flatMap((entry) => entry[end] ?? [])
    );
    if (entries.length !== 4 || initial.length + final.length < 8) return [];
    const cosine = g.div(
      g.dot(initial, final),
      g.mul(g.apply("norm", ...initial), g.apply("norm", ...final)),
    );
    const isUnit = Math.abs(Math.hypot(...evaluate(initial, problem.nominal)) - 1) < 0.2;
    const state = names.lookUp(name);
    const isQuaternion = operandsOf(problem).some((operand) => isSame(operand, state)) ||
      (isUnit && turnsOnly(problem, state));
    return isQuaternion ? { name, cosine, count: 0, least: 0 } : [];
  });
  if (turns.length === 0) return [];
  const measure = compileJs(turns.map(({ cosine }) => cosine));
  const cosines = new Float64Array(turns.length);
  let total = 0;
  for (const parameters of cases) {
    total++;
    measure(cosines, parameters);
    turns.forEach((turn, i) => {
      // A half turn is as long either way, but for rounding.
      if (!(cosines[i] < -1e-6)) return;
      turn.count++;
      turn.least = Math.min(turn.least, cosines[i]);
    });
  }
  return turns.filter(({ count }) => count > 0).map(({ name, count, least }) => {
    const degrees = 2 * Math.acos(Math.max(least, -1)) * 180 / Math.PI;
    const [long, short] = [degrees, 360 - degrees].map((angle) => +angle.toFixed(1));
    return `The initial and final values of the quaternion ${name} have opposite signs${
      total > 1 ? ` in ${count} of ${total} runs` : ""
    }, so it turns the long way round: ${
      total > 1 ? "up to " : ""
    }${long} degrees, where ${short} lead to the same attitude. Unless that is meant, negate one of them, as in if(dot(q0, q1) < 0, -q0, q0).`;
  });
}

/** What the problem's functions take as quaternions. A rate `[0, omega]` is multiplied like one, but may have any length. */
function operandsOf({ names, nominal }: Problem): Vector[] {
  const isNoRate = ([scalar]: Vector): boolean =>
    scalar.moves || evaluate([scalar], nominal)[0] !== 0;
  return [...names.calls.values()].flatMap((calls) => [...calls]).flatMap(({ name, args }) =>
    name === "rotate" ? [args[0]] : /^(qmul|qconj)$/.test(name) ? args.filter(isNoRate) : []
  );
}

/** By name: the parameters that serve as quaternions, and the boundary values of such states. */
function fixedQuaternions(problem: Problem): Map<string, Vector> {
  const { names, states, parameters, nominal } = problem;
  const operands = operandsOf(problem);
  const isOperand = (q: Vector): boolean => operands.some((operand) => isSame(operand, q));
  const named = [...parameters.keys()].filter((name) => names.lookUp(name).length === 4);
  const found = new Map<string, Vector>();
  for (const name of named) if (isOperand(names.lookUp(name))) found.set(name, names.lookUp(name));
  for (const [group, entries] of Map.groupBy(states, ({ group }) => group)) {
    if (entries.length !== 4) continue;
    const state = names.lookUp(group);
    const isUsedSo = isOperand(state);
    if (!isUsedSo && !turnsOnly(problem, state)) continue;
    for (const end of ["initial", "final"] as const) {
      const q = entries.flatMap((entry) => entry[end] ?? []);
      // Other vectors keep their norm too, so a state counts as a quaternion only if its norm is near 1.
      if (q.length < 4 || !(isUsedSo || Math.abs(Math.hypot(...evaluate(q, nominal)) - 1) < 0.2)) {
        continue;
      }
      found.set(named.find((name) => isSame(names.lookUp(name), q)) ?? `${group}.${end}`, q);
    }
  }
  return found;
}

function isSame(a: Vector, b: Vector): boolean {
  return a.every((node, i) => node === b[i]);
}

/**
 * Detects quaternion kinematics that are written out: the state's rate depends on other variables, and q ·
 * dq/dt = 0 at a test point.
 */
function turnsOnly({ phases: [{ dynamics }], nominal, names }: Problem, state: Vector): boolean {
  const places = state.map(({ value }) => value);
  const rates = places.map((place) => dynamics[place]);
  if (pointsRead(rates).every((place) => places.includes(place))) return false;
  const point = Array.from({ length: names.time.value + 1 }, (_, i) => 0.5 + uniform(i));
  const terms = evaluate(rates, nominal, point).map((rate, i) => rate * point[places[i]]);
  return Math.abs(terms.reduce((a, b) => a + b)) < 1e-9 * Math.hypot(...terms);
}
