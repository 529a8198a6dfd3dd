import { type FlightPlan, flightPlan } from "../../flight/integration/compiled_flight.ts";
import { gradient, jacobian } from "../../problem/graph/derivative.ts";
import { emitJs } from "../../problem/graph/emit_js.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import { nodesOf } from "../../problem/language/constraints.ts";
import type { Problem } from "../../problem/language/problem.ts";
import type { Simulation } from "../../problem/language/simulation.ts";
import { measureNodes } from "../../transcription/scaling/constraint_sizes.ts";

/** All that a true flight needs of a problem: generated source and sizes, which a worker can be sent. */
export interface VehicleEquations extends FlightPlan {
  until?: string;
  feedback?: FeedbackEquations;
}

export interface FeedbackEquations {
  /** What guidance sees of the states. */
  seen: string;
  /** For each state, whether it is one of those that the feedback is to bring to the plan's end. */
  isAimed: boolean[];
  phases: PhaseModel[];
}

/** A phase by the planner's equations, and within the vehicle's limits. */
export interface PhaseModel {
  /** The rates of the states and of time, and the states as the phase begins. */
  rates: string;
  jump: string;
  ratesJacobian: SparseJacobian;
  jumpJacobian: SparseJacobian;
  limits: ControlLimits;
}

export interface SparseJacobian {
  source: string;
  pattern: { row: number; column: number }[];
}

/** The vehicle's inequalities that depend on a control. */
export interface ControlLimits {
  count: number;
  /** For each: its excess, and then how much of that the plan itself may have. */
  excesses: string;
  /** For each, the gradient of its excess in the controls. */
  gradients: string[];
}

export function vehicleEquations(simulation: Simulation, planner: Problem): VehicleEquations {
  const { vehicle, until, feedback } = simulation;
  return {
    ...flightPlan(vehicle),
    until: until && emitJs([until]),
    feedback: feedback ? feedbackEquations(simulation, planner) : undefined,
  };
}

function feedbackEquations({ vehicle, seen }: Simulation, planner: Problem): FeedbackEquations {
  const { graph, phases, states, controls, constraints, functionals } = planner;
  const sparse = (rows: Node[], columns: number): SparseJacobian => {
    const entries = jacobian(graph, rows, columns);
    return {
      source: emitJs(entries.map(({ node }) => node)),
      pattern: entries.map(({ row, column }) => ({ row, column })),
    };
  };
  const inConditions = functionals.readBy(
    constraints.filter(({ isPoint }) => isPoint).flatMap(nodesOf),
  )
    .flatMap((one) => one.kind === "mark" && one.at === "final" ? one.variable : []);
  const hasTarget = states.map(({ final }, i) => final !== undefined || inConditions.includes(i));
  return {
    seen: emitJs(seen),
    isAimed: hasTarget.map((has) => has || !hasTarget.includes(true)),
    phases: phases.map(({ dynamics, jump }, phase) => ({
      rates: emitJs([...dynamics, graph.one]),
      jump: emitJs(jump),
      ratesJacobian: sparse(dynamics, states.length + controls.length),
      jumpJacobian: sparse(jump, states.length),
      limits: controlLimits(vehicle, phase),
    })),
  };
}

/** A limit that reads `initial(...)` or `final(...)` is not known in mid-flight, and is left out. */
function controlLimits(vehicle: Problem, phase: number): ControlLimits {
  const { graph: g, constraints, states, controls, settings } = vehicle;
  const width = states.length + controls.length;
  const limits = constraints.filter((one) => one.phase === phase).flatMap((constraint) => {
    const [excess, , term] = measureNodes(g, [constraint]), read = pointsRead([excess]);
    const isOnControls = pointsRead([constraint.left, constraint.right])
      .some((i) => i >= states.length && i < width);
    if (!isOnControls || read.some((i) => i > width)) return [];
    return { excess, tolerance: g.times(settings.fast.limit_tolerance, term) };
  });
  return {
    count: limits.length,
    excesses: emitJs(limits.flatMap(({ excess, tolerance }) => [excess, tolerance])),
    gradients: limits.map(({ excess }) => emitJs(gradient(g, excess, width).slice(states.length))),
  };
}
