import type { Server } from "../../base/threads/service.ts";
import { LIMITS } from "../../limits.ts";
import { pointAtStart } from "../../problem/derived/remainder.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Case } from "../../problem/sampling/case.ts";
import type { AttemptResult } from "../../solver/attempts/result.ts";
import type { Solver } from "../../solver/running/solver.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { firstPlan, placeAt } from "../planning/plan.ts";
import type { Planner } from "../planning/planner.ts";
import { Replanner } from "../planning/replanner.ts";
import { vehicleEquations } from "../vehicle/equations.ts";
import {
  type FlightProgress,
  type FlownLeg,
  type Leg,
  onNewPlan,
  progressAtStart,
  referenceAtStart,
} from "../vehicle/leg.ts";
import type { GuidancePlan } from "../vehicle/plan.ts";
import vehicleService from "../vehicle/vehicle_service.ts";
import { FlightRecord } from "./flight_record.ts";
import { Handover, MOST_DURATION_RATIO } from "./handover.ts";
import { PATH_POINTS, type PlanRecord, type TrueFlight, TrueFlights } from "./true_flight.ts";

/** The relative tolerance in testing whether a plan has a full period left, since its times come from f32. */
const ROUNDING = 1e-5;
/**
 * Legs queued per worker before another is used. They take about as long as setting up a worker's
 * vehicle.
 */
const BACKLOG = 64;

/** Flies cases in closed loop: follow the plan for one period, read the navigated state, and plan again. */
export class Guidance {
  #period?: Compiled;
  #handover: Handover;
  #flights: TrueFlights;

  /** With `trace`, the attempts of each re-plan are kept. */
  static async open(planner: Planner, solver: Solver, trace: boolean): Promise<Guidance> {
    const { simulation } = planner;
    const { system } = solver.setUp;
    const replanning = simulation.period &&
      { replanner: new Replanner(solver, false), record: new FlightRecord(planner) };
    const equations = vehicleEquations(simulation, system.problem);
    const vehicles = await solver.resources.helpers.open(vehicleService, equations, {
      backlog: BACKLOG,
    });
    return new Guidance(planner, system, vehicles, replanning, trace);
  }

  private constructor(
    readonly planner: Planner,
    readonly system: System,
    readonly vehicles: Server<Leg, FlownLeg>,
    readonly replanning: { replanner: Replanner; record: FlightRecord } | undefined,
    readonly trace: boolean,
  ) {
    const { period, vehicle, feedback } = planner.simulation;
    this.#period = period && compileJs([period]);
    this.#handover = new Handover(system, feedback);
    this.#flights = new TrueFlights(vehicle, system.problem);
  }

  /** `known` are the planner's parameters, for which `first` was found. */
  async fly(one: Case, known: Float64Array, first: AttemptResult): Promise<TrueFlight> {
    const { navigation, problem: { clock } } = this.planner;
    const { parameters } = one;
    const period = this.#periodOf(parameters);
    let plan = firstPlan(this.system, known, first);
    const duration = plan.endTime;
    const spacing = duration / (2 * PATH_POINTS);
    let handed = this.#handover.of(plan);
    let progress = this.#start(one, handed);
    let noise = navigation.draw(one, 0);
    const paths: Float64Array[] = [];
    const records: PlanRecord[] = [];
    const legs: Omit<Leg, "progress">[] = [];
    for (let count = 1;; count++) {
      const time = count * period;
      const isDue = plan.endTime - time >= period * (1 - ROUNDING) && count < LIMITS.plans &&
        time < MOST_DURATION_RATIO * duration;
      const end = isDue ? placeAt(plan, time) : handed.nodes.length - 1;
      legs.push({ parameters, plan: handed, noise, end, spacing });
      const flown = await this.vehicles.ask({ ...legs.at(-1)!, progress });
      progress = flown.progress;
      paths.push(flown.path);
      if (!isDue || progress.hasEnded) break;

      const { replanner, record } = this.replanning!;
      noise = navigation.draw(one, count);
      const start = { point: paths[0], noise: legs[0].noise };
      const point = record.pointAt(parameters, start, { point: progress.point, noise });
      point[clock.value] = time;
      const { solved, plan: next } = await replanner.replan(plan, known, point);
      const isFound = solved.figures.status === "converged";
      if (isFound) {
        plan = next;
        handed = this.#handover.of(plan);
        progress = onNewPlan(progress, handed);
      }
      records.push({
        time,
        endTime: plan.endTime,
        outcome: !isFound ? "failed" : plan.fallsShort ? "relaxed" : "converged",
        attempts: this.trace ? solved.history : [],
      });
    }
    progress = this.#flights.marked(progress);
    if (this.#flights.isFlownTwice) {
      progress = this.#flights.marked(await this.#again(one, legs, progress));
    }
    return this.#flights.conclude(parameters, first, progress, paths, records);
  }

  /** A case's re-planning period. Infinity, for no re-planning, if it has none or it is not positive. */
  #periodOf(parameters: Float64Array): number {
    const value = new Float64Array(1);
    this.#period?.(value, parameters);
    return value[0] > 0 ? value[0] : Infinity;
  }

  /** Flies the same legs once more, now that `initial(...)` and `final(...)` are known along the way. */
  async #again(
    one: Case,
    legs: Omit<Leg, "progress">[],
    ended: FlightProgress,
  ): Promise<FlightProgress> {
    const { first, list } = this.planner.simulation.vehicle.functionals;
    let progress = this.#start(one, legs[0].plan);
    list.forEach(({ kind }, i) => {
      if (kind === "mark") progress.point[first + i] = ended.point[first + i];
    });
    for (const [i, leg] of legs.entries()) {
      if (i > 0 && leg.plan !== legs[i - 1].plan) progress = onNewPlan(progress, leg.plan);
      ({ progress } = await this.vehicles.ask({ ...leg, progress }));
    }
    return progress;
  }

  #start(one: Case, plan: GuidancePlan): FlightProgress {
    const { vehicle } = this.planner.simulation;
    const point = pointAtStart(vehicle, this.planner.startOf(one, referenceAtStart(plan)));
    return progressAtStart(vehicle, point, plan);
  }
}
