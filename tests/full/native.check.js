// Whole commands with native vectors and with the cache. These need gcc, clang and a processor with AVX2.
import assert from "node:assert/strict";
import { join } from "node:path";
import {
  assertSameStudy,
  ended,
  SMALL,
  softland,
  start,
  summaryIn,
  writeProblem,
} from "../support/studies.js";
import { inRepo, testWithFiles } from "../support/testing.js";

const entriesOf = (folder) => [...Deno.readDirSync(folder)].map(({ name }) => join(folder, name));

/** Runs a study into `out`, with these variables. */
function study(folder, out, args, env = {}, status = 0) {
  return softland(folder, status, ["run", ...args, "--backend", "simd", "--out", out], {
    SOFTLAND_CACHE: "",
    ...env,
  });
}

for (
  const args of [
    ["landing", "--runs", "200"],
    ["landing", "--runs", "20", "--method", "paper"],
    ["booster", "--runs", "40"],
    ["lunar_descent", "--runs", "40"],
    [inRepo("fixtures/suite/mars_entry.yaml"), "--runs", "40"],
    ["landing_guided", "--runs", "64"],
  ]
) {
  testWithFiles(
    `${
      args.join(" ").replace(/.*\//, "")
    } is the same to the bit as WebAssembly, natively, and from the cache`,
    async (folder) => {
      const cache = { SOFTLAND_CACHE: join(folder, "cache") };
      const all = [...args, "--trajectories"];
      await study(folder, "wasm", [...all, "--vectors", "wasm"]);
      await study(folder, "native", [...all, "--vectors", "native"], cache);
      await study(folder, "cached", all, { ...cache, CC: "false" });
      const folders = ["wasm", "native", "cached"].map((name) => join(folder, name));
      assert.deepEqual(folders.map((one) => summaryIn(one).vectors), ["wasm", "native", "native"]);
      for (const other of folders.slice(1)) assertSameStudy(other, folders[0]);
    },
  );
}

testWithFiles("Clang's code has the same bits too", async (folder) => {
  await study(folder, "clang", ["booster", "--runs", "40", "--vectors", "native"], { CC: "clang" });
  await study(folder, "wasm", ["booster", "--runs", "40", "--vectors", "wasm"]);
  assertSameStudy(join(folder, "clang"), join(folder, "wasm"));
});

testWithFiles(
  "native code takes over in a long study, and a short one compiles none",
  async (folder) => {
    await study(folder, "short", ["landing"]);
    await study(folder, "long", ["landing", "--runs", "40000"]);
    await study(folder, "wasm", ["landing", "--runs", "40000", "--vectors", "wasm"]);
    assert.deepEqual(["short", "long"].map((name) => summaryIn(folder, name).vectors), [
      "wasm",
      "native",
    ]);
    assertSameStudy(join(folder, "long"), join(folder, "wasm"));
  },
);

testWithFiles(
  "with no compiler, or a broken one, auto runs WebAssembly and native says why not",
  async (folder) => {
    writeProblem(folder, { constraints: { force: SMALL.constraints.force } });
    const many = ["p.json", "--runs", "20000"];
    const { err } = await study(folder, "broken", many, { CC: "false" });
    assert.match(
      err,
      /Note: WebAssembly is used in place of native vectors, since the compiler false failed/,
    );
    const quiet = await study(folder, "none", many, { CC: "", PATH: "/nowhere" });
    assert.doesNotMatch(quiet.err, /Note/);
    assert.deepEqual(["broken", "none"].map((name) => summaryIn(folder, name).vectors), [
      "wasm",
      "wasm",
    ]);
    for (
      const [env, words] of [[{ CC: "", PATH: "/nowhere" }, /Install gcc or clang/], [{
        CC: "no-such-cc",
      }, /no compiler no-such-cc/]]
    ) {
      const { err } = await study(folder, "refused", ["p.json", "--vectors", "native"], env, 2);
      assert.match(err, words);
      assert.throws(() => Deno.statSync(join(folder, "refused")));
    }
  },
);

testWithFiles("a compiler that Ctrl-C ends has not failed", async (folder) => {
  const CC = join(await Deno.makeTempDir(), "cc");
  Deno.writeTextFileSync(CC, "#!/bin/sh\nkill -INT $$\n", { mode: 0o700 });
  const { err } = await study(folder, "o", ["landing", "--vectors", "native"], { CC }, 130);
  assert.doesNotMatch(err, /failed/);
  Deno.removeSync(join(CC, ".."), { recursive: true });
});

