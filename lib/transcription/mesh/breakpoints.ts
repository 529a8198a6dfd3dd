/** Where a problem's equations change abruptly, so that an integrator must not step across. */
import { affine } from "../../problem/graph/affine.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Graph, Node } from "../../problem/graph/graph.ts";
import { knotsOf } from "../../problem/graph/spline.ts";
import { inOrder } from "../../problem/graph/walk.ts";
import { nodesOf } from "../../problem/language/constraints.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";

/** The values of one expression at which something happens. `sharp` are those at which the solver may need a node. */
interface Levels {
  argument: Node;
  all: readonly number[];
  sharp: readonly number[];
}

/** Levels of `offset + slope × t`, whose two factors are the `line`-th pair that `#lines` computes. */
type Timed = Omit<Levels, "argument"> & { line: number };

/** What is evaluated along a flight. */
export interface Evaluated
  extends Pick<ControlProblem, "graph" | "clock" | "functionals" | "constraints" | "tables"> {
  phases: { dynamics: Node[] }[];
}

export class Breakpoints {
  /** For each phase: expressions of the states and controls that change sign at an event. */
  readonly switches: Node[][];
  #timed: Timed[][];
  #lines: Compiled;
  #values: Float64Array;

  constructor(problem: Evaluated) {
    const { graph: g, clock } = problem;
    const lines: Node[] = [];
    const phases = problem.phases.map((_, phase) => {
      const timed: Timed[] = [];
      const switches = new Set(triggersIn(problem, phase));
      for (const { argument, all, sharp } of levelsIn(problem, phase)) {
        const { offset, terms } = affine(g, argument);
        if (terms.size === 1 && terms.has(clock)) {
          timed.push({ all, sharp, line: lines.push(offset, terms.get(clock)!) / 2 - 1 });
        } else for (const level of sharp) switches.add(g.sub(argument, g.constant(level)));
      }
      return { timed, switches: [...switches] };
    });
    this.switches = phases.map(({ switches }) => switches);
    this.#timed = phases.map(({ timed }) => timed);
    this.#lines = compileJs(lines);
    this.#values = new Float64Array(lines.length);
  }

  /** A phase's breakpoints that are known in advance, in rising order: every knot of a table in time, and every kink. */
  times(parameters: Float64Array, phase: number): number[] {
    if (this.#timed[phase].length === 0) return [];
    return this.#timesOf(parameters, phase, "all").filter(Number.isFinite).sort((a, b) => a - b);
  }

  /** Those of a phase's times that bound a narrow feature. They have the same order in every case. */
  sharpTimes(parameters: Float64Array, phase: number): number[] {
    return this.#timesOf(parameters, phase, "sharp");
  }

  #timesOf(parameters: Float64Array, phase: number, kind: "all" | "sharp"): number[] {
    const values = this.#values;
    this.#lines(values, parameters);
    return this.#timed[phase].flatMap(({ line, [kind]: levels }) =>
      levels.map((level) => (level - values[2 * line]) / values[2 * line + 1])
    );
  }
}

function triggersIn({ graph, constraints }: Evaluated, phase: number): Node[] {
  return constraints.filter((one) => one.phase === phase && !one.isPoint)
    .flatMap(({ guards }) => guards.map(({ left, right }) => graph.sub(left, right)))
    .filter(({ moves }) => moves);
}

function levelsIn(problem: Evaluated, phase: number): Levels[] {
  const { graph: g, phases, functionals, constraints, tables } = problem;
  const own = constraints.filter((one) => one.phase === phase && !one.isPoint);
  const integrated = [
    ...phases[phase].dynamics,
    ...functionals.list.flatMap((one) => one.kind === "integral" ? one.nodes[phase] : []),
  ];
  const measured = [
    // The kink of `abs(e) <= limit` is where that is furthest from binding.
    ...own.flatMap((one) =>
      nodesOf(one.left.op === "abs" && !one.equal ? { ...one, left: one.left.args[0] } : one)
    ),
    ...functionals.list.flatMap((one) =>
      one.kind === "peak" || one.kind === "trough" ? one.nodes[phase] : []
    ),
  ];
  const atZero = (argument: Node): Levels => ({ argument, all: [0], sharp: [0] });
  const nodes = outsideTables([...integrated, ...measured]);
  return nodes.flatMap((node) => {
    const { op, args } = node;
    if (typeof op === "string") return centresOf(g, node).map(atZero);
    const table = tables.all.get((op as { table: string }).table)!;
    return table.axes.map(({ grid }, i) => ({
      argument: args[i + 1],
      all: knotsOf(grid),
      sharp: table.sharp[i],
    }));
  }).filter(({ argument }) => argument.moves);
}

/** The nodes that the roots need, without the search and the polynomial inside each lookup. */
function outsideTables(roots: Node[]): Node[] {
  const seen = new Set(roots);
  for (const { op, args } of seen) {
    for (const arg of typeof op === "string" ? args : args.slice(1)) seen.add(arg);
  }
  return [...seen].filter(({ moves }) => moves);
}

/** What is zero at an operation's kink, at its pole, or at the middle of the step or the bell that it makes. */
function centresOf(g: Graph, { op, args }: Node): Node[] {
  if (op === "abs" || op === "tanh") return [args[0]];
  if (op === "min" || op === "max" || op === "above") return [g.sub(args[0], args[1])];
  if (op === "div") return [args[1]];
  if (op !== "exp") return [];
  const squares = [...affine(g, args[0]).terms.keys()].flatMap((term) =>
    inOrder([term], (node) => node.op !== "mul").filter(({ op, args }) =>
      op === "mul" && args[0] === args[1]
    )
  );
  return squares.map(({ args }) => args[0]);
}
