import * as Plot from "@observablehq/plot";
import { positionAxes } from "../../problem/language/position.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { chart, COLOURS, LARGE } from "./chart.ts";
import type { Html } from "./html.ts";
import { clippedToConverged, curveMarks, type Replay, startMarks } from "./replays.ts";
import { figure } from "./wording.ts";

type Point = number[];

function bundle(replays: Replay[], curves: Point[][], colour?: string): Plot.Markish[] {
  return [curveMarks(replays, curves, colour), startMarks(replays, curves, colour)];
}

export function spaceFigures(problem: Problem, replays: Replay[]): Html[] {
  const axes = positionAxes(problem);
  const names = axes.map((i) => problem.states[i].name);
  if (axes.length < 2) return [];
  const curves = clippedToConverged(
    replays,
    replays.map(({ points }) => points.map((point) => axes.map((i) => point[i]))),
  );
  const flat = chart(`${names[1]} against ${names[0]}${axes.length > 2 ? ", from above" : ""}`, {
    ...LARGE,
    height: axes.length > 2 ? 420 : LARGE.height,
    x: { label: names[0], nice: true },
    y: { label: names[1], nice: true },
    marks: bundle(replays, curves),
  });
  return axes.length === 2 ? [flat] : [inPerspective(replays, curves, names), flat];
}

function inPerspective(replays: Replay[], curves: Point[][], names: string[]): Html {
  const ticks = [0, 1, 2].map((axis) =>
    roundTicks(curves.flat().map((point) => point[axis]).filter(Number.isFinite))
  );
  const [low, high] = [0, -1].map((end) => ticks.map((along) => along.at(end)!));
  const view = (point: Point): Point => {
    const [x, y, z] = point.map((value, axis) => (value - low[axis]) / (high[axis] - low[axis]));
    return [0.85 * x - 0.5 * y, 0.95 * z - 0.17 * x - 0.29 * y];
  };
  // The lines of each axis run across the floor, or round the two back walls.
  const rule = (axis: number, at: number): Point[] =>
    axis === 2
      ? [[low[0], high[1], at], [low[0], low[1], at], [high[0], low[1], at]]
      : [high.with(2, low[2]), low, low.with(2, high[2])].map((corner) => corner.with(axis, at));
  const rules = ticks.flatMap((along, axis) =>
    along.map((at) => ({ axis, at, path: rule(axis, at).map(view) }))
  );
  const offsets = [[-10, 11], [14, 8], [-16, 0]];
  const labels = offsets.flatMap(([dx, dy], axis) => {
    const own = rules.filter((one) => one.axis === axis);
    const [x, y] = rule(axis, (low[axis] + high[axis]) / 2).map(view)[0];
    return [
      Plot.text(own.slice(axis === 2 ? 1 : 0), {
        x: ({ path }) => path[0][0],
        y: ({ path }) => path[0][1],
        text: ({ at }) => figure(at, 8),
        dx,
        dy,
      }),
      Plot.text([[x, y]], { text: () => names[axis], dx: 3 * dx, dy: 2.6 * dy, fontWeight: 600 }),
    ];
  });
  const shadows = curves.map((curve) => curve.map((point) => view(point.with(2, low[2]))));
  return chart("Trajectories in space, with their ground tracks", {
    ...LARGE,
    height: 420,
    marginLeft: 70,
    marginRight: 50,
    x: { axis: null, grid: false },
    y: { axis: null, grid: false },
    marks: [
      Plot.line(rules.flatMap(({ path }, z) => path.map(([x, y]) => ({ x, y, z }))), {
        x: "x",
        y: "y",
        z: "z",
        stroke: "#dde2e8",
        strokeWidth: 1,
      }),
      bundle(replays, shadows, COLOURS.faint),
      bundle(replays, curves.map((curve) => curve.map(view))),
      labels,
    ],
  });
}

/** Round tick values that enclose the data, to within a tenth of a step at either end. */
function roundTicks(values: number[]): number[] {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const span = most - least || Math.abs(most) || 1;
  const unit = 10 ** Math.floor(Math.log10(span / 2));
  const step = [1, 2, 5].map((factor) => factor * unit).find((one) => span / one <= 6)!;
  const first = Math.floor(least / step + 0.1);
  const last = Math.max(first + 1, Math.ceil(most / step - 0.1));
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}
