/** A model's functions in WGSL. A function that differs between segments branches on the interval or node k. */
import { emitWgsl } from "../../problem/graph/emit_wgsl.ts";
import {
  Graph,
  type Node,
  type Operation,
  type Rows,
  type Source,
} from "../../problem/graph/graph.ts";
import { inOrder } from "../../problem/graph/walk.ts";
import type { Functions, Holds, Model, Segment } from "../../transcription/model/model.ts";
import { tableStarts } from "./tables.ts";
import { block, range, wgslFunction } from "./text.ts";

/** A conjunction without `&&`, which is a branch: SwiftShader takes minutes and gigabytes to compile many. */
const all = (...tests: string[]): string => `(${tests.map((test) => `(${test})`).join(" & ")})`;
const any = (tests: string[]): string => tests.length > 0 ? `(${tests.join(" | ")})` : "false";

const inIntervals = ({ firstNode, lastNode }: Segment): string =>
  all(`k >= ${firstNode}`, `k < ${lastNode}`);
const inNodes = ({ firstNode, lastNode }: Segment): string =>
  all(`k >= ${firstNode}`, `k <= ${lastNode}`);

/** A function that every segment has. Its first parameter is `point`. */
interface Shared {
  name: string;
  parameters: string;
  result: string;
  /** The function's expressions in a segment. Segments with the same expressions share their code. */
  roots(segment: Segment): Node[];
  /** What the function returns, if not the roots themselves. */
  outputs?(roots: Node[]): Node[];
}

/** One function for all the `own` segments, which runs the code of the segment whose `test` holds. */
function branchingFunction(
  { name, parameters, result, roots, outputs = (nodes) => nodes }: Shared,
  own: Segment[],
  test: (segment: Segment) => string,
  starts: Map<Rows, number>,
): string[] {
  const plain = (head: string, segment: Segment): string =>
    wgslFunction(`${head} -> ${result}`, emitWgsl(outputs(roots(segment)), result, starts));
  const signature = `${name}(k: i32, ${parameters})`;
  const args = parameters.replace(/: \w+/g, "");
  const groups = [
    ...Map.groupBy(own, (segment) => roots(segment).map(({ id }) => id).join()).values(),
  ];
  if (groups.length === 1) return [plain(signature, own[0])];
  return [
    ...groups.map(([first], i) => plain(`${name}_${i}(${parameters})`, first)),
    wgslFunction(`${signature} -> ${result}`, [
      `var result: ${result};`,
      ...groups.flatMap((group, i) =>
        block(`if ${any(group.map(test))}`, [`result = ${name}_${i}(${args});`])
      ),
      "return result;",
    ]),
  ];
}

/** `rate_gradient`: the Jacobian of the rates, transposed, times `weight`. */
export function rateGradient(model: Model): string[] {
  return branchingFunction(
    {
      name: "rate_gradient",
      parameters: "point: Node, weight: State",
      result: "Node",
      roots: ({ functions }) => functions.jacobian,
      outputs: (entries) => weightedColumns(model, entries),
    },
    model.segments,
    inIntervals,
    tableStarts(model),
  );
}

/**
 * Jᵀ × weight, built in a new graph so that its order is that of the code. Each node is formed when an entry
 * of J first needs it, and each entry is added to its column at once, so few are in registers together.
 */
function weightedColumns({ pattern, shape }: Model, entries: Node[]): Node[] {
  const graph = new Graph(Infinity);
  const copies = new Map<Node, Node>();
  const copy = ({ op, args, value }: Node): Node => {
    if (op === "constant") return graph.constant(value);
    if (args.length === 0) return graph.input(op as Source, value);
    return graph.apply(op as Operation, ...args.map((arg) => copies.get(arg)!));
  };
  const sums = range(shape.states + shape.controls).map(() => graph.zero);
  pattern.forEach(({ row, column }, e) => {
    for (const node of inOrder([entries[e]], (node) => copies.has(node))) {
      if (!copies.has(node)) copies.set(node, copy(node));
    }
    const term = graph.mul(copies.get(entries[e])!, graph.input("weight", row));
    sums[column] = graph.add(sums[column], term);
  });
  return sums;
}

export function modelFunctions(model: Model): string[] {
  const { segments } = model;
  const phases = segments.filter(({ isJump }) => !isJump);
  const starts = tableStarts(model);
  type Name = keyof Functions<unknown>;
  const plain = (head: string, result: string, { functions }: Segment, name: Name): string =>
    wgslFunction(`${head} -> ${result}`, emitWgsl(functions[name], result, starts));
  const branching = (
    head: string,
    result: string,
    name: Name,
    own: Segment[],
    test: (segment: Segment) => string,
  ): string[] => {
    const parameters = `point: Node${name === "excessGradient" ? ", weight: Excesses" : ""}`;
    const roots = ({ functions }: Segment): Node[] => functions[name];
    return branchingFunction({ name: head, parameters, result, roots }, own, test, starts);
  };

  const ends = phases.flatMap((
    phase,
  ): [Segment, Name, number][] => [[phase, "pinFirst", phase.firstNode], [
    phase,
    "pinLast",
    phase.lastNode,
  ]])
    .filter(([{ functions }, name]) =>
      functions[name].some(({ op, value }, j) => op !== "point" || value !== j)
    );
  return [
    ...branching("rate", "State", "rate", segments, inIntervals),
    ...branching("jacobian", "Jacobian", "jacobian", segments, inIntervals),
    ...branching("excess", "Excesses", "excess", phases, inIntervals),
    ...branching("excess_gradient", "Node", "excessGradient", phases, inIntervals),
    ...branching("project", "Node", "project", phases, inNodes),
    plain("cost(point: Node)", "Cost", segments.at(-1)!, "cost"),
    plain("step_range(point: Node)", "Range", segments[0], "stepRange"),
    ...ends.map(([segment, name, k]) => plain(`pin_${k}(point: Node)`, "Node", segment, name)),
    wgslFunction("pin(k: i32, point: Node) -> Node", [
      "var pinned = point;",
      ...ends.flatMap(([, , k]) => block(`if k == ${k}`, [`pinned = pin_${k}(pinned);`])),
      "return pinned;",
    ]),
    wgslFunction("is_jump(k: i32) -> bool", [
      `return ${any(segments.filter(({ isJump }) => isJump).map(inIntervals))};`,
    ]),
    isSampled(phases),
  ];
}

/** The twin of `isSampled` in lib/methods/scp/shoot.ts. `sampled` is a constant wherever it is called. */
function isSampled(phases: Segment[]): string {
  const where = (segment: Segment, holds: Holds): string[] => {
    const { firstNode, lastNode } = segment;
    const within = phases.length > 1 ? inIntervals(segment) : "true";
    const tests = {
      path: [all(within, `(sample != SAMPLES) | (k == ${lastNode - 1})`)],
      between: [all(within, "sample != 0", "sample != SAMPLES")],
      initial: [all("sample == 0", `k == ${firstNode}`)],
      final: [all("sample == SAMPLES", `k == ${lastNode - 1}`)],
      never: [],
    };
    return tests[holds];
  };
  const cases = phases[0].holds.map((_, i) =>
    all(`sampled == ${i}`, any(phases.flatMap((phase) => where(phase, phase.holds[i]))))
  );
  return wgslFunction("is_sampled(sampled: i32, k: i32, sample: i32) -> bool", [
    `return ${any(cases)};`,
  ]);
}
