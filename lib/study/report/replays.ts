/** The runs that a report draws: the first ones, the extreme ones and some that failed. */
import * as Plot from "@observablehq/plot";
import { join } from "node:path";
import { byInterval } from "../../flight/check/stability.ts";
import { Propagator, USUAL_ACCURACY } from "../../flight/integration/propagator.ts";
import { hasPhases } from "../../problem/language/control_problem.ts";
import { type Problem, startTimeOf } from "../../problem/language/problem.ts";
import { isSimulation } from "../../problem/language/solved_for.ts";
import { simulationOf } from "../../problem/language/simulation.ts";
import { type Mesh, meshWith } from "../../transcription/mesh/mesh.ts";
import { trajectoryKinds, validBlocks } from "../results/runs_file.ts";
import { solveRecordsOf } from "../results/solve_records.ts";
import { vehicleParameters } from "../statistics/guidance.ts";
import { isConverged } from "../statistics/runs.ts";
import { COLOURS, legend, thinned } from "./chart.ts";
import { type Html, markup } from "./html.ts";
import type { ReportData } from "./report_data.ts";
import { runsInWords } from "./wording.ts";

/** Why a run is drawn, in the order of drawing. */
const ROLES = ["first", "failed", "extreme"] as const;
type Role = typeof ROLES[number];

const ROLE_COLOURS = { first: COLOURS.good, failed: COLOURS.bad, extreme: COLOURS.extreme };

/** A stored trajectory, integrated again to show what happens between its nodes. */
export interface Replay {
  run: number;
  role: Role;
  parameters: Float64Array;
  /** The value of `t` from which the points count their time. */
  start: number;
  /** Samples along the flight, each laid out as the problem's `point`. */
  points: Float64Array[];
  /** The phase of each point, if the flight has several. */
  phases?: number[];
  /** Under `simulate`: the samples of the first plan, while `points` are those of the true flight. */
  planned?: Float64Array[];
}

/** The total number of points in a page's curves, which bounds its size. */
const POINT_BUDGET = 130_000;
const MOST_POINTS = 100;
/** More extreme or failed runs than this would hide the others. */
const MOST_OF_A_ROLE = 10;

/** Replays as many stored trajectories as the point budget allows, if each is drawn in `curves` figures. */
export function replay(data: ReportData, curves: number): Replay[] {
  const { folder, problem, runs, extremeRuns } = data;
  const { states, settings } = problem;
  const count = Math.min(MOST_POINTS, 6 * (settings.nodes - 1) + 1);
  const room = Math.max(ROLES.length, Math.floor(POINT_BUDGET / (count * curves)));
  const [{ first, stored }, flown] = trajectoryKinds(problem).map((kind) => {
    const [first, others] = [kind.files.drawn, kind.files.extremes]
      .map((name) => [...validBlocks(join(folder, name), kind)]);
    return { first, stored: new Map([...first, ...others].map(({ run, rows }) => [run, rows])) };
  });
  const rowOf = (run: number): number => runs.columns.get("run")!.indexOf(run);
  const some = (role: Role, numbers: number[]): [number, Role][] =>
    [...new Set(numbers)].filter((run) => stored.has(run))
      .slice(0, Math.min(MOST_OF_A_ROLE, Math.floor(room / ROLES.length))).map((
        run,
      ) => [run, role]);
  const roles = new Map([
    ...some("extreme", extremeRuns.extremes()),
    ...some("failed", extremeRuns.failed()),
  ]);
  for (const { run } of first) {
    const isWanted = isConverged(runs, rowOf(run)) && !roles.has(run);
    if (isWanted && roles.size < room) roles.set(run, "first");
  }
  const records = solveRecordsOf(problem, data.summary, runs);
  const parametersAt = problem.definition.simulate
    ? vehicleParameters(problem, runs)
    : records.parametersAt;
  const propagator = new Propagator(records.problem);
  const isUnstable = data.summary.warnings.some(({ kind }) => kind === "unstable_plant");
  return [...roles].flatMap(([run, role]) => {
    const rows = stored.get(run)!;
    const parameters = parametersAt(rowOf(run));
    const start = startTimeOf(problem, parameters);
    if (isSimulation(problem.definition)) {
      const path = truePath(problem, start, rows);
      return path.points.length > 1 ? { run, role, parameters, start, ...path } : [];
    }
    const width = 4 + states.length + problem.controls.length;
    if (rows.some((cells) => cells.slice(0, width).includes(""))) return [];
    const values = rows.map((cells) => Float64Array.from(cells.slice(3, width), Number));
    const row = rowOf(run);
    const legs = problem.phases.map((): Float64Array[] => []);
    const mesh = storedMesh(problem, rows, values);
    const request = {
      parameters: records.parametersAt(row),
      nodes: values,
      firstControl: states.length,
      mesh,
      steps: 6 * Math.ceil(settings.check.steps / 3),
      accuracy: USUAL_ACCURACY,
    };
    propagator.fly(
      isUnstable ? byInterval(request, states.length) : request,
      // A peak has no finite value until the flight is over.
      (point, phase) =>
        point.subarray(0, width - 3).every(Number.isFinite) && legs[phase].push(point.slice()),
    );
    const kept = legs.map((leg, p) =>
      thinned(leg, Math.max(2, Math.round(count * mesh.counts[p] / settings.nodes)))
    );
    const points = kept.flat();
    const phases = kept.flatMap((leg, p) => leg.map(() => p));
    const paths = flown
      ? { planned: points, ...truePath(problem, start, flown.stored.get(run)) }
      : { points, phases };
    return paths.points.length > 1 ? { run, role, parameters, start, ...paths } : [];
  });
}

