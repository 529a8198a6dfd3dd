/** Builds the values of the intermediate form. It folds constants and fuses products, so no target has to. */
import type { Kind, Type, Value } from "./ir.ts";

export function operation(op: string, { kind, wide }: Type, args: Value[], number = 0): Value {
  return { op, kind, wide, args, number, isSettled: op === "constant" };
}

const INDEX: Type = { kind: "int", wide: false };
const FLOAT: Type = { kind: "float", wide: true };

/** A bool is 0 or 1. */
export function constant(kind: Kind, number: number): Value {
  return operation("constant", { kind, wide: kind === "float" }, [], number);
}

/** The value's number, if that is known while compiling. */
export function known({ op, number }: Value): number | undefined {
  return op === "constant" ? number : undefined;
}

/** The value with a copy in each lane. */
export function widened(value: Value): Value {
  if (value.wide) return value;
  const type = { kind: value.kind, wide: true };
  return value.op === "constant"
    ? operation("constant", type, [], value.number)
    : operation("widen", type, [value]);
}

export function offsetBy(base: Value, offset: number): Value {
  return offset === 0 ? base : operation("+", INDEX, [base, constant("int", offset)]);
}

/** Splits an index, so that a load can take its constant part as an offset. */
export function partsOf(index: Value): { base: Value; offset: number } {
  if (index.op === "constant") return { base: constant("int", 0), offset: index.number };
  const offset = index.op === "+" ? known(index.args[1]) : undefined;
  return offset === undefined ? { base: index, offset: 0 } : { base: index.args[0], offset };
}

// deno-fmt-ignore
const FOLDS: Record<string, (a: number, b: number) => number | boolean> = {
  "+": (a, b) => a + b, "-": (a, b) => a - b, "*": (a, b) => a * b, "/": (a, b) => a / b,
  "%": (a, b) => a % b, "==": (a, b) => a === b, "!=": (a, b) => a !== b, "<": (a, b) => a < b,
  ">": (a, b) => a > b, "<=": (a, b) => a <= b, ">=": (a, b) => a >= b, min: Math.min, max: Math.max,
};

const COMPARISONS = ["==", "!=", "<", ">", "<=", ">="];

/** The operations that every target has, by the type of their operands. */
const OPERATIONS = {
  narrow: new Set([...COMPARISONS, "+", "-", "*", "/", "%", "&&", "||", "<<"]),
  int: new Set(["==", "!=", "+", "-", "<<", ">>", "&", "|", "min_unsigned"]),
  bool: new Set(["&&", "||"]),
  float: new Set([...COMPARISONS, "+", "-", "*", "/", "min", "max"]),
  function: new Set(["ceil", "floor", "round", "abs", "neg", "sqrt", "int"]),
};

function offered(family: keyof typeof OPERATIONS, name: string): string {
  if (OPERATIONS[family].has(name)) return name;
  throw new Error(`The SIMD compiler has no "${name}" for these operands.`);
}

export function binary(operator: string, a: Value, b: Value): Value {
  if (a.kind !== b.kind) throw new Error(`"${operator}" joins ${a.kind} and ${b.kind}.`);
  if (a.kind === "bool" && (operator === "&" || operator === "|")) {
    return binary(operator + operator, a, b);
  }
  const kind = COMPARISONS.includes(operator) ? "bool" : a.kind;
  if (operator === "&&" || operator === "||") {
    const decisive = operator === "||" ? 1 : 0;
    if (a.op === "constant") return a.number === decisive ? a : b;
    if (b.op === "constant") return b.number === decisive ? b : a;
  } else if (a.op === "constant" && b.op === "constant" && operator in FOLDS) {
    const number = Number(FOLDS[operator](a.number, b.number));
    return constant(kind, kind === "int" ? Math.trunc(number) : number);
  }
  if (a.kind === "float") return onFloats(operator, a, b, kind);
  if (!a.wide && !b.wide) return onIndices(operator, a, b, kind);
  const isShift = operator === "<<" || operator === ">>";
  if (isShift && b.wide) throw new Error("A shift must be the same in all lanes.");
  const args = [widened(a), isShift ? b : widened(b)];
  return operation(offered(a.kind, operator), { kind, wide: true }, args);
}

