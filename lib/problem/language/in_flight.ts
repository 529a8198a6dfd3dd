import { suggest } from "../../errors.ts";
import type { Node } from "../graph/graph.ts";
import { pointsRead } from "../graph/walk.ts";
import { entryNames } from "./definition.ts";
import { compileExpression, type Expression, type Scope } from "./expression.ts";
import { functionOf } from "./functionals.ts";
import type { Vector } from "./functions.ts";
import type { Problem } from "./problem.ts";
import { sideInputsRead } from "./side_inputs.ts";
import type { Path, Source } from "./source.ts";
import { compileWhen } from "./triggers.ts";
import type { Variable } from "./variables.ts";

/** What a key may name: `r` stands for all its entries, and `r[2]` for one. */
export class Nameable<T> {
  #entries = new Map<string, T[]>();

  /** `unknown` begins the message for another name. */
  constructor(readonly source: Source, readonly unknown: string, groups: Iterable<[string, T[]]>) {
    for (const [name, entries] of groups) {
      entryNames(name, entries.length).forEach((entry, i) =>
        this.#entries.set(entry, [entries[i]])
      );
      this.#entries.set(name, entries);
    }
  }

  /** Names the indices of the variables that `isWanted`. */
  static variables(
    source: Source,
    kind: string,
    variables: Variable[],
    isWanted: (one: Variable) => boolean = () => true,
  ): Nameable<number> {
    const wanted = variables.keys().filter((i) => isWanted(variables[i]));
    return new Nameable(source, `Unknown ${kind}`, Map.groupBy(wanted, (i) => variables[i].group));
  }

  has(name: string): boolean {
    return this.#entries.has(name);
  }

  get(name: string, path: Path): T[] {
    const entries = this.#entries.get(name);
    if (entries) return entries;
    throw this.source.error(
      path,
      `${this.unknown} "${name}". ${suggest(name, this.#entries.keys())}`,
    );
  }
}

/** Compiles the expressions under `simulate` that are read in mid-flight, in the vehicle's graph. */
export class InFlight {
  /** `places` has the vehicle's entry of `point` for each of the planner's states, its controls and the time. */
  constructor(readonly vehicle: Problem, readonly places: number[]) {}

  /** One value for each phase, with that phase's definitions. */
  byPhase<T>(compile: (phase: number) => T): T[] {
    return this.vehicle.phases.map((_, phase) => compile(phase));
  }

  /** Only a number or an expression of parameters fills a vector, since one that varies is probably a slip. */
  value(
    path: Path,
    expression: Expression,
    size: number,
    phase?: number,
    noise?: Scope["noise"],
  ): Vector {
    const { names, source } = this.vehicle;
    const value = source.at(
      path,
      () => compileExpression(expression, { ...names.scopeAt(path, phase), noise }),
    );
    this.#check(path, value);
    if (value.length === size) return value;
    if (value.length === 1 && !value[0].moves && !Array.isArray(expression)) {
      return Array(size).fill(value[0]);
    }
    throw source.error(
      path,
      `The sizes do not match: this has size ${value.length}, and size ${size} is needed. Give a value for each entry.`,
    );
  }

  /** An expression that is zero or below where the comparisons hold. */
  condition(path: Path, text: string, phase?: number): Node {
    const { names, source, graph } = this.vehicle;
    const ways = source.at(
      path,
      () =>
        compileWhen(
          text,
          names.scopeAt(path, phase),
          "A flight passes an equality between two steps. Write <= or >=.",
        ),
    );
    const excess = ways.map((way) =>
      way.map(({ left, right }) => graph.sub(left, right)).reduce((a, b) =>
        graph.apply("max", a, b)
      )
    ).reduce((a, b) => graph.apply("min", a, b));
    this.#check(path, [excess]);
    return excess;
  }

  /** An expression of parameters, whose nominal values must be above zero, or with `mayBeZero` at least zero. */
  amount(
    path: Path,
    expression: Expression,
    size: number,
    mayBeZero: boolean,
    phase?: number,
  ): Vector {
    const { names, source } = this.vehicle;
    const value = phase === undefined
      ? names.fixed(path, expression, size)
      : names.constant(path, expression, size, phase);
    if (names.numbers(names.guessed(value)).every((one) => one > 0 || (mayBeZero && one === 0))) {
      return value;
    }
    throw source.error(
      path,
      mayBeZero ? "Give a value of zero or more." : "Give a value above zero.",
    );
  }

  readsControl(nodes: Vector): boolean {
    const { states, clock } = this.vehicle;
    return pointsRead(nodes).some((i) => i >= states.length && i < clock.value);
  }

  #check(path: Path, value: Vector): void {
    const { names, source, functionals } = this.vehicle;
    names.checkFinite(path, value);
    const [functional] = functionals.readBy(value);
    if (functional) {
      throw source.error(
        path,
        `${
          functionOf(functional)
        }(...) cannot stand here, since this is read in mid-flight. Use states, t and parameters.`,
      );
    }
    this.checkPlanned(path, value);
  }

  checkPlanned(path: Path, value: Vector): void {
    const { source, states } = this.vehicle;
    const unplanned = sideInputsRead(value, "planned").find((entry) =>
      !this.places.includes(entry)
    );
    if (unplanned === undefined) return;
    throw source.error(
      path,
      `The plan has no ${
        states[unplanned].group
      }, which only the vehicle has. Write it outside planned(...).`,
    );
  }
}
