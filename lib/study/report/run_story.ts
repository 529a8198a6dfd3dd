/** With `--only`: all that explains one run. */
import { join } from "node:path";
import { splitRecord } from "../../base/files/csv.ts";
import { simulationOf } from "../../problem/language/simulation.ts";
import { simulationColumns } from "../../problem/language/simulation_columns.ts";
import { spreadCases } from "../../problem/sampling/sampling.ts";
import { STATUSES } from "../../solver/attempts/status.ts";
import { exists, wholeLines } from "../results/files.ts";
import { FILES } from "../results/folder.ts";
import { describeMean } from "../statistics/describe.ts";
import { vehicleParameters } from "../statistics/guidance.ts";
import { requirementJudge } from "../statistics/requirements.ts";
import { type Content, markup, panels, section, table } from "./html.ts";
import { type Replay, truePath } from "./replays.ts";
import type { ReportData } from "./report_data.ts";
import { type Flight, marginFigures, plannedAgainstFlown } from "./run_figures.ts";
import { figure, percent, runsInWords } from "./wording.ts";

/** The most runs that a page explains, and the most inputs and lines of the log that it shows of each. */
const MOST = { runs: 4, inputs: 40, lines: 2000 };
/** The inputs are compared with so many cases of the dispersions. */
const POPULATION = 2048;

export function runStories(data: ReportData, replays: Replay[]): Content {
  const { runs, statistics } = data;
  return [...runs.columns.get("run")!.subarray(0, MOST.runs)].map((run, row) => {
    const flight = flightOf(data, row, replays.find((one) => one.run === run));
    const margins = flight && marginFigures(data.problem, flight);
    const followed = flight ? plannedAgainstFlown(data.problem, flight) : [];
    return section(
      `Run ${runsInWords([run], statistics)}: ${STATUSES[runs.statuses[row]]}`,
      "",
      part("Requirements", "", requirementTable(data, row)),
      part("Inputs", "The most unusual come first.", inputTable(data, row)),
      part("Events and plans", "", flight && timeline(data, row, flight)),
      part("Planned against flown", "", followed.length > 0 && panels("small", followed)),
      part(
        "Limits",
        "A margin is in the limit's own unit, and negative beyond it. It is shaded where the flight is on the limit.",
        margins !== undefined && margins.figures.length > 0 &&
          [margins.table, panels("small", margins.figures)],
      ),
      part("The solver's log", "", solverLog(data, run)),
    );
  });
}

function part(title: string, caption: string, body: Content): Content {
  return body &&
    markup`<h3>${title}</h3>${caption && markup`<p class="caption">${caption}</p>`}${body}`;
}

function rowsOf({ folder }: ReportData, file: string, run: number): string[][] {
  const path = join(folder, file);
  if (!exists(path)) return [];
  return [...wholeLines(path).filter(({ text }) => text.startsWith(`${run},`))]
    .map(({ text }) => splitRecord(text) ?? []);
}

/** The flight at every cycle where it was logged, and else as it is drawn. */
function flightOf(data: ReportData, row: number, replay?: Replay): Flight | undefined {
  if (replay === undefined) return undefined;
  const { problem, runs } = data;
  const { run, start, parameters } = replay;
  const signals = rowsOf(data, FILES.signals, run);
  const simulation = simulationOf(problem);
  const path = signals.length > 2 * replay.points.length
    ? truePath(
      problem,
      start,
      signals.map(([, time, plan, ...cells]) => ["", plan, time, ...cells]),
    )
    : replay;
  const plans = [...Map.groupBy(rowsOf(data, FILES.plans, run), (cells) => cells[2]).values()]
    .map((rows) => rows.map(([, time, , ...cells]) => [time, ...cells].map(Number)));
  const columns = simulationColumns(problem);
  const events = (simulation?.events ?? []).map(({ name, phases }) => ({
    name,
    time: runs.columns.get(columns!.eventTimes.get(name)!)![row],
    entries: phases[0].parameters.map(({ entry }) => simulation!.vehicle.varied[entry]),
  })).filter(({ time }) => Number.isFinite(time)).sort((a, b) => a.time - b.time);
  const changes = events.map(({ time }, e) => {
    const set = events.slice(0, e + 1).flatMap(({ entries }) => entries);
    const changed = new Map([...columns!.changed].filter(([entry]) => set.includes(entry)));
    return { time, parameters: vehicleParameters(problem, runs, changed)(row) };
  });
  return {
    start,
    points: path.points,
    phases: path.phases,
    firstPlan: replay.planned,
    plans,
    events,
    parametersAt: (time) => changes.findLast((one) => one.time <= time)?.parameters ?? parameters,
  };
}

