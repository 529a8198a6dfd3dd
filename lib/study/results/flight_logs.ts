/** The files from which another simulation can fly a run again: its plans, its gains and its signals. */
import { csvLine } from "../../base/files/csv.ts";
import type { TrueFlight } from "../../guidance/loop/true_flight.ts";
import { hasPhases } from "../../problem/language/control_problem.ts";
import { type Problem, startTimeOf } from "../../problem/language/problem.ts";
import { simulationOf } from "../../problem/language/simulation.ts";
import type { Case } from "../../problem/sampling/case.ts";
import { exists, replaceFile, wholeLines, writeAll, writing } from "./files.ts";
import type { Folder } from "./folder.ts";

type Kind = "plans" | "gains" | "signals";

export class FlightLogs {
  #kinds: Kind[];

  /** Of what the folder has already, it keeps the lines of the runs that are `held`. */
  constructor(readonly folder: Folder, readonly problem: Problem, held: Set<number>) {
    const { vehicle, feedback } = simulationOf(problem)!;
    const [states, controls, own] = [problem.states, problem.controls, vehicle.states].map((all) =>
      all.map(({ name }) => name)
    );
    const columns = {
      plans: [...states, ...controls, "dilation"],
      gains: controls.flatMap((control) => states.map((state) => `${control}/${state}`)),
      signals: [...own, ...controls, ...states.map((state) => `${state}.seen`)],
    };
    this.#kinds = feedback?.kind === "gains" ? ["plans", "gains", "signals"] : ["plans", "signals"];
    const plan = [...own, ...controls].includes("plan") ? "simulate.plan" : "plan";
    for (const kind of this.#kinds) {
      const path = folder.file(kind);
      const kept = exists(path)
        ? [...wholeLines(path).filter(({ text }) => held.has(parseInt(text)))]
        : [];
      const header = ["run", "t", plan, ...columns[kind], ...hasPhases(problem) ? ["phase"] : []];
      replaceFile(path, csvLine(header) + kept.map(({ text }) => `${text}\n`).join(""));
    }
  }

  add({ run, parameters }: Case, { log }: TrueFlight): void {
    if (log === undefined) return;
    const start = startTimeOf(this.problem, parameters);
    const { phases } = this.problem;
    const plans = log.plans.flatMap(({ number, times, nodes, phase, mesh }) =>
      nodes.map((node, k) => [times[k], number, phase + mesh.phaseOf[k], ...node])
    );
    for (const kind of this.#kinds) {
      const path = this.folder.file(kind);
      const lines = { ...log, plans }[kind].map(([time, plan, phase, ...values]) =>
        csvLine([
          run,
          start + time,
          plan,
          ...values,
          ...hasPhases({ phases }) ? [phases[phase].name] : [],
        ])
      );
      writing(path, () => {
        using file = Deno.openSync(path, { append: true });
        writeAll(file, lines.join(""));
      });
    }
  }
}
