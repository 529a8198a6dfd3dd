import type { Node, Operation } from "./graph.ts";
import { inOrder } from "./walk.ts";

/** Writes the value of each of its outputs to `out`. */
export type Compiled = (
  out: Float64Array,
  given: Float64Array,
  point?: Float64Array,
  weight?: Float64Array,
) => void;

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
    case "ratio":
      return `${b} === 0 ? 0 : ${a} / ${b}`;
    case "above":
      return `${a} > ${b} ? 1 : 0`;
    case "norm":
      return `Math.sqrt(${args.map((arg) => `${arg} * ${arg}`).join(" + ")})`;
    default:
      return `Math.${op}(${args.join(", ")})`;
  }
}

function operand(node: Node): string {
  if (node.op !== "constant") return `v${node.id}`;
  return node.value < 0 ? `(${node.value})` : `${node.value}`;
}

/** The body of a {@link Compiled} function. It holds numbers and our own names, nothing else. */
export function emitJs(outputs: readonly Node[]): string {
  const steps = inOrder(outputs).filter((node) => node.op !== "constant").map((node) => {
    const value = node.args.length === 0
      ? `${node.op}[${node.value}]`
      : spell(node.op as Operation, node.args.map(operand));
    return `const ${operand(node)} = ${value};`;
  });
  return [...steps, ...outputs.map((node, i) => `out[${i}] = ${operand(node)};`)].join("\n");
}

export function loadJs(body: string): Compiled {
  return new Function("out", "given", "point", "weight", body) as Compiled;
}

export function compileJs(outputs: readonly Node[]): Compiled {
  return loadJs(emitJs(outputs));
}
