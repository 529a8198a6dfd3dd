import type { Routine, Statement, Type, Value } from "./ir.ts";
import {
  anyLane,
  binary,
  constant,
  offsetBy,
  operation,
  partsOf,
  select,
  unary,
  widened,
} from "./values.ts";

/** A value that can be assigned. */
export interface Cell {
  read(): Value;
  write(value: Value): void;
}

/** A load that is put off until its value is used. `early` is where it was asked for. */
interface Deferral {
  epoch: number;
  local: number;
  early: Statement[];
}

/**
 * Builds one routine, in which the cases in all lanes follow the same statements. Where they would part ways,
 * a mask holds those that take the branch, and only these are assigned to.
 */
export class RoutineBuilder {
  #locals: Type[] = [{ kind: "int", wide: false }];
  #statements: Statement[] = [];
  #mask?: Value;
  /** Rises wherever memory may have changed: at each store, and at the start of each loop. */
  #epoch = 0;
  #deferrals = new Map<Value, Deferral>();
  /** The locals in use, in order, and those of each type that can be used again. */
  #taken: number[] = [];
  #free = new Map<string, number[]>();

  finish(name: string): Routine {
    return { name, locals: this.#locals, body: this.#statements };
  }

  /** Runs `work`, and then frees the locals that it took. */
  scoped(work: () => void): void {
    const before = this.#taken.length;
    work();
    for (const local of this.#taken.splice(before)) this.#freeOf(this.#locals[local]).push(local);
  }

  /** Evaluates a value into a local now, so that it can be used again and later statements do not change it. */
  settle(value: Value): Value {
    if (value.isSettled) return value;
    const local = this.#take(value);
    if (value.op === "load") return this.#deferred(value, local);
    const isIndex = value.kind === "int" && !value.wide;
    const { base, offset } = isIndex ? partsOf(value) : { base: value, offset: 0 };
    this.#set(local, base);
    const settled = offsetBy(operation("local", value, [], local), offset);
    settled.isSettled = true;
    return settled;
  }

  /** Declares a variable. An int variable is a counter, and has one value for all lanes. */
  variable(first: Value): Cell {
    const type = { kind: first.kind, wide: first.kind !== "int" };
    const declaredUnder = this.#mask;
    const local = this.#take(type);
    const held = operation("local", type, [], local);
    const set = (value: Value): void => {
      if (value.kind !== type.kind || (value.wide && !type.wide)) {
        throw new Error(`Cannot assign this to a variable of ${type.kind}.`);
      }
      this.#set(local, type.wide ? widened(value) : value);
    };
    set(first);
    return {
      read: () => held,
      write: (value) => {
        if (this.#mask === declaredUnder) return set(value);
        if (!type.wide) throw new Error("An int cannot be assigned in only some of the lanes.");
        set(select(held, value, this.#mask!));
      },
    };
  }

  /** The vector in memory at the index `at`. */
  memory(at: Value): Cell {
    if (at.wide) throw new Error("An index into memory must be the same in all lanes.");
    const { base, offset } = partsOf(at).offset < 0 ? { base: at, offset: 0 } : partsOf(at);
    const held = operation("load", { kind: "float", wide: true }, [base], offset);
    return {
      read: () => held,
      write: (given) => {
        if (given.kind !== "float") throw new Error(`Cannot store ${given.kind} in memory.`);
        const value = this.#used(this.#mask ? select(held, given, this.#mask) : given);
        this.#statements.push({ op: "store", index: this.#used(base), offset, value });
        this.#epoch++;
      },
    };
  }

  branch(condition: Value, then: () => void, otherwise?: () => void): void {
    if (condition.op === "constant") return (condition.number ? then : otherwise)?.();
    if (!condition.wide) return this.#if(condition, then, otherwise);
    const taken = this.settle(condition);
    for (const [lanes, body] of [[taken, then], [unary("!", taken), otherwise]] as const) {
      if (body === undefined) continue;
      const mask = this.settle(binary("&&", this.#mask ?? constant("bool", 1), lanes));
      this.#if(anyLane(mask), () => this.#under(mask, body));
    }
  }

  /** Repeats `body` and `step` until the condition has failed in every lane. */
  loop(condition: () => Value, body: () => void, step: () => void = () => {}): void {
    const going = this.variable(this.#mask ?? constant("bool", 1));
    this.#epoch++;
    let holds!: Value;
    const head = this.#collected(() => {
      holds = condition();
      if (holds.wide) going.write(binary("&&", going.read(), holds));
    });
    this.#statements.push({
      op: "loop",
      head,
      condition: this.#used(anyLane(holds.wide ? going.read() : holds)),
      body: this.#collected(() => {
        this.#under(holds.wide ? going.read() : this.#mask, body);
        // The counter is not seen after the loop, so lanes that have left it may count on.
        step();
      }),
    });
  }

  #if(condition: Value, then: () => void, otherwise: () => void = () => {}): void {
    this.#statements.push({
      op: "if",
      condition: this.#used(condition),
      then: this.#collected(then),
      otherwise: this.#collected(otherwise),
    });
  }

  #collected(work: () => void): Statement[] {
    const outer = this.#statements;
    const own = this.#statements = [];
    work();
    this.#statements = outer;
    return own;
  }

  #set(local: number, value: Value): void {
    this.#statements.push({ op: "set", local, value: this.#used(value) });
  }

  /**
   * Loading a whole array at once would only move it to the stack, since there are few registers.
   * So each entry is loaded where it is used, unless memory may have changed by then.
   */
  #deferred(load: Value, local: number): Value {
    const early: Statement[] = [];
    const value = { ...this.#used(load), isSettled: true };
    this.#statements.push({ op: "block", body: early });
    this.#deferrals.set(value, { epoch: this.#epoch, local, early });
    return value;
  }

  /** Notes that a value is evaluated now. A deferred load in it that has gone stale is made early after all. */
  #used(value: Value): Value {
    const deferral = value.op === "load" ? this.#deferrals.get(value) : undefined;
    if (deferral && deferral.epoch !== this.#epoch) {
      deferral.early.push({ op: "set", local: deferral.local, value: { ...value } });
      Object.assign(value, { op: "local", args: [], number: deferral.local });
    }
    if (!deferral) { for (const arg of value.args) this.#used(arg); }
    return value;
  }

  #under(mask: Value | undefined, body: () => void): void {
    const outer = this.#mask;
    this.#mask = mask;
    body();
    this.#mask = outer;
  }

  #freeOf({ kind, wide }: Type): number[] {
    const key = wide ? kind : "narrow";
    if (!this.#free.has(key)) this.#free.set(key, []);
    return this.#free.get(key)!;
  }

  #take({ kind, wide }: Type): number {
    const local = this.#freeOf({ kind, wide }).pop() ?? this.#locals.push({ kind, wide }) - 1;
    this.#taken.push(local);
    return local;
  }
}
