import { InputError, suggest } from "../errors.ts";
import { Graph, isConstant, type Node } from "../graph/graph.ts";
import { evaluate, inOrder } from "../graph/walk.ts";
import { LIMITS } from "../limits.ts";
import { entriesOf, entryNames, type ProblemDefinition } from "./definition.ts";
import { compileExpression, type Expression, type Scope } from "./expression.ts";
import { CONSTANTS, type Vector } from "./functions.ts";
import { shapedLike } from "./matrices.ts";
import { foreignMark } from "./pasted_text.ts";
import type { Path, Source } from "./source.ts";
import { isName } from "./syntax.ts";
import { Tables } from "./tables.ts";

/** The columns of runs.csv that every study has, before and after the outputs. */
export const LEADING_COLUMNS = [
  "status",
  "scp_iterations",
  "inner_iterations",
  "cost",
  "final_time",
];
export const TRAILING_COLUMNS = ["terminal_miss", "max_violation", "worst_constraint"];

const RUN_COLUMNS = ["run", ...LEADING_COLUMNS, ...TRAILING_COLUMNS];
const TRAJECTORY_COLUMNS = ["run", "node", "t", "dilation"];

/** A call of a function, as it was written. */
export interface Call {
  name: string;
  args: Vector[];
}

/**
 * The names of one problem, and the compiling of expressions that use them.
 *
 * A graph's `point` holds the states, the controls, the time and then the integrals. Its `given`
 * holds the entries of parameters that are listed in `varied`; all others fold into constants.
 */
export class Names {
  readonly graph: Graph = new Graph();
  readonly tables: Tables;
  readonly time: Node;
  readonly integrands: Node[] = [];
  /** The value of each varied entry in the nominal case. */
  readonly nominal: number[] = [];
  /** For each varied entry, its expression under `parameters`, which a case's value replaces. */
  readonly replaced: Map<string, Node> = new Map();
  /** By key, such as `outputs.fuel`: the calls that it makes, also through the names that it uses. */
  readonly calls: Map<string, Set<Call>> = new Map();
  #values = new Map<string, Vector>();
  #pending = new Map<string, { path: Path; expression: Expression }>();
  #open: string[] = [];

  constructor(
    readonly source: Source,
    readonly definition: ProblemDefinition,
    readonly varied: readonly string[],
  ) {
    this.#checkNames();
    const { graph } = this;
    this.tables = new Tables(graph, source, definition);
    for (const [name, value] of CONSTANTS) this.#values.set(name, [graph.constant(value)]);
    let next = 0;
    for (const section of ["states", "controls"] as const) {
      const first = next;
      for (const [name, { size = 1 }] of entriesOf(definition[section])) {
        this.#values.set(name, Array.from({ length: size }, () => graph.input("point", next++)));
        if (next - first > LIMITS[section]) {
          const remedy = `There are more than ${LIMITS[section]} ${section}. Reduce the model.`;
          throw source.error([section, name], remedy);
        }
      }
    }
    this.time = graph.input("point", next);
    this.#values.set("t", [this.time]);
    for (const section of ["parameters", "define"] as const) {
      for (const [name, expression] of entriesOf(definition[section])) {
        this.#pending.set(name, { path: [section, name], expression });
      }
    }
    for (const name of this.#pending.keys()) this.lookUp(name);
  }

  lookUp = (name: string): Vector => {
    const known = this.#values.get(name);
    if (known !== undefined) return known;
    const pending = this.#pending.get(name);
    if (pending === undefined) {
      if (this.tables.all.has(name)) {
        throw new InputError(`"${name}" is a table. Look it up as ${name}(...).`);
      }
      const names = new Set([...this.#pending.keys(), ...this.#values.keys()]);
      throw new InputError(`Unknown name "${name}". ${foreignMark(name) ?? suggest(name, names)}`);
    }
    if (this.#open.includes(name)) {
      const cycle = [...this.#open.slice(this.#open.indexOf(name)), name].join(" -> ");
      throw new InputError(`These depend on each other in a cycle: ${cycle}. Give one a value.`);
    }
    if (this.#open.push(name) > LIMITS.nesting) {
      throw new InputError(
        `Names are nested more than ${LIMITS.nesting} deep. Write each above those that use it.`,
      );
    }
    const { path, expression } = pending;
    const value = path[0] === "define"
      ? this.along(path, expression)
      : this.#vary(name, this.fixed(path, expression));
    this.#open.pop();
    this.#values.set(name, value);
    return value;
  };

  /** What names mean in the expression at `path`. */
  scopeAt(path: Path): Scope {
    const calls = this.calls.get(path.join(".")) ?? new Set();
    this.calls.set(path.join("."), calls);
    return {
      graph: this.graph,
      tables: this.tables,
      lookUp: (name) => {
        const value = this.lookUp(name);
        this.calls.get(`define.${name}`)?.forEach((call) => calls.add(call));
        return value;
      },
      onCall: (name, args) => void calls.add({ name, args }),
    };
  }

  /** An expression along the trajectory. With a `size`, a scalar is repeated to fill it. */
  along(path: Path, expression: Expression, size?: number): Vector {
    return this.#compile(path, expression, this.scopeAt(path), size);
  }

  /** An expression at the final time, which may hold integrals. */
  final(path: Path, expression: Expression, size?: number): Vector {
    const integrate = (integrand: Vector): Vector =>
      integrand.map((node) => {
        if (!this.integrands.includes(node)) this.integrands.push(node);
        return this.graph.input("point", this.time.value + 1 + this.integrands.indexOf(node));
      });
    return this.#compile(path, expression, { ...this.scopeAt(path), integrate }, size);
  }

  /** An expression of parameters alone. */
  fixed(path: Path, expression: Expression, size?: number): Vector {
    const value = this.along(path, expression, size);
    if (value.some((node) => node.moves)) {
      throw this.source.error(
        path,
        "This cannot depend on a state, a control or t. Use numbers and parameters only.",
      );
    }
    return value;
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
      [this.nominal[index]] = this.numbers([value[i]]);
      this.replaced.set(entry, value[i]);
      return this.graph.input("given", index);
    });
    return shapedLike(entries, value);
  }

  #checkNames(): void {
    const taken = new Map([...CONSTANTS.keys(), "t"].map((name) => [name, "built in"]));
    const sections = ["parameters", "states", "controls", "define", "outputs"] as const;
    for (const section of sections) {
      const inRuns = section === "parameters" || section === "outputs";
      const columns = inRuns ? RUN_COLUMNS : section === "define" ? [] : TRAJECTORY_COLUMNS;
      for (const name of Object.keys(this.definition[section] ?? {})) {
        const refuse = (cause: string): InputError =>
          this.source.error([section, name], `The name "${name}" ${cause}. Choose another.`);
        if (!isName(name)) {
          throw refuse("cannot be used in expressions, which need letters, digits and _");
        }
        if (columns.includes(name)) throw refuse("collides with a result column");
        // An output may report a state or a definition under its own name.
        const clash = taken.get(name);
        if (clash !== undefined && (section !== "outputs" || /parameters|built/.test(clash))) {
          throw refuse(`is already ${clash}`);
        }
        taken.set(name, `used under ${section}`);
      }
    }
  }
}
