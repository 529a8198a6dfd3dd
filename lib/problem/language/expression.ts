import { InputError, nearest, suggest } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import { type Graph, isConstant, type Node, type Operation } from "../graph/graph.ts";
import { callFunction, FUNCTIONS, rowAt, slice, type Vector, zip } from "./functions.ts";
import { callAdvice, habitIn } from "./habits.ts";
import { fromRows, requireEvenRows, shapedLike } from "./matrices.ts";
import { parseExpression, type Syntax } from "./syntax.ts";

/**
 * A number, the text of an expression, or a list of these that forms a vector. A matrix is a list of
 * rows.
 */
export type Expression = number | string | (number | string | (number | string)[])[];

export const FLIGHT_FUNCTIONS = ["integral", "initial", "final", "peak", "trough"] as const;
export type FlightFunction = typeof FLIGHT_FUNCTIONS[number];

/** What names mean in one expression. */
export interface Scope {
  graph: Graph;
  lookUp(name: string): Vector;
  /** The problem's tables. A table hides a built-in function of the same name. */
  tables?: { all: ReadonlyMap<string, unknown>; call(name: string, args: Vector[]): Vector };
  /** Compiles a function of the whole flight. `argument` compiles its argument in the scope of a phase. */
  ofFlight?(name: FlightFunction, argument: (scope: Scope) => Vector, phase?: string): Vector;
  /** Independent normal numbers with these standard deviations. */
  noise?(sigmas: Vector): Vector;
  /** An expression's value on the current plan. */
  planned?(value: Vector): Vector;
  /** Called with the conditions of each `if` that can change in flight. */
  onSwitch?(truths: Vector): void;
  /** Called for each function call that is compiled. */
  onCall?(name: string, args: Vector[]): void;
}

/** `left <= right` or `left == right`, between two scalars. */
export interface Comparison {
  left: Node;
  right: Node;
  equal: boolean;
  /** Whether the comparison was written with < or >. Only requirements treat that differently. */
  strict: boolean;
  /** The entry of the vectors that were compared, if they were vectors. */
  entry?: number;
}

const ARITHMETIC = new Map<string, Operation>([
  ["+", "add"],
  ["-", "sub"],
  ["*", "mul"],
  ["/", "div"],
  ["^", "pow"],
]);
const RELATIONS = ["<=", ">=", "==", "<", ">"];
export const JOINERS = ["and", "or"];

export function compileExpression(expression: Expression, scope: Scope): Vector {
  if (Array.isArray(expression)) {
    const parts = expression.map((part) => compileExpression(part, scope));
    if (expression.some(Array.isArray)) requireEvenRows(parts);
    return join(parts);
  }
  if (typeof expression === "number") return [scope.graph.constant(expression)];
  return compileText(expression, (syntax) => compile(syntax, scope));
}

/** Parses and compiles a text. If it parses but is no expression, a habit of another language is the likeliest cause. */
export function compileText<T>(text: string, compile: (syntax: Syntax) => T): T {
  const syntax = parseExpression(text);
  try {
    return compile(syntax);
  } catch (error) {
    const habit = error instanceof FormError ? habitIn(text) : undefined;
    throw habit ? new InputError(`Cannot read "${text.slice(0, 200)}". ${habit}`) : error;
  }
}

/** A form that the parser takes, and the language does not. */
class FormError extends InputError {}

/** Compiles `a <= b`, `a >= b`, `a == b` or `lo <= a <= hi`, entry by entry. */
export function compileComparison(text: string | Syntax, scope: Scope): Comparison[] {
  if (typeof text === "string") {
    return compileText(text, (syntax) => compileComparison(syntax, scope));
  }
  const sides: Vector[] = [];
  const relations: string[] = [];
  let rest = text;
  while (rest.type === "BinaryExpression" && RELATIONS.includes(rest.operator)) {
    relations.unshift(rest.operator);
    sides.unshift(compile(rest.right, scope));
    rest = rest.left;
  }
  if (rest.type === "BinaryExpression" && JOINERS.includes(rest.operator)) {
    throw unknownOperator(rest.operator);
  }
  sides.unshift(compile(rest, scope));
  const isRange = relations.length === 2 && relations[0][0] === relations[1][0] &&
    relations[0] !== "==";
  if (relations.length !== 1 && !isRange) {
    throw new FormError("Expected a comparison. Write a <= b, a >= b, a == b or lo <= a <= hi.");
  }
  return relations.flatMap((relation, i) => {
    const [low, high] = relation[0] === ">" ? [sides[i + 1], sides[i]] : [sides[i], sides[i + 1]];
    const pairs = zip(relation, low, high, (left, right) => ({ left, right }));
    return pairs.map((pair, entry) => ({
      ...pair,
      equal: relation === "==",
      strict: relation.length === 1,
      entry: pairs.length > 1 ? entry : undefined,
    }));
  });
}

