import { LIMITS } from "../../limits.ts";
import type { Node } from "../graph/graph.ts";
import type { ConstraintDefinition } from "./definition.ts";
import { compileComparison } from "./expression.ts";
import type { Place } from "./functionals.ts";
import type { Names } from "./names.ts";
import { sectionIn, type Written } from "./sections.ts";
import type { Path } from "./source.ts";
import { statedTolerances } from "./variables.ts";
import { compileHolds, compileWhen, type Guarded, relativeDegrees } from "./triggers.ts";

/** One scalar comparison. */
export interface Constraint extends Guarded {
  /**
   * The user's name for the constraint, prefixed by its phase. Both sides of a range and all entries of a
   * vector share the name.
   */
  name: string;
  path: Path;
  phase: number;
  /**
   * Whether this is a point constraint, in which nothing varies in time. If not, it holds throughout its
   * phase.
   */
  isPoint: boolean;
  /** The stated tolerance, in the unit of the two sides. */
  tolerance?: number;
  /** In a derived problem: the index of the original constraint in the whole problem. */
  origin?: number;
}

export function nodesOf({ left, right, guards }: Guarded): Node[] {
  return [left, right, ...guards.flatMap(({ left, right }) => [left, right])];
}

/** `dynamics` has the rates of the states in each phase. */
export function compileConstraints(
  names: Names,
  dynamics: (readonly Node[])[],
  controls: number,
): Constraint[] {
  const { source, definition, phases, functionals } = names;
  const sections = phases.map((phase) => sectionIn(source, definition, phase, "constraints"));
  return sections.flatMap((section, phase) => {
    const constraints = [...section].flatMap(([name, written]) =>
      compileStatement(names, written, phase, () => relativeDegrees(dynamics[phase], controls))
        .flatMap((comparison): Constraint[] => {
          const { path, value } = written;
          const [tolerance] = typeof value === "string" || value.tolerance === undefined
            ? []
            : statedTolerances(names, [...path, "tolerance"], value.tolerance, 1);
          const nodes = nodesOf(comparison);
          const varies = functionals.vary(nodes);
          const marks = functionals.readBy(nodes).filter((one) => one.kind === "mark");
          const isPoint = !varies &&
            (marks.length > 0 || (comparison.equal && nodes.some(({ moves }) => moves)));
          const isOnce = !varies && path[0] !== "phases";
          // A top-level point constraint is kept once: in the last phase that it reads, unless that phase
          // overrides it, and then in the first phase that does not.
          const keepers = [...sections.keys()].filter((other) =>
            sections[other].get(name)?.path[0] === "constraints"
          );
          const home = Math.max(0, ...marks.map(({ phase }) => phase));
          if (isOnce && phase !== (keepers.includes(home) ? home : keepers[0])) return [];
          const prefix = isOnce || phases[phase] === "" ? "" : `${phases[phase]}.`;
          return [{ ...comparison, name: prefix + name, path, phase, isPoint, tolerance }];
        })
    );
    if (constraints.length <= LIMITS.constraints) return constraints;
    throw source.error(["constraints"], `There are more than ${LIMITS.constraints}. Remove some.`);
  });
}

function compileStatement(
  names: Names,
  { path, value }: Written<ConstraintDefinition>,
  phase: number,
  degrees: () => number[],
): Guarded[] {
  const { source } = names;
  const scope = names.scopeAt(path, phase, "marks");
  let comparisons: Guarded[];
  if (typeof value === "string") {
    comparisons = source.at(path, () => compileComparison(value, scope)).map((one) => ({
      ...one,
      guards: [],
    }));
  } else {
    const { when } = value;
    const ways = when === undefined
      ? [[]]
      : source.at([...path, "when"], () => compileWhen(when, scope));
    const holds = source.at([...path, "holds"], () => compileHolds(value.holds, scope, degrees()));
    comparisons = ways.flatMap((way) =>
      holds.map((one) => ({ ...one, guards: [...way, ...one.guards] }))
    );
  }
  const nodes = comparisons.flatMap(nodesOf);
  names.checkFinite(path, nodes);
  const extremum = names.functionals.readBy(nodes).find(({ kind }) => kind !== "mark");
  if (extremum === undefined) return comparisons;
  throw source.error(
    path,
    `${extremum.kind}(...) cannot stand in a constraint, only in the cost and outputs. A constraint holds ` +
      `at all times, so write ${
        extremum.kind === "peak"
          ? "e <= limit for peak(e) <= limit"
          : "e >= limit for trough(e) >= limit"
      }.`,
  );
}

/**
 * A point constraint at one end of a phase, for a boundary value or a time that depends on a design
 * value.
 */
export function conditionAt(
  names: Names,
  place: Place,
  { name, path, left, right, equal, tolerance }: Pick<
    Constraint,
    "name" | "path" | "left" | "right" | "equal" | "tolerance"
  >,
): Constraint {
  [left, right] = names.functionals.at(place, [left, right]);
  return {
    name,
    path,
    left,
    right,
    equal,
    strict: false,
    guards: [],
    phase: place.phase,
    isPoint: true,
    tolerance,
  };
}
