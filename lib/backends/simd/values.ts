/** WGSL's scalars and their operators, as WebAssembly code for four trajectories at once. */
import { type Code, i32Constant, ON_F32X4, ON_I32, ON_I32X4, vectorConstant } from "./encoding.ts";

export type Kind = "f32" | "i32" | "bool";

export interface Scalar {
  kind: Kind;
  /** Whether the scalar has a value for each lane. If not, it is one i32, which may be an index. */
  wide: boolean;
  code: Code;
  /** Its value, if that is known while compiling. A bool is 0 or 1. */
  known?: number;
  /** Whether `code` reads a local that will not change, and so may be repeated. */
  settled?: boolean;
  /** Whether it only reads memory. */
  isLoad?: boolean;
  /** Its factors, if it is a product that a sum may fuse with. */
  factors?: [Scalar, Scalar];
  /** Its parts, if it is an index with a constant that a load can take as its offset. */
  parts?: { base: Code; offset: number };
}

export function constant(kind: Kind, known: number): Scalar {
  const wide = kind === "f32";
  const code = wide ? vectorConstant("Float32", known) : i32Constant(known);
  return { kind, wide, code, known, settled: true };
}

/** The code of a value with a copy in each lane. True is then all ones. */
export function widened({ kind, wide, code, known }: Scalar): Code {
  if (wide) return code;
  if (known !== undefined) {
    return vectorConstant("Int32", kind === "bool" ? -known : known);
  }
  return [kind === "bool" ? [i32Constant(0), code, ON_I32["-"]] : code, ON_I32X4.splat];
}

export function index(base: Code, offset: number): Scalar {
  const code = offset === 0 ? base : [base, i32Constant(offset), ON_I32["+"]];
  return { kind: "i32", wide: false, code, parts: { base, offset } };
}

export function partsOf({ parts, code, known }: Scalar): { base: Code; offset: number } {
  return known === undefined
    ? parts ?? { base: code, offset: 0 }
    : { base: i32Constant(0), offset: known };
}

// deno-fmt-ignore
const FOLDS: Record<string, (a: number, b: number) => number | boolean> = {
  "+": (a, b) => a + b, "-": (a, b) => a - b, "*": (a, b) => a * b, "/": (a, b) => a / b,
  "%": (a, b) => a % b, "==": (a, b) => a === b, "!=": (a, b) => a !== b, "<": (a, b) => a < b,
  ">": (a, b) => a > b, "<=": (a, b) => a <= b, ">=": (a, b) => a >= b, min: Math.min, max: Math.max,
};

const COMPARISONS = new Set(["==", "!=", "<", ">", "<=", ">="]);

function instruction(instructions: Record<string, Code>, name: string): Code {
  if (name in instructions) return instructions[name];
  throw new Error(`The SIMD compiler has no "${name}" for these operands.`);
}

export function binary(operator: string, a: Scalar, b: Scalar): Scalar {
  if (a.kind !== b.kind) throw new Error(`"${operator}" joins an ${a.kind} and an ${b.kind}.`);
  if (a.kind === "bool" && (operator === "&" || operator === "|")) {
    return binary(operator + operator, a, b);
  }
  const kind = COMPARISONS.has(operator) ? "bool" : a.kind;
  if (operator === "&&" || operator === "||") {
    const decisive = operator === "||" ? 1 : 0;
    if (a.known !== undefined) return a.known === decisive ? a : b;
    if (b.known !== undefined) return b.known === decisive ? b : a;
  } else if (a.known !== undefined && b.known !== undefined && operator in FOLDS) {
    const value = Number(FOLDS[operator](a.known, b.known));
    return constant(kind, kind === "i32" ? Math.trunc(value) : value);
  }
  if (a.kind === "f32") return onFloats(operator, a, b, kind);
  if (!a.wide && !b.wide) return onIndices(operator, a, b, kind);
  const isShift = operator === "<<" || operator === ">>";
  if (isShift && b.wide) throw new Error("A shift must be the same in all lanes.");
  const right = isShift ? b.code : widened(b);
  return { kind, wide: true, code: [widened(a), right, instruction(ON_I32X4, operator)] };
}