function join(parts: Vector[]): Vector {
  const size = parts.reduce((total, part) => total + part.length, 0);
  if (size === 0 || size > LIMITS.vectorSize) {
    throw new InputError(`A vector has ${size} values. Give it from 1 to ${LIMITS.vectorSize}.`);
  }
  return fromRows(parts);
}

function compile(syntax: Syntax, scope: Scope): Vector {
  const { graph } = scope;
  switch (syntax.type) {
    case "Literal":
      if (typeof syntax.value === "number") return [graph.constant(syntax.value)];
      throw new InputError(`${syntax.raw} is not a number. Write a number or a name.`);
    case "Identifier":
      return scope.lookUp(syntax.name);
    case "UnaryExpression": {
      if (!"+-".includes(syntax.operator)) throw unknownOperator(syntax.operator);
      const value = compile(syntax.argument, scope);
      return syntax.operator === "-"
        ? shapedLike(value.map((entry) => graph.neg(entry)), value)
        : value;
    }
    case "BinaryExpression":
      return compileChain(syntax, scope);
    case "ArrayExpression":
      return join(syntax.elements.map((element) => {
        if (element === null) throw new InputError("A vector has a gap. Remove the extra comma.");
        return compile(element, scope);
      }));
    case "MemberExpression":
      return compileIndex(syntax, scope);
    case "Slice":
      throw new InputError("A slice needs a vector before it, as in v[1:3].");
    case "CallExpression":
      return compileCall(syntax.callee, syntax.arguments, scope);
    default:
      throw new FormError(
        "Expected one expression. Is an operator such as * missing, or a comma in place of a " +
          "decimal point?",
      );
  }
}

/**
 * Compiles a chain of binary operators. Its tree is left-deep, so a loop is used to avoid a stack
 * overflow.
 */
function compileChain(syntax: Syntax, scope: Scope): Vector {
  const links: { operator: string; right: Syntax }[] = [];
  for (; syntax.type === "BinaryExpression"; syntax = syntax.left) links.push(syntax);
  return links.reduceRight((left, { operator, right }) => {
    const op = ARITHMETIC.get(operator);
    if (op === undefined) throw unknownOperator(operator);
    const other = compile(right, scope);
    return shapedLike(
      zip(operator, left, other, (a, b) => scope.graph.apply(op, a, b)),
      left,
      other,
    );
  }, compile(syntax, scope));
}

function unknownOperator(operator: string): InputError {
  if (JOINERS.includes(operator)) {
    return new InputError(
      `"${operator}" joins comparisons only under when and holds, under until, and in if(...). Write {when: ..., holds: ...}, or two comparisons with a name each.`,
    );
  }
  return new FormError(
    RELATIONS.includes(operator)
      ? `"${operator}" cannot stand here. A comparison is a whole constraint or requirement, or the first argument of if(...).`
      : `Unknown operator "${operator}". Use + - * / or ^.`,
  );
}

/** `v[i]`, `v[a:b]`, or the first index of `A[i][j]` if it `isRow`. */
function compileIndex(
  { computed, object, property }: Syntax & { type: "MemberExpression" },
  scope: Scope,
  isRow = false,
): Vector {
  if (!computed) throw new FormError("Pick an entry of a vector as v[0], not v.x.");
  const vector = object.type === "MemberExpression"
    ? compileIndex(object, scope, true)
    : compile(object, scope);
  if (property.type === "Slice") {
    return slice(vector, ...[property.from, property.to].map((end) => end && compile(end, scope)));
  }
  const index = compile(property, scope);
  const row = isRow ? rowAt(vector, index) : undefined;
  if (row !== undefined) scope.onCall?.("row", [vector]);
  return row ?? pick(vector, index);
}

function pick(vector: Vector, [index, ...more]: Vector): Vector {
  const entry = more.length === 0 && isConstant(index) ? vector[index.value] : undefined;
  if (entry !== undefined) return [entry];
  throw new FormError(
    `The index does not fit a vector of size ${vector.length}. ` +
      `Use a fixed whole number from 0 to ${vector.length - 1}.`,
  );
}

