import { moduleBeside, type Server, type Service } from "../../base/threads/service.ts";
import type { VehicleEquations } from "./equations.ts";
import type { FlownLeg, Leg } from "./leg.ts";
import { Vehicle } from "./vehicle.ts";

const service: Service<VehicleEquations, Leg, FlownLeg> = {
  module: moduleBeside(import.meta.url, "vehicle_service"),
  open(equations): Server<Leg, FlownLeg> {
    const vehicle = new Vehicle(equations);
    return { ask: (leg) => vehicle.fly(leg), close: () => {} };
  },
};

export default service;
