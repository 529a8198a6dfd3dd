/** The true vehicle, the plan that it tracks and what guidance knows, as one set of equations. */
import { Graph, type Node } from "../../problem/graph/graph.ts";
import { copyInto, pointsRead, substitute } from "../../problem/graph/walk.ts";
import type { Constraint } from "../../problem/language/constraints.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import { Functionals } from "../../problem/language/functionals.ts";
import { sideInputOf } from "../../problem/language/side_inputs.ts";
import type { VehicleModel } from "../../problem/language/simulation.ts";

/** Where each part begins in the flown `point`. The vehicle's states come first. */
export interface PointLayout {
  /** The plan's states and then the plan's own time, where anything reads them. */
  reference: number;
  commands: number;
  /** The plan's controls. */
  planned: number;
  clock: number;
}

/** Where each part begins in the flown `given`, which is constant between two instants at which the flight stops. The true parameters come first. */
export interface GivenLayout {
  /** The planner's parameters now, and as they were for the current plan. */
  known: number;
  plan: number;
  /** The planner's functionals. Only the marks are kept here: as they were seen, or else as they are planned. */
  marks: number;
  noise: number;
  /** These are 1 or 0: whether all the plan's states move; for each stop whether its state rests there. */
  following: number;
  resting: number;
  /** Whether the flight waits for each event, then for the phase's end, and then for `until`. */
  armed: number;
  size: number;
}

export class FlownSystem {
  readonly graph: Graph = new Graph();
  readonly point: PointLayout;
  readonly given: GivenLayout;
  readonly clock: Node;
  readonly functionals: Functionals;
  /** What guidance sees of each of the planner's states. */
  readonly seen: Node[];
  /** The vehicle's constraints, and its objective followed by its outputs. */
  readonly constraints: Constraint[];
  readonly results: Node[];
  /** The planner's integrals, peaks and troughs as guidance has seen them: their entries in both `point`s. */
  readonly gathered: { planned: number; flown: number }[];
  /** For each of the planner's states: whether the plan keeps it moving in overtime, as it does those that `until` reads. */
  readonly goesOn: boolean[];
  #copied = new Map<number, Node>();

