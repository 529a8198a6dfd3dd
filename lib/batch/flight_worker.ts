import { type FlightPlan, type FlightRequest, Flyer } from "../solver/flight.ts";
import { serve } from "../workers.ts";

serve((plan: FlightPlan) => {
  const flyer = new Flyer(plan);
  return (request: FlightRequest) => flyer.fly(request);
});
