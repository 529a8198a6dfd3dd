/**
 * The intermediate form of vector code. Each lane of a vector holds one case, and all lanes follow the same
 * statements. It says nothing of how many lanes there are, and every target must give each lane the same bits.
 */

export type Kind = "float" | "int" | "bool";

/** A wide value has an entry for each lane. A float is always wide, and a narrow int may be an index. */
export interface Type {
  kind: Kind;
  wide: boolean;
}

/**
 * | `op`             | Is                                                                             |
 * | ---------------- | ------------------------------------------------------------------------------ |
 * | `constant`       | `number`, in every lane if it is wide                                          |
 * | `local`          | the local with that `number`. Local 0 is the routine's argument                |
 * | `load`           | the vector in memory at the index `args[0] + number`                           |
 * | `table`          | in each lane, the tables' entry at that lane's `args[0] + number`              |
 * | `widen`, `any`   | a narrow value in every lane; whether a bool holds in some lane                |
 * | `select`         | `args[1]` where `args[0]` holds, and else `args[2]`                            |
 * | `madd`, `nmadd`  | `args[2] ± args[0] × args[1]`, rounded once on a processor that can            |
 * | `min`, `max`     | `args[1]` where it is less (greater), and else `args[0]`, so also after a NaN  |
 * | `float`, `int`   | a conversion. `int` truncates, saturates, and makes 0 of a NaN                 |
 * | `bitcast`        | the same bits as another kind. A wide int has as many bits as a float          |
 * | any other        | WGSL's operator or function of that name                                       |
 */
export interface Value extends Type {
  op: string;
  args: Value[];
  number: number;
  /** Whether later statements leave it as it is, and it is cheap enough to be repeated. */
  isSettled: boolean;
}

export type Statement =
  | { op: "set"; local: number; value: Value }
  | { op: "store"; index: Value; offset: number; value: Value }
  | { op: "if"; condition: Value; then: Statement[]; otherwise: Statement[] }
  /** Runs `head`, leaves unless the condition holds, runs `body`, and begins again. */
  | { op: "loop"; head: Statement[]; condition: Value; body: Statement[] }
  | { op: "block"; body: Statement[] };

/** A function of one narrow int that works on the memory. */
export interface Routine {
  name: string;
  locals: Type[];
  body: Statement[];
}

/** A memory holds `vectors` vectors, and then the `tables`, which all lanes share. */
export interface MemoryShape {
  /** The bits of a float. */
  precision: 32 | 64;
  vectors: number;
  tables: Float32Array | Float64Array;
}

export interface Program extends MemoryShape {
  routines: Routine[];
}

/** The name by which a target looks up an operation: its operands' type, which is its own if it has none. */
export function familyOf(value: Value): "narrow" | Kind {
  const { kind, wide } = value.op === "select" ? value : value.args[0] ?? value;
  return wide ? kind : "narrow";
}