  /** Of the planner's functionals, those are gathered that `plannersResults` read. */
  constructor(
    readonly model: VehicleModel,
    readonly planner: ControlProblem,
    plannersResults: Node[],
  ) {
    const { vehicle, readsPlan, noise, stops, events } = model;
    const reference = vehicle.states.length;
    const commands = reference + (readsPlan ? planner.states.length + 1 : 0);
    const planned = commands + planner.controls.length;
    this.point = { reference, commands, planned, clock: planned + planner.controls.length };
    let size = vehicle.varied.length;
    const take = (count: number): number => (size += count) - count;
    this.given = {
      known: take(planner.varied.length),
      plan: take(planner.varied.length),
      marks: take(planner.functionals.list.length),
      noise: take(noise.length),
      following: take(1),
      resting: take(stops.length),
      armed: take(events.length + 2),
      size,
    };
    this.clock = this.graph.input("point", this.point.clock);
    this.functionals = new Functionals(this.graph, this.point.clock + 1, () => false);
    const awaited = pointsRead(
      [model.until, model.ends.at(-1)].filter((node) => node !== undefined),
    );
    this.goesOn = planner.states.map((_, i) => awaited.includes(model.places[i]));
    this.seen = this.ofVehicle(model.seen);
    this.constraints = vehicle.constraints.filter(({ isPoint }) => !isPoint).map((one) => {
      const copied = <T extends { left: Node; right: Node }>(comparison: T): T => {
        const [left, right] = this.ofVehicle([comparison.left, comparison.right]);
        return { ...comparison, left, right };
      };
      return { ...copied(one), guards: one.guards.map(copied) };
    });
    this.results = this.ofVehicle([vehicle.objective, ...vehicle.outputs.map(({ node }) => node)]);
    this.gathered = pointsRead(plannersResults).flatMap((planned) => {
      const one = planner.functionals.list[planned - planner.functionals.first];
      if (one === undefined || one.kind === "mark") return [];
      return {
        planned,
        flown: this.functionals.add({ kind: one.kind, nodes: this.#asSeen(one.nodes) }).value,
      };
    });
  }

  /** The size of `point`. */
  get width(): number {
    return this.functionals.first + this.functionals.list.length;
  }

  /** The vehicle's expressions, of the true states and parameters. */
  ofVehicle(nodes: readonly Node[]): Node[] {
    return copyInto(this.graph, nodes, (input) => this.#ofVehicle(input));
  }

  /** The vehicle's expressions as guidance works them out: from the states that it sees, and the parameters that it knows. */
  ofGuidance(nodes: readonly Node[]): Node[] {
    return copyInto(this.graph, nodes, (input) => {
      if (input.op === "given") return this.#given(this.given.known + input.value);
      return input.op === "point" && this.seen[this.model.places.indexOf(input.value)] ||
        this.#ofVehicle(input);
    });
  }

  /** The rates of the vehicle's states with no regard to their stops, and then those of the plan's states and time. */
  rates(phase: number): Node[] {
    const { graph, planner, model, given } = this;
    const own = this.ofVehicle(model.vehicle.phases[phase].dynamics);
    if (!model.readsPlan) return own;
    const planned = copyInto(
      graph,
      planner.phases[phase].dynamics,
      ({ op, value }) => op === "given" ? this.#given(given.plan + value) : this.#onPlan(value),
    );
    const following = this.#given(given.following);
    return [
      ...own,
      ...[...planned, graph.one].map((rate, i) =>
        this.goesOn[i] ? rate : graph.mul(following, rate)
      ),
    ];
  }

  #given(index: number): Node {
    return this.graph.input("given", index);
  }

  /** The entry of the flown `point` for one of the vehicle's states, its controls or its time. */
  entryOf(entry: number): number {
    const { reference, commands, clock } = this.point;
    if (entry === this.model.vehicle.clock.value) return clock;
    return entry < reference ? entry : commands + entry - reference;
  }

  #ofVehicle(input: Node): Node {
    const { graph, given, functionals, model: { vehicle, places } } = this;
    if (input.op === "given") return this.#given(input.value);
    if (input.op === "weight") {
      const { kind, index } = sideInputOf(input);
      if (kind === "planned") return this.#onPlan(places.indexOf(index));
      return this.#given(index + (kind === "noise" ? given.noise : given.plan));
    }
    const functional = vehicle.functionals.of(input);
    if (functional === undefined) return graph.input("point", this.entryOf(input.value));
    if (!this.#copied.has(input.value)) {
      const copy = functional.kind === "mark"
        ? { ...functional, variable: this.entryOf(functional.variable) }
        : { ...functional, nodes: this.ofVehicle(functional.nodes) };
      this.#copied.set(input.value, functionals.add(copy));
    }
    return this.#copied.get(input.value)!;
  }

  /** An entry of the planner's `point`, on the plan. */
  #onPlan(entry: number): Node {
    const { planner: { states, clock }, point: { reference, planned } } = this;
    if (entry === clock.value) return this.graph.input("point", reference + states.length);
    return this.graph.input(
      "point",
      entry < states.length ? reference + entry : planned + entry - states.length,
    );
  }

  /**
   * The planner's expressions along the flight, through navigation without its noise. A re-plan joins their sums
   * and peaks to those of the rest of the flight, so that a constant bias cancels between the two.
   */
  #asSeen(nodes: Node[]): Node[] {
    const { graph, given, planner: { functionals }, model: { places } } = this;
    const isNoise = ({ op, value }: Node): boolean =>
      op === "given" && value >= given.noise && value < given.following;
    const seen = substitute(graph, this.seen, (input) => isNoise(input) ? graph.zero : undefined);
    return copyInto(graph, nodes, ({ op, value }) => {
      if (op === "given") return this.#given(given.known + value);
      if (value >= functionals.first) return this.#given(given.marks + value - functionals.first);
      return seen[value] ?? graph.input("point", this.entryOf(places[value]));
    });
  }
}
