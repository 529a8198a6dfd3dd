// The package's main file is CommonJS that calls itself a module, so Deno cannot load it.
// @ts-types="wgsl_reflect"
import * as ast from "wgsl_reflect/wgsl_reflect.module.js";
import { type Cell, RoutineBuilder } from "../../base/vectors/builder.ts";
import type { Kind, Routine, Value as Scalar } from "../../base/vectors/ir.ts";
import {
  anyLane,
  argument,
  binary,
  bitcast,
  constant,
  known,
  select,
  tableEntry,
  unary,
} from "../../base/vectors/values.ts";
import { checkUnrollable } from "../kernels/unroll.ts";

const KINDS: Record<string, Kind | undefined> = { f32: "float", i32: "int", bool: "bool" };

/** Arrays and structs exist only while compiling: each of their scalars is a local of its own. */
type Tree<Leaf> = Leaf | Aggregate<Leaf>;
interface Aggregate<Leaf> {
  items: Tree<Leaf>[];
  names?: string[];
}
/** What a name or an expression stands for. The leaves of a `var` are cells. */
type Value = Tree<Scalar | Cell>;
type Scope = Record<string, Value>;

function mapTree<A extends object, B>(tree: Tree<A>, map: (leaf: A) => B): Tree<B> {
  return "items" in tree
    ? { ...tree, items: tree.items.map((item) => mapTree(item, map)) }
    : map(tree);
}

function leaves<Leaf extends object>(tree: Tree<Leaf>): Leaf[] {
  return "items" in tree ? tree.items.flatMap(leaves<Leaf>) : [tree];
}

function read(leaf: Scalar | Cell): Scalar {
  return "read" in leaf ? leaf.read() : leaf;
}

function zero(type: ast.Type): Tree<Scalar> {
  if (type instanceof ast.Struct) {
    return {
      items: type.members.map((one) => zero(one.type!)),
      names: type.members.map((one) => one.name),
    };
  }
  if (type instanceof ast.ArrayType) {
    if (!(type.count > 0 && type.format)) {
      throw new Error("The SIMD compiler takes only arrays with a type and a plain size.");
    }
    return { items: Array(type.count).fill(zero(type.format!)) };
  }
  const kind = KINDS[type.name];
  if (!kind) throw new Error(`The SIMD compiler has no type "${type.name}".`);
  return constant(kind, 0);
}

/** WGSL would convert a whole number to the f32 that a type asks for. Here it must be written as one. */
function checkType(type: ast.Type | null, value: Value): void {
  if (type === null) return;
  if (type instanceof ast.Struct) {
    const { items } = value as Aggregate<Scalar>;
    type.members.forEach((member, i) => checkType(member.type, items[i]));
  } else if (type instanceof ast.ArrayType) {
    for (const item of (value as Aggregate<Scalar>).items) checkType(type.format, item);
  } else if (read(value as Scalar).kind !== KINDS[type.name]) {
    throw new Error(
      `The SIMD compiler cannot make ${type.name} of ${read(value as Scalar).kind}.`,
    );
  }
}

/**
 * Compiles the subset of WGSL that the kernels are written in to the intermediate form. Every call is
 * inlined, a function returns only at its end, and arrays are indexed by constants alone, apart
 * from `work`. Its scalars are f32, i32 and bool. Anything else throws: see tests/compiler_test.js.
 */
export function compileWgsl(source: string, entries: string[]): Routine[] {
  checkUnrollable(source);
  const module = parse(source);
  return entries.map((name) => {
    const builder = new RoutineBuilder();
    new Compiler(module, builder).call(name, [], {});
    return builder.finish(name);
  });
}

/**
 * Parses WGSL, but skips the parser's search for resources, which it repeats over all functions after each
 * one.
 */
function parse(source: string): ast.Statement[] {
  const parser = new ast.WgslParser();
  const { reflection } = Reflect.get(parser, "_exec");
  const update = reflection.updateAST.bind(reflection);
  reflection.updateAST = (items: ast.Statement[]) =>
    update(items.filter((item) => !(item instanceof ast.Function)));
  return parser.parse(source);
}

class Compiler {
  #functions = new Map<string, ast.Function>();
  #structs = new Map<string, ast.Type>();
  #globals: Scope = Object.create(null);
  /** How many assignments to memory or to a global variable have been compiled. */
  #sideEffects = 0;

  constructor(module: ast.Statement[], readonly builder: RoutineBuilder) {
    for (const item of module) {
      if (item instanceof ast.Function) this.#functions.set(item.name, item);
      else if (item instanceof ast.Struct) this.#structs.set(item.name, item);
      else if (!(item instanceof ast.Alias)) this.#statement(item, this.#globals);
    }
  }