function onFloats(operator: string, a: Value, b: Value, kind: Kind): Value {
  if (operator === "*" && (known(a) === 1 || known(b) === 1)) return known(a) === 1 ? b : a;
  if (operator === "+" || operator === "-") {
    if (known(b) === 0) return a;
    if (known(a) === 0 && operator === "+") return b;
    const [product, rest] = b.op === "*" || operator === "-" ? [b, a] : [a, b];
    if (product.op === "*") {
      const [x, y] = product.args;
      if (known(x) === -1) return binary(operator === "+" ? "-" : "+", rest, y);
      return operation(operator === "+" ? "madd" : "nmadd", FLOAT, [x, y, rest]);
    }
  }
  return operation(offered("float", operator), { kind, wide: true }, [a, b]);
}

function onIndices(operator: string, a: Value, b: Value, kind: Kind): Value {
  if (operator === "min" || operator === "max") {
    return select(b, a, binary(operator === "min" ? "<" : ">", a, b));
  }
  if (a.op === "constant" && (operator === "+" || operator === "*")) [a, b] = [b, a];
  const x = partsOf(a);
  const y = partsOf(b);
  if (b.op === "constant") {
    if (operator === "+") return offsetBy(x.base, x.offset + b.number);
    if (operator === "-" && a.op !== "constant") return offsetBy(x.base, x.offset - b.number);
    if (operator === "*") return offsetBy(operation("*", INDEX, [x.base, b]), x.offset * b.number);
  }
  if (operator === "+") {
    return offsetBy(operation("+", INDEX, [x.base, y.base]), x.offset + y.offset);
  }
  return operation(offered("narrow", operator), { kind, wide: false }, [a, b]);
}

/** An operator, a conversion or a function of one argument. */
export function unary(name: string, a: Value): Value {
  const number = known(a);
  if (name === a.kind) return a;
  if (name === "-" && number !== undefined) return constant(a.kind, -number);
  if (name === "!" && a.kind === "bool") {
    return number === undefined ? operation("!", a, [a]) : constant("bool", 1 - number);
  }
  if (name === "float" && a.kind === "int") {
    return number === undefined ? operation(name, FLOAT, [widened(a)]) : constant(name, number);
  }
  if (a.kind !== "float") throw new Error(`The SIMD compiler has no "${name}" for this operand.`);
  const op = offered("function", name === "-" ? "neg" : name);
  return operation(op, { kind: name === "int" ? name : "float", wide: true }, [a]);
}

export function bitcast(kind: Kind, value: Value): Value {
  if (kind === "bool" || value.kind === "bool") throw new Error("A bool has no bits to cast.");
  return operation("bitcast", { kind, wide: true }, [widened(value)]);
}

/** With its arguments in WGSL's order. */
export function select(otherwise: Value, then: Value, condition: Value): Value {
  if (otherwise.kind !== then.kind) {
    throw new Error(`"select" joins ${otherwise.kind} and ${then.kind}.`);
  }
  if (condition.op === "constant") return condition.number ? then : otherwise;
  const args = [condition, then, otherwise];
  const wide = args.some((arg) => arg.wide);
  return operation("select", { kind: then.kind, wide }, wide ? args.map(widened) : args);
}

export function anyLane(condition: Value): Value {
  return condition.wide ? operation("any", { kind: "bool", wide: false }, [condition]) : condition;
}

/** In each lane, the entry of the tables at that lane's `index`, plus `offset`. Nothing checks the index. */
export function tableEntry(index: Value, offset: number): Value {
  return operation("table", FLOAT, [widened(index)], offset);
}

/** The routine's argument. */
export function argument(): Value {
  return { ...operation("local", INDEX, [], 0), isSettled: true };
}
