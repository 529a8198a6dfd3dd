/**
 * Guidance for a vehicle that the library's caller simulates, and whose state is known only at each
 * re-plan.
 */
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import { plannersModel } from "../../problem/language/simulation.ts";
import { type AttemptResult, type Solved, solvedAs } from "../../solver/attempts/result.ts";
import type { Solver } from "../../solver/running/solver.ts";
import { onMesh } from "../../transcription/mesh/times.ts";
import { firstPlan, handedOver, type Plan } from "../planning/plan.ts";
import type { Whereabouts } from "../planning/remainder_case.ts";
import { type Replanned, Replanner } from "../planning/replanner.ts";
import { counterparts } from "../planning/rest_of_plan.ts";
import { FlownSystem } from "../vehicle/flown_system.ts";
import { Launch } from "../vehicle/launch.ts";
import { Vehicle } from "../vehicle/vehicle.ts";
import { timingOf } from "./schedule.ts";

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
  /** These fly plans by the planner's own equations. */
  #model: Vehicle;
  #launch: Launch;

  constructor(readonly solver: Solver) {
    const { problem } = solver.setUp.system;
    const results = [problem.objective, ...problem.outputs.map(({ node }) => node)];
    const system = new FlownSystem(plannersModel(problem, false), problem, results);
    this.#replanner = new Replanner(solver, true);
    this.#model = new Vehicle(system);
    this.#launch = new Launch(system);
  }

  /** Plans again from `states`, which exclude the design values, at a time within the last plan. */
  async replan(
    last: Underway,
    time: number,
    states: number[],
    known: Float64Array,
  ): Promise<NextPlan> {
    const whereabouts = this.#followed(last, time);
    const { point, phase } = whereabouts;
    point.set(states);
    const replanned = await this.#replanner.replan(last.plan, known, whereabouts);
    const { plan, solved } = replanned;
    const best = plan.level === 0 ? solved.best : this.#judgedStrictly(replanned);
    const isFound = solved.figures.status === "converged";
    return {
      plan,
      point,
      solved: solvedAs(best, solved.history),
      isFound,
      remainder: this.#replanner.variantAt(phase, 0).system.problem,
    };
  }

  /** Where the vehicle would be at `time` had it followed the plan exactly, since its true path is not known. */
  #followed({ plan, point: start }: Underway, time: number): Whereabouts {
    const { system } = this.solver.setUp;
    const handed = handedOver(system, plan, 1);
    const timing = timingOf(handedOver(system, firstPlan(system, plan.parameters, plan.first), 1));
    const progress = this.#launch.prepare({ parameters: plan.parameters, seed: 0, sample: 0 });
    this.#launch.resume(progress, start, plan.phase);
    for (let phase = -1; phase < progress.phase;) {
      phase = progress.phase;
      this.#model.fly({ plan: handed, timing, progress, end: time });
    }
    const point = this.#launch.knowledge.point(progress).with(system.problem.clock.value, time);
    return { point, phase: progress.phase, planTime: time };
  }

  /** Checks a relaxed plan against the unrelaxed problem, whose cost and final values it does not have. */
  #judgedStrictly({ plan, solved, parameters }: Replanned): AttemptResult {
    const strict = this.#replanner.variantAt(plan.phase, 0);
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
