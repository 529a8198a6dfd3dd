/**
 * Flies the cases that a search asks for, and logs each. A search depends only on its seed and on what it is told, so
 * it is resumed by running it again and answering from the log as far as that goes.
 */
import { csvLine, unescaped } from "../../base/files/csv.ts";
import { InputError } from "../../errors.ts";
import { simulationColumns } from "../../problem/language/simulation_columns.ts";
import type { Case } from "../../problem/sampling/case.ts";
import type { Cases } from "../cases/cases.ts";
import { exists, writeAll, writing } from "../results/files.ts";
import type { Folder } from "../results/folder.ts";
import { type Format, runsFormat, validBlocks } from "../results/runs_file.ts";
import type { Batch, Prepared } from "../running/batch.ts";
import { type CaseRow, toRow } from "../running/result.ts";
import { resultNames } from "../statistics/runs.ts";

const FLUSH_MS = 200;

export const NEVER_REACHED = "never reached its end";

export interface Outcome {
  run: number;
  parameters: Float64Array;
  /** The cost, the final time and the outputs. */
  results: Float64Array;
  /** Why the run has no result: its status and the constraint at fault, or `NEVER_REACHED`. */
  cause?: string;
}

/** A case without its number, which is its place in the log. Its noise is that number's, unless it names a `sample`. */
export type Asked = Pick<Case, "parameters" | "trends"> & { sample?: number };

export interface Watching {
  signal?: AbortSignal;
  onRun(done: number, task: string): void;
}

export class Experiment implements Disposable {
  /** The runs so far, and those of them whose solve failed. */
  used = 0;
  failed = 0;
  #format: Format<CaseRow>;
  #logged: Outcome[] = [];
  #file: Deno.FsFile;
  #mustReach: boolean;

  constructor(
    readonly folder: Folder,
    readonly cases: Cases,
    readonly prepared: Prepared,
    readonly batch: Batch,
    readonly watching: Watching,
  ) {
    const path = folder.file("searched");
    this.#format = runsFormat(cases.problem, cases.design);
    this.#mustReach = simulationColumns(cases.problem)?.mustReach ?? false;
    const end = exists(path) ? this.#readLog(path) : 0;
    this.#file = writing(path, () => Deno.openSync(path, { append: true, create: true }));
    writing(path, () => this.#file.truncateSync(end));
    if (end === 0) this.#write(csvLine(this.#format.header));
  }

  async fly(asked: Asked[], task: string): Promise<Outcome[]> {
    const { seed } = this.cases.design;
    const first = this.used;
    const outcomes = this.#logged.slice(first, first + asked.length);
    if (
      outcomes.some(({ parameters }, i) =>
        parameters.some((value, j) => value !== asked[i].parameters[j])
      )
    ) {
      throw new InputError(
        `${
          this.folder.file("searched")
        } has other runs than this search makes. Was it changed, or begun by another release? Start again with --overwrite.`,
      );
    }
    const cases = asked.values().map((one, i): Case => ({
      seed,
      run: first + i,
      sample: first + i,
      ...one,
    })).drop(outcomes.length);
    let waiting = "";
    let flushed = performance.now();
    try {
      for await (const one of this.batch.solve(cases, this.watching.signal)) {
        const row = toRow(this.prepared, one);
        const results = [
          row.cost,
          row.finalTime,
          ...this.cases.problem.outputs.map(({ name }) => row.outputs[name]),
        ];
        outcomes.push({
          run: one.run,
          parameters: one.parameters,
          // As the log will have them.
          results: Float64Array.from(results, (value) => Number.isFinite(value) ? value + 0 : NaN),
          cause: this.#causeOf(row.status, row.worstConstraint, row.flown?.reached !== false),
        });
        waiting += this.#format.write(row);
        this.watching.onRun(first + outcomes.length, task);
        if (performance.now() - flushed < FLUSH_MS) continue;
        const text = waiting;
        waiting = "";
        this.#write(text);
        flushed = performance.now();
      }
    } finally {
      if (waiting) this.#write(waiting);
    }
    this.used += asked.length;
    this.failed += outcomes.filter(isFailedSolve).length;
    return outcomes;
  }

  [Symbol.dispose](): void {
    this.#file.close();
  }

  #causeOf(status: string, constraint: string, hasReached: boolean): string | undefined {
    if (status !== "converged") return constraint ? `${status} at ${constraint}` : status;
    return this.#mustReach && !hasReached ? NEVER_REACHED : undefined;
  }

  /** Reads the runs from 0 up to the first that is missing or cut short, and returns where they end. */
  #readLog(path: string): number {
    const { problem } = this.cases;
    const { header, texts: [constraint] } = this.#format;
    const [inputs, results] = [problem.varied, resultNames(problem)].map((names) =>
      names.map((name) => header.indexOf(name))
    );
    const reached = header.indexOf(simulationColumns(problem)?.reached ?? "");
    const status = header.indexOf("status");
    let last = 0;
    for (
      const { run, rows: [cells], numbers, start, end } of validBlocks(path, this.#format, false)
    ) {
      if (run !== this.#logged.length || (run > 0 && start !== last)) break;
      this.#logged.push({
        run,
        parameters: Float64Array.from(inputs, (i) => numbers[i]),
        results: Float64Array.from(results, (i) => numbers[i]),
        cause: this.#causeOf(cells[status], unescaped(cells[constraint]), numbers[reached] !== 0),
      });
      last = end;
    }
    return last;
  }

  #write(text: string): void {
    this.folder.confirm();
    writing(this.folder.file("searched"), () => writeAll(this.#file, text));
  }
}

export function isFailedSolve({ cause }: { cause?: string }): boolean {
  return cause !== undefined && cause !== NEVER_REACHED;
}
