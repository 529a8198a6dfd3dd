import { compileFlight } from "../lib/flight/integration/compiled_flight.ts";
import type { Flight, FlightRequest } from "../lib/flight/integration/flight.ts";
import type { Stepper } from "../lib/flight/integration/integrator.ts";
import { compileJs, loadJs } from "../lib/problem/graph/emit_js.ts";
import type { ControlProblem } from "../lib/problem/language/control_problem.ts";

export type PlainFlight = Pick<
  Flight,
  "finalState" | "highest" | "lowest" | "term" | "unseen" | "largest" | "farthest"
>;

/**
 * Flies a problem of one phase in the plain way: one call for each stage's rates, and all measures after every
 * step. The generated flight is timed and tested against this.
 */
export function plainFlights(problem: ControlProblem): (request: FlightRequest) => PlainFlight {
  const compiled = compileFlight(problem);
  const { states, controls, groups, phases: [{ measures, constraints }] } = compiled;
  const step = plainStepper(problem);
  const measure = loadJs(measures);
  const measured = new Float64Array(3 * constraints.length + compiled.extrema.length);
  return ({ parameters, start, controls: nodes, mesh: { densities }, steps }) => {
    const point = new Float64Array(states + controls + 1 + compiled.functionals);
    const [highest, lowest, term, unseen, last, before] = [
      -Infinity,
      Infinity,
      0,
      -Infinity,
      NaN,
      NaN,
    ].map((value) => new Float64Array(constraints.length).fill(value));
    const squares = new Float64Array(groups.length);
    const distances = new Float64Array(groups.length);
    const observe = (): void => {
      measure(measured, parameters, point);
      for (let c = 0; c < constraints.length; c++) {
        const now = measured[3 * c];
        if (last[c] >= now && last[c] >= before[c]) {
          unseen[c] = Math.max(unseen[c], 2 * last[c] - (now + before[c]) / 2);
        }
        before[c] = last[c];
        last[c] = now;
        highest[c] = Math.max(highest[c], now);
        lowest[c] = Math.min(lowest[c], now);
        term[c] = Math.max(term[c], measured[3 * c + 2]);
      }
      for (let group = 0, i = 0; group < groups.length; group++) {
        let square = 0;
        let distance = 0;
        for (const end = i + groups[group]; i < end; i++) {
          square += point[i] * point[i];
          distance += (point[i] - start[i]) * (point[i] - start[i]);
        }
        distances[group] = Math.max(distances[group], distance);
        squares[group] = Math.max(squares[group], square);
      }
    };
    const node = (k: number): Float64Array => nodes.subarray(k * (controls + 1));
    point.set(start);
    point.set(nodes.subarray(0, controls), states);
    observe();
    for (let k = 0; k < densities.length; k++) {
      const ramp = { first: node(k), last: node(k + 1), length: 1 / densities[k] };
      for (let i = 0; i < steps; i++) {
        step(point, parameters, ramp, i / steps, (i + 1) / steps);
        observe();
      }
    }
    const largest = squares.map(Math.sqrt);
    const farthest = distances.map(Math.sqrt);
    return { finalState: point.slice(0, states), highest, lowest, term, unseen, largest, farthest };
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