function requirementTable({ problem, runs }: ReportData, row: number): Content {
  return problem.requirements.length > 0 && table(
    ["requirement", "in this run", "holds", "margin"],
    problem.requirements.map((requirement) => {
      const { name, holds, count, margin } = requirementJudge(problem, requirement, runs)(
        Uint32Array.of(row),
      );
      return [name, count > 0 ? "held" : "FAILED", holds, figure(margin.worst, 3)];
    }),
  );
}

function inputTable({ problem, runs, summary }: ReportData, row: number): Content {
  const population = summary.cases === null ? spreadCases(problem, POPULATION, summary.pinned) : [];
  const inputs = problem.varied.map((name, i) => {
    const value = runs.columns.get(name)![row];
    const all = Float64Array.from(population, (one) => one[i]);
    const { mean, std } = describeMean(all);
    const below = all.reduce((sum, one) => sum + (1 + Math.sign(value - one)) / 2, 0.5) /
      (all.length + 1);
    return { name, value, sigmas: std ? (value - mean!) / std : NaN, below };
  }).sort((a, b) => (Math.abs(b.sigmas) || 0) - (Math.abs(a.sigmas) || 0));
  return inputs.length > 0 && table(
    ["input", "value", "standard deviations from its mean", "cases below it"],
    inputs.slice(0, MOST.inputs).map(({ name, value, sigmas, below }) => [
      name,
      problem.units.after(figure(value), name),
      ...Number.isNaN(sigmas)
        ? ["–", "–"]
        : [`${sigmas > 0 ? "+" : ""}${sigmas.toFixed(1)}`, percent(below)],
    ]),
  );
}

function timeline({ problem, runs }: ReportData, row: number, flight: Flight): Content {
  const { start, plans, events, points, phases = [] } = flight;
  const { states, controls } = simulationOf(problem)?.vehicle ?? problem;
  const at = (time: number): string => problem.units.after(figure(time), "t");
  const happenings: [number, string][] = [
    ...events.map(({ time, name }): [number, string] => [time, `The event ${name} fires.`]),
    ...controls.length === 0 ? [] : plans.map((nodes, p): [number, string] => [
      nodes[0][0],
      `${p === 0 ? "The first" : "A new"} plan takes effect. It ends at ${at(nodes.at(-1)![0])}.`,
    ]),
    ...phases.flatMap((phase, k): [number, string][] =>
      k > 0 && phase !== phases[k - 1]
        ? [[
          start + points[k][states.length + controls.length],
          `The phase ${problem.phases[phase].name} has begun.`,
        ]]
        : []
    ),
  ];
  return happenings.length > 0 && table(["time", ""], [
    ...happenings.sort(([a], [b]) => a - b).slice(0, MOST.inputs).map((
      [time, what],
    ) => [at(time), what]),
    [at(runs.columns.get("final_time")![row]), "The flight ends."],
  ]);
}

/** The log holds a block for each run, which begins with its number and ends with an empty line. */
function solverLog({ folder }: ReportData, run: number): Content {
  const path = join(folder, FILES.log);
  const block = exists(path) &&
    Deno.readTextFileSync(path).split("\n\n").findLast((one) =>
      new RegExp(`^Run ${run}\\b`).test(one)
    );
  return block && markup`<pre>${block.split("\n").slice(0, MOST.lines).join("\n")}</pre>`;
}
