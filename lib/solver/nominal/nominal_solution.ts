import { evaluate } from "../../problem/graph/walk.ts";
import { triggeredPhases, withEvenNodes } from "../../problem/language/control_problem.ts";
import { isNodeCountFree, type Problem } from "../../problem/language/problem.ts";
import { type Method } from "../../problem/language/settings.ts";
import { usualRanges } from "../../problem/sampling/sampling.ts";
import { liftedSystem } from "../../transcription/formulation/lifting.ts";
import { buildSystem, type System } from "../../transcription/formulation/system.ts";
import { phaseDurations } from "../../transcription/mesh/times.ts";
import { mismatch } from "../../transcription/scaling/auto_scaler.ts";
import { SCALE_MISMATCH } from "../attempts/attempt.ts";
import { InteriorPointSolver } from "../attempts/interior_point_solver.ts";
import { type AttemptResult, mostInformative } from "../attempts/result.ts";
import { stableSteps } from "../attempts/verifier.ts";
import { nearStart } from "../starts/interior_point_starts.ts";
import type { Mesh } from "../../transcription/mesh/mesh.ts";
import { coarsestMesh, MeshRefinement, type Refined } from "./mesh_refinement.ts";
import { type CaseSearch, searchFrom, searchStarts, STARTS } from "./multi_start.ts";

/** The solved nominal case, from which a study starts. It depends on the problem alone. */
export interface NominalSolution extends Refined {
  /** The formulation that suits the problem, with the nodes that were chosen in its settings. */
  system: System;
  isLifted: boolean;
  /** For a problem with triggers: each phase's duration divided by its guess, for `withEvenNodes`. */
  stretches?: number[];
  /** Whether the plant is too unstable to be flown open loop. */
  isUnstable: boolean;
  /** The nominal case's parameters, or a typical case's if `solveTypical` chose that instead. */
  parameters: Float64Array;
}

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
  const { nodes, mesh } = problem.settings;
  const isFree = method === "fast" && isNodeCountFree(problem);
  const mayAdapt = method === "fast" && mesh !== "even" && !problem.time.step;
  const isAdaptive = mayAdapt && (isFree || mesh === "adaptive");
  const solveAs = async (system: System): Promise<NominalSolution> => {
    const isLifted = system === lifted;
    const free = new InteriorPointSolver(system, signal);
    const typical = await solveTypical(problem, free, coarsestMesh(problem, isAdaptive), method);
    const { solver = free, search = typical, stretches } =
      await evened(free, typical, isLifted, signal) ?? {};
    const refinement = new MeshRefinement(solver, search);
    const found = isAdaptive
      ? await refinement.asNeeded(isFree ? undefined : nodes)
      : await refinement.toEven(nodes);
    const { status, points } = found.best;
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
      isUnstable: method === "fast" && status === "converged" &&
          solver.verifier.flightCheck.isUnstable(found.parameters, points) ||
        found.best.isByInterval,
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
  const stretches = phaseDurations(best.points).map((duration, p) => duration / guesses[p]);
  const even = withEvenNodes(problem, stretches);
  const solver = new InteriorPointSolver(
    isLifted ? liftedSystem(even)! : buildSystem(even),
    signal,
  );
  const search = { ...found, ...await searchFrom(solver, parameters, nearStart(best)) };
  return search.best.status === "converged" ? { solver, search, stretches } : undefined;
}

/**
 * Solves the nominal case. A typical dispersed case replaces it if only that can be solved, or if its
 * scales are very different, as when the nominal case is at rest.
 */
async function solveTypical(
  problem: Problem,
  solver: InteriorPointSolver,
  mesh: Mesh,
  method: Method,
): Promise<CaseSearch> {
  const starts = method === "fast" ? STARTS : { ...STARTS, least: 1 };
  const search = async (parameters: Float64Array): Promise<CaseSearch> => (
    { ...await searchStarts(solver, parameters, mesh, starts), parameters }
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
    // A few iterations show the scales, whether or not they converge.
    const { autoScaling } = await solver.run(parameters, {
      ...from,
      maxIterations: nominal.best.iterations,
    });
    if (mismatch(autoScaling, nominal.best.autoScaling) < SCALE_MISMATCH) return nominal;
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

/** Finds how few Runge-Kutta steps the back ends need, since the interior-point solver takes more. */
function withFewestSteps(
  { verifier, system }: InteriorPointSolver,
  found: Refined,
): Refined {
  const { best, parameters } = found;
  if (best.status !== "converged" || needsInteriorPoint(best)) return found;
  let steps = system.problem.settings.steps ?? stableSteps(best.points.length, best.autoScaling);
  for (let more; (more = verifier.stepsFor(parameters, best, steps)) > steps;) steps = more;
  return { ...found, best: { ...best, steps } };
}

/** Whether a solution has what only the interior-point solver has: implicit or very many steps, an adapted mesh, or nodes on a trigger's edges. */
export function needsInteriorPoint(
  { isStiff, isBeyondBackEnds, isOnEdges, points }: AttemptResult,
): boolean {
  return Boolean(isStiff || isBeyondBackEnds || isOnEdges || points.mesh.isAdapted);
}