testWithFiles(
  "the cache follows a change to a table's file, a setting, the method and the dispersions",
  async (folder) => {
    const cache = { SOFTLAND_CACHE: join(folder, "cache") };
    writeProblem(folder, {
      ...SMALL,
      tables: { gain: { file: "gain.csv", x: "x", values: "gain" } },
      dynamics: { x: "v", v: "u * gain(x)" },
    });
    const changes = [
      [1, []],
      [2, []],
      [2, ["--set", "solver.nodes=8"]],
      [2, ["--method", "paper"]],
      [2, ["--set", "goal=1.2"]],
    ];
    for (const [n, [gain, flags]] of changes.entries()) {
      Deno.writeTextFileSync(join(folder, "gain.csv"), `x,gain\n0,1\n1,${gain}\n3,${gain}\n`);
      const args = ["p.json", "--runs", "8", ...flags];
      await Promise.all([
        study(folder, `with${n}`, args, cache),
        study(folder, `without${n}`, args),
      ]);
      assertSameStudy(join(folder, `with${n}`), join(folder, `without${n}`));
    }
  },
);

testWithFiles(
  "processes share a cache, and mend it when every entry is damaged",
  async (folder) => {
    writeProblem(folder);
    const env = { SOFTLAND_CACHE: join(folder, "cache") };
    const args = ["p.json", "--runs", "40", "--vectors", "native"];
    await Promise.all(["a", "b", "c"].map((out) => study(folder, out, args, env)));
    const entries = entriesOf(env.SOFTLAND_CACHE);
    assert.deepEqual(
      new Set(entries.map((path) => path.split(".").at(-1))),
      new Set(["so", "wasm", "nominal", "starts", "audit"]),
    );
    assert.equal(Deno.statSync(env.SOFTLAND_CACHE).mode & 0o777, 0o700);
    for (const path of entries) Deno.truncateSync(path, 100);
    await study(folder, "d", args, env);
    for (const out of ["b", "c", "d"]) assertSameStudy(join(folder, out), join(folder, "a"));
    assert.ok(entries.every((path) => Deno.statSync(path).size > 100));
  },
);

testWithFiles(
  "the cache is in the user's home, unless it is turned off or others can write to it",
  async (folder) => {
    writeProblem(folder);
    const args = ["p.json", "--runs", "2"];
    const home = { XDG_CACHE_HOME: join(folder, "caches"), DENO_DIR: join(folder, "deno") };
    await study(folder, "off", args, { ...home, SOFTLAND_CACHE: "" });
    assert.throws(() => Deno.statSync(join(folder, "caches", "softland")));
    await ended(
      start(["run", ...args, "--out", "on"], { cwd: folder, env: home }, [
        "env",
        "-u",
        "SOFTLAND_CACHE",
      ]),
    );
    assert.ok(entriesOf(join(folder, "caches", "softland")).length > 0);
    const open = join(folder, "open");
    Deno.mkdirSync(open);
    Deno.chmodSync(open, 0o777);
    assert.match(
      (await study(folder, "shared", args, { SOFTLAND_CACHE: open })).err,
      /others can write to it/,
    );
    assert.deepEqual(entriesOf(open), []);
  },
);

testWithFiles(
  "the library solves a long study without --allow-ffi, and prompts for nothing",
  async (folder) => {
    const script = join(folder, "use.js");
    Deno.writeTextFileSync(
      script,
      `import { solveBatch } from ${JSON.stringify(import.meta.resolve("../../mod.ts"))};
    const problem = ${
        JSON.stringify({ ...SMALL, constraints: { force: SMALL.constraints.force } })
      };
    const results = await solveBatch(problem, { runs: 20000, backend: "simd", onNote: console.log });
    console.log(results.filter(({ status }) => status === "converged").length);
    await solveBatch(problem, { runs: 1, backend: "simd", vectors: "native" }).catch(({ message }) => console.log(message));`,
    );
    const { stdout, stderr } = await new Deno.Command(Deno.execPath(), {
      args: ["run", "-q", "--no-prompt", "--allow-read", "--config", inRepo("deno.json"), script],
    }).output();
    assert.match(
      new TextDecoder().decode(stdout),
      /^20000\nNative vectors cannot be used, since Deno needs --allow-ffi/,
      new TextDecoder().decode(stderr),
    );
  },
);
