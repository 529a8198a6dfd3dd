/**
 * Guidance for a vehicle that the library's caller simulates, and whose state is known only at each
 * re-plan.
 */
import { compileFlight } from "../../flight/integration/compiled_flight.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import { type AttemptResult, type Solved, solvedAs } from "../../solver/attempts/result.ts";
import type { Solver } from "../../solver/running/solver.ts";
import { onMesh } from "../../transcription/mesh/times.ts";
import { placeAt, type Plan } from "../planning/plan.ts";
import { type Replanned, Replanner } from "../planning/replanner.ts";
import { counterparts } from "../planning/rest_of_plan.ts";
import { progressAtStart } from "../vehicle/leg.ts";
import { Vehicle } from "../vehicle/vehicle.ts";
import { Handover } from "./handover.ts";

/** A plan, and the planner's `point` at its start, which holds the integrals, peaks and troughs so far. */
export interface Underway {
  plan: Plan;
  point: Float64Array;
}

export interface NextPlan extends Underway {
  /** The solve, with its best result judged against the unrelaxed problem even if the plan is relaxed. */
  solved: Solved;
  /** Whether a plan was found that can be flown, even if only a relaxed one. */
  isFound: boolean;
  /** The problem that it was judged by. */
  remainder: ControlProblem;
}

export class ExternalLoop {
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

  /** Plans again from `states`, which exclude the design values, at a time within the last plan. */
  async replan(
    last: Underway,
    time: number,
    states: number[],
    known: Float64Array,
  ): Promise<NextPlan> {
    const point = this.#followed(last, time);
    point.set(states);
    // Changed parameters may have made the targets reachable again, so the relaxation is reset.
    const isSame = known.every((value, i) => value === last.plan.parameters[i]);
    const from = isSame ? last.plan : { ...last.plan, level: 0, fallsShort: false };
    const replanned = await this.#replanner.replan(from, known, point);
    const { plan, solved } = replanned;
    const best = plan.level === 0 ? solved.best : this.#judgedStrictly(replanned);
    const isFound = solved.figures.status === "converged";
    return {
      plan,
      point,
      solved: solvedAs(best, solved.history),
      isFound,
      remainder: this.#replanner.strict.system.problem,
    };
  }

  /** The `point` at `time` had the vehicle followed the plan exactly, since its true path is not known. */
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

  /** Checks a relaxed plan against the unrelaxed problem, whose cost and final values it does not have. */
  #judgedStrictly({ plan, solved, parameters }: Replanned): AttemptResult {
    const { strict } = this.#replanner;
    const { guesser, verifier } = strict.tools;
    const { result } = plan;
    const same = counterparts(strict.system, plan.system);
    const points = result.points.map((point) => Float64Array.from(same, (i) => point[i] ?? 0));
    const tolerances = strict.tolerancesOf(plan.first);
    const ending = {
      ...result,
      points: guesser.completed(parameters, onMesh(result.points.mesh, points)),
    };
    const judged = verifier.verify(parameters, ending, { tolerances });
    if (result.status !== "converged") return { ...judged, status: result.status };
    // A violation that remains under a finite penalty weight is no evidence of infeasibility by itself.
    const isInfeasible = solved.history.some(({ status }) => status === "infeasible") ||
      verifier.flightCheck.brokenAtEnds(parameters, tolerances.limitSizes) !== undefined;
    return judged.status === "unverified" && isInfeasible
      ? { ...judged, status: "infeasible" }
      : judged;
  }
}
