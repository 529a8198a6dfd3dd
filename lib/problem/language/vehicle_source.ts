import { type InputError, suggest } from "../../errors.ts";
import { entriesOf, type ProblemDefinition, type SimulationDefinition } from "./definition.ts";
import { objectLayer, type Path, Source } from "./source.ts";

/**
 * The problem with the keys of `simulate` merged over its own. The vehicle's own states follow the planner's,
 * and then come the processes, as states that the flight sets. Errors point to where a key was written.
 */
export class VehicleSource extends Source {
  override readonly isVehicle = true;
  #base?: Source;
  #simulate: SimulationDefinition;

  constructor(source: Source, definition: ProblemDefinition) {
    super([objectLayer(vehicleOf(source, definition), "the vehicle")]);
    this.#base = source;
    this.#simulate = definition.simulate!;
  }

  override error(path: Path, message: string): InputError {
    const own = path[0] === "phases" ? path.slice(2) : path;
    const isReplaced = Reflect.get(this.#simulate, own[0])?.[own[1]] != null;
    return this.#base!.error(isReplaced ? ["simulate", ...own] : path, message);
  }
}

function vehicleOf(source: Source, definition: ProblemDefinition): ProblemDefinition {
  const { states, processes, define, dynamics, constraints } = definition.simulate!;
  const vehicle = { ...structuredClone(definition), simulate: undefined, units: undefined };
  const phases = entriesOf(vehicle.phases).map(([, phase]) => phase);
  vehicle.define = { ...vehicle.define, ...define };
  vehicle.dynamics = { ...vehicle.dynamics, ...dynamics };
  for (const phase of phases) {
    for (const [name] of entriesOf(define)) delete phase.define?.[name];
    for (const [state] of entriesOf(dynamics)) delete phase.dynamics?.[state];
  }
  for (const [name, { size }] of entriesOf<{ size?: number }>({ ...states, ...processes })) {
    vehicle.states![name] = { size };
    const isProcess = processes?.[name] != null;
    if (isProcess === (dynamics?.[name] != null)) {
      throw isProcess
        ? source.error(
          ["simulate", "dynamics", name],
          `"${name}" is a process, which follows from its sigma and time. Remove this.`,
        )
        : source.error(
          ["simulate", "states", name],
          `The state "${name}" has no dynamics. Add "${name}: ..." under simulate.dynamics, with 0 if it is constant.`,
        );
    }
    vehicle.dynamics[name] ??= 0;
  }
  // A vehicle's limit replaces the planner's of the same name wherever that holds. A new one holds throughout.
  for (const [name, limit] of Object.entries(constraints ?? {})) {
    const parts = [vehicle, ...phases];
    const holders = parts.filter((part) => part.constraints?.[name] != null);
    if (limit !== null) {
      for (const part of holders.length > 0 ? holders : [vehicle]) {
        part.constraints = { ...part.constraints, [name]: limit };
      }
    } else if (holders.length > 0) { for (const part of parts) delete part.constraints?.[name]; }
    else {
      const known = parts.flatMap((part) => Object.keys(part.constraints ?? {}));
      throw source.error(
        ["simulate", "constraints", name],
        `It has no value, and there is none to remove. ${suggest(name, known)}`,
      );
    }
  }
  return vehicle;
}
