import { InputError, suggest } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import { Graph, isConstant, type Node } from "../graph/graph.ts";
import { evaluate, inOrder, substitute } from "../graph/walk.ts";
import {
  type ControlDefinition,
  entriesOf,
  entryNames,
  type ProblemDefinition,
} from "./definition.ts";
import {
  compileExpression,
  type Expression,
  type FlightFunction,
  type Scope,
} from "./expression.ts";
import { Functionals, functionOf } from "./functionals.ts";
import { CONSTANTS, type Vector } from "./functions.ts";
import { shapedLike } from "./matrices.ts";
import { checkNames } from "./name_check.ts";
import { foreignMark } from "./pasted_text.ts";
import { phaseNames, sectionIn, type Written } from "./sections.ts";
import { isSimulation, isSolvedFor, Switches } from "./solved_for.ts";
import type { Path, Source } from "./source.ts";
import { Tables } from "./tables.ts";
import { onPlan, readsSideInput, sideInput } from "./side_inputs.ts";

/** A call of a function, as it was written. */
export interface Call {
  name: string;
  args: Vector[];
}

/** Which functions of the whole flight an expression may use. Only `flight` allows `integral`. */
type Calls = "instant" | "marks" | "flight";

/**
 * The names of one problem, and the compiling of expressions that use them.
 *
 * A graph's `point` holds the states, the design values, the controls, the time and then the functionals.
 * Its `given` holds the entries of parameters that are listed in `varied`; all others fold into constants.
 * What stands under `define` may differ from phase to phase, so an expression is compiled for a phase, by
 * default the last. What only the true vehicle of `simulate` knows has a placeholder, which nothing that is
 * solved for may read.
 */
export class Names {
  readonly graph: Graph = new Graph();
  readonly tables: Tables;
  /** The input that holds the time since the start, and the value of `t` at the start. */
  readonly time: Node;
  readonly start: Node;
  readonly functionals: Functionals;
  /** The names of the phases. A problem without `phases` has one, with no name. */
  readonly phases: string[];
  /** The value of each varied entry in the nominal case. */
  readonly nominal: number[] = [];
  /** For each varied entry, its expression under `parameters`, which a case's value replaces. */
  readonly replaced: Map<string, Node> = new Map();
  /**
   * For each key, such as `outputs.fuel`: the function calls in its expression and in the definitions it
   * uses.
   */
  readonly calls: Map<string, Set<Call>> = new Map();
  #values = new Map<string, Vector>();
  #defined: Map<string, Vector>[];
  /** For each phase, the parameters and definitions that it has. */
  #written: Map<string, Written<Expression>>[];
  #designGuesses = new Map<number, () => Node>();
  #open: string[] = [];
  #placeholderCount = 0;
  #switches: Switches;

  constructor(
    readonly source: Source,
    readonly definition: ProblemDefinition,
    readonly varied: readonly string[],
  ) {
    this.phases = phaseNames(source, definition);
    checkNames(source, definition, this.phases[0] !== "");
    this.#switches = new Switches(source.isVehicle || isSimulation(definition));
    const { graph } = this;
    this.tables = new Tables(graph, source, definition);
    for (const [name, value] of CONSTANTS) this.#values.set(name, [graph.constant(value)]);
    let next = 0;
    for (
      const [kind, sections] of [["states", ["states", "design"]], ["controls", [
        "controls",
      ]]] as const
    ) {
      const first = next;
      for (const section of sections) {
        for (
          const [name, { size = 1, guess = 0 }] of entriesOf<ControlDefinition>(definition[section])
        ) {
          const value = Array.from({ length: size }, () => graph.input("point", next++));
          this.#values.set(name, value);
          if (next - first > LIMITS[kind]) {
            throw source.error(
              [section, name],
              `There are more than ${LIMITS[kind]} ${kind}. Reduce the model.`,
            );
          }
          const guessed = (): Vector =>
            this.fixed([section, name, "guess"], guess as Expression, size);
          if (section === "design") {
            value.forEach((node, i) => this.#designGuesses.set(node.value, () => guessed()[i]));
          }
        }
      }
    }
    this.time = graph.input("point", next);
    this.#values.set("t", [this.time]);
    const { states, processes } = definition.simulate ?? {};
    for (const [name, { size = 1 }] of entriesOf<{ size?: number }>({ ...states, ...processes })) {
      this.#values.set(name, this.#placeholders(size));
    }
    this.functionals = new Functionals(graph, next + 1, (entry) => this.#designGuesses.has(entry));
    const parameters = entriesOf(definition.parameters)
      .map(([name, value]) => [name, { path: ["parameters", name], value }] as const);
    this.#defined = this.phases.map(() => new Map());
    this.#written = this.phases.map((phase) =>
      new Map<string, Written<Expression>>([
        ...parameters,
        ...entriesOf(definition.simulate?.define).map(([name, value]) =>
          [name, { path: ["simulate", "define", name], value }] as const
        ),
        ...sectionIn(source, definition, phase, "define"),
      ])
    );
    [this.start] = this.fixed(["time", "initial"], definition.time?.initial ?? 0, 1);
    this.#values.set("t", [graph.add(this.start, this.time)]);
    this.#written.forEach((written, phase) =>
      written.keys().forEach((name) => this.lookUp(name, phase))
    );
  }

