import assert from "node:assert/strict";
import { join } from "node:path";
import { read, SMALL, softland, summaryIn } from "../support/studies.js";
import { testWithFiles } from "../support/testing.js";

testWithFiles("a spoiled baseline makes bench exit 1 and name the figure", async (folder) => {
  Deno.writeTextFileSync(join(folder, "p.json"), JSON.stringify(SMALL));
  const args = [
    "bench",
    "p.json",
    "--methods",
    "fast",
    "--batch-sizes",
    "1,20",
    "--baseline",
    "base.json",
    "--overwrite",
    "--out",
    "out",
  ];
  const { out } = await softland(folder, 0, [
    ...args,
    "--workgroup-sizes",
    "12",
    "--update-baseline",
  ]);
  assert.match(out, /Crossover, fast: gpu \(thread\)/);
  const [head, ...rows] = read(folder, "out", "bench.csv").trim().split("\n");
  assert.match(
    head,
    /^backend,method,layout,workgroup_size,batch_size,solve_seconds,.*measured.*converged.*fuel_mean/,
  );
  assert.deepEqual(
    new Set(rows.map((line) => line.split(",", 4).join())),
    new Set([
      "reference,fast,,",
      "simd,fast,,",
      "gpu,fast,thread,1",
      "gpu,fast,thread,12",
      "gpu,fast,cooperative,12",
    ]),
  );
  const baseline = JSON.parse(read(folder, "base.json"));
  const sound = baseline.methods.fast[20];
  const compareWith = async (changes, status) => {
    Deno.writeTextFileSync(
      join(folder, "base.json"),
      JSON.stringify({ ...baseline, methods: { fast: { 20: { ...sound, ...changes } } } }),
    );
    return (await softland(folder, status, [...args, "--backends", "reference"])).out;
  };
  assert.match(await compareWith({}, 0), /No regression in 10 figures/);
  const spoiled = {
    converged: sound.converged + 1,
    scp_iterations: sound.scp_iterations / 2,
    fuel_mean: 0.99 * sound.fuel_mean,
    fuel_std: 2 * sound.fuel_std,
    fuel_p95: 1.01 * sound.fuel_p95,
  };
  const named = [
    ...(await compareWith(spoiled, 1)).matchAll(/REGRESSION: reference fast at batch 20: (\w+)/g),
  ];
  assert.deepEqual(named.map(([, figure]) => figure), Object.keys(spoiled));
  assert.equal(summaryIn(folder, "out").bench.regressions.length, 5);
});
