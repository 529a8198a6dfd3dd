import { compileJs } from "../../problem/graph/emit_js.ts";
import { type Problem, startTimeOf } from "../../problem/language/problem.ts";
import { seriesOf } from "../../problem/language/report_keys.ts";
import { parametersAtStart, simulationOf } from "../../problem/language/simulation.ts";

/** The columns that `report.series` adds to a file of trajectories. */
export class SeriesColumns {
  readonly names: string[];
  #values: (out: Float64Array, phase: number, given: Float64Array, point: Float64Array) => void;

  /** `flown` is the problem, for its plans, or its true vehicle. */
  constructor(readonly problem: Problem, readonly flown: Problem) {
    const series = seriesOf(flown);
    const compiled = series.length === 0
      ? []
      : flown.phases.map((_, phase) => compileJs(series.map(({ nodes }) => nodes[phase])));
    this.names = series.map(({ name }) => name);
    this.#values = (out, phase, given, point) => compiled[phase](out, given, point);
  }

  /** The cells of each point of a path. A parameter has the value with which the flight began. */
  cells(
    parameters: Record<string, number>,
    path: Record<string, number[]>,
    phases?: string[],
  ): number[][] {
    if (this.names.length === 0) return path.t.map(() => []);
    const { problem, flown } = this;
    const { hidden = [] } = simulationOf(problem) ?? {};
    const given = flown === problem
      ? Float64Array.from(
        flown.varied,
        (name, i) => hidden.includes(name) ? flown.nominal[i] : parameters[name],
      )
      : parametersAtStart(problem, parameters);
    const start = startTimeOf(flown, given);
    const variables = [...flown.states, ...flown.controls];
    const values = new Float64Array(this.names.length);
    return path.t.map((time, k) => {
      const phase = Math.max(0, flown.phases.findIndex(({ name }) => name === phases?.[k]));
      const point = Float64Array.of(...variables.map(({ name }) => path[name][k]), time - start);
      this.#values(values, phase, given, point);
      return [...values];
    });
  }
}
