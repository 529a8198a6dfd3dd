import { all, type Operand, valueOf, where } from "../../base/vectors/arithmetic.ts";
import { type Cell, RoutineBuilder } from "../../base/vectors/builder.ts";
import type { Value } from "../../base/vectors/ir.ts";
import { argument, binary, constant, offsetBy } from "../../base/vectors/values.ts";
import { VectorEmitter, type Written } from "../../problem/graph/emit_vectors.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { type LaneMemory, MODE } from "./memory.ts";

export type Part = keyof LaneMemory["at"];

/** A routine that is being written, with the lanes' memory by name. */
export class LaneRoutine {
  readonly builder: RoutineBuilder = new RoutineBuilder();
  /** The lanes that are at work. What the others compute is of no account. */
  active: Value = constant("bool", 1);
  #emitter: VectorEmitter;

  constructor(readonly memory: LaneMemory) {
    this.#emitter = new VectorEmitter(this.builder, memory.starts, (lanes) => this.lose(lanes));
  }

  /** The value is read where it is used. `let` keeps it from later writes. */
  get(part: Part, index: number = 0): Value {
    return this.#cell(part, index).read();
  }

  set(part: Part, value: Operand, index: number = 0): void {
    this.#cell(part, index).write(valueOf(value));
  }

  let(value: Operand): Value {
    return this.builder.settle(valueOf(value));
  }

  /** An entry of the node that the routine's argument names, or of one after it. */
  node(index: number, ahead: number = 0): Value {
    const { at, node } = this.memory;
    const start = binary("*", argument(), constant("int", node));
    return this.builder.memory(offsetBy(start, at.nodes + ahead * node + index)).read();
  }

  /** Runs `then` for the lanes in which the condition holds, and `otherwise` for the rest. */
  if(condition: Value, then: () => void, otherwise?: () => void): void {
    const scoped = (body: () => void) => (): void => this.builder.scoped(body);
    this.builder.branch(condition, scoped(then), otherwise && scoped(otherwise));
  }

  /** Gives these lanes up. The scalar flight then takes their cases from the start. */
  lose(lanes: Value): void {
    this.set("mode", where(all(this.active, lanes), MODE.lost, this.get("mode")));
  }

  evaluate(
    roots: Node[],
    point: (entry: number) => Value,
    written: Written = new Map(),
  ): Value[] {
    const input = ({ op, value }: Node): Value =>
      op === "given" ? this.get("given", value) : point(value);
    return this.#emitter.values(roots, input, written);
  }

  #cell(part: Part, index: number): Cell {
    return this.builder.memory(constant("int", this.memory.at[part] + index));
  }
}
