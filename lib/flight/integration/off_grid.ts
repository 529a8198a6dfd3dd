/** Measures how far a flight goes beyond the grids of its tables, where their end values are held. */
import { loadJs } from "../../problem/graph/emit_js.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { inOrder } from "../../problem/graph/walk.ts";
import { nodesOf } from "../../problem/language/constraints.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";

/**
 * A flight that ends on a grid's edge, or runs along it, may stray as far as the flight check allows
 * by default. Up to this fraction of the span, it has not left the grid.
 */
const MARGIN = 0.002;

/** Generated source that gives one distance for each table. */
export interface CompiledOffGrid {
  tables: number;
  /** For each phase: for the lookups along it, and for those in the jump into it. */
  along: string[];
  atJump: string[];
  atEnd: string;
}

/** Updates `farthest`, each table's greatest distance beyond its grid, with one point of the flight. */
export type OffGridWatch = (
  farthest: Float64Array,
  parameters: Float64Array,
  point: Float64Array,
) => void;

/** The expressions that may look up a table along a phase. */
export function lookedUpAlong(
  { phases, functionals, constraints }: ControlProblem,
  phase: number,
): Node[] {
  return [
    ...phases[phase].dynamics,
    ...functionals.list.flatMap((one) => one.kind === "mark" ? [] : one.nodes[phase]),
    ...constraints.filter((one) => one.phase === phase && !one.isPoint).flatMap(nodesOf),
  ];
}

export function compileOffGrid(
  problem: ControlProblem,
  emit: (distances: Node[]) => string,
): CompiledOffGrid {
  const { phases, constraints, objective, outputs, states, time } = problem;
  const source = (roots: Node[]): string => emit(offGridNodes(problem, roots));
  const once = [
    ...[objective, ...outputs.map(({ node }) => node)],
    ...states.flatMap(({ initial, final }) => [initial, final]),
    ...constraints.filter(({ isPoint }) => isPoint).flatMap(nodesOf),
    ...[time, ...phases.map(({ duration }) => duration)].flatMap((
      { fixed, guess, min, max },
    ) => [fixed ? guess : undefined, min, max]),
  ].filter((node) => node !== undefined);
  return {
    tables: problem.tables.all.size,
    along: phases.map((_, p) => source(lookedUpAlong(problem, p))),
    atJump: phases.map(({ jump }) => source(jump)),
    atEnd: source(once),
  };
}

/**
 * For each table, how far beyond its grid the roots look it up, as a fraction of the grid's span. It is
 * zero within the margin.
 */
export function offGridNodes({ graph: g, tables }: ControlProblem, roots: Node[]): Node[] {
  const lookups = inOrder(roots).flatMap(({ op, args }) =>
    typeof op !== "string" && op.kind === "lookup" ? { table: op.table, args: args.slice(1) } : []
  );
  return [...tables.all].map(([name, { axes }]) =>
    [...lookups, ...tables.folded].filter(({ table }) => table === name).flatMap(({ args }) =>
      axes.map(({ grid }, i) => {
        const [first, last] = [grid[0], grid.at(-1)!];
        const span = last - first;
        const ends = [[g.sub(g.constant(first), args[i]), grid[1] - first], [
          g.sub(args[i], g.constant(last)),
          last - grid.at(-2)!,
        ]] as const;
        // On an uneven grid, the margin is no wider than the interval at that end.
        return g.sum(
          ends.map(([beyond, interval]) =>
            g.mul(
              g.apply("above", beyond, g.constant(Math.min(MARGIN * span, interval))),
              g.times(1 / span, beyond),
            )
          ),
        );
      })
    ).reduce((a, b) => g.apply("max", a, b), g.zero)
  );
}

/** The watch ignores a NaN, so that a flight that blows up keeps the distances that it had reached. */
export function loadOffGrid(source: string, tables: number): OffGridWatch {
  if (tables === 0) return () => {};
  const measure = loadJs(source);
  const distances = new Float64Array(tables);
  return (farthest, parameters, point) => {
    measure(distances, parameters, point);
    for (let i = 0; i < tables; i++) {
      if (distances[i] > farthest[i] && distances[i] < Infinity) farthest[i] = distances[i];
    }
  };
}
