import type { FlightPlan } from "../lib/flight/integration/compiled_flight.ts";
import type { Flight, FlightRequest } from "../lib/flight/integration/flight.ts";
import { loadJs } from "../lib/problem/graph/emit_js.ts";
import { Integrator } from "../lib/flight/integration/integrator.ts";

export type PlainFlight = Pick<
  Flight,
  "finalState" | "highest" | "lowest" | "term" | "unseen" | "largest" | "farthest"
>;

/**
 * Flies a problem of one phase in the plain way: one call for each stage's rates, and all measures after every
 * step. The generated flight is timed and tested against this.
 */
export function plainFlights(plan: FlightPlan): (request: FlightRequest) => PlainFlight {
  const { states, controls, integrals, groups, phases: [{ rates, measures, constraints }] } = plan;
  const integrator = new Integrator(rates, states, controls, integrals), measure = loadJs(measures);
  const measured = new Float64Array(3 * constraints.length + plan.extrema.length);
  return ({ parameters, start, controls: nodes, nodes: [count], steps }) => {
    const point = new Float64Array(states + controls + 1 + plan.functionals);
    const [highest, lowest, term, unseen, last, before] = [
      -Infinity,
      Infinity,
      0,
      -Infinity,
      NaN,
      NaN,
    ].map((value) => new Float64Array(constraints.length).fill(value));
    const squares = new Float64Array(groups.length), distances = new Float64Array(groups.length);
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
        let square = 0, distance = 0;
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
    for (let k = 0; k < count - 1; k++) {
      const ramp = { first: node(k), last: node(k + 1), length: 1 / (count - 1) };
      for (let step = 0; step < steps; step++) {
        integrator.step(point, parameters, ramp, step / steps, (step + 1) / steps);
        observe();
      }
    }
    const largest = squares.map(Math.sqrt), farthest = distances.map(Math.sqrt);
    return { finalState: point.slice(0, states), highest, lowest, term, unseen, largest, farthest };
  };
}
