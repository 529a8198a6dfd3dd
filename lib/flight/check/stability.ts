import { uniform } from "../../base/numbers/random.ts";
import type { FlightRequest } from "../integration/flight.ts";
import type { Propagator } from "../integration/propagator.ts";
import type { FlightSizes } from "./sizes.ts";

/** A plant is unstable if a disturbance grows by this factor while the time grows fourfold, as no low power of time does. */
const UNSTABLE = 1000;
/** It must have grown by this factor in the first half of that time. */
const STEADY = 5;
/** The disturbance that is flown, relative to the states' sizes. */
const DISTURBANCE = 1e-5;

/** The request, with every interval flown from its own node. */
export function byInterval(request: FlightRequest, states: number): FlightRequest {
  return { ...request, restart: (k, point) => point.set(request.nodes[k].subarray(0, states)) };
}

/**
 * Whether the plant is too unstable along a trajectory to be flown open loop. A small disturbance is carried from node
 * to node, and is scaled back at each so that it stays linear (Benettin's method for Lyapunov exponents).
 */
export function isUnstable(
  propagator: Propagator,
  sizes: FlightSizes,
  request: FlightRequest,
): boolean {
  const { states, phases } = sizes.problem;
  const { nodes } = request;
  const flight = propagator.fly(byInterval(request, states.length));
  if (!flight.finite) return false;
  const whole = states.map((_, i) =>
    Math.max(...phases.map((_, p) => flight.largest[p][sizes.groupOf[i]]))
  );
  const growths = [{ time: 0, size: 1, scale: 0 }];
  const carry = (k: number, point: Float64Array): number[] => {
    // Each node adds a disturbance in proportion to its own values, as rounding does.
    const disturbance = whole.map((_, i) =>
      growths[k - 1].scale * (point[i] - flight.reached[k][i]) + (uniform(k, i) - 0.5) * nodes[k][i]
    );
    const size = Math.hypot(...disturbance.map((one, i) => one / whole[i] || 0));
    const time = flight.reached[k].at(-1)! - flight.reached[1].at(-1)!;
    growths[k] = { time, size: Math.max(size, 1), scale: size / DISTURBANCE };
    return disturbance;
  };
  const { end } = propagator.fly({
    ...request,
    restart: (k, point) =>
      carry(k, point).forEach((one, i) => point[i] = nodes[k][i] + (one / growths[k].scale || 0)),
  });
  carry(nodes.length - 1, end);
  return growths.some((late, j) =>
    growths.slice(1, j).some((early) => {
      const middle = growths.findLast(({ time }) => time <= (early.time + late.time) / 2)!;
      // Growth that comes all at the end is that of a pole ahead.
      return early.time >= late.time / 4 && late.size > UNSTABLE * early.size &&
        middle.size > STEADY * early.size;
    })
  );
}