  call(name: string, args: ast.Expression[], caller: Scope): Value {
    const declared = this.#functions.get(name);
    if (declared === undefined) {
      return this.#builtIn(name, this.#operands(args, caller).map((arg) => read(arg as Scalar)));
    }
    const scope: Scope = Object.create(this.#globals);
    const last = declared.body.at(-1);
    const body = last instanceof ast.Return ? declared.body.slice(0, -1) : declared.body;
    declared.args.forEach((arg, i) => {
      scope[arg.name] = this.#settle(this.#expression(args[i], caller));
      checkType(arg.type, scope[arg.name]);
    });
    for (const statement of body) this.#statement(statement, scope);
    if (!(last instanceof ast.Return && last.value)) return { items: [] };
    // The callee's locals are freed with the block of its caller, so the result may refer to them.
    const result = this.#settle(this.#expression(last.value, scope));
    checkType(declared.returnType, result);
    return result;
  }

  #builtIn(name: string, [a, b, c]: Scalar[]): Scalar {
    if (c !== undefined && name !== "select" && name !== "clamp") {
      throw new Error(`The SIMD compiler has no function "${name}".`);
    }
    if (name === "repeats") return argument();
    if (name === "any_lane") return anyLane(a);
    if (name === "table_lanes") return tableEntry(a, known(b)!);
    if (name === "select") return select(a, b, c);
    if (name === "clamp") return binary("min", binary("max", a, b), c);
    return b === undefined ? unary(KINDS[name] ?? name, a) : binary(name, a, b);
  }

