/** What a report shows of true flights. */
import * as Plot from "@observablehq/plot";
import { footprintAxes, positionAxes } from "../../problem/language/position.ts";
import { simulationOf } from "../../problem/language/simulation.ts";
import { simulationColumns } from "../../problem/language/simulation_columns.ts";
import { pointOf } from "../cases/design.ts";
import type { Ellipse } from "../statistics/ellipse.ts";
import { type GuidanceStatistics, touchdowns } from "../statistics/guidance.ts";
import type { SweepStatistics } from "../statistics/sweep.ts";
import { chart, COLOURS, LARGE, legend, thinned } from "./chart.ts";
import { type Content, Html, panels, section, table } from "./html.ts";
import { curveMarks, type Replay, startMarks } from "./replays.ts";
import type { ReportData } from "./report_data.ts";
import { withUnit } from "./result_rows.ts";
import { excessInWords, figure, percent, runsInWords, touchdownInWords } from "./wording.ts";

const MOST_DOTS = 3000;
/** The most points of a sweep whose scatters are drawn. */
const MOST_POINTS = 8;
/** More pairs of paths than this cannot be told apart. */
const MOST_PAIRS = 8;
/** The scatter's frame is square, so that both axes have one scale. */
const SQUARE = { width: 520, height: 420, marginLeft: 86, marginRight: 62 };

export function touchdownSection(data: ReportData, replays: Replay[]): Content {
  const { problem, statistics: { guidance, sweep } } = data;
  const isSwept = sweep !== undefined && sweep.points.length > 1;
  const drawable = replays.filter(({ role, planned }) =>
    role !== "failed" && planned && planned.length > 1
  );
  const figures = [
    ...isSwept
      ? scattersByPoint(data, sweep)
      : [guidance?.touchdown && scatter(data, guidance.touchdown)],
    drawable.length > 0 && plannedAgainstFlown(data, drawable.slice(0, MOST_PAIRS)),
  ].filter((one) => one instanceof Html);
  return figures.length > 0 && section(
    guidance?.touchdown ? "Touchdown" : "Planned against flown",
    guidance?.touchdown
      ? [
        isSwept
          ? "Each point has its own ellipse."
          : touchdownInWords(guidance.touchdown, problem.definition.units),
        " The ellipse is that of a normal scatter with the same covariance.",
        footprintAxes(problem).some((i) => problem.states[i].final) &&
        " Distances are from the target.",
      ]
      : "",
    panels("large", figures),
  );
}

function scattersByPoint(data: ReportData, { names, points }: SweepStatistics): Html[] {
  return thinned([...points.keys()].filter((point) => points[point].touchdown), MOST_POINTS).map(
    (point) => {
      const where = names.map((name, i) => `${name} = ${figure(points[point].values[i])}`).join(
        ", ",
      );
      return scatter(data, points[point].touchdown!, { point, where });
    },
  );
}

