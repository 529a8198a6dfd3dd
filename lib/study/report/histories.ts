import * as Plot from "@observablehq/plot";
import { compileJs } from "../../problem/graph/emit_js.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { nodesOf } from "../../problem/language/constraints.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { seriesOf } from "../../problem/language/report_keys.ts";
import type { Units } from "../../problem/language/units.ts";
import { readsSideInput } from "../../problem/language/side_inputs.ts";
import { chart, COLOURS, SMALL } from "./chart.ts";
import type { Html } from "./html.ts";
import { clippedToConverged, curveMarks, type Replay } from "./replays.ts";
import { withUnit } from "./result_rows.ts";

/** Something to draw against time, with the limits that it is held to. */
export interface Quantity {
  title: string;
  /** The name that has its unit. */
  name: string;
  /** One for all phases, or one for each. */
  values: Node[];
  limits: Node[];
  /** If given, the quantity is drawn in this phase only. */
  phase?: number;
  /** The quantity is drawn only where all of these expressions are positive. */
  guards?: Node[];
}

export function variableQuantities({ states, controls, graph }: Problem): Quantity[] {
  return [...states, ...controls].flatMap(({ name, isDesign }, i) =>
    isDesign ? [] : { title: name, name, values: [graph.input("point", i)], limits: [] }
  );
}

export function seriesQuantities(flown: Problem): Quantity[] {
  return seriesOf(flown).map(({ name, nodes }) => ({
    title: name,
    name,
    values: nodes,
    limits: [],
  }));
}

/** One quantity per path constraint, with both bounds of a range. If both sides vary, it is the margin. One that reads the plan is left out. */
export function constraintQuantities({ constraints, graph }: Problem): Quantity[] {
  const sides = constraints.filter((one) => !one.isPoint && !readsSideInput(nodesOf(one))).map(
    ({ name, entry, left, right, phase, guards }) => {
      const where = {
        name,
        phase,
        guards: guards.map(({ left, right }) => graph.sub(right, left)),
      };
      const title = entry === undefined ? name : `${name}[${entry}]`;
      if (left.moves && right.moves) {
        return {
          ...where,
          title: `${title} (margin)`,
          value: graph.sub(right, left),
          limit: graph.zero,
        };
      }
      return left.moves
        ? { ...where, title, value: left, limit: right }
        : { ...where, title, value: right, limit: left };
    },
  );
  return [...Map.groupBy(sides, ({ title, value }) => `${value.id} ${title}`).values()]
    .map((group) => ({
      ...group[0],
      values: [group[0].value],
      limits: group.map(({ limit }) => limit),
    }));
}

export function againstTime(
  problem: Problem,
  { title, name, values: nodes, limits, phase, guards = [] }: Quantity,
  replays: Replay[],
  units: Units,
): Html {
  const clock = problem.states.length + problem.controls.length;
  const compiled = nodes.map((node) => compileJs([node, ...limits, ...guards]));
  const end = 1 + limits.length;
  const values = new Float64Array(end + guards.length);
  const levels = new Set<number>();
  const curves = replays.map(({ parameters, start, points, phases }) =>
    points.flatMap((point, k) => {
      if (phase !== undefined && (phases?.[k] ?? phase) !== phase) return [];
      (compiled[phases?.[k] ?? 0] ?? compiled[0])(values, parameters, point);
      values.subarray(1, end).forEach((level) => levels.add(level));
      return [[
        start + point[clock],
        values.subarray(end).every((guard) => guard > 0) ? values[0] : NaN,
      ]];
    })
  );
  return chart(withUnit(title, units.of(name)), {
    ...SMALL,
    x: { label: withUnit("t", units.of("t")) },
    y: { nice: true },
    marks: [
      phase === undefined ? phaseMarks(problem, replays, clock) : [],
      curveMarks(replays, clippedToConverged(replays, curves)),
      Plot.ruleY([...levels], { stroke: COLOURS.limit, strokeDasharray: "5 3", strokeWidth: 1.3 }),
    ],
  });
}

/** Every other phase of the first flight that converged is shaded, and each is named at the top. */
function phaseMarks({ phases }: Problem, replays: Replay[], clock: number): Plot.Markish[] {
  const flight = replays.find(({ role }) => role !== "failed") ?? replays[0];
  if (phases.length === 1 || !flight.phases) return [];
  const spans = phases.flatMap(({ name }, p) => {
    const times = flight.points.filter((_, k) => flight.phases![k] === p).map((point) =>
      flight.start + point[clock]
    );
    return times.length > 0 ? { name, start: times[0], end: times.at(-1)! } : [];
  });
  return [
    Plot.rect(spans.filter((_, p) => p % 2 === 1), {
      x1: "start",
      x2: "end",
      fill: "currentColor",
      fillOpacity: 0.08,
    }),
    Plot.text(spans, {
      x: ({ start, end }) => (start + end) / 2,
      text: "name",
      frameAnchor: "top",
      rotate: -90,
      textAnchor: "end",
      fillOpacity: 0.6,
      fontSize: 9,
    }),
  ];
}
