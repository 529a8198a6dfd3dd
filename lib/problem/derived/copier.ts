import { Graph, type Node } from "../graph/graph.ts";
import { copyInto } from "../graph/walk.ts";
import type { Constraint } from "../language/constraints.ts";
import type { ControlProblem } from "../language/control_problem.ts";
import type { Comparison } from "../language/expression.ts";
import { Functionals } from "../language/functionals.ts";
import type { Phase } from "../language/phases.ts";
import type { Duration } from "../language/time.ts";
import type { Variable } from "../language/variables.ts";

/**
 * Copies a problem's expressions into a new graph, for a derived problem whose `point` is laid out
 * differently. A subclass says what each entry of the old `point` becomes.
 */
export abstract class Copier {
  readonly graph: Graph = new Graph();
  readonly clock: Node;
  readonly functionals: Functionals;
  #entries = new Map<number, Node>();

  /** The derived problem has `width` states and controls, of which none is a design value. */
  constructor(readonly source: ControlProblem, width: number) {
    this.clock = this.graph.input("point", width);
    this.functionals = new Functionals(this.graph, width + 1, () => false);
  }

  /** What stands in for an entry of the source's `point`. */
  protected abstract replacement(entry: number): Node;

  all(nodes: readonly Node[]): Node[] {
    return copyInto(
      this.graph,
      nodes,
      ({ op, value }) => op === "point" ? this.entry(value) : this.graph.input("given", value),
    );
  }

  one(node: Node): Node {
    return this.all([node])[0];
  }

  optional(node?: Node): Node | undefined {
    return node && this.one(node);
  }

  entry(entry: number): Node {
    if (!this.#entries.has(entry)) this.#entries.set(entry, this.replacement(entry));
    return this.#entries.get(entry)!;
  }

  variable(variable: Variable): Variable {
    const { initial, final, guess } = variable;
    return {
      ...variable,
      initial: this.optional(initial),
      final: this.optional(final),
      guess: this.all(guess),
    };
  }

  constraint(constraint: Constraint): Constraint {
    const guards = constraint.guards.map((guard) => this.#comparison(guard));
    return { ...this.#comparison(constraint), guards };
  }

  duration<T extends Duration>(duration: T): T {
    const { guess, min, max, dilation: [low, high] } = duration;
    return {
      ...duration,
      guess: this.one(guess),
      min: this.optional(min),
      max: this.optional(max),
      dilation: this.all([low, high]),
    };
  }

  /** One of the source's phases, with its first `states` states. The one that `isFirst` has no jump. */
  phase(
    { name, nodes, dynamics, jump }: Phase,
    duration: Duration,
    states: number,
    isFirst: boolean,
  ): Phase {
    return {
      name,
      nodes,
      duration,
      dynamics: this.all(dynamics.slice(0, states)),
      jump: jump.slice(0, states).map((node, i) =>
        isFirst ? this.graph.input("point", i) : this.one(node)
      ),
      guesses: [],
    };
  }

  #comparison<T extends Comparison>(comparison: T): T {
    const [left, right] = this.all([comparison.left, comparison.right]);
    return { ...comparison, left, right };
  }
}
