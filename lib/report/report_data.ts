import { join } from "node:path";
import { flightPlan } from "../flight/check.ts";
import { Propagator } from "../flight/propagator.ts";
import type { Problem } from "../problem/problem.ts";
import { FILES } from "../results/folder.ts";
import { soundBlocks, trajectoriesFormat } from "../results/runs_file.ts";
import type { Summary } from "../results/summary.ts";
import type { Runs } from "../statistics/runs.ts";
import type { Statistics } from "../statistics/statistics.ts";
import { STATUSES } from "../strategy/status.ts";
import { thinned } from "./chart.ts";

/** All that a report is made from. */
export interface ReportData {
  folder: string;
  problem: Problem;
  summary: Summary;
  statistics: Statistics;
  runs: Runs;
}

/** A stored trajectory as it flies, which shows what happens between its nodes. */
export interface Replay {
  converged: boolean;
  parameters: Float64Array;
  /** The problem's own `point`, at even steps. */
  points: Float64Array[];
}

/** The points of all curves in a page together, which bounds its size. */
const POINT_BUDGET = 130_000;
const MOST_POINTS = 100;

/** As many of the stored trajectories as `curves` figures have room for. */
export function replay({ folder, problem, runs }: ReportData, curves: number): Replay[] {
  const { states, settings: { nodes, check } } = problem;
  const count = Math.min(MOST_POINTS, 6 * (nodes - 1) + 1);
  const propagator = new Propagator(flightPlan(problem)), replays: Replay[] = [];
  for (const { run, rows } of soundBlocks(join(folder, FILES.drawn), trajectoriesFormat(problem))) {
    const row = runs.columns.get("run")!.indexOf(run);
    if (row < 0 || rows.some((cells) => cells.includes(""))) continue;
    const values = rows.map((cells) => cells.slice(3).map(Number));
    const parameters = Float64Array.from(problem.varied, (name) => runs.columns.get(name)![row]);
    const start = Float64Array.from(values[0].slice(0, states.length));
    const controls = Float64Array.from(values.flatMap((node) => node.slice(states.length)));
    const points: Float64Array[] = [];
    const { finite } = propagator.fly({
      parameters,
      start,
      controls,
      steps: 6 * Math.ceil(check.steps / 3),
    }, (point) => points.push(point.slice()));
    if (finite) {
      replays.push({
        converged: STATUSES[runs.statuses[row]] === "converged",
        parameters,
        points: thinned(points, count),
      });
    }
    if ((replays.length + 1) * count * curves > POINT_BUDGET) break;
  }
  // A failed case can fly anywhere, and would set the axes for the rest.
  return replays.some(({ converged }) => converged)
    ? replays.filter(({ converged }) => converged)
    : replays;
}