function scatter(
  { problem, runs, summary }: ReportData,
  ellipse: Ellipse,
  at?: { point: number; where: string },
): Html {
  const { axes, ends, rows } = touchdowns(problem, runs, simulationColumns(problem)!);
  const numbers = runs.columns.get("run")!;
  const [x, y] = ends.map((end) =>
    end.filter((_, i) => !at || pointOf(summary.sweep, numbers[rows[i]]) === at.point)
  );
  const { centre, semi_axes: [major, minor], angle, probability, inside } = ellipse;
  const outline = Array.from({ length: 97 }, (_, i) => {
    const [along, across] = [
      major * Math.cos(i * Math.PI / 48),
      minor * Math.sin(i * Math.PI / 48),
    ];
    return [
      centre[0] + along * Math.cos(angle) - across * Math.sin(angle),
      centre[1] + along * Math.sin(angle) + across * Math.cos(angle),
    ];
  });
  // The farthest runs are always drawn, however many are left out.
  const distances = x.map((one, i) => Math.hypot(one - centre[0], y[i] - centre[1]));
  const order = Uint32Array.from(x.keys()).sort((a, b) => distances[b] - distances[a]);
  const dots = thinned(order, at ? MOST_DOTS / 4 : MOST_DOTS).map((i) => [x[i], y[i]]);
  const half = 1.08 * Math.max(major, distances[order[0]]);
  const [across, up] = centre.map((middle) => [middle - half, middle + half]);
  return chart(
    `Where ${x.length} flights ended${at ? `, at ${at.where}` : ""}`,
    {
      ...SQUARE,
      x: { label: withUnit(axes[0], problem.units.of(axes[0])), domain: across },
      y: { label: withUnit(axes[1], problem.units.of(axes[1])), domain: up },
      marks: [
        Plot.dot(dots, { fill: COLOURS.good, r: dots.length > 300 ? 1.6 : 2.4, fillOpacity: 0.55 }),
        Plot.line(outline, { stroke: COLOURS.bad, strokeWidth: 1.6 }),
        Plot.dot([[0, 0]], { symbol: "plus", r: 7, stroke: COLOURS.limit, clip: true }),
      ],
    },
    legend([[
      `the ${percent(probability)} ellipse, which holds ${percent(inside.rate)}`,
      COLOURS.bad,
    ]]),
  );
}

/**
 * A side view of first plans and true flights, along the horizontal axis of greatest travel. A position of
 * one entry is drawn against time.
 */
function plannedAgainstFlown({ problem }: ReportData, replays: Replay[]): Html {
  const { states, controls } = problem;
  const axes = positionAxes(problem);
  const up = axes.at(-1)!;
  const [{ points }] = replays;
  const travel = (i: number): number => Math.abs(points[0][i] - points.at(-1)![i]);
  const [along = states.length + controls.length] = axes.slice(0, -1).sort((a, b) =>
    travel(b) - travel(a)
  );
  const label = (name: string): string => withUnit(name, problem.units.of(name));
  const { places } = simulationOf(problem)!;
  const planned = replays.map((replay) =>
    replay.planned!.map((point) => [point[along], point[up]])
  );
  const flown = replays.map(({ points }) =>
    points.map((point) => [point[places[along]], point[places[up]]])
  );
  return chart(`Planned against flown, in ${replays.length} run${replays.length > 1 ? "s" : ""}`, {
    ...LARGE,
    height: SQUARE.height,
    x: { label: label(states[along]?.name ?? "t"), nice: true },
    y: { label: label(states[up].name), nice: true },
    marks: [
      Plot.line(planned.flatMap((curve, z) => curve.map(([x, y]) => ({ x, y, z }))), {
        x: "x",
        y: "y",
        z: "z",
        stroke: COLOURS.baseline,
        strokeWidth: 1.3,
        strokeDasharray: "5 3",
      }),
      curveMarks(replays.map((one) => ({ ...one, role: "first" })), flown),
      startMarks(replays, flown, COLOURS.good),
    ],
  }, legend([["the first plan", COLOURS.baseline], ["the true flight", COLOURS.good]]));
}

export function limitsSection(
  { problem, statistics }: ReportData,
  { limits }: GuidanceStatistics,
): Content {
  const { count } = statistics.convergence;
  const tolerance = problem.settings.fast.limit_tolerance;
  return count > 0 && limits.length > 0 && section(
    "Limits in the true flight",
    `An excess is given in its own unit, and as a fraction of the limit. It counts above a stated tolerance, or else above ${
      percent(tolerance)
    }. A negative one is a margin.`,
    table(
      ["constraint", "runs that exceed it", "highest excess", "in run"],
      limits.map((limit) => [
        limit.name,
        `${limit.exceeded} of ${count}`,
        excessInWords(limit),
        limit.worst_run === null ? "" : runsInWords([limit.worst_run], statistics),
      ]),
    ),
  );
}
