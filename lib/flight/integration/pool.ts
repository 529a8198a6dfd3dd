import { moduleBeside, openPool, type Server } from "../../base/threads/workers.ts";
import type { FlightPlan } from "./compiled_flight.ts";
import type { Flight, FlightRequest } from "./flight.ts";
import { Propagator } from "./propagator.ts";

/** Where flights are flown. The result is the same anywhere. */
export type Flights = Server<FlightRequest, Flight>;

export function flightsHere(plan: FlightPlan): Flights {
  const propagator = new Propagator(plan);
  return { ask: (request) => propagator.fly(request), close: () => {} };
}

/** A backlog that takes a worker about as long as starting another would. */
const BACKLOG = 128;

/** For back ends that would outrun one thread of flights. */
export function flightsOnWorkers(plan: FlightPlan, workers: number): Promise<Flights> {
  const module = moduleBeside(import.meta.url, "flight_worker");
  return openPool({
    module,
    service: flightsHere,
    setup: plan,
    least: 1,
    most: workers,
    busy: BACKLOG,
  });
}
