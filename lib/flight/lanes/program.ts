/** The routines that fly a problem's cases side by side in f64, one in each lane of a vector. */
import {
  abs,
  add,
  atLeast,
  greater,
  less,
  max,
  mul,
  sqrt,
  sub,
  where,
} from "../../base/vectors/arithmetic.ts";
import type { Routine, Value } from "../../base/vectors/ir.ts";
import type { VectorSource } from "../../base/vectors/source.ts";
import { emitJs } from "../../problem/graph/emit_js.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import { Breakpoints } from "../../transcription/mesh/breakpoints.ts";
import {
  LEAST_SIZE,
  NO_SIZE,
  type PhaseEquations,
  phaseEquations,
  rootsOf,
} from "../integration/phase_equations.ts";
import { writeAdvance } from "./advance.ts";
import { type LaneMemory, laneMemory } from "./memory.ts";
import { LaneRoutine, type Part } from "./routine.ts";
import { squareOf } from "./rows.ts";

export interface LaneDesign {
  breakpoints: Breakpoints;
  phases: PhaseEquations[];
  memory: LaneMemory;
}

export function laneDesign(problem: ControlProblem, nodes: number): LaneDesign {
  const breakpoints = new Breakpoints(problem);
  const phases = problem.phases.map((_, p) => phaseEquations(problem, breakpoints, p));
  return { breakpoints, phases, memory: laneMemory(phases, nodes, problem.nominal.length) };
}

/**
 * `begin` starts a phase from the current row. `floors_P` is then called with each of its nodes, and `interval` with
 * the first node of each interval, before `advance_P` flies that.
 */
export function flightSource(problem: ControlProblem, nodes: number): VectorSource {
  const { phases, memory } = laneDesign(problem, nodes);
  const longest = 1 / problem.settings.check.steps;
  const writers: [string, (r: LaneRoutine) => void][] = [
    ["begin", (r) => writeBegin(r, phases)],
    ["interval", (r) => writeInterval(r, phases[0])],
    ...phases.flatMap((phase, p): typeof writers => [
      [`floors_${p}`, (r) => writeFloors(r, phase)],
      [`advance_${p}`, (r) => writeAdvance(r, phase, longest)],
    ]),
  ];
  const outlines = phases.map((phase) => {
    const { equations: { integrated, ...sizes }, groups, constraints, watched, switches } = phase;
    const counts = [constraints.length, watched.length, switches.length];
    return [sizes, integrated.map(({ entry }) => entry), groups, counts, emitJs(rootsOf(phase))];
  });
  return {
    precision: 64,
    vectors: memory.vectors,
    tables: memory.tables,
    names: writers.map(([name]) => name),
    text: JSON.stringify(["flight", longest, memory.at, outlines]),
    build: () =>
      writers.map(([name, write]): Routine => {
        const routine = new LaneRoutine(memory);
        write(routine);
        return routine.builder.finish(name);
      }),
  };
}

function writeBegin(r: LaneRoutine, phases: PhaseEquations[]): void {
  const { equations: { width, integrated }, groups, offGrid } = phases[0];
  const measures = Math.max(...phases.map(({ watched }) => watched.length));
  const fill = (part: Part, count: number, value: number, first = 0): void => {
    for (let i = first; i < first + count; i++) r.set(part, value, i);
  };
  for (let i = 0; i < width; i++) r.set("trial", r.get("current", i), i);
  // The first step has no length, and only finds the rates. They must be finite until then.
  fill("current", integrated.length, 0, width);
  fill("floors", integrated.length, 0);
  fill("highest", measures, -Infinity);
  fill("lowest", measures, Infinity);
  fill("term", measures, 0);
  fill("largestSquare", groups.length, 0);
  fill("farthestSquare", groups.length, 0);
  fill("offGrid", offGrid.length, 0);
  r.set("rows", 0);
  r.set("lastStep", 0);
}

/** Raises each state's entry of `part` to `factor` × the norm at a node of the user's state that it is part of. */
function raiseToNorms(
  r: LaneRoutine,
  { groups, equations: { states } }: PhaseEquations,
  part: Part,
  factor: number,
  ahead: number,
): void {
  for (const entries of groups.filter(([first]) => first < states)) {
    const size = r.let(mul(factor, sqrt(squareOf(r, entries.map((i) => r.node(i, ahead))))));
    const raised = r.let(
      where(greater(size, NO_SIZE), max(r.get(part, entries[0]), size), r.get(part, entries[0])),
    );
    for (const i of entries) r.set(part, raised, i);
  }
}

/** A state's floor comes from the phase's nodes, and that of the time or an integral from its rates there. */
function writeFloors(r: LaneRoutine, phase: PhaseEquations): void {
  const { states, controls, integrated } = phase.equations;
  const time = states + controls;
  raiseToNorms(r, phase, "floors", LEAST_SIZE, 0);
  const duration = r.let(mul(r.node(time), r.node(time + 1)));
  const point = (entry: number): Value => entry < time ? r.node(entry) : r.get("trial", entry);
  r.evaluate(integrated.slice(states).map(({ rate }) => rate), point).forEach((rate, i) => {
    const part = where(less(abs(rate), Infinity), mul(duration, abs(rate)), 0);
    r.set("floors", add(r.get("floors", states + i), part), states + i);
  });
  r.set("trial", add(r.get("trial", time), duration), time);
}

function writeInterval(r: LaneRoutine, phase: PhaseEquations): void {
  const { states, controls, integrated } = phase.equations;
  for (let j = 0; j <= controls; j++) {
    r.set("first", r.node(states + j), j);
    r.set("earlierRise", r.get("rise", j), j);
    r.set("rise", sub(r.node(states + j, 1), r.node(states + j)), j);
  }
  r.set("length", r.node(states + controls + 2));
  r.set("along", 0);
  integrated.forEach((_, i) => {
    r.set("floors", where(atLeast(r.get("floors", i), NO_SIZE), r.get("floors", i), 0), i);
    r.set("sizes", r.get("floors", i), i);
  });
  for (const ahead of [0, 1]) raiseToNorms(r, phase, "sizes", 1, ahead);
}
