/**
 * The one integrator of flights: a step of the classical Runge-Kutta method in normalised time, as
 * generated JavaScript. The flight check has it inside its own loop. The true vehicle and its feedback
 * call it step by step.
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

/** Takes `point` in one step from the fraction `from` of a ramp to the fraction `to`. */
export type Stepper = (
  point: Float64Array,
  parameters: Float64Array,
  ramp: Ramp,
  from: number,
  to: number,
) => void;

/**
 * Generates expressions: a control's value at each end of the ramp, and the ramp's fraction at `at` of the
 * step.
 */
interface RampSource {
  first(control: number): string;
  last(control: number): string;
  along(at: number | string): string;
}

/** For each stage: its fraction of the step, its weight, and the next stage's fraction of the step. */
const STAGES = [[0, 1 / 6, 0.5], [0.5, 1 / 3, 0.5], [0.5, 1 / 3, 1], [1, 1 / 6]];

/** V8 does not optimise a very long function, so beyond this many operations the stages are a loop. */
const MOST_UNROLLED = 500;

/**
 * The statements of one step of the variables `point0`, `point1`, ..., over `length` of normalised time.
 * The controls among them must already be those of the step's start.
 */
export function rungeKuttaStep(
  { states, controls, integrated }: StepEquations,
  spell: Spelling,
  ramp: RampSource,
): string[] {
  const { lines, values } = spell(integrated.map(({ rate }) => rate));
  const held = (j: number): string => `from${j} + along * rise${j}`;
  const stage = (
    at: number | string,
    weight: number | string,
    toNext: (i: number) => string,
  ): string[] => [
    `{ const along = ${ramp.along(at)}, duration = length * (${held(controls)});`,
    ...Array.from(
      { length: at === 0 ? 0 : controls },
      (_, j) => `point${states + j} = ${held(j)};`,
    ),
    ...lines,
    `const weight = duration * ${weight};`,
    ...values.map((rate, i) => `const rate${i} = ${rate}; total${i} += weight * rate${i};`),
    ...integrated.map(({ entry }, i) => `point${entry} = ${toNext(i)};`),
    "}",
  ];
  const stages = lines.length <= MOST_UNROLLED
    ? STAGES.flatMap(([at, weight, next]) =>
      stage(at, weight, (i) => next ? `base${i} + duration * ${next} * rate${i}` : `total${i}`)
    )
    : [
      "for (let n = 0; n < 4; n++) {",
      "const at = n === 0 ? 0 : n === 3 ? 1 : 0.5, next = n < 2 ? 0.5 : 1;",
      ...stage(
        "at",
        "(at === 0.5 ? 1 / 3 : 1 / 6)",
        (i) => `n < 3 ? base${i} + duration * next * rate${i} : total${i}`,
      ),
      "}",
    ];
  return [
    ...Array.from(
      { length: controls + 1 },
      (_, j) => `const from${j} = ${ramp.first(j)}, rise${j} = ${ramp.last(j)} - from${j};`,
    ),
    ...integrated.map(({ entry }, i) =>
      `const base${i} = point${entry}; let total${i} = base${i};`
    ),
    ...stages,
  ];
}

/** The source of a {@link Stepper}. */
export function emitStepper(equations: StepEquations): string {
  const { states, controls, width, integrated } = equations;
  const controlEntries = Array.from({ length: controls }, (_, j) => states + j);
  const written = [...integrated.map(({ entry }) => entry), ...controlEntries];
  return emitRoutine(integrated.map(({ rate }) => rate), [], (spell) => [
    "const { first, last } = ramp, length = ramp.length * (to - from);",
    ...Array.from({ length: width }, (_, i) => `let point${i} = point[${i}];`),
    ...controlEntries.map((i, j) => `point${i} = first[${j}] + from * (last[${j}] - first[${j}]);`),
    ...rungeKuttaStep(equations, spell, {
      first: (j) => `first[${j}]`,
      last: (j) => `last[${j}]`,
      along: (at) => `from + ${at} * (to - from)`,
    }),
    ...written.map((i) => `point[${i}] = point${i};`),
  ]);
}

export function loadStepper(source: string): Stepper {
  return loadRoutine("point, given, ramp, from, to", source);
}
