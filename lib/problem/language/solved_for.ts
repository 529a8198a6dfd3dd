/** What the solver differentiates, and what it therefore cannot read. */
import { InputError } from "../../errors.ts";
import type { Node } from "../graph/graph.ts";
import { inOrder } from "../graph/walk.ts";
import { entriesOf, type ProblemDefinition } from "./definition.ts";
import type { Path } from "./source.ts";

/**
 * Whether a problem leaves nothing to choose, so that its cases are only flown: it has no controls, design values or
 * cost, all its initial values and no final ones, and either fixed times or a condition that ends it.
 */
export function isSimulation(
  { controls, design, minimize, maximize, states, time, phases, simulate }: ProblemDefinition,
): boolean {
  const isTimed = entriesOf(phases).length === 0
    ? time?.final != null || simulate?.until != null
    : entriesOf(phases).every(([name, { duration }], p, { length }) =>
      typeof duration !== "object" || simulate?.ends?.[name] != null ||
      (p === length - 1 && simulate?.until != null)
    );
  return entriesOf(controls).length + entriesOf(design).length === 0 && minimize == null &&
    maximize == null && isTimed &&
    entriesOf(states).every(([, { initial, final }]) =>
      final == null && [initial].flat().every((value) => value != null)
    );
}

/** Whether the key at a path goes to the solver. Outputs and definitions do not, by themselves. */
export function isSolvedFor(path: Path): boolean {
  return path[0] !== "outputs" && path[0] !== "simulate" && path[0] !== "report" &&
    !(path[0] === "define" || (path[0] === "phases" && path[2] === "define"));
}

/** Refuses the conditions of an `if` that can change in flight, where the solver differentiates them. */
export class Switches {
  #truths = new Set<Node>();

  constructor(readonly areAllowed: boolean) {}

  add(path: Path, truths: readonly Node[]): void {
    for (const truth of truths) this.#truths.add(truth);
    this.check(path, truths);
  }

  /** `name` is the definition or the parameter through which `value` is read, if any. */
  check(path: Path, value: readonly Node[], name?: string): void {
    const isFree = this.areAllowed || !isSolvedFor(path) || path[0] === "parameters" ||
      path.slice(1).includes("guess");
    if (
      isFree || this.#truths.size === 0 ||
      !inOrder(value).some((node) => node.moves && this.#truths.has(node))
    ) return;
    throw new InputError(
      `${name ? `"${name}" has an` : "This"} if(...) ${
        name ? "that " : ""
      }can switch in flight, and the solver cannot differentiate that. Here its condition may read only parameters. ` +
        "Split the flight into phases, use a table or tanh for a smooth change, or give a constraint a when.",
    );
  }
}
