/** What is integrated and watched along one phase. The scalar flight and the flight in lanes are both built from it. */
import type { Node } from "../../problem/graph/graph.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import type { Breakpoints } from "../../transcription/mesh/breakpoints.ts";
import { measureNodes } from "../../transcription/scaling/constraint_sizes.ts";
import { stepEquations, variableGroups } from "./compiled_flight.ts";
import type { StepEquations } from "./integrator.ts";
import { lookedUpAlong, offGridNodes } from "./off_grid.ts";

/** Sizes are taken at every so many rows. A peak that this misses makes a size smaller, and the check no less strict. */
export const SIZING_ROWS = 8;
/** A state's size in an interval is at least this fraction of its largest in the phase. */
export const LEAST_SIZE = 1e-3;
/** A size below this counts as zero. */
export const NO_SIZE = 1e-30;
/** Peaks are located to this many times a step's accuracy: those of a limit's excess, and those that are results. */
export const PRECISION = { limit: 1000, result: 10 };

export interface PhaseEquations {
  equations: StepEquations;
  /** The entries of each of the user's states and then controls. */
  groups: number[][];
  /** The phase's path constraints, each with its constant limit and its largest term. */
  constraints: { index: number; limit: Node; term: Node }[];
  /** The entries of `point` that hold peaks and troughs. */
  extrema: { entry: number; isPeak: boolean }[];
  /** The constraints' excesses, and then the extrema's arguments, negated for a trough. */
  watched: Node[];
  readsControls: boolean[];
  switches: Node[];
  /** For each table, the distance beyond its grid. */
  offGrid: Node[];
}

export function phaseEquations(
  problem: ControlProblem,
  breakpoints: Breakpoints,
  phase: number,
): PhaseEquations {
  const { graph, states, controls, functionals: { first, list } } = problem;
  const constraints = problem.constraints.flatMap((one, index) => {
    if (one.isPoint || one.phase !== phase) return [];
    const [excess, limit, term] = measureNodes(graph, [one]);
    return { index, excess, limit, term };
  });
  const extrema = list.flatMap((one, i) =>
    one.kind === "peak" || one.kind === "trough"
      ? { entry: first + i, isPeak: one.kind === "peak", node: one.nodes[phase] }
      : []
  );
  const watched = [
    ...constraints.map(({ excess }) => excess),
    ...extrema.map(({ node, isPeak }) => graph.times(isPeak ? 1 : -1, node)),
  ];
  return {
    equations: stepEquations(problem, phase),
    groups: variableGroups(problem).map(({ entries }) => entries),
    constraints,
    extrema,
    watched,
    readsControls: watched.map((node) =>
      pointsRead([node]).some((i) => i >= states.length && i < states.length + controls.length)
    ),
    switches: breakpoints.switches[phase],
    offGrid: offGridNodes(problem, lookedUpAlong(problem, phase)),
  };
}

/** Every expression of a phase. */
export function rootsOf(
  { equations, constraints, watched, switches, offGrid }: PhaseEquations,
): Node[] {
  return [
    ...equations.integrated.map(({ rate }) => rate),
    ...constraints.flatMap(({ limit, term }) => [limit, term]),
    ...watched,
    ...switches,
    ...offGrid,
  ];
}
