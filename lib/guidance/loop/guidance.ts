import { packed } from "../../base/numbers/buffers.ts";
import type { Case } from "../../study/cases/cases.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import { LIMITS } from "../../limits.ts";
import { meshOf } from "../../problem/language/mesh.ts";
import type { SolveResult } from "../../solver/attempts/result.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { nodeTimes } from "../../transcription/mesh/times.ts";
import type { FlightProgress, Leg } from "../vehicle/leg.ts";
import { type GuidancePlan, placeAt } from "../vehicle/plan.ts";
import type { Vehicles } from "../vehicle/pool.ts";
import type { Planner } from "../planning/planner.ts";
import type { Replan, Replanner } from "../planning/replanner.ts";
import { counterparts, type Planned } from "../planning/rest_of_plan.ts";
import { PATH_POINTS, type PlanRecord, type TrueFlight, TrueFlights } from "./true_flight.ts";

/** The feedback corrects the controls at least this many times in as long as the first plan lasts. */
const HOLDS = 64;
/** A flight whose plans keep putting its end off is not planned again after this many times the first plan's duration. */
const LONGEST = 10;
/** A plan has a period left if it lacks no more than this share of one, which is what f32 leaves of a time. */
const ROUNDING = 1e-5;

/** Flies cases in closed loop: it sends the vehicle along a plan, sees where that has come to, and plans again. */
export class Guidance {
  #period?: Compiled;
  #flights: TrueFlights;
  /** Where the system has the user's states and controls, and the dilation. */
  #places: number[];

