import * as Plot from "@observablehq/plot";
import { compileJs } from "../../problem/graph/emit_js.ts";
import { frameOf } from "../../problem/language/position.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { pathsOf } from "../../problem/language/report_keys.ts";
import { simulationOf } from "../../problem/language/simulation.ts";
import { chart, COLOURS, LARGE } from "./chart.ts";
import type { Html } from "./html.ts";
import { clippedToConverged, curveMarks, type Replay, startMarks } from "./replays.ts";
import { withUnit } from "./result_rows.ts";
import { figure } from "./wording.ts";

type Point = number[];

function bundle(replays: Replay[], curves: Point[][], colour?: string): Plot.Markish[] {
  return [curveMarks(replays, curves, colour), startMarks(replays, curves, colour)];
}

/** The paths in the position, and in each pair of `report.paths`. */
export function spaceFigures(problem: Problem, replays: Replay[]): Html[] {
  const { axes, isDown } = frameOf(problem);
  const label = (name: string): string => withUnit(name, problem.units.of(name));
  const flat = (title: string, [x, y]: string[], curves: Point[][], height: number): Html =>
    chart(`${y} against ${x}${title}`, {
      ...LARGE,
      height,
      x: { label: label(x), nice: true },
      y: { label: label(y), nice: true },
      marks: bundle(replays, curves),
    });
  const stated = pathsOf(simulationOf(problem)?.vehicle ?? problem).map((pair) => {
    const compiled = problem.phases.map((_, phase) =>
      compileJs(pair.map(({ nodes }) => nodes[phase]))
    );
    const values = new Float64Array(2);
    const curves = replays.map(({ points, phases, parameters }) =>
      points.map((point, k) => {
        compiled[phases?.[k] ?? 0](values, parameters, point);
        return [...values];
      })
    );
    return flat(
      "",
      pair.map(({ name }) => name),
      clippedToConverged(replays, curves),
      LARGE.height,
    );
  });
  if (axes.length < 2) return stated;
  const names = axes.map((i) => problem.states[i].name);
  const curves = clippedToConverged(
    replays,
    replays.map(({ points }) => points.map((point) => axes.map((i) => point[i]))),
  );
  if (axes.length === 2) {
    return stated.length > 0 ? stated : [flat("", names, curves, LARGE.height)];
  }
  return [
    ...stated,
    inPerspective(replays, curves, names.map(label), isDown),
    flat(", from above", names, curves, 420),
  ];
}

/** Of the two horizontal axes, the first comes towards the viewer and the second goes to the right. */
function inPerspective(
  replays: Replay[],
  paths: Point[][],
  labelled: string[],
  isDown: boolean,
): Html {
  const sign = isDown ? -1 : 1;
  const curves = paths.map((path) => path.map(([x, y, z]) => [y, x, sign * z]));
  const names = [labelled[1], labelled[0], labelled[2]];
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
        text: ({ at }) => figure(axis === 2 ? sign * at + 0 : at, 8),
        dx,
        dy,
      }),
      Plot.text([[x, y]], {
        text: () => names[axis],
        dx: (axis === 2 ? 3.6 : 3) * dx,
        dy: 2.6 * dy,
        fontWeight: 600,
      }),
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
