import type { Problem } from "../../problem/language/problem.ts";
import { simulationColumns } from "../../problem/language/simulation_columns.ts";
import { countPoints, pointOf, sampleOf, type Sweep, valuesAt } from "../cases/design.ts";
import { CONFIDENCE, describe, describeMean, type Description, type Interval } from "./describe.ts";
import { fitEllipse } from "./ellipse.ts";
import { type GuidanceStatistics, touchdowns } from "./guidance.ts";
import { type Rate, rateOf } from "./rates.ts";
import { requirementJudge, type RequirementResult } from "./requirements.ts";
import { isConverged, pick, resultNames, type Runs } from "./runs.ts";

/** The mean change of a result between two points, over the samples that converged at both. */
export interface PairedDifference {
  pairs: number;
  mean: number | null;
  interval: Interval;
}

export interface PointOutput extends Description {
  from_first: PairedDifference;
  /** The difference from the point with the previous value of the last swept parameter, if there is one. */
  from_previous: PairedDifference | null;
}

export interface SweepPoint {
  values: number[];
  convergence: Rate;
  requirements: RequirementResult[];
  outputs: Record<string, PointOutput>;
  /** Under `simulate`: the ellipse of this point's own flights. */
  touchdown?: GuidanceStatistics["touchdown"];
}

export interface SweepStatistics {
  names: string[];
  /** The last parameter changes fastest. */
  points: SweepPoint[];
}

export function sweepStatistics(problem: Problem, sweep: Sweep, runs: Runs): SweepStatistics {
  const numbers = runs.columns.get("run")!;
  const lists = Array.from({ length: countPoints(sweep) }, (): number[] => []);
  numbers.forEach((run, row) => lists[pointOf(sweep, run)].push(row));
  const rowsAt = lists.map((rows) => Uint32Array.from(rows));
  const judges = problem.requirements.map((one) => requirementJudge(problem, one, runs));
  const describeAt = (point: number, column: Float64Array): PointOutput => {
    const validAt = (at: number): Uint32Array =>
      rowsAt[at].filter((row) => isConverged(runs, row) && Number.isFinite(column[row]));
    const rows = validAt(point);
    const differenceFrom = (other: number): PairedDifference => {
      const before = new Map<number, number>();
      for (const row of validAt(other)) before.set(sampleOf(sweep, numbers[row]), column[row]);
      const changes = Float64Array
        .from(rows, (row) => column[row] - (before.get(sampleOf(sweep, numbers[row])) ?? NaN))
        .filter(Number.isFinite);
      const { mean, mean_interval } = describeMean(changes);
      return { pairs: changes.length, mean, interval: mean_interval };
    };
    return {
      ...describe(pick(column, rows), rowsAt[point].length - rows.length),
      from_first: differenceFrom(0),
      from_previous: point % sweep.at(-1)!.values.length > 0 ? differenceFrom(point - 1) : null,
    };
  };
  const ellipses = ellipsesOf(problem, sweep, runs);
  return {
    names: sweep.map(({ name }) => name),
    points: rowsAt.map((rows, point) => ({
      values: valuesAt(sweep, point),
      convergence: rateOf(
        rows.filter((row) => isConverged(runs, row)).length,
        rows.length,
        CONFIDENCE,
      ),
      requirements: judges.map((judge) => judge(rows)),
      outputs: Object.fromEntries(
        resultNames(problem).map((name) => [name, describeAt(point, runs.columns.get(name)!)]),
      ),
      ...ellipses && { touchdown: ellipses.get(point) ?? null },
    })),
  };
}

function ellipsesOf(
  problem: Problem,
  sweep: Sweep,
  runs: Runs,
): Map<number, GuidanceStatistics["touchdown"]> | undefined {
  const columns = simulationColumns(problem);
  if (columns === undefined) return undefined;
  const { axes, ends, rows } = touchdowns(problem, runs, columns);
  if (axes.length < 2) return undefined;
  const numbers = runs.columns.get("run")!;
  return new Map(
    [...Map.groupBy(rows.keys(), (i) => pointOf(sweep, numbers[rows[i]]))].map(([point, own]) => {
      const [x, y] = ends.map((end) => pick(end, Uint32Array.from(own)));
      const ellipse = fitEllipse(x, y);
      return [point, ellipse && { axes, ...ellipse }];
    }),
  );
}
