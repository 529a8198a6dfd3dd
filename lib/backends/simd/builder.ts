import * as wasm from "./encoding.ts";
import {
  anyLane,
  binary,
  constant,
  index,
  partsOf,
  type Scalar,
  select,
  unary,
  widened,
} from "./values.ts";

/** A scalar that can be assigned. */
export interface Cell {
  read(): Scalar;
  write(value: Scalar): void;
}

/**
 * Builds one WebAssembly function in which four trajectories follow the same statements. Where
 * they would part ways, a mask holds those that take the branch, and only these are assigned to.
 */
export class FunctionBuilder {
  readonly code: wasm.Code[] = [];
  readonly locals: number[] = [];
  #mask?: Scalar;
  /** Rises wherever memory may have changed: at each store, and at the start of each loop. */
  #epoch = 0;
  /** The locals in use, in order, and those of each type that can be used again. */
  #taken: number[] = [];
  #free = new Map<number, number[]>([[wasm.I32, []], [wasm.V128, []]]);

  /** Runs `work`, and then frees the locals that it took. */
  scoped(work: () => void): void {
    const before = this.#taken.length;
    work();
    for (const local of this.#taken.splice(before)) {
      this.#free.get(this.locals[local - 1])!.push(local);
    }
  }

  /** Evaluates a value into a local now, so that it can be used again and later statements do not change it. */
  settle(value: Scalar): Scalar {
    if (value.settled) return value;
    const local = this.#take(value.wide);
    if (value.kind === "i32" && !value.wide) {
      const { base, offset } = partsOf(value);
      this.code.push(base, wasm.setLocal(local));
      return { ...index(wasm.getLocal(local), offset), settled: true };
    }
    if (value.isLoad) return this.#deferred(value, local);
    this.code.push(value.code, wasm.setLocal(local));
    return { kind: value.kind, wide: value.wide, code: wasm.getLocal(local), settled: true };
  }

  /** Declares a variable. An i32 variable is a counter, and has one value for all lanes. */
  variable(first: Scalar): Cell {
    const { kind } = first;
    const wide = kind !== "i32";
    const declaredUnder = this.#mask;
    const local = this.#take(wide);
    const held: Scalar = { kind, wide, code: wasm.getLocal(local) };
    const set = (value: Scalar): void => {
      if (value.kind !== kind || (value.wide && !wide)) {
        throw new Error(`Cannot assign to an ${kind}.`);
      }
      this.code.push(wide ? widened(value) : value.code, wasm.setLocal(local));
    };
    set(first);
    return {
      read: () => held,
      write: (value) => {
        if (this.#mask === declaredUnder) return set(value);
        if (!wide) throw new Error("An i32 variable cannot be assigned in only some of the lanes.");
        set(select(held, value, this.#mask!));
      },
    };
  }

  /** The vector in memory at the index `at`. */
  memory(at: Scalar): Cell {
    if (at.wide) throw new Error("An index into memory must be the same in all lanes.");
    const bytes = binary("*", at, constant("i32", 16));
    const { base, offset } = partsOf(bytes).offset < 0
      ? { base: bytes.code, offset: 0 }
      : partsOf(bytes);
    const held: Scalar = { kind: "f32", wide: true, code: [base, wasm.load(offset)], isLoad: true };
    return {
      read: () => held,
      write: (value) => {
        if (value.kind !== "f32") throw new Error(`Cannot store an ${value.kind} in memory.`);
        this.code.push(
          base,
          (this.#mask ? select(held, value, this.#mask) : value).code,
          wasm.store(offset),
        );
        this.#epoch++;
      },
    };
  }

  branch(condition: Scalar, then: () => void, otherwise?: () => void): void {
    if (condition.known !== undefined) return (condition.known ? then : otherwise)?.();
    if (!condition.wide) {
      this.code.push(condition.code, wasm.IF);
      then();
      this.code.push(wasm.ELSE);
      otherwise?.();
      this.code.push(wasm.END);
      return;
    }
    const taken = this.settle(condition);
    for (const [lanes, body] of [[taken, then], [unary("!", taken), otherwise]] as const) {
      if (body === undefined) continue;
      const mask = this.settle(binary("&&", this.#mask ?? constant("bool", 1), lanes));
      this.code.push(anyLane(mask).code, wasm.IF);
      this.#under(mask, body);
      this.code.push(wasm.END);
    }
  }

  /** Repeats `body` and `step` until the condition has failed in every lane. */
  loop(condition: () => Scalar, body: () => void, step: () => void): void {
    const going = this.variable(this.#mask ?? constant("bool", 1));
    this.code.push(wasm.BLOCK, wasm.LOOP);
    this.#epoch++;
    const holds = condition();
    if (holds.wide) going.write(binary("&&", going.read(), holds));
    this.code.push(anyLane(holds.wide ? going.read() : holds).code, wasm.LEAVE_UNLESS);
    this.#under(holds.wide ? going.read() : this.#mask, body);
    // The counter is not seen after the loop, so lanes that have left it may count on.
    step();
    this.code.push(wasm.REPEAT, wasm.END, wasm.END);
  }

  /**
   * Loading a whole array at once would only move it to the stack, since there are few registers.
   * So each entry is loaded where it is used, unless memory may have changed by then.
   */
  #deferred(load: Scalar, local: number): Scalar {
    const early: wasm.Code[] = [];
    const code: wasm.Code[] = [load.code];
    const epoch = this.#epoch;
    const isStale = (): boolean => this.#epoch !== epoch && early.length === 0;
    this.code.push(early);
    return {
      kind: "f32",
      wide: true,
      settled: true,
      get code(): wasm.Code {
        if (isStale()) early.push(code.splice(0, 1, wasm.getLocal(local)), wasm.setLocal(local));
        return code;
      },
    };
  }

  #under(mask: Scalar | undefined, body: () => void): void {
    const outer = this.#mask;
    this.#mask = mask;
    body();
    this.#mask = outer;
  }

  #take(wide: boolean): number {
    const type = wide ? wasm.V128 : wasm.I32;
    const local = this.#free.get(type)!.pop() ?? this.locals.push(type);
    this.#taken.push(local);
    return local;
  }
}