  #settle(value: Value): Tree<Scalar> {
    return mapTree(value, (leaf) => this.builder.settle(read(leaf)));
  }

  #block(statements: ast.Statement[], outer: Scope): void {
    const scope = Object.create(outer);
    this.builder.scoped(() => statements.forEach((statement) => this.#statement(statement, scope)));
  }

  #statement(node: ast.Statement, scope: Scope): void {
    const { builder } = this;
    if (node instanceof ast.Let || node instanceof ast.Const) {
      scope[node.name] = this.#settle(this.#initialValue(node, scope));
    } else if (node instanceof ast.Var) {
      if (node.storage && node.storage !== "private" && node.storage !== "function") {
        throw new Error(`Line ${node.line}: the SIMD compiler has no "var<${node.storage}>".`);
      }
      const first = this.#initialValue(node, scope);
      scope[node.name] = mapTree(first, (leaf) => builder.variable(read(leaf)));
    } else builder.scoped(() => this.#action(node, scope));
  }

  #initialValue({ name, type, value }: ast.Let | ast.Const | ast.Var, scope: Scope): Value {
    if (name === "work") throw new Error('The name "work" is kept for the memory.');
    if (!value) return zero(type!);
    const first = this.#expression(value, scope);
    checkType(type, first);
    return first;
  }

  /**
   * Compiles a list of operands. A value is read where it is used, which may be after later operands have
   * been evaluated, so a side effect in one of those is refused.
   */
  #operands(nodes: ast.Expression[], scope: Scope): Value[] {
    const values: Value[] = [];
    for (const node of nodes) {
      const isSafe = (): boolean => values.flatMap(leaves).every((leaf) => read(leaf).isSettled);
      const before = this.#sideEffects;
      const value = this.#expression(node, scope);
      if (this.#sideEffects !== before && !isSafe()) {
        throw new Error(`Line ${node.line}: a side effect may change an operand before it.`);
      }
      values.push(value);
    }
    return values;
  }

  #withoutSideEffects<T>(what: string, compile: () => T): T {
    const before = this.#sideEffects;
    const result = compile();
    if (this.#sideEffects !== before) throw new Error(`${what} has a side effect.`);
    return result;
  }

  #action(node: ast.Statement, scope: Scope): void {
    if (node instanceof ast.Assign) {
      const operator = String(node.operator);
      const value = operator === "="
        ? this.#expression(node.value, scope)
        : this.#operands([node.variable, node.value], scope)[1];
      this.#assign(node.variable, operator, value, scope);
    } else if (node instanceof ast.Increment) {
      this.#assign(node.variable, `${String(node.operator)[0]}=`, constant("int", 1), scope);
    } else if (node instanceof ast.Call) {
      this.call(node.name, node.args, scope);
    } else if (node instanceof ast.If) {
      this.#branches([node, ...node.elseif ?? []], node.else, scope);
    } else if (node instanceof ast.For) this.#loop(node, Object.create(scope));
    else throw new Error(`Line ${node.line}: the SIMD compiler has no "${node.astNodeType}".`);
  }

  #assign(variable: ast.Expression, operator: string, value: Value, scope: Scope): void {
    const { name } = variable as ast.VariableExpr;
    const target = this.#withoutSideEffects(
      `The index of "${name}"`,
      () => this.#expression(variable, scope),
    );
    if (name === "work" || scope[name] === this.#globals[name]) this.#sideEffects++;
    const values = leaves("items" in value ? this.#settle(value) : value).map(read);
    (leaves(target) as Cell[]).forEach((cell, i) =>
      cell.write(
        operator === "=" ? values[i] : binary(operator.slice(0, -1), cell.read(), values[i]),
      )
    );
  }

  #branches(
    [first, ...rest]: (ast.If | ast.ElseIf)[],
    last: ast.Statement[] | null,
    scope: Scope,
  ): void {
    const otherwise = rest.length > 0
      ? () => this.#branches(rest, last, scope)
      : last
      ? () => this.#block(last, scope)
      : undefined;
    this.builder.branch(
      this.#scalar(first.condition, scope),
      () => this.#block(first.body, scope),
      otherwise,
    );
  }

  #loop({ init, condition, increment, body }: ast.For, scope: Scope): void {
    if (!(init instanceof ast.Var && condition && increment)) {
      throw new Error("The SIMD compiler takes only loops with a counter, a condition and a step.");
    }
    const { name, value } = init;
    // Lanes that have left a loop still run its condition and its step.
    const stepped = (increment as ast.Assign).variable as ast.VariableExpr | undefined;
    if (stepped?.name !== name) throw new Error(`The step of a loop must change "${name}" alone.`);
    const inHead = <T>(compile: () => T): T =>
      this.#withoutSideEffects(`The head of the loop over "${name}"`, compile);
    // `checkUnrollable` has made sure that loops over `i` and `j` have constant bounds.
    if (name === "i" || name === "j") {
      for (let at = known(this.#scalar(value!, scope))!;; at++) {
        scope[name] = constant("int", at);
        if (!known(this.#scalar(condition, scope))) return;
        this.#block(body, scope);
      }
    }
    this.#statement(init, scope);
    this.builder.loop(
      () => inHead(() => this.#scalar(condition, scope)),
      () => this.#block(body, scope),
      () => inHead(() => this.#statement(increment, scope)),
    );
  }

  #scalar(node: ast.Expression, scope: Scope): Scalar {
    return read(this.#expression(node, scope) as Scalar);
  }

  #expression(node: ast.Expression, scope: Scope): Value {
    if (node instanceof ast.VariableExpr && node.name === "work") {
      return this.builder.memory(this.#scalar((node.postfix as ast.ArrayIndex).index, scope));
    }
    let value = this.#primary(node, scope);
    for (let step = node.postfix; step; step = step.postfix) {
      const { items, names } = value as Aggregate<Scalar>;
      const at = step instanceof ast.ArrayIndex
        ? known(this.#scalar(step.index, scope))
        : names?.indexOf((step as ast.StringExpr).value);
      value = items[at!];
      if (value === undefined) {
        throw new Error(`Line ${node.line}: an index is not a constant in range.`);
      }
    }
    return value;
  }

  #primary(node: ast.Expression, scope: Scope): Value {
    if (node instanceof ast.VariableExpr || node instanceof ast.ConstExpr) {
      if (node.name in scope) return scope[node.name];
      throw new Error(`Line ${node.line}: "${node.name}" is not declared above.`);
    }
    if (node instanceof ast.LiteralExpr) {
      // "x32" is the parser's name for a whole number with no suffix.
      const { kind } = zero(node.type.name === "x32" ? ast.Type.i32 : node.type) as Scalar;
      return constant(kind, kind === "float" ? node.scalarValue : node.scalarValue | 0);
    }
    if (node instanceof ast.BinaryOperator) {
      const { operator, right } = node;
      const left = this.#scalar(node.left, scope);
      // WGSL counts a shift in u32, and that is the one use of the type here.
      if ((operator === "<<" || operator === ">>") && right instanceof ast.LiteralExpr) {
        return binary(operator, left, constant("int", right.scalarValue));
      }
      // Both sides are always worked out, and the left one perhaps only after the right.
      const what = `Line ${node.line}: the right side of "${operator}"`;
      return binary(
        operator,
        left,
        this.#withoutSideEffects(what, () => this.#scalar(right, scope)),
      );
    }
    if (node instanceof ast.UnaryOperator) {
      return unary(node.operator, this.#scalar(node.right, scope));
    }
    if (node instanceof ast.BitcastExpr) {
      const { kind } = zero(node.type!) as Scalar;
      return bitcast(kind, this.#scalar(node.value, scope));
    }
    if (!(node instanceof ast.CallExpr || node instanceof ast.CreateExpr)) {
      throw new Error(`Line ${node.line}: the SIMD compiler has no "${node.astNodeType}".`);
    }
    const args = node.args ?? [];
    const type = node instanceof ast.CreateExpr ? node.type! : this.#structs.get(node.name);
    if (type === undefined) return this.call((node as ast.CallExpr).name, args, scope);
    const empty = zero(type);
    if (args.length === 0) return empty;
    if (!("items" in empty)) return this.call(type.name, args, scope);
    const made = { ...empty, items: this.#operands(args, scope) };
    checkType(type, made);
    return made;
  }
}