/** An interval's length in normalised time is its duration over the mean of its two dilations. */
function storedMesh(problem: Problem, rows: string[][], nodes: Float64Array[]): Mesh {
  const phases = Map.groupBy(rows.keys(), (k) => hasPhases(problem) ? rows[k].at(-1) : "");
  return meshWith(
    [...phases.values()].map((own) =>
      own.slice(1).map((k) =>
        (nodes[k - 1].at(-1)! + nodes[k].at(-1)!) / 2 /
        (Number(rows[k][2]) - Number(rows[k - 1][2]))
      )
    ),
  );
}

/**
 * The vehicle's `point` at each stored row. Marks, the values at a phase's start or end, are filled in from
 * that phase's first or last row.
 */
export function truePath(
  problem: Problem,
  start: number,
  rows: string[][] = [],
): Pick<Replay, "points" | "phases"> {
  const { functionals } = simulationOf(problem)!.vehicle;
  const complete = rows.filter((row) => !row.slice(2, 2 + functionals.first).includes(""));
  const points = complete.map(([, , time, ...cells]) =>
    Float64Array.from([
      ...cells.slice(0, functionals.first - 1),
      +time - start,
      ...functionals.list.map(() => 0),
    ], Number)
  );
  const phases = complete.map((row) =>
    Math.max(0, problem.phases.findIndex(({ name }) => name === row.at(-1)))
  );
  functionals.list.forEach((one, i) => {
    if (one.kind !== "mark" || points.length === 0) return;
    const at = points.at(
      one.at === "initial" ? phases.indexOf(one.phase) : phases.lastIndexOf(one.phase),
    )!;
    for (const point of points) point[functionals.first + i] = at[one.variable];
  });
  return { points, phases };
}

/** Says which runs are drawn, and in which colour. */
export function replayCaption(replays: Replay[], { statistics }: ReportData): Html {
  const names = ROLES.flatMap((role): [string, string][] => {
    const own = replays.filter((one) => one.role === role).map(({ run }) => run);
    const runs = runsInWords(own.sort((a, b) => a - b), statistics);
    const name = role === "first"
      ? `${own.length} of the first runs`
      : `${role === "failed" ? "failed" : "lowest or highest in a result"}: run ${runs}`;
    return own.length > 0 ? [[name, ROLE_COLOURS[role]]] : [];
  });
  return statistics.convergence.of > 1 || replays[0].role === "failed" ? legend(names) : markup``;
}

export type Curve = number[][];

/**
 * Blanks the points that lie more than about one range outside the converged curves' range on any axis. A
 * failed case can fly anywhere, and would otherwise set the axes for the rest.
 */
export function clippedToConverged(replays: Replay[], curves: Curve[]): Curve[] {
  const converged = curves.filter((_, i) => replays[i].role !== "failed").flat();
  if (converged.length === 0) return curves;
  const windows = converged[0].map((_, axis) => {
    const values = converged.map((point) => point[axis]).filter(Number.isFinite);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const margin = Math.max(high - low, Math.abs(high) / 10) || 1;
    return [low - margin, high + margin];
  });
  const isSeen = (point: number[]): boolean =>
    windows.every(([low, high], axis) => low <= point[axis] && point[axis] <= high);
  return curves.map((curve) => curve.map((point) => isSeen(point) ? point : point.map(() => NaN)));
}

/** One curve for each replay, in the colour of its role unless one is given. */
export function curveMarks(replays: Replay[], curves: Curve[], colour?: string): Plot.Markish[] {
  return ROLES.flatMap((role) => {
    const own = curves.filter((_, i) => replays[i].role === role);
    if (own.length === 0) return [];
    return Plot.line(own.flatMap((curve, z) => curve.map(([x, y]) => ({ x, y, z }))), {
      x: "x",
      y: "y",
      z: "z",
      stroke: colour ?? ROLE_COLOURS[role],
      strokeWidth: role === "first" || colour ? 1 : 1.3,
      strokeOpacity: own.length > 4 && (role === "first" || colour) ? 0.4 : 0.9,
    });
  });
}

/** A dot at the start of each curve. */
export function startMarks(replays: Replay[], curves: Curve[], colour?: string): Plot.Markish {
  return Plot.dot(curves.map(([first]) => first), {
    r: 2,
    fill: colour ?? replays.map(({ role }) => ROLE_COLOURS[role]),
  });
}
