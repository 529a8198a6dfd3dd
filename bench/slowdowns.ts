/**
 * Decides whether a row that was timed slow is a regression. One timing cannot tell: other work on
 * the machine may have slowed the row and spared the reference, which was timed long before.
 */
import type { Control } from "../lib/study/api/options.ts";
import type { BenchRow } from "../lib/study/baselines/bench_record.ts";
import { prepare } from "../lib/study/running/batch.ts";
import type { Cases } from "../lib/study/cases/cases.ts";
import { figure } from "../lib/study/report/wording.ts";
import { rowName, type SpeedupTarget } from "./compare.ts";
import { SERIAL_SAMPLE, Stopwatch } from "./measure.ts";

const ROUNDS = 5;
/** The reference solves as much of the batch as fits in this time, and the rest is extrapolated. */
const SERIAL_SECONDS = 1.5;

/** Timers of the reference and of the row's back end. Each returns the seconds for the row's batch. */
export interface Timers extends Disposable {
  reference(): Promise<number>;
  row(): Promise<number>;
}

/** Times each slow row again, in turn with the reference, so that both meet the same load. */
export async function judgeSlowRows(
  targets: SpeedupTarget[],
  open: (row: BenchRow) => Promise<Timers>,
): Promise<{ regressions: string[]; doubts: string[] }> {
  const regressions: string[] = [];
  const doubts: string[] = [];
  for (const { row, expected, least } of targets) {
    if (row.speedup! >= least) continue;
    using timers = await open(row);
    const serial: number[] = [];
    const own: number[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      serial.push(await timers.reference());
      own.push(await timers.row());
    }
    // Load only ever adds time, so the least of each is the nearest to the truth.
    const again = Math.min(...serial) / Math.min(...own);
    const slowRounds = own.filter((seconds, i) => serial[i] / seconds < least).length;
    const finding = `${rowName(row)}: speedup is ${figure(row.speedup, 3)}, and the baseline has ${
      figure(expected, 3)
    }. Timed again in turn with the reference it is ${
      figure(again, 3)
    }, and too low in ${slowRounds} of ${ROUNDS} rounds.`;
    // One good round does not clear the row, since the reference may have been slowed in it.
    if (again < least && slowRounds >= ROUNDS - 1) regressions.push(finding);
    else doubts.push(`${finding} That is no regression; the machine was probably busy.`);
  }
  return { regressions, doubts };
}

/** Opens a row's back end and the reference afresh, and warms them up. */
export async function openTimers(
  { problem, get }: Cases,
  row: BenchRow,
  { signal }: Control,
): Promise<Timers> {
  const { method, backend, batch_size: size } = row;
  const prepared = await prepare(problem, method, signal);
  await prepared.warmStart();
  const geometry = {
    layout: row.layout ?? undefined,
    workgroupSize: row.workgroup_size ?? undefined,
    vectors: row.vectors ?? undefined,
  };
  using opened = new DisposableStack();
  const [reference, own] = [
    opened.use(
      await Stopwatch.open(
        prepared,
        { method, backend: "reference", batchSizes: [size] },
        get,
        signal,
      ),
    ),
    opened.use(
      await Stopwatch.open(
        prepared,
        { method, backend, ...geometry, batchSizes: [size] },
        get,
        signal,
      ),
    ),
  ];
  await reference.warmUp();
  await own.warmUp();
  const fraction = Math.min(1, SERIAL_SECONDS / (row.speedup! * row.solve_seconds));
  const sample = Math.min(size, Math.max(SERIAL_SAMPLE, Math.round(fraction * size)));
  const kept = opened.move();
  return {
    reference: async () => (await reference.time(sample)).seconds * size / sample,
    row: async () => (await own.time(size)).seconds,
    [Symbol.dispose]: () => kept.dispose(),
  };
}