  /** `system` is the one that first plans are solutions of. */
  constructor(
    readonly planner: Planner,
    readonly system: System,
    readonly vehicles: Vehicles,
    readonly replanner: Replanner | undefined,
    readonly trace: boolean,
  ) {
    const { period } = planner.simulation;
    this.#period = period && compileJs([period]);
    const { states, controls } = system.problem;
    this.#places = [
      ...states.keys(),
      ...controls.map((_, j) => system.states + j),
      system.variables.length - 1,
    ];
    this.#flights = new TrueFlights(planner.simulation.vehicle, system.problem);
  }

  /** `known` are the planner's parameters, for which `first` was found. */
  async fly(one: Case, known: Float64Array, first: SolveResult): Promise<TrueFlight> {
    const { planner: { navigation }, replanner } = this, { parameters } = one;
    const period = this.#periodOf(parameters), duration = this.#durationOf(first);
    let planned: Replan = { system: this.system, result: first }, shareLeft = 1;
    let plan = this.#planOf(planned, known, 0, first), endTime = duration;
    let progress = this.#start(one, plan), noise = navigation.draw(one, 0);
    const paths: Float64Array[] = [],
      records: PlanRecord[] = [],
      legs: Omit<Leg, "progress">[] = [];
    for (let count = 1;; count++) {
      const time = count * period, intervals = plan.nodes.length - 1;
      const isDue = endTime - time >= period * (1 - ROUNDING) && count < LIMITS.plans &&
        time < LONGEST * duration;
      const place = isDue ? placeAt(plan, time) : intervals, spacing = duration / (2 * PATH_POINTS);
      legs.push({ parameters, plan, noise, end: place, spacing });
      const flown = await this.vehicles.ask({ ...legs.at(-1)!, progress });
      progress = flown.progress;
      paths.push(flown.path);
      if (!isDue || progress.hasEnded) break;

      noise = navigation.draw(one, count);
      const point = progress.point.slice();
      point.set(navigation.see(parameters, progress.point, noise));
      const share = shareLeft * (1 - place / intervals);
      const situation = { parameters: known, point, timeLeft: endTime - time, shareLeft: share };
      const attempts: SolveResult[] = [];
      const next = await replanner!.plan(situation, { last: planned, place, first }, attempts);
      if (next) [planned, shareLeft, endTime] = [next, share, time + this.#durationOf(next.result)];
      records.push({
        time,
        endTime,
        outcome: !next ? "failed" : next.fallsShort ? "relaxed" : "converged",
        attempts: this.trace ? attempts : [],
      });
      if (!next) continue;
      plan = this.#planOf(planned, known, time, first);
      progress = atStartOf(plan, progress);
    }
    progress = this.#flights.marked(progress);
    if (this.#flights.isFlownTwice) {
      progress = this.#flights.marked(await this.#again(one, legs, progress));
    }
    return this.#flights.conclude(parameters, first, progress, paths, records);
  }

  close(): void {
    this.vehicles.close();
    this.replanner?.close();
  }

  /** A case in which the period is not above zero is planned once. */
  #periodOf(parameters: Float64Array): number {
    const value = new Float64Array(1);
    this.#period?.(value, parameters);
    return value[0] > 0 ? value[0] : Infinity;
  }

  #planOf(
    { system, result }: Planned,
    parameters: Float64Array,
    startTime: number,
    first: SolveResult,
  ): GuidancePlan {
    const { points, steps } = result;
    const { problem } = this.system, mesh = meshOf(problem, points.length);
    const places = this.#places, own = counterparts(this.system, system);
    const nodes = packed(points.map(() => places.length));
    // A plan in flight has no design values of its own.
    points.forEach((point, k) =>
      places.forEach((place, i) => nodes[k][i] = point[own[place]] ?? first.points[0][place])
    );
    const share = Math.min(this.#durationOf(result) / this.#durationOf(first) || 1, LONGEST);
    const holds = Math.max(steps, Math.ceil(HOLDS * share / (points.length - mesh.counts.length)));
    // As fine as the flight check's steps were in the first plan.
    const fine = Math.max(problem.settings.check.steps * share, 8 * steps);
    return {
      ...{ parameters, startTime, nodes, mesh, leastHolds: steps },
      scales: places.slice(0, -1).map((place) => first.autoScaling.natural[place]),
      ...this.planner.simulation.feedback
        ? { holds, steps: Math.ceil(fine / holds) }
        : { holds: 1, steps: Math.ceil(fine) },
    };
  }

  #durationOf({ points }: SolveResult): number {
    return nodeTimes(this.system.problem, points).at(-1)!;
  }

  /** Flies the same legs once more, now that `initial(...)` and `final(...)` are known along the way. */
  async #again(
    one: Case,
    legs: Omit<Leg, "progress">[],
    ended: FlightProgress,
  ): Promise<FlightProgress> {
    let progress = this.#start(one, legs[0].plan, ended.point);
    for (const [i, leg] of legs.entries()) {
      if (i > 0 && leg.plan !== legs[i - 1].plan) progress = atStartOf(leg.plan, progress);
      ({ progress } = await this.vehicles.ask({ ...leg, progress }));
    }
    return progress;
  }

  /** The marks are taken from `marked`, if the flight has been flown before. */
  #start(one: Case, plan: GuidancePlan, marked?: Float64Array): FlightProgress {
    const { functionals, constraints, names } = this.planner.simulation.vehicle;
    const [point, offGrid, highest, lowest, limit, term] = packed([
      functionals.first + functionals.list.length,
      names.tables.all.size,
      ...Array(4).fill(constraints.length),
    ]);
    point.set(this.planner.startOf(one, referenceAtStart(plan)));
    functionals.list.forEach(({ kind }, i) => {
      const entry = functionals.first + i;
      point[entry] =
        { integral: 0, peak: -Infinity, trough: Infinity, mark: marked?.[entry] ?? 0 }[kind];
    });
    highest.fill(-Infinity);
    lowest.fill(Infinity);
    return atStartOf(plan, {
      point,
      highest,
      lowest,
      limit,
      term,
      offGrid,
      phase: -1,
      hasEnded: false,
    });
  }
}

function atStartOf(
  plan: GuidancePlan,
  progress: Omit<FlightProgress, "place" | "reference">,
): FlightProgress {
  return { ...progress, place: 0, reference: referenceAtStart(plan) };
}

/** A `point` has the time where a node has the dilation. */
function referenceAtStart({ nodes: [node], startTime }: GuidancePlan): Float64Array {
  return node.with(-1, startTime);
}
