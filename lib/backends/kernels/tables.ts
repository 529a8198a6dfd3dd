/** The numbers of a model's tables, which all its cases read from one array. */
import type { Rows } from "../../problem/graph/graph.ts";
import { rowsRead } from "../../problem/graph/walk.ts";
import type { Model } from "../../transcription/model/model.ts";
import { quadsOf } from "./memory.ts";

/** Where each table's rows start in the packed array: on a multiple of four floats. */
export function tableStarts({ segments }: Model): Map<Rows, number> {
  let end = 0;
  return new Map(
    rowsRead(segments.flatMap(({ functions }) => Object.values(functions).flat())).map((rows) => {
      const start = end;
      end += 4 * quadsOf(rows.numbers.length);
      return [rows, start];
    }),
  );
}

export function packTables(starts: Map<Rows, number>): Float32Array<ArrayBuffer> {
  const ends = [...starts].map(([{ numbers }, start]) => start + 4 * quadsOf(numbers.length));
  const packed = new Float32Array(Math.max(0, ...ends));
  for (const [{ numbers }, start] of starts) packed.set(numbers, start);
  return packed;
}