function compileCall(callee: Syntax, args: Syntax[], scope: Scope): Vector {
  if (callee.type !== "Identifier") throw new FormError("A * is missing before a bracket.");
  const { name } = callee;
  const { tables } = scope;
  if (tables?.all.has(name)) return tables.call(name, args.map((arg) => compile(arg, scope)));
  const ofFlight = FLIGHT_FUNCTIONS.find((one) => one === name);
  if (ofFlight) return compileOfFlight(ofFlight, args, scope);
  if (name === "noise") return compileNoise(args, scope);
  if (name === "planned") return compilePlanned(args, scope);
  if (name === "if") return compileIf(args, scope);
  if (!FUNCTIONS.has(name)) {
    const advice = callAdvice(name, sizeOf(name, scope));
    if (advice) throw new InputError(`Unknown function "${name}". ${advice}`);
    const known = [...tables?.all.keys() ?? [], ...FUNCTIONS.keys(), ...FLIGHT_FUNCTIONS];
    const all = nearest(name, known) ? ` The functions are: ${known.join(", ")}.` : "";
    throw new InputError(`Unknown function "${name}". ${suggest(name, known)}${all}`);
  }
  const values = args.map((arg) => compile(arg, scope));
  scope.onCall?.(name, values);
  return callFunction(scope.graph, name, values);
}

function sizeOf(name: string, scope: Scope): number | undefined {
  try {
    return scope.lookUp(name).length;
  } catch {
    return undefined;
  }
}

/** `if(condition, a, b)`, entry by entry. The value that is not taken may be anything, even NaN. */
function compileIf(args: Syntax[], scope: Scope): Vector {
  const { graph: g } = scope;
  if (args.length !== 3) {
    throw new InputError("if takes a condition and two values, as in if(x > 2 and v < 1, a, b).");
  }
  const truths = compileTruth(args[0], scope);
  const [then, otherwise] = args.slice(1).map((arg) => compile(arg, scope));
  // A ratio is zero where its divisor is, whatever it divides.
  const taken = (truth: Node, value: Node): Node =>
    truth === g.one ? value : g.apply("ratio", value, truth);
  const value = zip(
    "if",
    zip("if", truths, then, taken),
    zip("if", truths, otherwise, (truth, value) => taken(g.sub(g.one, truth), value)),
    (a, b) => g.add(a, b),
  );
  if (truths.some(({ moves }) => moves)) scope.onSwitch?.(truths);
  return shapedLike(value, then, otherwise);
}

/** 1 where a condition holds and 0 where it does not, for each entry that it compares. */
function compileTruth(syntax: Syntax, scope: Scope): Vector {
  const { graph: g } = scope;
  if (syntax.type === "BinaryExpression" && JOINERS.includes(syntax.operator)) {
    const { operator, left, right } = syntax;
    return zip(
      operator,
      compileTruth(left, scope),
      compileTruth(right, scope),
      (a, b) => operator === "and" ? g.mul(a, b) : g.sub(g.add(a, b), g.mul(a, b)),
    );
  }
  const atMost = (a: Node, b: Node): Node => g.sub(g.one, g.apply("above", a, b));
  const byEntry = Map.groupBy(compileComparison(syntax, scope), ({ entry }) => entry);
  const all = (comparisons: Comparison[]): Node =>
    comparisons.map(({ left, right, equal, strict }) =>
      strict
        ? g.apply("above", right, left)
        : g.mul(atMost(left, right), equal ? atMost(right, left) : g.one)
    )
      .reduce((a, b) => g.mul(a, b), g.one);
  const shared = all(byEntry.get(undefined) ?? []);
  byEntry.delete(undefined);
  return byEntry.size === 0
    ? [shared]
    : [...byEntry.values()].map((own) => g.mul(shared, all(own)));
}

function compileNoise(args: Syntax[], scope: Scope): Vector {
  if (scope.noise === undefined) {
    throw new InputError(
      "noise(...) stands only under simulate.navigation. Elsewhere, disperse a parameter, or add one of simulate.processes.",
    );
  }
  if (args.length !== 1) {
    throw new InputError("noise takes one argument, sigma. Write a vector as [a, b].");
  }
  return scope.noise(compile(args[0], scope));
}

function compilePlanned(args: Syntax[], scope: Scope): Vector {
  if (scope.planned === undefined) {
    throw new InputError(
      "planned(...) stands only under simulate, and in the outputs of a problem that has simulate.",
    );
  }
  if (args.length !== 1) {
    throw new InputError("planned takes one argument. Write a vector as [a, b].");
  }
  const value = compile(args[0], scope);
  scope.onCall?.("planned", [value]);
  return shapedLike(scope.planned(value), value);
}

function compileOfFlight(
  name: FlightFunction,
  [argument, phase, ...more]: Syntax[],
  scope: Scope,
): Vector {
  if (scope.ofFlight === undefined) {
    throw new InputError(
      `${name}(...) cannot stand here. Make it an output, and use that by its name.`,
    );
  }
  const isMark = name === "initial" || name === "final";
  if (
    argument === undefined || more.length > 0 || (phase && !(isMark && phase.type === "Identifier"))
  ) {
    throw new InputError(
      `Write ${name}(...) with one argument${
        isMark ? ", and then the name of a phase if you mean one" : ""
      }.`,
    );
  }
  return scope.ofFlight(name, (inner) => compile(argument, inner), phase?.name);
}
