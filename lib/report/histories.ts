import * as Plot from "@observablehq/plot";
import { compileJs } from "../graph/emit_js.ts";
import type { Node } from "../graph/graph.ts";
import type { Problem } from "../problem/problem.ts";
import { chart, COLOURS, SMALL } from "./chart.ts";
import type { Html } from "./html.ts";
import { curveMarks, type Replay, withinSight } from "./replays.ts";

/** Something to draw against time, with the limits that it is held to. */
export interface Quantity {
  title: string;
  value: Node;
  limits: Node[];
}

export function variableQuantities({ states, controls, graph }: Problem): Quantity[] {
  return [...states, ...controls].map(({ name }, i) => ({
    title: name,
    value: graph.input("point", i),
    limits: [],
  }));
}

/** The two sides of a range share a figure. Where neither side is fixed, their difference is drawn. */
export function constraintQuantities({ constraints, graph }: Problem): Quantity[] {
  const sides = constraints.map(({ name, entry, left, right }) => {
    const title = entry === undefined ? name : `${name}[${entry}]`;
    if (left.moves && right.moves) {
      return { title: `${title} (margin)`, value: graph.sub(right, left), limit: graph.zero };
    }
    return left.moves ? { title, value: left, limit: right } : { title, value: right, limit: left };
  });
  return [...Map.groupBy(sides, ({ title, value }) => `${value.id} ${title}`).values()]
    .map((group) => ({ ...group[0], limits: group.map(({ limit }) => limit) }));
}

export function againstTime(
  problem: Problem,
  { title, value, limits }: Quantity,
  replays: Replay[],
): Html {
  const clock = problem.states.length + problem.controls.length;
  const compiled = compileJs([value, ...limits]), values = new Float64Array(1 + limits.length);
  const levels = new Set<number>();
  const curves = replays.map(({ parameters, points }) =>
    points.map((point) => {
      compiled(values, parameters, point);
      values.subarray(1).forEach((level) => levels.add(level));
      return [point[clock], values[0]];
    })
  );
  return chart(title, {
    ...SMALL,
    x: { label: "t" },
    y: { nice: true },
    marks: [
      curveMarks(replays, withinSight(replays, curves)),
      Plot.ruleY([...levels], { stroke: COLOURS.limit, strokeDasharray: "5 3", strokeWidth: 1.3 }),
    ],
  });
}
