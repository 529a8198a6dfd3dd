import { LIMITS } from "../../limits.ts";
import { evaluate } from "../../problem/graph/walk.ts";
import {
  type ControlProblem,
  triggeredPhases,
  withEvenNodes,
} from "../../problem/language/control_problem.ts";
import { nodesFor } from "../../problem/language/node_counts.ts";
import { isNodeCountFree, type Problem } from "../../problem/language/problem.ts";
import { DEFAULT_NODES, type Method } from "../../problem/language/settings.ts";
import { usualRanges } from "../../problem/sampling/sampling.ts";
import { liftedSystem } from "../../transcription/formulation/lifting.ts";
import { buildSystem, type System } from "../../transcription/formulation/system.ts";
import { phaseDurations, regridded } from "../../transcription/mesh/times.ts";
import { mismatch } from "../../transcription/scaling/auto_scaler.ts";
import { SCALE_MISMATCH } from "../attempts/attempt.ts";
import { DURATION_FACTORS, InteriorPointSolver } from "../attempts/interior_point_solver.ts";
import { type AttemptResult, mostInformative } from "../attempts/result.ts";
import { stableSteps } from "../attempts/verifier.ts";
import { nearStart, roughStart } from "../starts/interior_point_starts.ts";
import { gainOver, type MultiStart, searchFrom, searchStarts } from "./multi_start.ts";

/** How many guesses the nominal case is solved from: `least`, or up to `most` until one converges. */
export const STARTS = { least: 4, most: DURATION_FACTORS.length };
/**
 * The discretisation error allowed, as a fraction of the cost. The error falls with the square of the
 * node spacing, so doubling the nodes recovers 3/4 of it.
 */
const GRID_LOSS = 0.003;

/** The solved nominal case, from which a study starts. It depends on the problem alone. */
export interface NominalSolution extends MultiStart {
  /** The formulation that suits the problem, with the nodes that were chosen in its settings. */
  system: System;
  isLifted: boolean;
  /** For a problem with triggers: each phase's duration divided by its guess, for `withEvenNodes`. */
  stretches?: number[];
  /** The nominal case's parameters, or a typical case's if `solveTypical` chose that instead. */
  parameters: Float64Array;
}

type CaseSearch = MultiStart & { parameters: Float64Array };

/**
 * Solves the nominal case with the interior-point solver, from several guesses. The lifted formulation is
 * kept unless it fails and the plain one does better, as when an auxiliary variable's cone is not tight.
 */
export async function solveNominal(
  problem: Problem,
  method: Method,
  signal?: AbortSignal,
): Promise<NominalSolution> {
  const lifted = method === "fast" ? liftedSystem(problem) : undefined;
  const isOpen = method === "fast" && isNodeCountFree(problem);
  const grids = gridsFor(problem, isOpen);
  const solveAs = async (system: System): Promise<NominalSolution> => {
    const isLifted = system === lifted;
    const free = new InteriorPointSolver(system, signal);
    const typical = await solveTypical(problem, free, grids[0], method);
    const { solver = free, search = typical, stretches } =
      await evened(free, typical, isLifted, signal) ?? {};
    const found = await refined(solver, search, grids, isOpen);
    return {
      ...withFewestSteps(solver, found),
      system: {
        ...solver.system,
        problem: {
          ...solver.system.problem,
          settings: { ...problem.settings, nodes: found.best.points.length },
        },
      },
      isLifted,
      stretches,
    };
  };
  const first = await solveAs(lifted ?? buildSystem(problem));
  if (!lifted || first.best.status === "converged") return first;
  const written = await solveAs(buildSystem(problem));
  return mostInformative([written.best, first.best]) === first.best ? first : written;
}

/** Solves a problem with triggers again with evenly spaced nodes, now that its durations are known. */
async function evened(
  { system: { problem } }: InteriorPointSolver,
  found: CaseSearch,
  isLifted: boolean,
  signal?: AbortSignal,
): Promise<{ solver: InteriorPointSolver; search: CaseSearch; stretches: number[] } | undefined> {
  const { best, parameters } = found;
  const isFree = (p: number): boolean => problem.phases[p].duration.isDefaultBound.includes(true);
  if (best.status !== "converged" || !triggeredPhases(problem).values().some(isFree)) {
    return undefined;
  }
  const guesses = evaluate(problem.phases.map(({ duration }) => duration.guess), parameters);
  const stretches = phaseDurations(problem, best.points).map((duration, p) =>
    duration / guesses[p]
  );
  const even = withEvenNodes(problem, stretches);
  const solver = new InteriorPointSolver(
    isLifted ? liftedSystem(even)! : buildSystem(even),
    signal,
  );
  const search = { ...found, ...await searchFrom(solver, parameters, nearStart(best)) };
  return search.best.status === "converged" ? { solver, search, stretches } : undefined;
}

