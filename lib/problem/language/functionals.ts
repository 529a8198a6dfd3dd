import type { Graph, Node } from "../graph/graph.ts";
import { pointsRead, substitute } from "../graph/walk.ts";

/** The start or the end of a phase. */
export interface Place {
  phase: number;
  at: "initial" | "final";
}

/** `initial(...)` or `final(...)` of one entry of the problem's `point`: its value at one end of a phase. */
export interface Mark extends Place {
  kind: "mark";
  variable: number;
}

/**
 * The integral, peak or trough of an expression over the flight. `nodes` holds the expression in each
 * phase.
 */
export interface Aggregate {
  kind: "integral" | "peak" | "trough";
  nodes: Node[];
}

/** A scalar that depends on a whole trajectory, and not on the current instant. */
export type Functional = Mark | Aggregate;

/** The functionals of a problem. Each is an entry of its `point`, after the states, controls and time. */
export class Functionals {
  readonly list: Functional[] = [];
  #places = new Map<string, number>();

  /** `isConstant` says whether an entry of `point` is the same at all times, as a design value is. */
  constructor(
    readonly graph: Graph,
    readonly first: number,
    readonly isConstant: (entry: number) => boolean,
  ) {}

  add(functional: Functional): Node {
    const key = functional.kind === "mark"
      ? `${functional.at} ${functional.phase} ${functional.variable}`
      : `${functional.kind} ${functional.nodes.map(({ id }) => id)}`;
    if (!this.#places.has(key)) this.#places.set(key, this.list.push(functional) - 1);
    return this.graph.input("point", this.first + this.#places.get(key)!);
  }

  /** Rewrites expressions to read their variables at one end of a phase. */
  at(place: Place, nodes: readonly Node[]): Node[] {
    return substitute(
      this.graph,
      nodes,
      ({ op, value: variable }) =>
        op === "point" && this.#variesInTime(variable)
          ? this.add({ kind: "mark", ...place, variable })
          : undefined,
    );
  }

  of({ op, value }: Node): Functional | undefined {
    return op === "point" ? this.list[value - this.first] : undefined;
  }

  readBy(nodes: readonly Node[]): Functional[] {
    return pointsRead(nodes).flatMap((entry) => this.list[entry - this.first] ?? []);
  }

  /** Whether any of the expressions reads a state, a control or the time, other than through a functional. */
  vary(nodes: readonly Node[]): boolean {
    return pointsRead(nodes).some((entry) => this.#variesInTime(entry));
  }

  #variesInTime(entry: number): boolean {
    return entry < this.first && !this.isConstant(entry);
  }
}

/** The name of the function by which a functional is written. */
export function functionOf(functional: Functional): string {
  return functional.kind === "mark" ? functional.at : functional.kind;
}
