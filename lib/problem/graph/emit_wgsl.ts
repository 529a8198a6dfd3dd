import type { Gather, Node, Operation, Rows } from "./graph.ts";
import { inOrder } from "./walk.ts";

const LARGEST_F32 = 3.4028234e38;

/** WGSL has no literal beyond f32's range, so such a number is cut to it. */
export function floatLiteral(value: number): string {
  const size = Math.min(Math.abs(value), LARGEST_F32);
  const text = String(Number((size < 1e-37 ? 0 : Math.fround(size)).toPrecision(9)));
  const literal = /[.e]/.test(text) ? text : `${text}.0`;
  return value < 0 ? `(-${literal})` : literal;
}

/** The functions named `op_...` are in kernels/math.wgsl. */
function spell(op: Operation & string, args: string[]): string {
  const [a, b] = args;
  switch (op) {
    case "add":
      return `${a} + ${b}`;
    case "sub":
      return `${a} - ${b}`;
    case "mul":
      return `${a} * ${b}`;
    case "div":
      return `${a} / ${b}`;
    case "neg":
      return `-${a}`;
    case "above":
      return `select(0.0, 1.0, ${a} > ${b})`;
    case "norm":
      return `sqrt(${args.map((arg) => `${arg} * ${arg}`).join(" + ")})`;
    case "sqrt":
    case "abs":
    case "min":
    case "max":
      return `${op}(${args.join(", ")})`;
    default:
      return `op_${op}(${args.join(", ")})`;
  }
}

/**
 * The body of a WGSL function that returns the outputs as an array of type `result`. It reads the
 * arrays `point` and `weight` and the function `given`, and holds no name that a user wrote.
 * `starts` says where `table_entry` and `table_quad` find the rows that it gathers from.
 */
export function emitWgsl(
  outputs: readonly Node[],
  result: string,
  starts?: ReadonlyMap<Rows, number>,
): string[] {
  const nodes = inOrder(outputs);
  const uses = new Map<Node, number>();
  for (const node of [...outputs, ...nodes.flatMap(({ args }) => args)]) {
    uses.set(node, (uses.get(node) ?? 0) + 1);
  }
  // A product that is used once stands inside its sum, where it can be fused with the addition.
  const inPlace = new Set(
    nodes.filter(({ op }) => op === "add" || op === "sub").flatMap(({ args }) => args)
      .filter((arg) => arg.op === "mul" && uses.get(arg) === 1),
  );
  // Each access is slow on a software adapter, so four columns are loaded at once. This maps each load to
  // its variable.
  const quads = new Map<string, string>();
  const lines: string[] = [];
  const gathered = ({ rows, column }: Gather, row: string): string => {
    const start = starts!.get(rows)!;
    if (rows.width === 1) return `table_entry(i32(${row}) + ${start})`;
    const load = `table_quad(i32(floor(${row}) * ${rows.width}.0) + ${
      start + column - column % 4
    })`;
    if (!quads.has(load)) {
      quads.set(load, `quad${quads.size}`);
      lines.push(`let ${quads.get(load)} = ${load};`);
    }
    return `${quads.get(load)}[${column % 4}]`;
  };
  const value = (node: Node): string => {
    if (node.op === "given") return `given(${node.value})`;
    if (node.args.length === 0) return `${node.op}[${node.value}]`;
    const op = node.op as Operation;
    const args = node.args.map(operand);
    if (typeof op === "string") return spell(op, args);
    return op.kind === "gather" ? gathered(op, args[0]) : args[0];
  };
  const operand = (node: Node): string =>
    node.op === "constant"
      ? floatLiteral(node.value)
      : inPlace.has(node)
      ? value(node)
      : `v${node.id}`;
  for (const node of nodes.filter((node) => node.op !== "constant" && !inPlace.has(node))) {
    const text = value(node);
    lines.push(`let v${node.id} = ${text};`);
  }
  return [...lines, `return ${result}(${outputs.map(operand).join(", ")});`];
}