/**
 * The node counts to solve on, coarsest first, doubling each time. They end at the problem's own count,
 * or go as high as is allowed if the count `isOpen` to choice.
 */
export function gridsFor(problem: ControlProblem, isOpen: boolean): number[] {
  const { nodes } = problem.settings;
  const grids: number[] = [];
  const end = isOpen ? LIMITS.nodes + 1 : problem.time.step ? 0 : nodes;
  for (let grid = nodesFor(problem, DEFAULT_NODES); grid < end; grid *= 2) grids.push(grid);
  return isOpen ? grids : [...grids, nodes];
}

/**
 * Solves the nominal case. A typical dispersed case replaces it if only that can be solved, or if its
 * scales are very different, as when the nominal case is at rest.
 */
async function solveTypical(
  problem: Problem,
  solver: InteriorPointSolver,
  nodes: number,
  method: Method,
): Promise<CaseSearch> {
  const starts = method === "fast" ? STARTS : { ...STARTS, least: 1 };
  const search = async (parameters: Float64Array): Promise<CaseSearch> => (
    { ...await searchStarts(solver, parameters, nodes, starts), parameters }
  );
  const nominal = await search(Float64Array.from(problem.nominal));
  const parameters = typicalCase(problem);
  if (parameters.every((value, i) => value === nominal.parameters[i])) return nominal;
  const isAlike = ({ status, autoScaling }: AttemptResult): boolean =>
    status === "converged" && mismatch(autoScaling, nominal.best.autoScaling) < SCALE_MISMATCH;
  const isSolved = nominal.best.status === "converged";
  if (isSolved) {
    const guess = solver.guesser.shifted(nominal.best.points, nominal.parameters, parameters);
    const tolerance = Math.sqrt(problem.settings.fast.tolerance);
    const from = { ...nearStart(nominal.best, guess), scaling: undefined, tolerance };
    if (isAlike(await solver.run(parameters, from))) return nominal;
  }
  const typical = await search(parameters);
  if (isSolved && isAlike(typical.best)) return nominal;
  return typical.best.status === "converged" || typical.best.status === "unverified"
    ? typical
    : nominal;
}

/** A case whose entries lie alternately 3/4 and 1/4 of the way from their 5th to their 95th percentile. */
function typicalCase(problem: Problem): Float64Array {
  const ranges = usualRanges(problem);
  return Float64Array.from(problem.varied, (name, i) => {
    const [low, high] = ranges.get(name) ?? [problem.nominal[i], problem.nominal[i]];
    return low + (i % 2 === 0 ? 0.75 : 0.25) * (high - low);
  });
}

/** Solves on each finer grid in turn. If the node count `isOpen`, stops once doubling it gains too little. */
async function refined(
  solver: InteriorPointSolver,
  first: CaseSearch,
  grids: number[],
  isOpen: boolean,
): Promise<CaseSearch> {
  const { parameters } = first;
  const { maximize } = solver.system.problem;
  let coarse = first;
  for (const nodes of grids.slice(1)) {
    const { best } = coarse;
    const isSolved = best.status === "converged";
    // A finer grid may cure a failure but is expensive to search, so only two are tried.
    if (isOpen && !isSolved && nodes > grids[2]) break;
    const from = isSolved || best.status === "unverified"
      ? nearStart(best, regridded(solver.system.problem, best.points, nodes))
      : roughStart(0, nodes);
    let fine = { ...coarse, ...await searchFrom(solver, parameters, from) };
    if (!isOpen && fine.best.status !== "converged" && isSolved) {
      fine = {
        ...await searchStarts(solver, parameters, nodes, { ...STARTS, least: 1 }),
        parameters,
      };
    }
    const gains = fine.best.status === "converged" &&
      gainOver(best, fine.best, maximize) > 0.75 * GRID_LOSS;
    if (isOpen && isSolved && !gains) return coarse;
    coarse = fine;
  }
  return isOpen && coarse.best.status !== "converged" ? first : coarse;
}

/** Finds how few Runge-Kutta steps the back ends need, since the interior-point solver takes more. */
function withFewestSteps(
  { verifier, system }: InteriorPointSolver,
  found: CaseSearch,
): CaseSearch {
  const { best, parameters } = found;
  if (best.status !== "converged") return found;
  let steps = system.problem.settings.steps ?? stableSteps(best.points.length, best.autoScaling);
  for (let more; (more = verifier.stepsFor(parameters, best, steps)) > steps;) steps = more;
  return { ...found, best: { ...best, steps } };
}
