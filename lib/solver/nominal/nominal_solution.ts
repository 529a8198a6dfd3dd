import { evaluate } from "../../problem/graph/walk.ts";
import { LIMITS } from "../../limits.ts";
import { nodesFor } from "../../problem/language/mesh.ts";
import {
  isGridOpen,
  type Problem,
  triggeredPhases,
  withEvenNodes,
  withNodes,
} from "../../problem/language/problem.ts";
import { DEFAULT_NODES, type Method } from "../../problem/language/settings.ts";
import { usualRanges } from "../../problem/sampling/sampling.ts";
import { mismatch } from "../../transcription/scaling/auto_scaler.ts";
import { liftedSystem } from "../../transcription/formulation/lifting.ts";
import { buildSystem, type System } from "../../transcription/formulation/system.ts";
import { phaseDurations, regridded } from "../../transcription/mesh/times.ts";
import { gainOver, type Search, searchStarts } from "./multi_start.ts";
import { nearStart, NewtonSolver, STRETCHES } from "../attempts/interior_point_solver.ts";
import { solvedBy } from "../attempts/result.ts";
import { stableSteps } from "../attempts/verifier.ts";

/** The guesses that the nominal case is solved from, and the most if none of those converges. */
export const STARTS = { least: 4, most: STRETCHES.length };
/** The share of the cost that the grid may cost. Its error falls with its square, so the next grid gains 3/4 of that. */
const GRID_LOSS = 0.003;
/** Two solutions are unlike if a scale differs by this factor. */
export const UNLIKE = 5;

/** What a study starts from. It depends on the problem alone. */
export interface NominalSolution extends Search {
  /** The formulation that suits the problem, with the nodes that were chosen in its settings. */
  system: System;
  isLifted: boolean;
  /** What `withEvenNodes` was given, if the problem has triggers. */
  stretches?: number[];
  /** Those of the nominal case, or of a typical one if that is unlike it. */
  parameters: Float64Array;
}

type CaseSearch = Search & { parameters: Float64Array };

/**
 * Solves the nominal case by Newton's method, from several guesses. The lifted formulation is kept unless
 * the case then fails, as it does where an auxiliary variable is not as tight as it should be.
 */
export async function solveNominal(
  problem: Problem,
  method: Method,
  signal?: AbortSignal,
): Promise<NominalSolution> {
  const lifted = method === "fast" ? liftedSystem(problem) : undefined;
  const isOpen = method === "fast" && isGridOpen(problem);
  const grids = gridsFor(problem, isOpen);
  const solveAs = async (system: System): Promise<NominalSolution> => {
    const isLifted = system === lifted, free = new NewtonSolver(system, signal);
    const typical = await solveTypical(free, grids[0], method);
    const { solver = free, search = typical, stretches } =
      await evened(free, typical, isLifted, signal) ?? {};
    const found = await refined(solver, search, grids, isOpen);
    return {
      ...await withFewestSteps(solver, found),
      system: {
        ...solver.system,
        problem: withNodes(solver.system.problem, found.best.points.length),
      },
      isLifted,
      stretches,
    };
  };
  const first = await solveAs(lifted ?? buildSystem(problem));
  if (!lifted || first.best.status === "converged") return first;
  const written = await solveAs(buildSystem(problem));
  return solvedBy([written.best, first.best]).best === first.best ? first : written;
}

/** Solves a problem with triggers again with its nodes kept even, now that its durations are known. */
async function evened(
  { system: { problem } }: NewtonSolver,
  found: CaseSearch,
  isLifted: boolean,
  signal?: AbortSignal,
): Promise<{ solver: NewtonSolver; search: CaseSearch; stretches: number[] } | undefined> {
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
  const solver = new NewtonSolver(isLifted ? liftedSystem(even)! : buildSystem(even), signal);
  const search = { ...found, ...await solver.solve(parameters, nearStart(best)) };
  return search.best.status === "converged" ? { solver, search, stretches } : undefined;
}

/**
 * The starts are compared on the coarsest grid, and each further one has twice the nodes. They go up to the
 * problem's own, or as far as they can if the choice is open.
 */
export function gridsFor(problem: Problem, isOpen: boolean): number[] {
  const { nodes } = problem.settings, grids: number[] = [];
  const end = isOpen ? LIMITS.nodes + 1 : problem.time.step ? 0 : nodes;
  for (let grid = nodesFor(problem, DEFAULT_NODES); grid < end; grid *= 2) grids.push(grid);
  return isOpen ? grids : [...grids, nodes];
}

/** The nominal case, unless a typical one has quite other scales, as when the nominal case is at rest. */
async function solveTypical(
  solver: NewtonSolver,
  nodes: number,
  method: Method,
): Promise<CaseSearch> {
  const { problem } = solver.system, starts = method === "fast" ? STARTS : { ...STARTS, least: 1 };
  const search = async (parameters: Float64Array): Promise<CaseSearch> => (
    { ...await searchStarts(solver, parameters, nodes, starts), parameters }
  );
  const nominal = await search(Float64Array.from(problem.nominal)),
    parameters = typicalCase(problem);
  if (parameters.every((value, i) => value === nominal.parameters[i])) return nominal;
  const isAlike = ({ status, autoScaling }: Search["best"]): boolean =>
    status === "converged" && mismatch(autoScaling, nominal.best.autoScaling) < UNLIKE;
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

/** A case from within the dispersion. */
function typicalCase(problem: Problem): Float64Array {
  const ranges = usualRanges(problem);
  return Float64Array.from(problem.varied, (name, i) => {
    const [low, high] = ranges.get(name) ?? [problem.nominal[i], problem.nominal[i]];
    return low + (i % 2 === 0 ? 0.75 : 0.25) * (high - low);
  });
}

/** Goes through the grids to the last one, or if the choice is open, until the next gains too little. */
async function refined(
  solver: NewtonSolver,
  first: CaseSearch,
  grids: number[],
  isOpen: boolean,
): Promise<CaseSearch> {
  const { parameters } = first, { maximize } = solver.system.problem;
  let coarse = first;
  for (const nodes of grids.slice(1)) {
    const { best } = coarse, isSolved = best.status === "converged";
    // A finer grid may cure a failure, but is dear to search.
    if (isOpen && !isSolved && nodes > grids[2]) break;
    const from = isSolved || best.status === "unverified"
      ? nearStart(best, regridded(solver.system.problem, best.points, nodes))
      : solver.roughStart(parameters, nodes, 0);
    let fine = { ...coarse, ...await solver.solve(parameters, from) };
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

/** Newton's method integrates more closely than the back ends need to. */
async function withFewestSteps(
  { verifier, system }: NewtonSolver,
  found: CaseSearch,
): Promise<CaseSearch> {
  const { best, parameters } = found;
  if (best.status !== "converged") return found;
  let steps = system.problem.settings.steps ?? stableSteps(best.points.length, best.autoScaling);
  for (let more; (more = await verifier.stepsFor(parameters, best, steps)) > steps;) steps = more;
  return { ...found, best: { ...best, steps } };
}
