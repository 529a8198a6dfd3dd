import { Buffer } from "node:buffer";
import type { Node, Operation, Rows } from "./graph.ts";
import { inOrder, rowsRead } from "./walk.ts";

/** Writes the value of each of its outputs to `out`. */
export type Compiled = (
  out: Float64Array,
  given: Float64Array,
  point?: Float64Array,
  weight?: Float64Array,
) => void;

/** A first line of source that holds the arrays `rows0`, `rows1`, ... in base 64. */
const ROWS_LINE = /^\/\/ rows (.*)\n/;

function spell(op: Operation, args: string[], read: Rows[]): string {
  const [a, b] = args;
  if (typeof op !== "string") {
    if (op.kind === "lookup") return a;
    return `rows${read.indexOf(op.rows)}[(${a} | 0) * ${op.rows.width} + ${op.column}]`;
  }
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
    case "clip":
      return `${a} < 0 ? 0 : ${a} > 1 ? 1 : ${a}`;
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

function bodyOf(outputs: readonly Node[], read: Rows[]): string {
  const steps = inOrder(outputs).filter((node) => node.op !== "constant").map((node) => {
    const value = node.args.length === 0
      ? `${node.op}[${node.value}]`
      : spell(node.op as Operation, node.args.map(operand), read);
    return `const ${operand(node)} = ${value};`;
  });
  return [...steps, ...outputs.map((node, i) => `out[${i}] = ${operand(node)};`)].join("\n");
}

function link(body: string, arrays: Float64Array[]): Compiled {
  const names = arrays.map((_, i) => `rows${i}`);
  return new Function(...names, `return (out, given, point, weight) => {\n${body}\n};`)(...arrays);
}

/** The source of a {@link Compiled} function. It holds numbers and our own names, nothing else. */
export function emitJs(outputs: readonly Node[]): string {
  const read = rowsRead(outputs);
  const arrays = read.map(({ numbers }) => Buffer.from(numbers.buffer).toString("base64"));
  return (read.length > 0 ? `// rows ${arrays.join(" ")}\n` : "") + bodyOf(outputs, read);
}

export function loadJs(source: string): Compiled {
  const arrays = ROWS_LINE.exec(source)?.[1].split(" ") ?? [];
  return link(
    source.replace(ROWS_LINE, ""),
    arrays.map((text) => new Float64Array(new Uint8Array(Buffer.from(text, "base64")).buffer)),
  );
}

export function compileJs(outputs: readonly Node[]): Compiled {
  const read = rowsRead(outputs);
  return link(bodyOf(outputs, read), read.map(({ numbers }) => numbers));
}
