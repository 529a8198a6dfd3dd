import assert from "node:assert/strict";
import { join } from "node:path";
import { judgeSlowRows } from "../../bench/slowdowns.ts";
import { Batch } from "../../lib/study/running/batch.ts";
import { runBenchmark } from "../../mod.ts";
import { read, SMALL, summaryIn } from "../support/studies.js";
import { testWithFiles } from "../support/testing.js";

/** A row that was timed at a speed-up of `first`, where the baseline has 10, and then at these times. */
async function judge(first, reference, own) {
  const calls = [];
  const row = { backend: "simd", method: "fast", batch_size: 64, speedup: first };
  const timer = (name, times) => () => (calls.push(name), Promise.resolve(times.shift()));
  const found = await judgeSlowRows([{ row, expected: 10, least: 5 }], () => ({
    reference: timer("r", reference),
    row: timer("o", own),
    [Symbol.dispose]: () => calls.push("."),
  }));
  return { ...found, calls: calls.join("") };
}

const steady = (seconds) => Array(5).fill(seconds);

Deno.test("a row that is slow is timed again in turn with the reference, and no other is", async () => {
  assert.deepEqual(await judge(6), { regressions: [], doubts: [], calls: "" });
  const { regressions, doubts, calls } = await judge(4, steady(1), steady(0.25));
  assert.deepEqual([calls, doubts], ["rororororo.", []]);
  assert.match(regressions[0], /^simd fast at batch 64: speedup is 4, .* has 10\..* 5 of 5 rounds/);
});

Deno.test("load on the machine gives a warning, and does not hide a slow row", async () => {
  for (
    const [what, reference, own, isRegression] of [
      ["load that has passed", steady(1), steady(0.1), false],
      ["load that slows both", steady(3), steady(0.3), false],
      ["load in all rounds but one", steady(1), [0.4, 0.4, 0.1, 0.4, 0.4], false],
      ["a slow row, and a reference that is once held up", [1, 9, 1, 1, 1], steady(0.3), true],
    ]
  ) {
    const { regressions, doubts } = await judge(3, reference, own);
    assert.deepEqual([regressions.length, doubts.length], isRegression ? [1, 0] : [0, 1], what);
  }
});

/** Runs `work` on a clock that only solving moves, by what `milliseconds` says for a case. */
async function onClock(milliseconds, work) {
  const { solve } = Batch.prototype;
  let now = 0;
  performance.now = () => now;
  Batch.prototype.solve = async function* (...args) {
    for await (const solved of solve.apply(this, args)) {
      now += milliseconds(this.platform.backend);
      yield solved;
    }
  };
  try {
    return await work();
  } finally {
    delete performance.now;
    Batch.prototype.solve = solve;
  }
}

testWithFiles(
  "the benchmark fails on a back end that stays slow, and warns of one that was",
  async (out) => {
    const problem = { ...SMALL, dispersions: { goal: { uniform: { min: 1, max: 1.1 } } } };
    const bench = (milliseconds, more) =>
      onClock(milliseconds, () =>
        runBenchmark(problem, {
          backends: ["reference", "simd"],
          methods: ["fast"],
          batchSizes: [64],
          baseline: join(out, "base.json"),
          out,
          overwrite: true,
          ...more,
        }));
    const slowed = (factor) => (backend) => backend === "simd" ? 20 * factor() : 200;
    await bench(slowed(() => 1), { updateBaseline: true });
    const slow = await bench(slowed(() => 3));
    assert.deepEqual([slow.regressions.length, slow.doubts], [1, []]);
    assert.match(slow.regressions[0], /speedup is 3\.33.* it is 3\.33/);
    let load = 3;
    const onProgress = ({ task }) => /again/.test(task) && (load = 1);
    const busy = await bench(slowed(() => load), { onProgress });
    assert.deepEqual([busy.regressions, busy.doubts.length], [[], 1]);
    assert.equal(summaryIn(out).warnings[0].kind, "doubtful_timing");
    assert.match(
      read(out, "report.html"),
      /verdict warning[^]*Warning: simd fast (native )?at batch 64/,
    );
  },
);
