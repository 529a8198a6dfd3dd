import { moduleBeside, openPool, type Server } from "../../base/threads/workers.ts";
import type { VehicleEquations } from "./equations.ts";
import type { FlownLeg, Leg } from "./leg.ts";
import { Vehicle } from "./vehicle.ts";

/** Where true flights are flown. The result is the same anywhere. */
export type Vehicles = Server<Leg, FlownLeg>;

export function vehiclesHere(equations: VehicleEquations): Vehicles {
  const vehicle = new Vehicle(equations);
  return { ask: (leg) => vehicle.fly(leg), close: () => {} };
}

/** A backlog that takes a worker about as long as starting another would. */
const BACKLOG = 64;

export function vehiclesOnWorkers(setup: VehicleEquations, most: number): Promise<Vehicles> {
  const module = moduleBeside(import.meta.url, "vehicle_worker");
  return openPool({ module, service: vehiclesHere, setup, least: 1, most, busy: BACKLOG });
}
