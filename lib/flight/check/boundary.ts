/** What a case fixes beforehand: its initial and final values, and its times. */
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { substitute } from "../../problem/graph/walk.ts";
import { type ControlProblem, hasPhases } from "../../problem/language/control_problem.ts";
import type { Place } from "../../problem/language/functionals.ts";
import { fixedValue } from "../../transcription/formulation/localise.ts";
import { byPhase, phaseDurations, type Trajectory } from "../../transcription/mesh/times.ts";
import { measureNodes } from "../../transcription/scaling/constraint_sizes.ts";

/**
 * The bounds on a phase's duration. `shortest` and `longest` are the defaults that apply where the user set
 * none.
 */
export interface Span {
  fixed: number;
  min: number;
  max: number;
  shortest: number;
  longest: number;
}

/** A case's boundary values. NaN marks a value that is free. */
export interface BoundaryValues {
  initial: Float64Array;
  final: Float64Array;
  latest: number;
  spans: Span[];
}

/** Rounding changes a duration by less than this fraction. A larger error is left for the check to find. */
const MOST_ROUNDING = 0.01;

export class Boundary {
  #values: Compiled;
  #buffer: Float64Array;
  #found: BoundaryValues;
  #excesses: Compiled;
  #allExcesses: Float64Array;

  constructor(readonly problem: ControlProblem) {
    const { graph, states, phases, time } = problem;
    const free = graph.constant(NaN);
    const nodes = [
      ...states.map(({ initial }) => initial),
      ...states.map(({ final }) => final),
      time.max,
      ...phases.flatMap(({ duration: { fixed, guess, min, max, dilation, isDefaultBound } }) => [
        fixed ? guess : undefined,
        min,
        max,
        ...dilation.map((bound, side) => isDefaultBound[side] ? bound : undefined),
      ]),
    ];
    this.#values = compileJs(nodes.map((node) => node ?? free));
    this.#buffer = new Float64Array(nodes.length);
    this.#found = {
      initial: this.#buffer.subarray(0, states.length),
      final: this.#buffer.subarray(states.length, 2 * states.length),
      latest: NaN,
      spans: phases.map(() => ({ fixed: NaN, min: NaN, max: NaN, shortest: NaN, longest: NaN })),
    };
    this.#allExcesses = new Float64Array(3 * problem.constraints.length);
    this.#excesses = compileJs([
      ...excessesAt(problem, "initial"),
      ...excessesAt(problem, "final"),
      ...crossings(problem),
    ]);
  }

  /** The boundary values of a case. The next call overwrites them. */
  of(parameters: Float64Array): BoundaryValues {
    const values = this.#buffer;
    const found = this.#found;
    let at = 2 * this.problem.states.length;
    this.#values(values, parameters);
    found.latest = values[at++];
    for (const span of found.spans) {
      span.fixed = values[at++];
      span.min = values[at++];
      span.max = values[at++];
      span.shortest = values[at++];
      span.longest = values[at++];
    }
    return found;
  }

  /** Restores the given values that scaling and f32 have rounded, and makes each design value constant. */
  restore(parameters: Float64Array, points: Trajectory): void {
    const { initial, final, spans } = this.of(parameters);
    const durations = phaseDurations(points);
    for (let i = 0; i < initial.length; i++) {
      if (!Number.isNaN(initial[i])) points[0][i] = initial[i];
      if (!Number.isNaN(final[i])) points.at(-1)![i] = final[i];
      if (this.problem.states[i].isDesign) points.forEach((point) => point[i] = points[0][i]);
    }
    byPhase(points).forEach((own, p) => {
      const { fixed, min, max } = spans[p];
      const stretch = (fixed || Math.max(min || 0, Math.min(durations[p], max || Infinity))) /
        durations[p];
      if (Math.abs(stretch - 1) < MOST_ROUNDING) {
        own.forEach((point) => point[point.length - 1] *= stretch);
      }
    });
  }

  /**
   * For each constraint, the excess that no control can remove: from crossed bounds, or from the fixed
   * values.
   */
  excesses(parameters: Float64Array): number[] {
    const { constraints } = this.problem;
    const count = constraints.length;
    const all = this.#allExcesses;
    this.#excesses(all, parameters);
    return constraints.map((_, c) =>
      Math.max(all[c] || 0, all[count + c] || 0, all[2 * count + c] || 0)
    );
  }
}

/** The key in the file that holds a bound on a phase's duration. */
export function durationKey(
  problem: ControlProblem,
  phase: number,
  key: "final" | "max" | "guess",
): string {
  return hasPhases(problem)
    ? `${problem.phases[phase].name}.duration${key === "guess" ? ".guess" : ""}`
    : `time.${key}`;
}

/** Each constraint's excess at one end of the flight, or zero if it depends on anything that is free there. */
function excessesAt(problem: ControlProblem, end: Place["at"]): Node[] {
  const { graph, states, constraints, phases, functionals } = problem;
  const last = end === "initial" ? 0 : phases.length - 1;
  return constraints.map((constraint) => {
    const [excess] = substitute(graph, measureNodes(graph, [constraint]).slice(0, 1), (input) => {
      const mark = functionals.of(input);
      if (mark?.kind === "mark") return fixedValue(problem, mark);
      return input.op === "point" && constraint.phase === last
        ? states[input.value]?.[end]
        : undefined;
    });
    return excess.moves ? graph.zero : excess;
  });
}

/** For each `low <= a` that is followed by `a <= high`, by how much low is above high. */
function crossings({ graph, constraints }: ControlProblem): Node[] {
  const always = constraints.filter(({ guards }) => guards.length === 0);
  return constraints.map(({ name, left, right, guards }) => {
    const other = guards.length === 0 &&
      always.find((one) => one.name === name && one.left === right);
    return other && !left.moves && !other.right.moves ? graph.sub(left, other.right) : graph.zero;
  });
}
