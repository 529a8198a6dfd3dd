import type { Workload } from "../../backends/choice/backends.ts";
import type { Server } from "../../base/threads/service.ts";
import { originOf } from "../../problem/derived/origin.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Case } from "../../problem/sampling/case.ts";
import type { AttemptResult } from "../../solver/attempts/result.ts";
import type { Solver } from "../../solver/running/solver.ts";
import { firstPlan, handedOver, userPlaces } from "../planning/plan.ts";
import type { Planner } from "../planning/planner.ts";
import { Replanner } from "../planning/replanner.ts";
import { Launch } from "../vehicle/launch.ts";
import type { FlownLeg, LegRequest } from "../vehicle/leg.ts";
import { Tuner } from "../vehicle/tuning.ts";
import vehicleService, { predictingSystem, trueSystem } from "../vehicle/vehicle_service.ts";
import { GuidedFlight, type Loop } from "./guided_flight.ts";
import { type TrueFlight, TrueFlights } from "./true_flight.ts";

/** Legs queued per worker before another is used. They take about as long as setting up a worker's vehicle. */
const BACKLOG = 16;

/** The closed loop of one problem: its vehicle, its feedback and its re-planning. */
export class Guidance {
  #loop: Loop;
  #times: Compiled;
  #flights: TrueFlights;

  /** With `trace`, a flight keeps its log and the attempts of each re-plan. */
  static async open(planner: Planner, solver: Solver, workload: Workload): Promise<Guidance> {
    const setup = { study: originOf(planner.study), planner: planner.origin };
    return new Guidance(
      planner,
      solver,
      await solver.resources.helpers.open(vehicleService, setup, { backlog: BACKLOG }),
      workload,
    );
  }

  private constructor(
    readonly planner: Planner,
    solver: Solver,
    vehicles: Server<LegRequest, FlownLeg>,
    { trace, jobs, plans }: Workload,
  ) {
    const { simulation, problem } = planner;
    const { system: whole, nominalSolution: { best, parameters } } = solver.setUp;
    const system = trueSystem(simulation, problem);
    const { period, overtime, replan, latency } = simulation.times;
    const magnitudes = userPlaces(whole).map((place) =>
      best.autoScaling.magnitudes.variables[place]
    );
    this.#loop = {
      whole,
      vehicles,
      trace,
      launch: new Launch(system),
      predicting: latency && new Launch(predictingSystem(simulation, problem)),
      tuner: simulation.feedback &&
        new Tuner(system, handedOver(whole, firstPlan(whole, parameters, best), 1), magnitudes),
      replanner: new Replanner(solver, false, jobs * (plans - 1)),
    };
    this.#times = compileJs(
      [period, overtime, replan, latency].map((node) => node ?? simulation.vehicle.graph.zero),
    );
    this.#flights = new TrueFlights(system, simulation, best);
  }

  /** `known` are the planner's parameters, for which `first` was found. */
  async fly(one: Case, known: Float64Array, first: AttemptResult): Promise<TrueFlight> {
    const values = new Float64Array(4);
    this.#times(values, this.#loop.launch.prepare(one).given);
    // A dispersed time that is not above zero counts as left out.
    const [period, overtime, replan, latency] = values.map((value) => value > 0 ? value : 0);
    const flight = new GuidedFlight(this.#loop, one, firstPlan(this.#loop.whole, known, first), {
      period,
      overtime,
      replan,
      latency,
    });
    await flight.fly();
    this.#flights.mark(flight.progress);
    if (this.#flights.isFlownTwice) {
      await flight.flyAgain();
      this.#flights.mark(flight.progress);
    }
    return this.#flights.conclude(flight);
  }
}
