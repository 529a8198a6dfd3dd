/**
 * The intermediate form as C, for an x86-64 processor's widest vectors. The source holds generated names and
 * numbers alone. vectors.h defines each operation, to the same bits as WebAssembly's.
 */
import {
  familyOf,
  type Program,
  type Routine,
  type Statement,
  type Type,
  type Value,
} from "./ir.ts";
import header from "./vectors.h" with { type: "text" };

// deno-fmt-ignore
const MACROS: Record<string, string> = {
  "==": "EQ", "!=": "NE", "<": "LT", ">": "GT", "<=": "LE", ">=": "GE", "&&": "AND", "||": "OR", "!": "NOT",
};

/** The name in C of the routine at this place in its program. */
export function symbolOf(index: number): string {
  return `routine${index}`;
}

function typeOf({ kind, wide }: Type): string {
  return wide ? `${kind}s` : "long";
}

function literal(number: number): string {
  if (Number.isNaN(number)) return '__builtin_nan("")';
  if (number < 0 || Object.is(number, -0)) return `-${literal(-number)}`;
  return number === Infinity ? "__builtin_inf()" : number.toExponential();
}

function constantOf({ kind, wide, number }: Value, precision: number): string {
  if (kind === "float") {
    return `FLOATS(${literal(precision === 32 ? Math.fround(number) : number)})`;
  }
  return wide ? `${kind.toUpperCase()}S(${BigInt(number)})` : `(${number})`;
}

function expression(value: Value, precision: number): string {
  const { op, number } = value;
  if (op === "local") return `v${number}`;
  if (op === "constant") return constantOf(value, precision);
  const args = value.args.map((arg) => expression(arg, precision));
  const [a, b, c] = args;
  if (op === "load") return `(work + ${a})[${number}]`;
  if (op === "table") return `GATHER(tables + ${number}, ${a})`;
  if (op === "widen") return `${value.kind.toUpperCase()}S(${a})`;
  if (op === "bitcast") return `((${typeOf(value)})${a})`;
  const family = familyOf(value);
  if (family === "narrow" && op === "select") return `(${a} ? ${b} : ${c})`;
  if (family === "narrow" && op === "!") return `!${a}`;
  const name = family === "narrow" ? op : MACROS[op] ?? op;
  return /^\w/.test(name)
    ? `${family.toUpperCase()}_${name.toUpperCase()}(${args.join(", ")})`
    : `(${a} ${op} ${b})`;
}

function lines(statements: Statement[], precision: number): string[] {
  const of = (value: Value): string => expression(value, precision);
  const inner = (body: Statement[]): string[] => lines(body, precision);
  return statements.flatMap((one) => {
    if (one.op === "block") return inner(one.body);
    if (one.op === "set") return `v${one.local} = ${of(one.value)};`;
    if (one.op === "store") return `(work + ${of(one.index)})[${one.offset}] = ${of(one.value)};`;
    return one.op === "if"
      ? [
        `if (${of(one.condition)}) {`,
        ...inner(one.then),
        "} else {",
        ...inner(one.otherwise),
        "}",
      ]
      : [
        "for (;;) {",
        ...inner(one.head),
        `if (!${of(one.condition)}) break;`,
        ...inner(one.body),
        "}",
      ];
  });
}

function definition({ locals, body }: Routine, index: number, program: Program): string {
  return [
    `void ${symbolOf(index)}(void *memory, int argument) {`,
    "floats *const work = ALIGNED(memory);",
    `const real *const tables = (const real *)(work + ${program.vectors});`,
    ...locals.map((type, i) => `${typeOf(type)} v${i}${i === 0 ? " = argument" : ""};`),
    ...lines(body, program.precision),
    "}",
  ].join("\n");
}

/** The compiler's flags choose the width of the vectors. */
export function emitC(program: Program): string {
  return [
    `#define PRECISION ${program.precision}`,
    header,
    ...program.routines.map((routine, i) => definition(routine, i, program)),
    "",
  ].join("\n");
}
