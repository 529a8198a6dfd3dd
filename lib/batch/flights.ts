import { type Flight, type FlightPlan, type FlightRequest, Flyer } from "../solver/flight.ts";
import { WorkerPool } from "../workers.ts";

/** Where flights are flown. The result is the same anywhere. */
export interface Flights {
  fly(request: FlightRequest): Promise<Flight>;
  close(): void;
}

export function flightsHere(plan: FlightPlan): Flights {
  const flyer = new Flyer(plan);
  return { fly: (request) => Promise.resolve(flyer.fly(request)), close: () => {} };
}

/** A backlog that takes a worker about as long as starting another would. */
const BACKLOG = 128;

/** For back ends that would outrun one thread of flights. */
export function flightsOnWorkers(plan: FlightPlan, workers: number): Flights {
  const url = new URL(import.meta.resolve("./flight_worker.ts"));
  const pool = new WorkerPool<FlightPlan, FlightRequest, Flight>(url, plan, workers, BACKLOG);
  return { fly: (request) => pool.ask(request), close: () => pool.close() };
}
