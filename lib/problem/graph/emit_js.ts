import { Buffer } from "node:buffer";
import { ARCTANGENTS, arctangentSource } from "./arctangent.ts";
import type { Node, Operation, Rows } from "./graph.ts";
import { inOrder, rowsRead } from "./walk.ts";

/** A compiled list of expressions, which writes their values to `out`. */
export type Compiled = (
  out: Float64Array,
  given: Float64Array,
  point?: Float64Array,
  weight?: Float64Array,
) => void;

const PARAMETERS = "out, given, point, weight";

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

function statement(node: Node, read: Rows[]): string {
  const value = node.args.length === 0
    ? `${node.op}[${node.value}]`
    : spell(node.op as Operation, node.args.map(operand), read);
  return `const ${operand(node)} = ${value};`;
}

function steps(outputs: readonly Node[]): Node[] {
  return inOrder(outputs).filter((node) => node.op !== "constant");
}

function bodyOf(outputs: readonly Node[], read: Rows[]): string {
  return [
    ...steps(outputs).map((node) => statement(node, read)),
    ...outputs.map((node, i) => `out[${i}] = ${operand(node)};`),
  ].join("\n");
}

function link<T>(parameters: string, body: string, arrays: Float64Array[]): T {
  const names = [...arrays.map((_, i) => `rows${i}`), "ARCTANGENTS"];
  return new Function(...names, `return (${parameters}) => {\n${body}\n};`)(...arrays, ARCTANGENTS);
}

function rowsLine(read: Rows[]): string {
  const arrays = read.map(({ numbers }) => Buffer.from(numbers.buffer).toString("base64"));
  return read.length > 0 ? `// rows ${arrays.join(" ")}\n` : "";
}

/**
 * The source of a {@link Compiled} function. It holds only numbers and generated names, never a user's
 * text.
 */
export function emitJs(outputs: readonly Node[]): string {
  const read = rowsRead(outputs);
  return rowsLine(read) + bodyOf(outputs, read);
}

export function loadJs(source: string): Compiled {
  return loadRoutine(PARAMETERS, source);
}

export function compileJs(outputs: readonly Node[]): Compiled {
  const read = rowsRead(outputs);
  return link(PARAMETERS, bodyOf(outputs, read), read.map(({ numbers }) => numbers));
}

/**
 * Emits the statements that compute some nodes from `point0`, `point1`, ..., and the names of their
 * values.
 */
export type Spelling = (outputs: readonly Node[]) => { lines: string[]; values: string[] };

/**
 * The source of a function that evaluates some of `roots` at many points. Its `opening` must declare
 * `given`. Whatever does not depend on the point is computed once, before the `body`.
 */
export function emitRoutine(
  roots: readonly Node[],
  opening: string[],
  body: (spelling: Spelling) => string[],
): string {
  const read = rowsRead(roots);
  const spelling: Spelling = (outputs) => ({
    lines: steps(outputs).filter(({ moves }) => moves).map((node) => {
      const name = operand(node);
      const [y, x] = node.args.map(operand);
      if (node.op === "point") return `const ${name} = point${node.value};`;
      return node.op === "atan2" ? arctangentSource(name, y, x) : statement(node, read);
    }),
    values: outputs.map(operand),
  });
  const once = steps(roots).filter(({ moves }) => !moves).map((node) => statement(node, read));
  return rowsLine(read) + [...opening, ...once, ...body(spelling)].join("\n");
}

export function loadRoutine<T>(parameters: string, source: string): T {
  const arrays = ROWS_LINE.exec(source)?.[1].split(" ") ?? [];
  return link(
    parameters,
    source.replace(ROWS_LINE, ""),
    arrays.map((text) => new Float64Array(new Uint8Array(Buffer.from(text, "base64")).buffer)),
  );
}
