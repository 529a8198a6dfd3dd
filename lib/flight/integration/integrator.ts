/**
 * The one explicit integrator of flights: Kutta's 3/8 rule, of order 4, in normalised time and as generated
 * JavaScript. With the rates at a step's end, which the next step needs anyway, it has an estimate of its error
 * of order 3. Unlike that of the classical method, the estimate also sees a rate that depends on time alone.
 */
import { emitRoutine, loadRoutine, type Spelling } from "../../problem/graph/emit_js.ts";
import type { Node } from "../../problem/graph/graph.ts";

/** What is integrated, over a problem's `point`. */
export interface StepEquations {
  states: number;
  controls: number;
  /** The size of `point`. */
  width: number;
  /** The states, the time and the integrals: each one's entry of `point`, and its rate in real time. */
  integrated: { entry: number; rate: Node }[];
}

/** The controls and the dilation at both ends of a stretch of normalised time. They are linear in between. */
export interface Ramp {
  first: Float64Array;
  last: Float64Array;
  length: number;
}

export function emptyRamp(controls: number): Ramp {
  return { first: new Float64Array(controls + 1), last: new Float64Array(controls + 1), length: 0 };
}

/**
 * Takes up to `count` steps of `size` from the fraction `from` of a ramp. It starts from the row of `rows` at
 * the index `at`, completes that, and writes one more row for each step. A row holds the `point`, the watched
 * values, and the step's error: the sum of the estimates times their `weights`. It stops after a step whose
 * error is above one, and returns the steps that it took.
 */
export type Run = (
  rows: Float64Array,
  at: number,
  parameters: Float64Array,
  ramp: Ramp,
  from: number,
  size: number,
  count: number,
  weights: Float64Array,
) => number;

/**
 * The stages after the first, each with its place in the step and its weights in the result and, times 24, in the
 * error. The next stage looks ahead by this one's rate, less this one's own look-ahead, plus `first` × the first rate.
 */
export const STAGES = [
  { at: 1 / 3, weight: 3 / 8, error: -3, first: 0 },
  { at: 2 / 3, weight: 3 / 8, error: 3, first: 2 / 3 },
  { at: 1, weight: 1 / 8, error: 3, first: 0 },
];

/** V8 does not optimise a very long function, so beyond this many operations the stages are a loop. */
const MOST_UNROLLED = 500;

/** Writes the statements of a step. They work on `point0`, `point1`, ... */
class StepSource {
  constructor(readonly equations: StepEquations, readonly spell: Spelling) {}

  /** Reads the ramp, and the point from `array[offset]` on. */
  opening(array: string, offset: string): string[] {
    const { controls, width } = this.equations;
    return [
      ...Array.from({ length: width }, (_, i) => `let point${i} = ${array}[${offset} + ${i}];`),
      ...Array.from(
        { length: controls + 1 },
        (_, j) => `const from${j} = ramp.first[${j}], rise${j} = ramp.last[${j}] - from${j};`,
      ),
      ...this.each((i) => `let first${i} = 0, error${i} = 0;`),
    ];
  }

  each(statement: (i: number, entry: number) => string): string[] {
    return this.equations.integrated.map(({ entry }, i) => statement(i, entry));
  }

  /** A block that finds each `rate` times the step's `length` at `along`, and then does what `then` gives. */
  evaluation(along: string, then: (watched: string[]) => string[], watched: Node[] = []): string[] {
    const { states, controls, integrated } = this.equations;
    const { lines, values } = this.spell([...integrated.map(({ rate }) => rate), ...watched]);
    const held = (j: number): string => `from${j} + along * rise${j}`;
    return [
      `{ const along = ${along}, duration = length * (${held(controls)});`,
      ...Array.from({ length: controls }, (_, j) => `point${states + j} = ${held(j)};`),
      ...lines,
      ...this.each((i) => `const rate${i} = duration * ${values[i]};`),
      ...then(values.slice(integrated.length)),
      "}",
    ];
  }

  /** One step of `size` from `start`, once `first0`, `first1`, ... hold the rates there. */
  step(): string[] {
    const stage = (own: Record<keyof typeof STAGES[0], number | string>): string[] => [
      ...this.each((i, entry) => `point${entry} = base${i} + ahead${i};`),
      ...this.evaluation(
        `start + ${own.at} * size`,
        () =>
          this.each((i) =>
            `total${i} += ${own.weight} * rate${i}; error${i} += ${own.error} * rate${i}; ` +
            `ahead${i} = rate${i} - ahead${i}${
              own.first === 0 ? "" : ` + ${own.first} * first${i}`
            };`
          ),
      ),
    ];
    const { lines } = this.spell(this.equations.integrated.map(({ rate }) => rate));
    const chosen = (key: keyof typeof STAGES[0]): string =>
      `(s === 0 ? ${STAGES[0][key]} : s === 1 ? ${STAGES[1][key]} : ${STAGES[2][key]})`;
    return [
      ...this.each((i, entry) =>
        `const base${i} = point${entry}; let total${i} = first${i} * 0.125, ahead${i} = first${i} * ${
          1 / 3
        }; ` +
        `error${i} = first${i};`
      ),
      ...lines.length <= MOST_UNROLLED ? STAGES.flatMap(stage) : [
        "for (let s = 0; s < 3; s++) {",
        ...stage({
          at: chosen("at"),
          weight: chosen("weight"),
          error: chosen("error"),
          first: chosen("first"),
        }),
        "}",
      ],
      ...this.each((i, entry) => `point${entry} = base${i} + total${i};`),
    ];
  }
}

/** A {@link Run} whose rows are `stride` apart. */
export function compileRun(equations: StepEquations, watched: Node[], stride: number): Run {
  return loadRoutine(
    "rows, at, given, ramp, from, size, count, weights",
    emitRun(equations, watched, stride),
  );
}

export function emitRun(equations: StepEquations, watched: Node[], stride: number): string {
  const { width, integrated } = equations;
  const roots = [...integrated.map(({ rate }) => rate), ...watched];
  return emitRoutine(roots, [], (spell) => {
    const source = new StepSource(equations, spell);
    return [
      "const length = ramp.length * size;",
      ...source.opening("rows", "at"),
      "for (let n = 0;; n++, at += " + stride + ") {",
      "let error = 0;",
      ...source.evaluation("from + n * size", (values) => [
        ...values.map((value, w) => `rows[at + ${width + w}] = ${value};`),
        // A sum keeps a NaN, and is cheaper than a maximum.
        ...source.each((i) =>
          `error += weights[${i}] * Math.abs(error${i} - 4 * rate${i}); first${i} = rate${i};`
        ),
      ], watched),
      ...Array.from({ length: width }, (_, i) => `rows[at + ${i}] = point${i};`),
      `if (n > 0 && !((rows[at + ${
        width + watched.length
      }] = error / 24) <= 1) || n === count) return n;`,
      "const start = from + n * size;",
      ...source.step(),
      "}",
    ];
  });
}
