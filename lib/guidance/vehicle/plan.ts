import type { Compiled } from "../../problem/graph/emit_js.ts";
import { type Mesh, nodeAt } from "../../transcription/mesh/mesh.ts";
import { fractionAfter } from "../../transcription/mesh/times.ts";

/**
 * How the feedback works in one phase. The regulator minimises ∫ Σ (δx / error)² + Σ (δu / effort)² dt, in
 * the user's units.
 */
export interface FeedbackTuning {
  /** For each entry of the states: its tolerable error, infinite if any is; and a typical error, which is finite. */
  errors: number[];
  scales: number[];
  /** For each entry of the controls: its tolerable correction, and the measure in which it is brought within its limits. */
  efforts: number[];
  ranges: number[];
  /** How long a correction is held. */
  hold: number;
  /** The longest time that the efforts take to move a state by its error. */
  responseTime: number;
}

/** A plan in the form that the vehicle flies. */
export interface GuidancePlan {
  /** Counted from 1 within its flight. */
  number: number;
  /** The planner's parameters, in which hidden values are nominal. */
  parameters: Float64Array;
  /** The phase in which the plan begins. Its mesh counts the phases from there. */
  phase: number;
  mesh: Mesh;
  /** For each node: its time; and the problem's states, its controls and the dilation. */
  times: number[];
  nodes: Float64Array[];
  /** Whether the plant is too unstable for the plan to be followed further than from one node to the next. */
  isByInterval: boolean;
  /** For each of the flight's phases. Empty without feedback. */
  tunings: FeedbackTuning[];
}

/** The first or the last node of one of the flight's phases. */
export function endOf(plan: GuidancePlan, phase: number, at: "initial" | "final"): number {
  return nodeAt(plan.mesh, phase - plan.phase, at);
}

/** The interval of a phase that goes on from a time, or the phase's last. */
export function intervalAt(plan: GuidancePlan, phase: number, time: number): number {
  const last = endOf(plan, phase, "final") - 1;
  let k = endOf(plan, phase, "initial");
  while (k < last && plan.times[k + 1] <= time) k++;
  return k;
}

/** The fraction of an interval's normalised time that lies before a time. */
export function fractionAt({ nodes, times, mesh }: GuidancePlan, k: number, time: number): number {
  if (time >= times[k + 1]) return 1;
  const dilation = nodes[k].length - 1;
  const elapsed = Math.max(0, time - times[k]) * mesh.densities[k];
  return Math.min(1, fractionAfter(elapsed, nodes[k][dilation], nodes[k + 1][dilation]));
}

/** A plan between its nodes. Its states are cubics that meet their values and their rates at the nodes. */
export class PlanCurve {
  #slopes: Float64Array[];

  /** `rates` are the planner's, for each of the flight's phases. */
  constructor(readonly plan: GuidancePlan, rates: Compiled[], readonly states: number) {
    const { nodes, times, parameters, mesh } = plan;
    const point = new Float64Array(nodes[0].length);
    const clock = point.length - 1;
    this.#slopes = nodes.map((node, k) => {
      const slopes = new Float64Array(states);
      point.set(node);
      point[clock] = times[k];
      rates[plan.phase + mesh.phaseOf[k]](slopes, parameters, point);
      for (let i = 0; i < states; i++) slopes[i] *= node[clock];
      return slopes;
    });
  }

  /** Writes the planner's states, its controls and the time, at a time that is kept within the phase. */
  at(point: Float64Array, phase: number, time: number): void {
    const { plan, states } = this;
    const k = intervalAt(plan, phase, time);
    const a = fractionAt(plan, k, time);
    const here = plan.nodes[k];
    const next = plan.nodes[k + 1];
    const length = 1 / plan.mesh.densities[k];
    const clock = here.length - 1;
    for (let i = 0; i < clock; i++) {
      const rise = next[i] - here[i];
      const bend = i >= states ? 0 : (1 - a) * (length * this.#slopes[k][i] - rise) -
        a * (length * this.#slopes[k + 1][i] - rise);
      point[i] = here[i] + a * (rise + (1 - a) * (bend || 0));
    }
    point[clock] = Math.min(time, plan.times[k + 1]);
  }
}
