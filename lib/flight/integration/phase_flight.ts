/**
 * Generates the function that flies one phase. It keeps the state and the running extremes in local
 * variables.
 */
import { emitRoutine, loadRoutine, type Spelling } from "../../problem/graph/emit_js.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import type { Flight, FlightRequest } from "./flight.ts";
import { rungeKuttaStep, type StepEquations } from "./integrator.ts";

/**
 * Flies `intervals` from node `first` by the classical Runge-Kutta method, and takes the measures at the
 * start and after every step. It goes on from `point`, whose controls are those of that node, and leaves the
 * end there. If there is a `visit`, it is called after each measure, with `point` and `measured` filled in.
 */
export type PhaseFlight = (
  request: FlightRequest,
  first: number,
  intervals: number,
  point: Float64Array,
  flight: Flight,
  measured: Float64Array,
  visit?: () => void,
) => void;

const PARAMETERS = "request, first, intervals, point, flight, measured, visit";

export interface PhaseEquations extends StepEquations {
  /** The number of entries in each of the user's states. */
  groups: number[];
  /** The entries of `point` that hold peaks and troughs. */
  extrema: { entry: number; isPeak: boolean; argument: Node }[];
  /** The constraints in force, and three measures for each: see `measureNodes`. */
  constraints: number[];
  measures: Node[];
}

/**
 * Excesses are taken after every step. The sizes that they are measured against are taken at the nodes and
 * after so many steps: a peak that this misses makes a size smaller, and so the check no less strict.
 */
const SIZING_STEPS = 8;

export function emitPhaseFlight(phase: PhaseEquations): string {
  const { width, groups, integrated, extrema, constraints, measures } = phase;
  const roots = [
    ...integrated.map(({ rate }) => rate),
    ...measures,
    ...extrema.map(({ argument }) => argument),
  ];
  const entries = Array.from({ length: width }, (_, i) => i);
  const kept = [
    ...groups.flatMap((_, group) => [["largest", group], ["farthest", group]]),
    ...constraints.flatMap((c) =>
      ["highest", "lowest", "limit", "term", "unseen"].map((name) => [name, c])
    ),
  ];
  const storePoint = entries.map((i) => `point[${i}] = point${i};`);
  return emitRoutine(roots, [
    "const { parameters: given, start, controls, steps, mesh: { densities } } = request;",
  ], (
    spell,
  ) => [
    ...entries.map((i) => `let point${i} = point[${i}];`),
    ...entries.slice(0, phase.states).map((i) => `const start${i} = start[${i}];`),
    ...kept.map(([name, i]) => `let ${name}${i} = flight.${name}[${i}];`),
    ...constraints.map((c) => `let last${c} = NaN, before${c} = NaN;`),
    "const perStep = 1 / steps, end = first + intervals;",
    "for (let k = first, step = 0;;) {",
    ...observing(phase, spell, [...storePoint, "visit();"]),
    "if (k === end) break;",
    `const here = k * ${phase.controls + 1}, length = perStep / densities[k];`,
    ...rungeKuttaStep(phase, spell, {
      first: (j) => `controls[here + ${j}]`,
      last: (j) => `controls[here + ${phase.controls + 1 + j}]`,
      along: (at) => `(step + ${at}) * perStep`,
    }),
    "if (++step === steps) { step = 0; k++; }",
    "}",
    ...storePoint,
    ...kept.map(([name, i]) => `flight.${name}[${i}] = ${name}${i};`),
  ]);
}

export function loadPhaseFlight(source: string): PhaseFlight {
  return loadRoutine(PARAMETERS, source);
}

/**
 * The statements that measure one point of the flight. Math.max and Math.min keep a NaN, which a comparison
 * would drop.
 */
function observing(phase: PhaseEquations, spell: Spelling, visiting: string[]): string[] {
  const { extrema, constraints, measures } = phase;
  const excesses = constraints.map((_, i) => measures[3 * i]);
  const always = spell([...excesses, ...extrema.map(({ argument }) => argument)]);
  const sizes = spell(measures);
  const isControl = (i: number): boolean => i >= phase.states && i < phase.states + phase.controls;
  return [
    "{",
    ...always.lines,
    ...constraints.flatMap((c, i) => {
      const now = always.values[i];
      if (pointsRead([excesses[i]]).some(isControl)) return [raising(`highest${c}`, now)];
      return [
        raising(`highest${c}`, now),
        `if (last${c} >= ${now} && last${c} >= before${c}) {`,
        raising(`unseen${c}`, `2 * last${c} - (${now} + before${c}) / 2`),
        "}",
        `before${c} = last${c}; last${c} = ${now};`,
      ];
    }),
    ...extrema.map(({ entry, isPeak }, e) => {
      const argument = always.values[excesses.length + e];
      return `point${entry} = Math.${isPeak ? "max" : "min"}(point${entry}, ${argument});`;
    }),
    `if (step % ${SIZING_STEPS} === 0 || visit !== undefined) {`,
    ...new Set(sizes.lines).difference(new Set(always.lines)),
    `if (step % ${SIZING_STEPS} === 0) {`,
    ...sizing(phase, sizes.values),
    "}",
    "if (visit !== undefined) {",
    ...sizes.values.map((value, i) => `measured[${i}] = ${value};`),
    ...visiting,
    "}}}",
  ];
}

/** The statements that update the sizes of the states and of the constraints. */
function sizing({ groups, constraints }: PhaseEquations, measures: string[]): string[] {
  let next = 0;
  return [
    ...groups.flatMap((size, group) => {
      const entries = Array.from({ length: size }, () => next++);
      const square = (of: (i: number) => string): string =>
        entries.map((i) => `${of(i)} * ${of(i)}`).join(" + ");
      return [
        raising(`largest${group}`, square((i) => `point${i}`)),
        raising(`farthest${group}`, square((i) => `(point${i} - start${i})`)),
      ];
    }),
    ...constraints.flatMap((c, i) => [
      `lowest${c} = Math.min(lowest${c}, ${measures[3 * i]});`,
      `limit${c} = ${measures[3 * i + 1]};`,
      raising(`term${c}`, measures[3 * i + 2]),
    ]),
  ];
}

function raising(name: string, value: string): string {
  return `${name} = Math.max(${name}, ${value});`;
}
