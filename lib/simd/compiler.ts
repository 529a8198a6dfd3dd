// The package's main file is CommonJS that calls itself a module, so Deno cannot load it.
// @ts-types="wgsl_reflect"
import * as ast from "wgsl_reflect/wgsl_reflect.module.js";
import { checkUnrollable } from "../kernels/unroll.ts";
import { type Cell, FunctionBuilder } from "./builder.ts";
import { getLocal, type WasmFunction } from "./encoding.ts";
import {
  anyLane,
  binary,
  constant,
  index,
  type Kind,
  type Scalar,
  select,
  unary,
} from "./values.ts";

/** Arrays and structs exist only while compiling: each of their scalars is a local of its own. */
type Tree<Leaf> = Leaf | Aggregate<Leaf>;
interface Aggregate<Leaf> {
  items: Tree<Leaf>[];
  names?: string[];
}
/** What a name or an expression stands for. Those of a `var` are cells. */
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
    return { items: Array(type.count).fill(zero(type.format!)) };
  }
  if (!["f32", "i32", "bool"].includes(type.name)) {
    throw new Error(`The SIMD compiler has no type "${type.name}".`);
  }
  return constant(type.name as Kind, 0);
}

/**
 * Compiles the subset of WGSL that the kernels are written in to WebAssembly SIMD. Every call is
 * inlined, a function returns only at its end, and arrays are indexed by constants alone, apart
 * from `work`. Anything else throws.
 */
export function compileToWasm(source: string, entries: string[]): WasmFunction[] {
  checkUnrollable(source);
  const module = parse(source);
  return entries.map((name) => {
    const builder = new FunctionBuilder();
    new Compiler(module, builder).call(name, []);
    return { name, locals: builder.locals, body: builder.code };
  });
}

/** After each function the parser searches all of them for their resources, which is not needed here. */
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

  constructor(module: ast.Statement[], readonly builder: FunctionBuilder) {
    for (const item of module) {
      if (item instanceof ast.Function) this.#functions.set(item.name, item);
      else if (item instanceof ast.Struct) this.#structs.set(item.name, item);
      else if (!(item instanceof ast.Alias)) this.#statement(item, this.#globals);
    }
  }

  call(name: string, args: Value[]): Value {
    const declared = this.#functions.get(name);
    if (declared === undefined) return this.#builtIn(name, args.map((arg) => read(arg as Scalar)));
    const scope: Scope = Object.create(this.#globals);
    const last = declared.body.at(-1);
    const body = last instanceof ast.Return ? declared.body.slice(0, -1) : declared.body;
    declared.args.forEach((arg, i) => scope[arg.name] = this.#settle(args[i]));
    for (const statement of body) this.#statement(statement, scope);
    // The callee's locals are freed with the block of its caller, so the result may refer to them.
    return last instanceof ast.Return
      ? this.#settle(this.#expression(last.value, scope))
      : { items: [] };
  }

  #builtIn(name: string, [a, b, c]: Scalar[]): Scalar {
    if (c !== undefined && name !== "select" && name !== "clamp") {
      throw new Error(`The SIMD compiler has no function "${name}".`);
    }
    if (name === "repeats") return index(getLocal(0), 0);
    if (name === "any_lane") return anyLane(a);
    if (name === "select") return select(a, b, c);
    if (name === "clamp") return binary("min", binary("max", a, b), c);
    return b === undefined ? unary(name, a) : binary(name, a, b);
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
      scope[node.name] = this.#settle(this.#expression(node.value!, scope));
    } else if (node instanceof ast.Var) {
      const first = node.value ? this.#expression(node.value, scope) : zero(node.type!);
      scope[node.name] = mapTree(first, (leaf) => builder.variable(read(leaf)));
    } else builder.scoped(() => this.#action(node, scope));
  }

  #action(node: ast.Statement, scope: Scope): void {
    if (node instanceof ast.Assign) {
      const value = this.#expression(node.value, scope),
        { name } = node.variable as ast.VariableExpr;
      if (name === "work" || scope[name] === this.#globals[name]) this.#sideEffects++;
      this.#assign(this.#expression(node.variable, scope), String(node.operator), value);
    } else if (node instanceof ast.Increment) {
      this.#assign(
        this.#expression(node.variable, scope),
        `${String(node.operator)[0]}=`,
        constant("i32", 1),
      );
    } else if (node instanceof ast.Call) {
      this.call(node.name, node.args.map((arg) => this.#expression(arg, scope)));
    } else if (node instanceof ast.If) {
      this.#branches([node, ...node.elseif ?? []], node.else, scope);
    } else if (node instanceof ast.For) this.#loop(node, Object.create(scope));
    else throw new Error(`Line ${node.line}: the SIMD compiler has no "${node.astNodeType}".`);
  }

  #assign(target: Value, operator: string, value: Value): void {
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
    if (name === "i" || name === "j") {
      for (let at = this.#scalar(value!, scope).known!;; at++) {
        scope[name] = constant("i32", at);
        if (!this.#scalar(condition, scope).known) return;
        this.#block(body, scope);
      }
    }
    this.#statement(init, scope);
    this.builder.loop(() => this.#scalar(condition, scope), () => {
      this.#block(body, scope);
    }, () => {
      this.#statement(increment, scope);
    });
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
        ? this.#scalar(step.index, scope).known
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
      const kind = node.type.name === "f32" || node.type.name === "bool" ? node.type.name : "i32";
      return constant(kind, kind === "f32" ? node.scalarValue : node.scalarValue | 0);
    }
    if (node instanceof ast.BinaryOperator) {
      const left = this.#scalar(node.left, scope), before = this.#sideEffects;
      const right = this.#scalar(node.right, scope);
      // Both sides are always worked out, and the left one perhaps only after the right.
      if (this.#sideEffects === before) return binary(node.operator, left, right);
      throw new Error(`Line ${node.line}: the right side of "${node.operator}" has a side effect.`);
    }
    if (node instanceof ast.UnaryOperator) {
      return unary(node.operator, this.#scalar(node.right, scope));
    }
    if (node instanceof ast.BitcastExpr) {
      return {
        kind: node.type!.name as Kind,
        wide: true,
        code: this.#scalar(node.value, scope).code,
      };
    }
    if (!(node instanceof ast.CallExpr || node instanceof ast.CreateExpr)) {
      throw new Error(`Line ${node.line}: the SIMD compiler has no "${node.astNodeType}".`);
    }
    const args = (node.args ?? []).map((arg) => this.#expression(arg, scope));
    const type = node instanceof ast.CreateExpr ? node.type! : this.#structs.get(node.name);
    if (type === undefined) return this.call((node as ast.CallExpr).name, args);
    const empty = zero(type);
    if (args.length === 0) return empty;
    return "items" in empty ? { ...empty, items: args } : this.call(type.name, args);
  }
}