  lookUp = (name: string, phase: number = this.phases.length - 1): Vector => {
    const known = this.#values.get(name) ?? this.#defined[phase].get(name);
    if (known !== undefined) return known;
    const written = this.#written[phase].get(name);
    if (written === undefined) throw this.#unknown(name, phase);
    const key = `${name} ${phase}`;
    if (this.#open.includes(key)) {
      const cycle = [...this.#open.slice(this.#open.indexOf(key)), key].map((one) =>
        one.split(" ")[0]
      );
      throw new InputError(
        `These depend on each other in a cycle: ${cycle.join(" -> ")}. Give one a value.`,
      );
    }
    if (this.#open.push(key) > LIMITS.nesting) {
      throw new InputError(
        `Names are nested more than ${LIMITS.nesting} deep. Write each above those that use it.`,
      );
    }
    const { path, value: expression } = written;
    const isParameter = path[0] === "parameters";
    const value = isParameter
      ? this.#vary(name, this.constant(path, expression))
      : this.#compile(path, expression, this.scopeAt(path, phase, "marks"));
    this.#open.pop();
    (isParameter ? this.#values : this.#defined[phase]).set(name, value);
    return value;
  };

  /** Each parameter and definition, with its entries in all the phases that have it. */
  written(): Map<string, Vector> {
    const all = new Map<string, Vector>();
    this.#written.forEach((written, phase) => {
      for (const name of written.keys()) {
        all.set(name, [...all.get(name) ?? [], ...this.lookUp(name, phase)]);
      }
    });
    return all;
  }

  /** What names mean in the expression at `path`, in a phase. */
  scopeAt(path: Path, phase: number = this.phases.length - 1, allowed: Calls = "instant"): Scope {
    const calls = this.calls.get(path.join(".")) ?? new Set();
    this.calls.set(path.join("."), calls);
    const isSimulated = this.definition.simulate != null;
    const isPlanners = isSimulated && isSolvedFor(path);
    return {
      graph: this.graph,
      tables: this.tables,
      planned: this.source.isVehicle
        ? (value) => onPlan(this.functionals, value)
        : isSimulated && !isPlanners
        ? ({ length }) => this.#placeholders(length)
        : undefined,
      lookUp: (name) => {
        const value = this.lookUp(name, phase);
        this.#switches.check(path, value, name);
        if (isPlanners && readsSideInput(value)) {
          throw new InputError(
            `Only the true vehicle knows "${name}", and the planner does not. Use it under simulate, or in an output.`,
          );
        }
        const own = this.#written[phase].get(name)?.path;
        if (own?.at(-2) === "define") {
          this.calls.get(own.join("."))?.forEach((call) => calls.add(call));
        }
        return value;
      },
      onSwitch: (truths) => this.#switches.add(path, truths),
      onCall: (name, args) => void calls.add({ name, args }),
      ofFlight: (name, argument, named) => {
        if (name === "integral" && allowed !== "flight") {
          throw new InputError(
            "Write integral(...) with one argument, in the objective or an output, and not inside " +
              "another integral. Elsewhere, add a state for it.",
          );
        }
        return this.#ofFlight(
          name,
          (phase) => argument(this.scopeAt(path, phase, "marks")),
          path,
          named,
        );
      },
    };
  }

  /** Compiles an expression of one instant of a phase. With a `size`, a scalar is repeated to fill it. */
  along(path: Path, expression: Expression, size?: number, phase?: number): Vector {
    const value = this.#compile(path, expression, this.scopeAt(path, phase), size);
    const [functional] = this.functionals.readBy(value);
    if (functional === undefined) return value;
    throw this.source.error(
      path,
      `${
        functionOf(functional)
      }(...) cannot stand here, only in constraints, the cost and outputs. ` +
        "Use a design value, and a constraint that makes the two equal.",
    );
  }

  /**
   * Compiles an expression at the final time, which may hold any function of the whole flight. An output that
   * only the true vehicle can give is zero for the planner.
   */
  final(path: Path, expression: Expression, size?: number): Vector {
    const value = this.#compile(path, expression, this.scopeAt(path, undefined, "flight"), size);
    if (this.definition.simulate == null) return value;
    return value.map((node) => readsSideInput([node]) ? this.graph.zero : node);
  }

  /** Compiles an expression of parameters and design values. */
  constant(path: Path, expression: Expression, size?: number, phase?: number): Vector {
    const value = this.along(path, expression, size, phase);
    if (!this.functionals.vary(value) && !readsSideInput(value)) return value;
    throw this.source.error(
      path,
      "This cannot depend on a state, a control or t. Use numbers and parameters only.",
    );
  }

  /** Compiles an expression of parameters alone. */
  fixed(path: Path, expression: Expression, size?: number): Vector {
    const value = this.constant(path, expression, size);
    if (!value.some((node) => node.moves)) return value;
    throw this.source.error(
      path,
      "This cannot depend on a design value. Use numbers and parameters only.",
    );
  }

  /** Replaces each design value in the expressions with its guess. */
  guessed(nodes: Vector): Node[] {
    return substitute(
      this.graph,
      nodes,
      ({ op, value }) => op === "point" ? this.#designGuesses.get(value)?.() : undefined,
    );
  }

  /** The values of fixed expressions in the nominal case. */
  numbers(nodes: Vector): number[] {
    return evaluate(nodes, this.nominal);
  }

  checkFinite(path: Path, value: Vector): void {
    const bad = inOrder(value).find((node) => isConstant(node) && !Number.isFinite(node.value));
    if (bad === undefined) return;
    throw this.source.error(
      path,
      `Part of this works out to ${bad.value}, which is not a finite number. Look for a division ` +
        "by zero, or the root or logarithm of a negative number.",
    );
  }

  #unknown(name: string, phase: number): InputError {
    if (this.tables.all.has(name)) {
      return new InputError(`"${name}" is a table. Look it up as ${name}(...).`);
    }
    const other = this.#written.findIndex((written) => written.has(name));
    if (other >= 0) {
      return new InputError(
        `"${name}" is defined in the phase ${this.phases[other]}, but not in ${
          this.phases[phase]
        }. Define it there too, or at the top level.`,
      );
    }
    const names = new Set([...this.#written[phase].keys(), ...this.#values.keys()]);
    return new InputError(`Unknown name "${name}". ${foreignMark(name) ?? suggest(name, names)}`);
  }

  /**
   * Compiles a function of the whole flight. Under a phase's keys, `initial` and `final` mean that
   * phase's ends.
   */
  #ofFlight(
    name: FlightFunction,
    argumentIn: (phase: number) => Vector,
    path: Path,
    named?: string,
  ): Vector {
    const { phases, functionals } = this;
    const checked = (phase: number): Vector => {
      const value = argumentIn(phase);
      const inner = functionals.readBy(value).find(({ kind }) => kind !== "mark");
      if (inner) {
        throw new InputError(
          `${inner.kind}(...) cannot stand inside ${name}(...). Write it outside.`,
        );
      }
      return value;
    };
    if (name === "initial" || name === "final") {
      const own = named ??
        (path[0] === "phases" ? String(path[1]) : phases.at(name === "initial" ? 0 : -1)!);
      const phase = phases.indexOf(own);
      if (phase < 0) {
        throw new InputError(`Unknown phase "${own}". ${suggest(own, phases.filter(Boolean))}`);
      }
      const value = checked(phase);
      if (this.source.isVehicle && readsSideInput(value)) {
        throw new InputError(
          `planned(...) and noise(...) cannot stand inside ${name}(...). An output is taken at the end without it.`,
        );
      }
      return readsSideInput(value)
        ? value
        : shapedLike(functionals.at({ phase, at: name }, value), value);
    }
    const values = phases.map((_, phase) => checked(phase));
    if (values.some(({ length }) => length !== values[0].length)) {
      throw new InputError(
        `The argument of ${name}(...) has different sizes in different phases. Give it one size.`,
      );
    }
    if (!this.source.isVehicle && readsSideInput(values.flat())) {
      return this.#placeholders(values[0].length);
    }
    return values[0].map((_, i) =>
      functionals.add({ kind: name, nodes: values.map((value) => value[i]) })
    );
  }

  #placeholders(length: number): Vector {
    return Array.from(
      { length },
      () => sideInput(this.graph, "placeholder", this.#placeholderCount++),
    );
  }

  #compile(path: Path, expression: Expression, scope: Scope, size?: number): Vector {
    const value = this.source.at(path, () => compileExpression(expression, scope));
    this.checkFinite(path, value);
    if (size === undefined || value.length === size) return value;
    if (value.length === 1 && !Array.isArray(expression)) return Array(size).fill(value[0]);
    throw this.source.error(
      path,
      `The sizes do not match: this has size ${value.length}, and size ${size} is needed. ` +
        "Change the expression, or the size that is declared.",
    );
  }

  #vary(name: string, value: Vector): Vector {
    const entries = entryNames(name, value.length).map((entry, i) => {
      const index = this.varied.indexOf(entry);
      if (index < 0) return value[i];
      if (value[i].moves) {
        throw this.source.error(
          ["parameters", name],
          "This depends on a design value, so a case cannot give it. Vary another parameter.",
        );
      }
      [this.nominal[index]] = this.numbers([value[i]]);
      this.replaced.set(entry, value[i]);
      return this.graph.input("given", index);
    });
    return shapedLike(entries, value);
  }
}
