import { moduleBeside, type Server, type Service } from "../../base/threads/service.ts";
import { buildProblem, compileChecked, type Origin } from "../../problem/derived/origin.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import { plannersModel, type Simulation, simulationOf } from "../../problem/language/simulation.ts";
import { LEG_CODECS } from "./codecs.ts";
import { FlownSystem } from "./flown_system.ts";
import type { FlownLeg, LegRequest } from "./leg.ts";
import { Vehicle } from "./vehicle.ts";

/** The study's problem and the planner's, from which every thread builds the same vehicle. */
export interface VehicleSetup {
  study: Origin;
  planner: Origin;
}

export function trueSystem(simulation: Simulation, planner: ControlProblem): FlownSystem {
  const replans = simulation.times.replan || simulation.events.some(({ replans }) => replans);
  return new FlownSystem(simulation, planner, replans ? [planner.objective] : []);
}

/** A prediction has the regulator, but not a user's law, which may read states that the planner does not have. */
export function predictingSystem({ feedback }: Simulation, planner: ControlProblem): FlownSystem {
  return new FlownSystem(plannersModel(planner, feedback?.kind === "gains"), planner, [
    planner.objective,
  ]);
}

const service: Service<VehicleSetup, LegRequest, FlownLeg> = {
  module: moduleBeside(import.meta.url, "vehicle_service"),
  codecs: LEG_CODECS,
  open({ study, planner: origin }): Server<LegRequest, FlownLeg> {
    const simulation = simulationOf(compileChecked(study.definition, study.varied))!;
    const planner = buildProblem(origin);
    const vehicle = new Vehicle(trueSystem(simulation, planner));
    let model: Vehicle | undefined;
    return {
      ask: (leg) =>
        (leg.isPrediction ? model ??= new Vehicle(predictingSystem(simulation, planner)) : vehicle)
          .fly(leg),
      close: () => {},
    };
  },
};

export default service;
