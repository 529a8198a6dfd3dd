/** One run against time: how it followed its plans, and how near it came to each limit. */
import * as Plot from "@observablehq/plot";
import { compileJs } from "../../problem/graph/emit_js.ts";
import { nodesOf } from "../../problem/language/constraints.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { readsSideInput } from "../../problem/language/side_inputs.ts";
import { simulationOf } from "../../problem/language/simulation.ts";
import { chart, COLOURS, legend, SMALL, thinned } from "./chart.ts";
import { type Html, table } from "./html.ts";
import { withUnit } from "./result_rows.ts";
import { figure, percent } from "./wording.ts";

const MOST_POINTS = 400;
const MOST_FIGURES = 48;
/** A flight is on a limit within this fraction of its widest margin. */
const ON_LIMIT = 0.005;

export interface Flight {
  /** The value of `t` from which the points count their time. */
  start: number;
  /** Samples of the flown `point`, with their phases; and under `simulate`, of the first plan's. */
  points: Float64Array[];
  phases?: number[];
  firstPlan?: Float64Array[];
  /** For each plan that was flown, and each of its nodes: `t`, the states and the controls. */
  plans: number[][][];
  events: { name: string; time: number }[];
  parametersAt(time: number): Float64Array;
}

function inTime(
  problem: Problem,
  title: string,
  { events }: Flight,
  marks: Plot.Markish[],
  key?: Html,
): Html {
  return chart(title, {
    ...SMALL,
    x: { label: withUnit("t", problem.units.of("t")) },
    y: { nice: true },
    marks: [
      ...marks,
      Plot.ruleX(events.map(({ time }) => time), { stroke: COLOURS.bad, strokeOpacity: 0.5 }),
    ],
  }, key);
}

/** A figure for each state and control. Empty unless there is a true vehicle that flies a plan. */
export function plannedAgainstFlown(problem: Problem, flight: Flight): Html[] {
  const { start, points, firstPlan, plans, events } = flight;
  if (firstPlan === undefined) return [];
  const { places } = simulationOf(problem)!;
  const variables = [...problem.states, ...problem.controls];
  const clock = variables.length;
  const key = legend([
    ["flown", COLOURS.good],
    ["first plan", COLOURS.baseline],
    ...plans.length > 1 ? [["later plans", COLOURS.faint] as [string, string]] : [],
    ...events.length > 0 ? [["event", COLOURS.bad] as [string, string]] : [],
  ]);
  return variables.slice(0, MOST_FIGURES).flatMap(({ name, isDesign }, i) =>
    isDesign ? [] : inTime(problem, withUnit(name, problem.units.of(name)), flight, [
      ...thinned(plans.slice(1), 8).map((nodes) =>
        Plot.line(nodes.map((node) => [node[0], node[1 + i]]), { stroke: COLOURS.faint })
      ),
      Plot.line(firstPlan.map((point) => [start + point[clock], point[i]]), {
        stroke: COLOURS.baseline,
        strokeDasharray: "5 3",
      }),
      Plot.line(
        thinned(points, MOST_POINTS).map((
          point,
        ) => [start + point[places[clock]], point[places[i]]]),
        {
          stroke: COLOURS.good,
        },
      ),
    ], key)
  );
}

/** For each limit along the flight: a figure of its least margin over its sides and entries, and a row of a table. */
export function marginFigures(problem: Problem, flight: Flight): { table: Html; figures: Html[] } {
  const { constraints, graph: g, states, controls } = simulationOf(problem)?.vehicle ?? problem;
  const { start, points, phases } = flight;
  const times = points.map((point) => start + point[states.length + controls.length]);
  const along = constraints.filter((one) => !one.isPoint && !readsSideInput(nodesOf(one)));
  const limits = [...Map.groupBy(along, ({ name }) => name)].slice(0, MOST_FIGURES).flatMap(
    ([name, sides]) => {
      const compiled = sides.map(({ left, right, guards }) =>
        compileJs([{ left, right }, ...guards].map(({ left, right }) => g.sub(right, left)))
      );
      const samples = points.flatMap((point, k) => {
        const margin = Math.min(...sides.map(({ phase, guards, equal }, s) => {
          if (phase !== (phases?.[k] ?? phase)) return Infinity;
          const values = new Float64Array(1 + guards.length);
          compiled[s](values, flight.parametersAt(times[k]), point);
          if (!values.subarray(1).every((guard) => guard > 0)) return Infinity;
          return equal ? -Math.abs(values[0]) : values[0];
        }));
        return Number.isFinite(margin)
          ? { time: times[k], until: times[k + 1] ?? times[k], margin }
          : [];
      });
      const widest = samples.reduce((most, { margin }) => Math.max(most, margin), 0);
      const bound = samples.filter(({ margin }) => margin <= ON_LIMIT * widest);
      return samples.length > 1 ? { name, samples, bound } : [];
    },
  );
  const lasting = (some: { time: number; until: number }[]): number =>
    some.reduce((sum, { time, until }) => sum + until - time, 0);
  const rows = limits.map(({ name, samples, bound }) => {
    const { margin, time } = samples.reduce((a, b) => b.margin < a.margin ? b : a);
    return [
      name,
      problem.units.after(figure(margin, 3), name),
      problem.units.after(figure(time, 4), "t"),
      percent(lasting(bound) / lasting(samples)),
    ];
  });
  return {
    table: table(["limit", "least margin that is drawn", "at", "time on or beyond it"], rows),
    figures: limits.map(({ name, samples, bound }) =>
      inTime(problem, withUnit(`Margin of ${name}`, problem.units.of(name)), flight, [
        Plot.rect(joined(bound), {
          x1: "time",
          x2: "until",
          fill: COLOURS.extreme,
          fillOpacity: 0.25,
        }),
        Plot.ruleY([0], { stroke: COLOURS.limit, strokeDasharray: "5 3" }),
        Plot.line(thinned(samples, MOST_POINTS), { x: "time", y: "margin", stroke: COLOURS.good }),
      ])
    ),
  };
}

/** Stretches of time that touch, as one. */
function joined(stretches: { time: number; until: number }[]): { time: number; until: number }[] {
  const whole: { time: number; until: number }[] = [];
  for (const { time, until } of stretches) {
    if (whole.at(-1)?.until === time) whole.at(-1)!.until = until;
    else whole.push({ time, until });
  }
  return thinned(whole, MOST_POINTS);
}
