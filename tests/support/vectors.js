import { where } from "../../lib/base/vectors/arithmetic.ts";
import { RoutineBuilder } from "../../lib/base/vectors/builder.ts";
import { constant } from "../../lib/base/vectors/values.ts";
import { Instance } from "../../lib/base/vectors/instance.ts";
import { wasmCode } from "../../lib/base/vectors/source.ts";

export function sourceOf(
  { precision = 32, vectors, tables = new Float32Array(), routines, text = "" },
) {
  return {
    precision,
    vectors,
    tables,
    text,
    names: routines.map(({ name }) => name),
    build: () => routines,
  };
}

/** A program as WebAssembly. */
export const instanceOf = (program) => new Instance(wasmCode(sourceOf(program)));

// deno-fmt-ignore
export const EDGES = [0, -0, 1, -1, 0.5, -1.5, 2.5, 1 / 3, 1e-40, -1e-310, 3e9, -3e9, 2 ** 31, 1e38, 1e300, Infinity, -Infinity, NaN];
export const int = (number) => constant("int", number);
export const flag = (condition) => where(condition, 1, 0);

/** A program that reads x, y and z from its first vectors, and stores each result after them. */
export function programOf(precision, resultsOf, text = "") {
  const builder = new RoutineBuilder();
  const [x, y, z] = [0, 1, 2].map((i) => builder.settle(builder.memory(int(i)).read()));
  const results = resultsOf(x, y, z, builder);
  results.forEach((value, i) => builder.memory(int(3 + i)).write(value));
  const tables = (precision === 32 ? Float32Array : Float64Array).of(10, 20, 30, 40);
  return sourceOf({
    precision,
    vectors: 3 + results.length,
    tables,
    routines: [builder.finish("run")],
    text,
  });
}

/** The results for each triple of arguments. */
export function evaluate(code, triples) {
  const instance = new Instance(code);
  const { lanes, numbers, routines } = instance;
  const results = triples.map((triple, n) => {
    triple.forEach((value, i) => numbers[i * lanes + n % lanes] = value);
    routines.run(0);
    return Array.from({ length: code.vectors - 3 }, (_, i) => numbers[(3 + i) * lanes + n % lanes]);
  });
  instance.close();
  return results;
}