function onFloats(operator: string, a: Scalar, b: Scalar, kind: Kind): Scalar {
  const result = (...code: Code[]): Scalar => ({ kind, wide: true, code });
  if (operator === "*") {
    if (a.known === 1 || b.known === 1) return a.known === 1 ? b : a;
    return { ...result(a.code, b.code, ON_F32X4["*"]), factors: [a, b] };
  }
  if (operator === "+" || operator === "-") {
    if (b.known === 0) return a;
    if (a.known === 0 && operator === "+") return b;
    const [product, rest] = b.factors || operator === "-" ? [b, a] : [a, b];
    if (product.factors) {
      const [x, y] = product.factors;
      if (x.known === -1) return binary(operator === "+" ? "-" : "+", rest, y);
      return result(x.code, y.code, rest.code, operator === "+" ? ON_F32X4.madd : ON_F32X4.nmadd);
    }
  }
  return result(a.code, b.code, instruction(ON_F32X4, operator));
}

function onIndices(operator: string, a: Scalar, b: Scalar, kind: Kind): Scalar {
  if (operator === "min" || operator === "max") {
    return select(b, a, binary(operator === "min" ? "<" : ">", a, b));
  }
  const [x, y] = [partsOf(a), partsOf(b)];
  if (operator === "-" && b.known !== undefined) return index(x.base, x.offset - b.known);
  if (operator === "+") {
    const base = a.known !== undefined
      ? y.base
      : b.known !== undefined
      ? x.base
      : [x.base, y.base, ON_I32["+"]];
    return index(base, x.offset + y.offset);
  }
  if (operator === "*" && (a.known ?? b.known) !== undefined) {
    const [factor, { base, offset }] = a.known !== undefined ? [a.known, y] : [b.known!, x];
    return index([base, i32Constant(factor), ON_I32["*"]], factor * offset);
  }
  return { kind, wide: false, code: [a.code, b.code, instruction(ON_I32, operator)] };
}

/** An operator, a conversion or a built-in function of one argument. */
export function unary(name: string, a: Scalar): Scalar {
  const { kind, wide, known } = a;
  if (name === kind) return a;
  if (name === "-" && known !== undefined) return constant(kind, -known);
  if (name === "!") {
    if (known !== undefined) return constant(kind, 1 - known);
    return { kind, wide, code: [a.code, (wide ? ON_I32X4 : ON_I32)["!"]] };
  }
  if (name === "f32" && kind === "i32") {
    if (known !== undefined) return constant(name, known);
    return { kind: name, wide: true, code: [widened(a), ON_I32X4.f32] };
  }
  const code = [a.code, instruction(kind === "f32" ? ON_F32X4 : {}, name === "-" ? "neg" : name)];
  return { kind: name === "i32" ? name : kind, wide, code };
}

export function select(otherwise: Scalar, then: Scalar, condition: Scalar): Scalar {
  if (otherwise.kind !== then.kind) {
    throw new Error(`"select" joins an ${otherwise.kind} and an ${then.kind}.`);
  }
  if (condition.known !== undefined) return condition.known ? then : otherwise;
  const { kind } = then;
  if (!condition.wide && !then.wide && !otherwise.wide) {
    return { kind, wide: false, code: [then.code, otherwise.code, condition.code, ON_I32.select] };
  }
  if (otherwise.known === 0 || then.known === 0) {
    const [kept, mask] = then.known === 0 ? [otherwise, unary("!", condition)] : [then, condition];
    return { kind, wide: true, code: [widened(kept), widened(mask), ON_I32X4["&"]] };
  }
  return {
    kind,
    wide: true,
    code: [widened(then), widened(otherwise), widened(condition), ON_I32X4.select],
  };
}

export function anyLane(condition: Scalar): Scalar {
  return condition.wide
    ? { kind: "bool", wide: false, code: [condition.code, ON_I32X4.any] }
    : condition;
}
