/** Chooses a study's mesh, by solving its nominal case on finer ones. docs/methods.md has the rules. */
import { LIMITS } from "../../limits.ts";
import { OUTCOME } from "../../methods/scp/backend.ts";
import { type ControlProblem, triggeredPhases } from "../../problem/language/control_problem.ts";
import { nodesFor } from "../../problem/language/node_counts.ts";
import { DEFAULT_NODES } from "../../problem/language/settings.ts";
import { locate, type Mesh, meshOf, subdivided } from "../../transcription/mesh/mesh.ts";
import { withNodeCount } from "../../transcription/mesh/pins.ts";
import { nodeTimes, regridded, retimed } from "../../transcription/mesh/times.ts";
import type { InteriorPointAttempt } from "../attempts/attempt.ts";
import type { InteriorPointSolver } from "../attempts/interior_point_solver.ts";
import { type AttemptResult, mostInformative } from "../attempts/result.ts";
import { nearStart, roughStart } from "../starts/interior_point_starts.ts";
import { withNodesOnEdges } from "./trigger_edges.ts";
import {
  type CaseSearch,
  costMeasure,
  gainOver,
  searchFrom,
  searchStarts,
  STARTS,
} from "./multi_start.ts";

/**
 * A mesh is kept if twice the nodes gain less than this fraction of the cost. The loss of an even mesh falls with the
 * square of the spacing, so that gain is 3/4 of a loss of 0.3%. Beside a thin layer it falls more slowly.
 */
const LEAST_GAIN = { even: 0.00225, adapted: 0.001 };
/** An even mesh has at most this many nodes, and a case that fails is tried on up to so many. */
const MOST_EVEN = 200;
const MOST_SEARCHED = 4 * DEFAULT_NODES;
/** The intervals with the largest errors are cut, as many as hold this fraction of the error (Dörfler's marking). */
const MARKED = 0.95;
/** A mesh is adapted from the start if doubling gains more than `gain`, and at most `intervals` of its intervals are marked. */
const THIN_LAYER = { gain: 0.02, intervals: 0.3 };

/** Where refining gains more than this, the starts were compared on too coarse a mesh. */
const MISLEADING_GAIN = 0.05;

/** A triggered limit binds if relaxing it by its size would save this fraction of the cost, to first order. */
const BINDING = 0.01;

/** An interval beside a thin layer or a pole is cut into so many parts, and for a pole up to so many times over. */
const PARTS = 4;
const MOST_CUTS = 8;

export interface Refined extends CaseSearch {
  /** What the last refinement gained, if that called for another and there was no room for it. */
  gainAtLimit?: number;
}

/** The mesh on which starts are compared. */
export function coarsestMesh(problem: ControlProblem, isFree: boolean): Mesh {
  const { settings: { nodes }, time } = problem;
  const coarse = nodesFor(problem, DEFAULT_NODES);
  return meshOf(problem, isFree || (!time.step && coarse < nodes) ? coarse : nodes);
}

/** The mesh with about twice the nodes. An even one stays even. */
export function doubled(problem: ControlProblem, mesh: Mesh): Mesh {
  return mesh.isAdapted ? subdivided(mesh, () => 2) : meshOf(problem, 2 * mesh.nodes);
}

export class MeshRefinement {
  readonly problem: ControlProblem;

  constructor(readonly solver: InteriorPointSolver, readonly first: CaseSearch) {
    this.problem = solver.system.problem;
  }

  /** Doubles an even mesh up to so many nodes. */
  async toEven(nodes: number): Promise<CaseSearch> {
    let coarse = this.first;
    while (coarse.best.points.length < nodes && !coarse.best.isUnbounded) {
      const mesh = meshOf(this.problem, Math.min(2 * coarse.best.points.length, nodes));
      const fine = await this.#solveOn(coarse, mesh);
      const isLost = fine.best.status !== "converged" && coarse.best.status === "converged";
      coarse = isLost ? await this.#searchOn(mesh, { ...STARTS, least: 1 }) : fine;
    }
    return coarse;
  }

