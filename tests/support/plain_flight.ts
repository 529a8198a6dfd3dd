import { compileFlight } from "../../lib/flight/integration/compiled_flight.ts";
import type { FlightRequest, MeasuredFlight } from "../../lib/flight/integration/flight.ts";
import type { Ramp } from "../../lib/flight/integration/integrator.ts";
import { compileJs, loadJs } from "../../lib/problem/graph/emit_js.ts";
import type { ControlProblem } from "../../lib/problem/language/control_problem.ts";

/** Takes `point` in one step from the fraction `from` of a ramp to the fraction `to`. */
type Stepper = (
  point: Float64Array,
  parameters: Float64Array,
  ramp: Ramp,
  from: number,
  to: number,
) => void;

export type PlainFlight = Pick<MeasuredFlight, "end" | "highest" | "lowest" | "term">;

/**
 * Flies a problem of one phase in the plain way: fixed steps, one call for each stage's rates, and all measures
 * after every step. The generated flight is timed and tested against this.
 */
export function plainFlights(problem: ControlProblem): (request: FlightRequest) => PlainFlight {
  const { states, controls, functionals, extrema, phases: [{ measures, constraints }] } =
    compileFlight(problem);
  const step = plainStepper(problem);
  const measure = loadJs(measures);
  const measured = new Float64Array(3 * constraints.length + extrema.length);
  return ({ parameters, nodes, firstControl, mesh: { densities }, steps }) => {
    const point = new Float64Array(states + controls + 1 + functionals);
    const [highest, lowest, term] = [-Infinity, Infinity, 0].map((value) =>
      new Float64Array(constraints.length).fill(value)
    );
    const observe = (): void => {
      measure(measured, parameters, point);
      for (let c = 0; c < constraints.length; c++) {
        highest[c] = Math.max(highest[c], measured[3 * c]);
        lowest[c] = Math.min(lowest[c], measured[3 * c]);
        term[c] = Math.max(term[c], measured[3 * c + 2]);
      }
    };
    const held = nodes.map((node) =>
      Float64Array.of(...node.subarray(firstControl, firstControl + controls), node.at(-1)!)
    );
    point.set(nodes[0].subarray(0, states));
    point.set(held[0].subarray(0, controls), states);
    observe();
    for (let k = 0; k < densities.length; k++) {
      const ramp = { first: held[k], last: held[k + 1], length: 1 / densities[k] };
      for (let i = 0; i < steps; i++) {
        step(point, parameters, ramp, i / steps, (i + 1) / steps);
        observe();
      }
    }
    return { end: point.slice(0, states), highest, lowest, term };
  };
}

/** The textbook's Runge-Kutta step of the states and the time, with nothing in common with the generated one. */
function plainStepper({ graph, phases: [{ dynamics }], controls, clock }: ControlProblem): Stepper {
  const rates = compileJs([...dynamics, graph.one]);
  const moving = Int32Array.from([...dynamics.keys(), clock.value]);
  const [base, total, rate] = [0, 1, 2].map(() => new Float64Array(moving.length));
  const dilation = controls.length;
  return (point, parameters, { first, last, length }, from, to) => {
    for (let i = 0; i < moving.length; i++) base[i] = total[i] = point[moving[i]];
    for (let stage = 0; stage < 4; stage++) {
      const along = stage === 0 ? from : stage === 3 ? to : (from + to) / 2;
      for (let j = 0; j < dilation; j++) {
        point[dynamics.length + j] = first[j] + along * (last[j] - first[j]);
      }
      const duration = length * (to - from) *
        (first[dilation] + along * (last[dilation] - first[dilation]));
      rates(rate, parameters, point);
      const weight = duration / (stage === 0 || stage === 3 ? 6 : 3);
      const offset = stage < 2 ? duration / 2 : duration;
      for (let i = 0; i < moving.length; i++) {
        total[i] += weight * rate[i];
        point[moving[i]] = stage < 3 ? base[i] + offset * rate[i] : total[i];
      }
    }
  };
}
