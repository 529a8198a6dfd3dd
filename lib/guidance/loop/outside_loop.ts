/** Guidance for a vehicle that someone else simulates, and of which it is only told the state now and then. */
import { compileFlight } from "../../flight/integration/compiled_flight.ts";
import { type AttemptResult, type Solved, solvedAs } from "../../solver/attempts/result.ts";
import type { Solver } from "../../solver/running/solver.ts";
import { placeAt, type Plan } from "../planning/plan.ts";
import { type Replanned, Replanner } from "../planning/replanner.ts";
import { counterparts } from "../planning/rest_of_plan.ts";
import { progressAtStart } from "../vehicle/leg.ts";
import { Vehicle } from "../vehicle/vehicle.ts";
import { Handover } from "./handover.ts";

/** A plan, with the planner's `point` at its start, which holds what the flight had gathered by then. */
export interface Underway {
  plan: Plan;
  point: Float64Array;
}

export interface NextPlan extends Underway {
  /** Its best result is judged by the problem as it is written, also where the plan is relaxed. */
  solved: Solved;
  /** Whether a plan was found that can be flown, be it only the nearest to what was asked. */
  isFound: boolean;
}

export class OutsideLoop {
  #replanner: Replanner;
  #handover: Handover;
  /** Flies plans by the planner's own equations. */
  #model: Vehicle;

  constructor(readonly solver: Solver) {
    const { system } = solver.setUp;
    this.#replanner = new Replanner(solver, true);
    this.#handover = new Handover(system, false);
    this.#model = new Vehicle(compileFlight(system.problem));
  }

  /** Plans again from the `states` at a time within the last plan. They lack the design values. */
  async replan(
    last: Underway,
    time: number,
    states: number[],
    known: Float64Array,
  ): Promise<NextPlan> {
    const point = this.#followed(last, time);
    point.set(states);
    // Other parameters may have brought the targets within reach again.
    const isSame = known.every((value, i) => value === last.plan.parameters[i]);
    const from = isSame ? last.plan : { ...last.plan, level: 0, fallsShort: false };
    const replanned = await this.#replanner.replan(from, known, point);
    const { plan, solved } = replanned;
    const best = plan.level === 0 ? solved.best : this.#judgedStrictly(replanned);
    const isFound = solved.figures.status === "converged";
    return { plan, point, solved: solvedAs(best, solved.history), isFound };
  }

  /** The `point` at a time, had the vehicle followed the plan exactly. That is all that is known of the way there. */
  #followed({ plan, point: start }: Underway, time: number): Float64Array {
    const { problem } = this.solver.setUp.system;
    const { first, list } = problem.functionals;
    const handed = this.#handover.of(plan);
    const point = start.slice();
    const end = handed.nodes.at(-1)!.with(-1, plan.endTime);
    list.forEach((one, i) => {
      if (one.kind === "mark" && one.at === "final") point[first + i] = end[one.variable];
    });
    this.#model.fly({
      parameters: plan.parameters,
      plan: handed,
      noise: new Float64Array(),
      // Only a first plan begins the flight, and so sets `initial(...)`.
      progress: { ...progressAtStart(problem, point, handed), phase: plan.startTime > 0 ? 0 : -1 },
      end: placeAt(plan, time),
      spacing: Infinity,
    });
    point[problem.clock.value] = time;
    return point;
  }

  /** A relaxed plan has its own cost and no final values. This flies it against those of the problem. */
  #judgedStrictly({ plan, solved, parameters }: Replanned): AttemptResult {
    const { strict } = this.#replanner;
    const { guesser, verifier } = strict.tools;
    const { result } = plan;
    const same = counterparts(strict.system, plan.system);
    const points = result.points.map((point) => Float64Array.from(same, (i) => point[i] ?? 0));
    const tolerances = strict.tolerancesOf(plan.first);
    const ending = { ...result, points: guesser.completed(parameters, points) };
    const judged = verifier.verify(parameters, ending, { tolerances });
    if (result.status !== "converged") return { ...judged, status: result.status };
    // A shortfall that is left at some price shows only that it is dear.
    const isInfeasible = solved.history.some(({ status }) => status === "infeasible") ||
      verifier.flightCheck.brokenAtEnds(parameters, tolerances.limitSizes) !== undefined;
    return judged.status === "unverified" && isInfeasible
      ? { ...judged, status: "infeasible" }
      : judged;
  }
}
