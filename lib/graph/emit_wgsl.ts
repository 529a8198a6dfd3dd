import type { Node, Operation } from "./graph.ts";
import { inOrder } from "./walk.ts";

const LARGEST_F32 = 3.4028234e38;

/** WGSL has no literal beyond f32's range, so such a number is cut to it. */
export function floatLiteral(value: number): string {
  const size = Math.min(Math.abs(value), LARGEST_F32);
  const text = (size < 1e-37 ? 0 : Math.fround(size)).toPrecision(9).replace(/\.?0*(e|$)/, "$1");
  const literal = /[.e]/.test(text) ? text : `${text}.0`;
  return value < 0 ? `(-${literal})` : literal;
}

/** The functions named `op_...` are in kernels/math.wgsl. */
function spell(op: Operation, args: string[]): string {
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
 */
export function emitWgsl(outputs: readonly Node[], result: string): string[] {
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
  const value = (node: Node): string => {
    if (node.op === "given") return `given(${node.value})`;
    if (node.args.length === 0) return `${node.op}[${node.value}]`;
    return spell(node.op as Operation, node.args.map(operand));
  };
  const operand = (node: Node): string =>
    node.op === "constant"
      ? floatLiteral(node.value)
      : inPlace.has(node)
      ? value(node)
      : `v${node.id}`;
  return [
    ...nodes.filter((node) => node.op !== "constant" && !inPlace.has(node))
      .map((node) => `let v${node.id} = ${value(node)};`),
    `return ${result}(${outputs.map(operand).join(", ")});`,
  ];
}