  /** Refines as far as pays. With `nodes`, an adapted mesh is then brought to so many. */
  async asNeeded(nodes?: number): Promise<Refined> {
    const found = await this.#refined(await this.#solved());
    const { mesh } = found.best.points;
    if (nodes === undefined || nodes === mesh.nodes) return found;
    return await this.#solveOn(
      found,
      mesh.isAdapted ? withNodeCount(mesh, nodes) : meshOf(this.problem, nodes),
    );
  }

  /** The first mesh on which the case converges: with nodes at its sharp times, and then with more nodes. */
  async #solved(): Promise<CaseSearch> {
    const { solver, first } = this;
    if (first.best.isUnbounded) return first;
    if (first.best.status === "converged") return await this.#onEdges(first);
    const guess = first.best.flight.finite && first.best.status === "unverified"
      ? first.best.points
      : solver.guesser.straight(first.parameters, first.best.points.mesh);
    const { mesh } = solver.withPins(first.parameters, guess);
    let base = mesh.isAdapted ? await this.#searchOn(mesh, STARTS) : first;
    base = await this.#resolved(await this.#onEdges(base));
    for (let coarse = base; coarse.best.status !== "converged";) {
      const finer = doubled(this.problem, coarse.best.points.mesh);
      // A solution that the flight check refuses is refined for as long as that halves its error.
      const isUnverified = coarse.best.status === "unverified";
      if (finer.nodes > (isUnverified ? LIMITS.nodes : MOST_SEARCHED + base.best.points.length)) {
        break;
      }
      const fine = await this.#solveOn(coarse, finer);
      if (fine.best.status === "converged") return await this.#onEdges(fine);
      if (
        finer.nodes >= MOST_SEARCHED &&
        !(isUnverified && fine.best.check.use < coarse.best.check.use / 2)
      ) break;
      coarse = fine;
    }
    return mostInformative([first.best, base.best]) === base.best ? base : first;
  }

  /** Puts nodes on the triggers' edges, if a triggered limit binds, or if that solves a case that has failed. */
  async #onEdges(found: CaseSearch): Promise<CaseSearch> {
    if (found.best.isOnEdges || triggeredPhases(this.problem).size === 0) return found;
    const { solver } = this;
    const isSolved = found.best.status === "converged";
    if (isSolved && !this.#doesTriggerBind(found.best)) return found;
    const from = isSolved ? found.best : await this.#withoutTriggers(found);
    if (from === undefined) return found;
    const guess = withNodesOnEdges(solver.verifier.flightCheck, found.parameters, from.points);
    const split = await this.#searchFrom(found, { ...nearStart(from, guess), isOnEdges: true });
    if (isSolved) {
      return split.best.status === "converged" && this.#gain(found, split) > -LEAST_GAIN.even
        ? split
        : found;
    }
    return split.best.status === "converged" || split.best.status === "unverified" ? split : found;
  }

  /** Cuts the intervals for which the most Runge-Kutta steps are too few, as beside a pole. */
  async #resolved(found: CaseSearch): Promise<CaseSearch> {
    for (
      let cuts = 0;
      cuts < MOST_CUTS && found.best.status === "unverified" && found.best.unresolved?.length;
      cuts++
    ) {
      const { points: { mesh }, unresolved } = found.best;
      if (mesh.nodes + PARTS * unresolved.length > LIMITS.nodes) break;
      const finer = await this.#solveOn(
        found,
        subdivided(mesh, (k) => unresolved.includes(k) ? PARTS : 1),
      );
      if (mostInformative([found.best, finer.best]) !== finer.best) break;
      found = finer;
    }
    return found;
  }

  #doesTriggerBind(result: AttemptResult): boolean {
    const { prices, tolerances: { limitSizes } } = result;
    return this.problem.constraints.some(({ guards }, c) =>
      guards.length > 0 && prices[c] * limitSizes[c] > BINDING * costMeasure(result)
    );
  }

  async #withoutTriggers({ parameters, best }: CaseSearch): Promise<AttemptResult | undefined> {
    for (let start = 0; start < STARTS.least; start++) {
      const attempt = {
        ...roughStart(start, best.points.mesh),
        isOnEdges: true,
        ignoresTriggers: true,
      };
      const result = await this.solver.run(parameters, attempt);
      if (result.outcome === OUTCOME.converged) return result;
    }
  }

  async #refined(first: CaseSearch): Promise<Refined> {
    let gain = 0;
    let hasRestarted = false;
    for (let coarse = first;;) {
      const { mesh } = coarse.best.points;
      const finer = doubled(this.problem, mesh);
      if (coarse.best.status !== "converged") return coarse;
      if (mesh.nodes > LIMITS.nodes * 0.8) return { ...coarse, gainAtLimit: gain };
      const fine = await this.#solveOn(coarse, finer);
      gain = this.#gain(coarse, fine);
      // An equality that does not hold between the nodes may flatter a coarse mesh.
      if (coarse.best.isBeyondBackEnds) gain = Math.abs(gain);
      if (
        !hasRestarted && !mesh.isAdapted && gain < MISLEADING_GAIN &&
        this.#gain(first, fine) > MISLEADING_GAIN
      ) {
        // A mesh that was far too coarse may have led to the wrong local optimum, so the guess is tried on a good one.
        hasRestarted = true;
        const again = await this.#searchOn(finer, { least: 1, most: 1 }, fine.best.isOnEdges);
        if (this.#gain(fine, again) > LEAST_GAIN.even) {
          coarse = again;
          continue;
        }
      }
      if (!(gain > LEAST_GAIN[mesh.isAdapted ? "adapted" : "even"])) return coarse;
      const marked = markedIntervals(fine.best, mesh, this.solver.system.states);
      const isThin = gain > THIN_LAYER.gain && marked.size <= THIN_LAYER.intervals * mesh.nodes;
      if (!mesh.isAdapted && !isThin && finer.nodes <= MOST_EVEN) {
        coarse = fine;
        continue;
      }
      const [from, to] = [coarse, fine].map((one) =>
        this.#mayHoldNodes(one)
          ? { ...one, best: { ...one.best, points: retimed(one.best.points) } }
          : one
      );
      const cut = subdivided(
        from.best.points.mesh,
        (k) => marked.has(k) ? (isThin ? PARTS : 2) : 1,
      );
      const next = await this.#solveOn(
        to,
        cut.nodes > LIMITS.nodes ? withNodeCount(cut, LIMITS.nodes) : cut,
      );
      // If the marked intervals do not bring half of the gain, the error was not there.
      if (this.#gain(coarse, next) > gain / 2) coarse = next;
      else if (finer.nodes <= LIMITS.nodes) coarse = to;
      else return { ...coarse, gainAtLimit: gain };
    }
  }

  /** On an adapted mesh the nodes need not move, and the solver is far quicker if they do not. Pins and edges need them to. */
  #mayHoldNodes({ best }: CaseSearch): boolean {
    return !best.isOnEdges && !best.points.mesh.pins?.some((pin) => pin >= 0);
  }

  #gain(before: CaseSearch, after: CaseSearch): number {
    return after.best.status === "converged"
      ? gainOver(before.best, after.best, this.problem.maximize)
      : 0;
  }

  #solveOn(from: CaseSearch, mesh: Mesh): Promise<CaseSearch> {
    const { best } = from;
    const isNear = best.status === "converged" || best.status === "unverified";
    return this.#searchFrom(
      from,
      isNear
        ? {
          ...nearStart(best, regridded(best.points, mesh)),
          holdsNodes: mesh.isAdapted && this.#mayHoldNodes(from),
        }
        : { ...roughStart(0, mesh), movesNodes: mesh.isAdapted },
    );
  }

  async #searchFrom(from: CaseSearch, attempt: InteriorPointAttempt): Promise<CaseSearch> {
    return { ...from, ...await searchFrom(this.solver, from.parameters, attempt) };
  }

  async #searchOn(mesh: Mesh, starts: typeof STARTS, isOnEdges?: boolean): Promise<CaseSearch> {
    const { parameters } = this.first;
    return { ...await searchStarts(this.solver, parameters, mesh, starts, isOnEdges), parameters };
  }
}

/**
 * The intervals of a `coarse` mesh on which it is furthest from following a finer solution's controls: by
 * ∫ ‖(u − its interpolant) / scale‖² dt, which is what the cost loses to second order.
 */
function markedIntervals(
  { points, autoScaling: { scales } }: AttemptResult,
  coarse: Mesh,
  firstControl: number,
): Set<number> {
  const interpolant = regridded(regridded(points, coarse), points.mesh);
  const times = nodeTimes(points);
  const errors = coarse.densities.map(() => 0);
  const { phaseOf, places } = points.mesh;
  points.forEach((point, k) => {
    const [interval] = locate(coarse, phaseOf[k], places[k]);
    const duration = ((times[k + 1] ?? times[k]) - (times[k - 1] ?? times[k])) / 2;
    for (let j = firstControl; j < point.length - 1; j++) {
      errors[interval] += duration * ((point[j] - interpolant[k][j]) / scales[j]) ** 2;
    }
  });
  let left = MARKED * errors.reduce((a, b) => a + b);
  return new Set(
    [...errors.keys()].sort((a, b) => errors[b] - errors[a]).filter((k) =>
      (left -= errors[k]) + errors[k] > 0
    ),
  );
}
