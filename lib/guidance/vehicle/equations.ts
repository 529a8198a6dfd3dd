import { type CompiledFlight, compileFlight } from "../../flight/integration/compiled_flight.ts";
import { emitStepper } from "../../flight/integration/integrator.ts";
import { gradient, jacobian } from "../../problem/graph/derivative.ts";
import { emitJs } from "../../problem/graph/emit_js.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import type { Simulation } from "../../problem/language/simulation.ts";
import { measureNodes } from "../../transcription/scaling/constraint_sizes.ts";

/** All that a true flight needs of a problem: generated source and sizes, which a worker can be sent. */
export interface VehicleEquations extends CompiledFlight {
  until?: string;
  feedback?: FeedbackEquations;
}

export interface FeedbackEquations {
  /** Generated source for the navigated states. */
  seen: string;
  phases: PhaseModel[];
}

/** What the feedback needs of a phase: the planner's equations, and the true vehicle's control limits. */
export interface PhaseModel {
  /** Generated source for a `Stepper` of the states and the time, and for the jump into the phase. */
  stepper: string;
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
  /** Generated source that gives each limit's excess, followed by the excess that the plan may have. */
  excesses: string;
  /** For each limit, generated source for the gradient of its excess with respect to the controls. */
  gradients: string[];
}

export function vehicleEquations(
  simulation: Simulation,
  planner: ControlProblem,
): VehicleEquations {
  const { vehicle, until, feedback } = simulation;
  return {
    ...compileFlight(vehicle),
    until: until && emitJs([until]),
    feedback: feedback ? feedbackEquations(simulation, planner) : undefined,
  };
}

function feedbackEquations(
  { vehicle, seen }: Simulation,
  planner: ControlProblem,
): FeedbackEquations {
  const { graph, phases, states, controls, clock } = planner;
  const sparse = (rows: Node[], columns: number): SparseJacobian => {
    const entries = jacobian(graph, rows, columns);
    return {
      source: emitJs(entries.map(({ node }) => node)),
      pattern: entries.map(({ row, column }) => ({ row, column })),
    };
  };
  return {
    seen: emitJs(seen),
    phases: phases.map(({ dynamics, jump }, phase) => ({
      stepper: emitStepper({
        states: states.length,
        controls: controls.length,
        width: clock.value + 1,
        integrated: [...dynamics.map((rate, entry) => ({ entry, rate })), {
          entry: clock.value,
          rate: graph.one,
        }],
      }),
      jump: emitJs(jump),
      ratesJacobian: sparse(dynamics, states.length + controls.length),
      jumpJacobian: sparse(jump, states.length),
      limits: controlLimits(vehicle, phase),
    })),
  };
}

/** A limit that reads `initial(...)` or `final(...)` is not known in mid-flight, and is left out. */
function controlLimits(vehicle: ControlProblem, phase: number): ControlLimits {
  const { graph: g, constraints, states, controls, settings } = vehicle;
  const width = states.length + controls.length;
  const limits = constraints.filter((one) => one.phase === phase).flatMap((constraint) => {
    const [excess, , term] = measureNodes(g, [constraint]);
    const read = pointsRead([excess]);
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
